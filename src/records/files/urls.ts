// The signed addresses of a file. Whoever has one needs no other credential.

import { errors } from 'jose';
import { activeKey, type MasterKey } from '../../auth/master-key.ts';
import { encodedHeader, signOwnToken, verifyOwnToken } from '../../auth/signing.ts';
import type { Db } from '../../db/database.ts';
import { Refusal } from '../../errors.ts';
import type { Workspace } from '../../workspaces/workspaces.ts';

/** An upload has as long as with S3's presigned URLs. */
export const LIFETIME_SECONDS = { download: 24 * 60 * 60, upload: 5 * 60 };

export type Purpose = keyof typeof LIFETIME_SECONDS;

export interface FileAddress {
  workspaceId: string;
  id: string;
}

const audienceOf = (purpose: Purpose): string => `logicfn:file-${purpose}`;

export function signedUrl(master: MasterKey, baseUrl: string, purpose: Purpose, file: FileAddress): string {
  const exp = Math.floor(Date.now() / 1000) + LIFETIME_SECONDS[purpose];
  const claims = { exp, sub: file.id, workspaceId: file.workspaceId };
  const token = signOwnToken(master.active, encodedHeader(master.active), audienceOf(purpose), claims);
  return `${baseUrl}/files/${encodeURIComponent(file.id)}?token=${token}`;
}

/** Downloads the file for the next 24 hours. */
export const fileUrl = (master: MasterKey, baseUrl: string, workspace: Workspace, fileId: string): string =>
  signedUrl(master, baseUrl, 'download', { workspaceId: workspace.id, id: fileId });

const EXPIRED: Record<Purpose, string> = {
  download: 'This link has expired. Read the record again to get a new link.',
  upload: 'This upload URL has expired. Start the upload again.',
};

/** The file that a URL with this id and token stands for. Throws a Refusal. */
export async function verifyUrl(
  db: Db,
  master: MasterKey,
  purpose: Purpose,
  { id, token }: { id: string; token: string },
): Promise<FileAddress> {
  try {
    const { sub, workspaceId } = await verifyOwnToken<{ sub: string; workspaceId: string }>(
      master,
      token,
      audienceOf(purpose),
      // Whoever signed it may have heard of a rotation first.
      () => activeKey(db, master),
    );
    if (sub === id) return { workspaceId, id };
  } catch (error) {
    if (error instanceof errors.JWTExpired) throw new Refusal('FORBIDDEN', EXPIRED[purpose]);
    if (!(error instanceof errors.JOSEError)) throw error;
  }
  throw new Refusal('FORBIDDEN', `The URL has no valid token to ${purpose} this file.`);
}
