import { asRecordError } from '../db/postgres-errors.ts';
import { RecordError } from '../errors.ts';
import type { ActiveObject } from '../model/model.ts';
import { draftsOf } from './mutations.ts';
import type { Write } from './rows.ts';
import { createRecords } from './save.ts';
import type { Engine } from './types.ts';
import { weightOf } from './weight.ts';

export type ImportResult = Awaited<ReturnType<Engine['importRecords']>>;

/** Records of an import, and the place of the first of them in it. */
export interface ImportBatch {
  start: number;
  data: unknown[];
  upsert: boolean;
}

/** A batch is checked and turned into JSON in one go, on the server's thread. This is 4 MB of text, or 10,000 list items. */
const MAX_BATCH_WEIGHT = 10_000;

function weighsOver(records: unknown[], limit: number): boolean {
  let weight = 0;
  for (const record of records) {
    weight += weightOf(record);
    if (weight > limit) return true;
  }
  return false;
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
  const inHalves = async (): Promise<string[]> => {
    const half = data.length >> 1;
    const first = await importBatch(write, object, { start, data: data.slice(0, half), upsert }, result, maxErrors);
    const rest = { start: start + half, data: data.slice(half), upsert };
    return [...first, ...(await importBatch(write, object, rest, result, maxErrors))];
  };
  if (data.length > 1 && weighsOver(data, MAX_BATCH_WEIGHT)) return inHalves();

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
  return inHalves();
}
