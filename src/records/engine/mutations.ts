// Each mutation, as it runs inside a transaction.

import { badInput, recordNotFound, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { type ActiveObject, systemColumn } from '../model/model.ts';
import { destroyRecords } from './destroy.ts';
import { countDrafts, type Draft, draftOf, forEachIndexed } from './draft.ts';
import { compileFilter, notDeletedSql } from './filter.ts';
import { listReader } from './read.ts';
import { lockRows, type Row, type Write } from './rows.ts';
import { applyUpdates, createRecords, updateRecords } from './save.ts';
import { createStatement, requireRight } from './statement.ts';
import type { RecordValues, Selection } from './types.ts';

export type Args = Record<string, unknown>;
type Mutation = (write: Write, object: ActiveObject, args: Args, selection: Selection) => Promise<RecordValues[]>;

/** Which records a mutation is for. */
type Target = { id: unknown } | { filter: unknown };

async function readBack(
  write: Write,
  object: ActiveObject,
  ids: string[],
  selection: Selection,
): Promise<RecordValues[]> {
  const statement = createStatement(write);
  // Built even when it is not run, so that a wrong selection is refused whatever matched.
  const { sql, decode } = listReader(statement, object, ids, selection);
  const isKnown = !selection.relations?.length && selection.fields.every((name) => name === 'id');
  return isKnown || ids.length === 0 ? ids.map((id) => ({ id })) : decode(await write.run(statement, sql));
}

const idsOf = (rows: Row[]): string[] => rows.map(({ id }) => id);

/** As in Twenty, a mutation's filter also matches soft-deleted records. */
async function lockTarget(
  write: Write,
  object: ActiveObject,
  target: Target,
  { isDeleted, toDestroy }: { isDeleted?: boolean; toDestroy?: boolean } = {},
): Promise<Row[]> {
  const [name, given] = 'id' in target ? ['an id', target.id] : ['a filter', target.filter];
  if (given === undefined || given === null) throw badInput(`This needs ${name}.`);
  const filter = 'id' in target ? { id: { eq: given } } : given;
  const rows = await lockRows(
    write,
    object,
    (statement, source) => {
      const { sql } = compileFilter(statement, source, filter);
      return isDeleted === undefined ? sql : `${sql} and ${isDeleted ? 'not ' : ''}${notDeletedSql(source)}`;
    },
    { most: LIMITS.write, toDestroy },
  );
  if (rows.length > LIMITS.write)
    throw badInput(`The filter matches over ${LIMITS.write} ${object.namePlural}, which is the most for one call.`);
  return rows;
}

export function draftsOf(write: Write, object: ActiveObject, data: unknown, most: number = LIMITS.write): Draft[] {
  if (!Array.isArray(data)) throw badInput(`data must be a list of ${object.namePlural}, not ${shown(data)}.`);
  requireRight(write, 'update', object);
  const scope = createStatement(write);
  const drafts = data.length > most ? undefined : forEachIndexed(data, (item) => draftOf(scope, object, item));
  if (!drafts || countDrafts(drafts) > most) throw badInput(`One call may create ${most} records at most.`);
  return drafts;
}

const create: Mutation = async (write, object, { data, upsert = false }, selection) => {
  if (typeof upsert !== 'boolean' && upsert !== null)
    throw badInput(`upsert must be true or false, not ${shown(upsert)}.`);
  const { created, updated } = await createRecords(write, object, draftsOf(write, object, data), upsert === true);
  return readBack(write, object, [...updated, ...created], selection);
};

const update =
  (targetOf: (args: Args) => Target): Mutation =>
  async (write, object, args, selection) => {
    const [draft] = draftsOf(write, object, [args.data]) as [Draft];
    const rows = await lockTarget(write, object, targetOf(args));
    await updateRecords(write, object, rows, draft);
    return readBack(write, object, idsOf(rows), selection);
  };

const setDeleted =
  (targetOf: (args: Args) => Target, deletes: boolean): Mutation =>
  async (write, object, args, selection) => {
    requireRight(write, 'softDelete', object);
    const target = targetOf(args);
    const rows = await lockTarget(write, object, target, { isDeleted: !deletes });
    const values = new Map([[systemColumn(object, 'deletedAt'), deletes ? write.now : null]]);
    const updates = rows.map((before) => ({ before, values }));
    await applyUpdates(write, object, updates);
    // Repeating a delete or a restore changes nothing, and is no error.
    const found = rows.length === 0 && 'id' in target ? await lockTarget(write, object, target) : rows;
    return readBack(write, object, idsOf(found), selection);
  };

const destroy =
  (targetOf: (args: Args) => Target): Mutation =>
  async (write, object, args, selection) => {
    requireRight(write, 'destroy', object);
    const rows = await lockTarget(write, object, targetOf(args), { toDestroy: true });
    const result = await readBack(write, object, idsOf(rows), selection);
    await destroyRecords(write, object, rows);
    return result;
  };

const byId = ({ id }: Args): Target => ({ id });
const byFilter = ({ filter }: Args): Target => ({ filter });

const one =
  (mutation: Mutation) =>
  async (...call: Parameters<Mutation>): Promise<RecordValues> => {
    const [record] = await mutation(...call);
    if (!record) throw recordNotFound();
    return record;
  };

export const MUTATIONS = {
  createOne: one((write, object, args, selection) => create(write, object, { ...args, data: [args.data] }, selection)),
  createMany: create,
  updateOne: one(update(byId)),
  updateMany: update(byFilter),
  deleteOne: one(setDeleted(byId, true)),
  deleteMany: setDeleted(byFilter, true),
  restoreOne: one(setDeleted(byId, false)),
  restoreMany: setDeleted(byFilter, false),
  destroyOne: one(destroy(byId)),
  destroyMany: destroy(byFilter),
};
