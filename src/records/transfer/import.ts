import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { Refusal } from '../../errors.ts';
import type { Session } from '../session.ts';
import { counted } from './findings.ts';
import { findObject } from './objects.ts';
import { readRecords } from './read.ts';
import { type Finding, type Findings, IMPORT_LIMITS, type ReadOptions } from './types.ts';

export interface ImportResult extends Findings {
  /** Nothing was stored unless it is `imported`. */
  status: 'imported' | 'checked' | 'refused' | 'needs_answer';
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

/** The field that a refusal of the engine speaks of. */
const fieldIn = (message: string): string => /(?:field "|has the same |connect to )([\w.]*\w)/.exec(message)?.[1] ?? '';

/** The engine starts a duplicate's message with Twenty's sentence, which names a constraint that nobody knows. */
const DUPLICATE = /^A duplicate entry was detected: .*? was violated\. /;

function inImportWords(message: string, upsert: boolean): Pick<Finding, 'message' | 'option'> {
  if (!DUPLICATE.test(message)) return { message };
  return { message: message.replace(DUPLICATE, ''), option: upsert ? undefined : 'upsert' };
}

/** Stores all of a file's rows, or none. The file may be gzipped. */
export async function importFile(
  session: Session,
  name: string,
  file: Uint8Array,
  { upsert, dryRun, ...options }: ReadOptions & { upsert: boolean; dryRun: boolean },
  onProgress: (message: string) => void,
): Promise<ImportResult> {
  const object = await findObject(session, name);
  onProgress('Reading the file');
  const { records, lines, cellOf, ...findings } = await readRecords(await unpacked(file), object, options);
  const nothing = { created: 0, updated: 0, ...findings };
  const isRefused = findings.problems.length > 0;
  if (findings.questions.length > 0) return { status: isRefused ? 'refused' : 'needs_answer', ...nothing };
  if (isRefused && records.length === 0) return { status: 'refused', ...nothing };

  // The rows that could be read are checked even if others could not, so that one attempt names every bad line.
  const isCheck = dryRun || isRefused;
  onProgress(`${isCheck ? 'Checking' : 'Storing'} ${counted(records.length)} ${records.length === 1 ? 'row' : 'rows'}`);
  let reportedAt = performance.now();
  const { created, updated, errors } = await session.importRecords(object.nameSingular, records, {
    upsert,
    dryRun: isCheck,
    maxErrors: IMPORT_LIMITS.problems - findings.problems.length,
    onProgress(done) {
      if (performance.now() - reportedAt < PROGRESS_MS) return;
      reportedAt = performance.now();
      onProgress(`${counted(done)} of ${counted(records.length)} rows`);
    },
  });
  const refusals = errors.map(({ index, message }) => ({
    line: lines[index],
    ...cellOf?.(index, fieldIn(message)),
    ...inImportWords(message, upsert),
  }));
  const problems = [...findings.problems, ...refusals].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  if (problems.length > 0) return { status: 'refused', ...nothing, problems };
  return { status: dryRun ? 'checked' : 'imported', ...findings, created, updated };
}
