import { asRecordError } from '../db/postgres-errors.ts';
import { RecordError } from '../errors.ts';
import type { ActiveObject } from '../model/model.ts';
import { draftsOf } from './mutations.ts';
import type { Write } from './rows.ts';
import { createRecords } from './save.ts';
import type { Engine } from './types.ts';

export type ImportResult = Awaited<ReturnType<Engine['importRecords']>>;

/** Records of an import, and the place of the first of them in it. */
export interface ImportBatch {
  start: number;
  data: unknown[];
  upsert: boolean;
}

/**
 * Stores a batch inside the import's transaction, adds to the result, and gives the stored ids. Postgres does not say
 * which row it refused, so a batch that fails is tried again in halves. That also lets a record refer to an earlier one.
 */
export async function importBatch(
  write: Write,
  object: ActiveObject,
  { start, data, upsert }: ImportBatch,
  result: ImportResult,
  maxErrors: number,
): Promise<string[]> {
  if (data.length === 0 || result.errors.length >= maxErrors) return [];
  const changesBefore = write.changes.length;
  await write.client.query('savepoint batch');
  try {
    const drafts = draftsOf(write, object, data, Number.POSITIVE_INFINITY);
    const { created, updated } = await createRecords(write, object, drafts, upsert);
    await write.client.query('release batch');
    result.created += created.length;
    result.updated += data.length - created.length;
    return [...updated, ...created];
  } catch (thrown) {
    const error = asRecordError(thrown, write.model);
    if (!(error instanceof RecordError) || error.code !== 'BAD_USER_INPUT') throw thrown;
    await write.client.query('rollback to batch; release batch');
    write.changes.length = changesBefore;
    if (data.length === 1) {
      result.errors.push({ index: start, message: error.message });
      return [];
    }
  }
  const half = data.length >> 1;
  const first = await importBatch(write, object, { start, data: data.slice(0, half), upsert }, result, maxErrors);
  const rest = { start: start + half, data: data.slice(half), upsert };
  return [...first, ...(await importBatch(write, object, rest, result, maxErrors))];
}
