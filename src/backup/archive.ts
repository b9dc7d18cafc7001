// A backup is a gzipped tar: manifest.json, each table in Postgres's COPY text format, the blobs, and a checksum.
import { createHash, type Hash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Header } from 'tar/header';
import { z } from 'zod';
import { messageOf } from '../errors.ts';

/** Every later release must read the archives of every earlier number. */
export const FORMAT = 1;
export const MANIFEST = 'manifest.json';
const CHECKSUM = 'checksum';
const BLOCK = 512;

const manifestSchema = z.object({
  format: z.literal(FORMAT),
  logicfn: z.string(),
  createdAt: z.iso.datetime(),
  /** How many migrations the database had. */
  schema: z.int().min(1),
  masterKeyId: z.string(),
  /** Each one's columns. */
  tables: z.record(z.string(), z.array(z.string())),
  sequences: z.record(z.string(), z.string().regex(/^\d+$/)),
  /** The ids of the workspaces that have records. */
  recordWorkspaces: z.array(z.guid()).default([]),
});

export type Manifest = z.output<typeof manifestSchema>;

export interface Entry {
  path: string;
  bytes: Uint8Array;
}

const paddingAfter = (size: number): number => (BLOCK - (size % BLOCK)) % BLOCK;

const addTo = (hash: Hash, { path, bytes }: Entry): Hash => hash.update(`${path}\0${bytes.length}\0`).update(bytes);

function* blocksOf({ path, bytes }: Entry): Generator<Uint8Array> {
  const header = new Header({ path, size: bytes.length, type: 'File', mode: 0o600, mtime: new Date() });
  if (header.encode()) throw new Error(`The name ${path} does not fit an archive.`);
  yield* [header.block as Buffer, bytes, Buffer.alloc(paddingAfter(bytes.length))];
}

/** The tar, not yet gzipped. The library's own writer takes only files on disk. */
export async function* packEntries(entries: AsyncIterable<Entry>): AsyncGenerator<Uint8Array> {
  const hash = createHash('sha256');
  for await (const entry of entries) {
    addTo(hash, entry);
    yield* blocksOf(entry);
  }
  yield* blocksOf({ path: CHECKSUM, bytes: Buffer.from(hash.digest('hex')) });
  yield Buffer.alloc(2 * BLOCK);
}

async function* unpack(chunks: AsyncIterable<Buffer>): AsyncGenerator<Entry> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  let header: Header | undefined;
  const needed = (): number => (header ? (header.size ?? 0) + paddingAfter(header.size ?? 0) : BLOCK);
  for await (const chunk of chunks) {
    held.push(chunk);
    heldBytes += chunk.length;
    while (heldBytes >= needed()) {
      const all = held.length === 1 ? (held[0] as Buffer) : Buffer.concat(held);
      held = [all.subarray(needed())];
      heldBytes -= needed();
      if (header) {
        yield { path: header.path ?? '', bytes: all.subarray(0, header.size ?? 0) };
        header = undefined;
      } else if (all.subarray(0, BLOCK).some((byte) => byte !== 0)) {
        header = new Header(all);
        if (!header.cksumValid) throw new Error('it is not a tar archive');
      }
    }
  }
}

function manifestOf({ path, bytes }: Entry): Manifest {
  const json = path === MANIFEST ? JSON.parse(Buffer.from(bytes).toString()) : undefined;
  if (json?.format > FORMAT)
    throw new Error(`it has format ${json.format}, and this logicfn knows only ${FORMAT}. Upgrade logicfn`);
  const { data } = manifestSchema.safeParse(json);
  if (!data) throw new Error('it does not start with the manifest of a logicfn backup');
  return data;
}

/** Gives each table part and blob. Only once it has ended without an error is the archive known to be whole. */
export async function* readArchive(file: string, onManifest?: (manifest: Manifest) => void): AsyncGenerator<Entry> {
  const hash = createHash('sha256');
  let manifest: Manifest | undefined;
  let isWhole = false;
  try {
    const gunzip = createGunzip({ chunkSize: 256 * 1024 });
    for await (const entry of unpack(pipeline(createReadStream(file), gunzip, () => {}))) {
      if (isWhole) throw new Error('it goes on after its checksum');
      if (manifest && entry.path === CHECKSUM) {
        isWhole = Buffer.from(entry.bytes).toString() === hash.digest('hex');
        if (isWhole) continue;
        throw new Error('its checksum does not match');
      }
      addTo(hash, entry);
      if (manifest) yield entry;
      else {
        manifest = manifestOf(entry);
        onManifest?.(manifest);
      }
    }
    if (!isWhole) throw new Error('it is cut short');
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const zlibFault =
      code === 'Z_BUF_ERROR' ? 'it is cut short' : `it is damaged, or not a gzip file (${messageOf(error)})`;
    throw new Error(`${file} is not a usable backup: ${code.startsWith('Z_') ? zlibFault : messageOf(error)}.`);
  }
}

export interface Summary extends Pick<Manifest, 'format' | 'logicfn' | 'createdAt' | 'masterKeyId'> {
  apps: number;
  runs: number;
  records: number;
  blobs: number;
  /** Blobs that a version or a record needs, and that the server did not have. */
  missingBlobs: number;
}

export const tableOf = (path: string): string | undefined => /^tables\/(\w+)\/\d+$/.exec(path)?.[1];

/** Reads all of an archive, and throws unless it is whole. */
export async function checkArchive(file: string): Promise<{ manifest: Manifest; summary: Summary }> {
  let manifest = {} as Manifest;
  const counts = { apps: 0, runs: 0, records: 0, blobs: 0, missingBlobs: 0 };
  const keep = (read: Manifest): void => {
    manifest = read;
  };
  for await (const { path, bytes } of readArchive(file, keep)) {
    const table = /^records\/.*\d$/.test(path) ? 'records' : tableOf(path);
    if (path.startsWith('blobs/')) counts.blobs++;
    else if (path.startsWith('missing/')) counts.missingBlobs++;
    else if (table === 'apps' || table === 'runs' || table === 'records') {
      // COPY escapes every line break inside a row.
      for (let at = bytes.indexOf(10); at !== -1; at = bytes.indexOf(10, at + 1)) counts[table]++;
    }
  }
  const { format, logicfn, createdAt, masterKeyId } = manifest;
  return { manifest, summary: { format, logicfn, createdAt, masterKeyId, ...counts } };
}
