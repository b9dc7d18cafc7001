// What the signed URLs of a file do.

import { getMimeType } from 'hono/utils/mime';
import type { DownloadHeaders } from '../../../builder/blob-store.ts';
import { Refusal } from '../../errors.ts';
import { type FileDependencies, fileKey, findFile, type StoredFile, storeContent } from './store.ts';
import { type Purpose, verifyUrl } from './urls.ts';

export interface TransferDependencies extends FileDependencies {
  downloadUrl?(key: string, headers: DownloadHeaders): Promise<string>;
}

export interface SignedRequest {
  id: string;
  token: string;
}

/** The console keeps a key on this origin, so no file may ever run here as a page or as a script. */
const INERT_HEADERS = {
  'x-content-type-options': 'nosniff',
  'content-security-policy': "sandbox; default-src 'none'",
  'referrer-policy': 'no-referrer',
};

/** Types that a page can show and that cannot hold a script. SVG can. */
const MEDIA_TYPE = /^(?:image\/(?!svg)|audio\/|video\/|application\/pdf$)/;

/** As in RFC 6266: a name in plain ASCII for old clients, and then the real name. */
function dispositionOf(name: string): string {
  const base = name.replace(/[/\\\p{Bidi_Control}]/gu, '_');
  const encoded = encodeURIComponent(base).replace(/['()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${base.replace(/[^\w .()-]/gu, '_')}"; filename*=UTF-8''${encoded}`;
}

function headersOf({ name }: StoredFile): DownloadHeaders {
  const type = String(getMimeType(name.toLowerCase()));
  return {
    'content-type': MEDIA_TYPE.test(type) ? type : 'application/octet-stream',
    'content-disposition': dispositionOf(name),
  };
}

const noFile = (): Refusal => new Refusal('NOT_FOUND', 'The file does not exist any more.');

async function fileOf(deps: FileDependencies, purpose: Purpose, request: SignedRequest): Promise<StoredFile> {
  const { db } = deps.database;
  const file = await findFile(db, await verifyUrl(db, deps.masterKey, purpose, request));
  if (!file) throw noFile();
  return file;
}

export async function receiveFile(
  deps: FileDependencies,
  request: SignedRequest,
  readBody: (maxBytes: number) => Promise<Uint8Array>,
): Promise<Response> {
  const file = await fileOf(deps, 'upload', request);
  await storeContent(deps, file, await readBody(file.size));
  return new Response(null, { status: 204 });
}

export async function sendFile(deps: TransferDependencies, request: SignedRequest): Promise<Response> {
  const file = await fileOf(deps, 'download', request);
  if (file.state !== 'complete') throw noFile();
  if (deps.downloadUrl) {
    const location = await deps.downloadUrl(fileKey(file), headersOf(file));
    return new Response(null, { status: 302, headers: { ...INERT_HEADERS, location, 'cache-control': 'no-store' } });
  }
  const bytes = await deps.blobs.get(fileKey(file));
  if (!bytes) throw new Refusal('NOT_FOUND', "The blob store has lost the file's content.");
  return new Response(bytes as Uint8Array<ArrayBuffer>, {
    headers: {
      ...INERT_HEADERS,
      ...headersOf(file),
      'content-length': String(bytes.length),
      'cache-control': 'private, max-age=300',
    },
  });
}
