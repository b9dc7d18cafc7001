import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { Refusal } from '../../errors.ts';
import type { Session } from '../session.ts';
import { counted } from './findings.ts';
import { findObject } from './objects.ts';
import { readRecords } from './read.ts';
import { type Findings, IMPORT_LIMITS, type ReadOptions } from './types.ts';

export interface ImportResult extends Findings {
  /** Nothing was stored unless it is `imported`. */
  status: 'imported' | 'refused' | 'needs_answer';
  created: number;
  updated: number;
}

const PROGRESS_MS = 1000;

async function unpacked(file: Uint8Array): Promise<Uint8Array> {
  if (file[0] !== 0x1f || file[1] !== 0x8b) return file;
  return promisify(gunzip)(file, { maxOutputLength: IMPORT_LIMITS.bytes }).catch((error) => {
    throw error.code === 'ERR_BUFFER_TOO_LARGE'
      ? new Refusal('BODY_TOO_LARGE', `One import takes up to ${counted(IMPORT_LIMITS.bytes)} bytes. Split the file.`)
      : new Refusal('BAD_BODY', `The file starts as gzip, but cannot be unpacked: ${error.message}.`);
  });
}

/** Stores all of a file's rows, or none. The file may be gzipped. */
export async function importFile(
  session: Session,
  name: string,
  file: Uint8Array,
  { upsert, ...options }: ReadOptions & { upsert: boolean },
  onProgress: (message: string) => void,
): Promise<ImportResult> {
  const object = await findObject(session, name);
  onProgress('Reading the file');
  const { records, lines, ...findings } = await readRecords(await unpacked(file), object, options);
  const nothing = { created: 0, updated: 0, ...findings };
  if (findings.problems.length > 0) return { status: 'refused', ...nothing };
  if (findings.questions.length > 0) return { status: 'needs_answer', ...nothing };

  onProgress(`Storing ${counted(records.length)} rows`);
  let reportedAt = performance.now();
  const { created, updated, errors } = await session.importRecords(object.nameSingular, records, {
    upsert,
    maxErrors: IMPORT_LIMITS.problems,
    onProgress(done) {
      if (performance.now() - reportedAt < PROGRESS_MS) return;
      reportedAt = performance.now();
      onProgress(`${counted(done)} of ${counted(records.length)} rows`);
    },
  });
  if (errors.length === 0) return { status: 'imported', ...nothing, created, updated };
  return {
    status: 'refused',
    ...nothing,
    problems: errors.map(({ index, message }) => ({ line: lines[index], message })),
  };
}
