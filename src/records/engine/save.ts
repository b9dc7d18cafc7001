// Creates, upserts and updates. The number of statements follows the fields that are written, never the records.

import { randomUUID } from 'node:crypto';
import { badInput, RecordError, shown } from '../errors.ts';
import { attachFiles } from '../files/attach.ts';
import { type ActiveObject, type Column, type Member, systemColumn } from '../model/model.ts';
import { type Draft, forEachIndexed } from './draft.ts';
import { findByKeys, type Lookup, uniqueKeysOf } from './keys.ts';
import { amongSql, insertRows, lockRows, type Row, requireFilled, updateRows, type Write } from './rows.ts';
import { columnSql } from './sql.ts';
import { createStatement } from './statement.ts';
import { type ColumnValues, defaultValues, type StoredFile, setField } from './values.ts';

/** A record that an upsert had found went away before it could be locked. The transaction starts again. */
export class RecordVanished extends Error {}

const describeValues = (values: ColumnValues): string =>
  [...values].map(([{ path }, value]) => `${path} = ${typeof value === 'string' ? value : shown(value)}`).join(' and ');

async function resolveConnects(write: Write, drafts: Draft[]): Promise<void> {
  const wanted = drafts.flatMap(({ connects, values }, place) => connects.map((one) => ({ ...one, values, place })));
  for (const target of new Set(wanted.map(({ member }) => member.target))) {
    const own = wanted.filter(({ member }) => member.target === target);
    const lookups = new Map<string, Lookup>();
    for (const [index, { where }] of own.entries()) {
      const columns = [...where.keys()];
      const shape = columns.map(({ name }) => name).join();
      if (!lookups.has(shape)) lookups.set(shape, { columns, skipsDeleted: true, rows: [] });
      lookups.get(shape)?.rows.push({ index, values: where });
    }
    const found = await findByKeys(write, target, [...lookups.values()]);
    for (const [index, { member, where, values, place }] of own.entries()) {
      const ids = [...(found.get(index) ?? [])];
      if (ids.length !== 1) {
        const message = `Expected 1 record to connect to ${member.name}, but found ${ids.length} for ${describeValues(where)}`;
        throw new RecordError('BAD_USER_INPUT', message, place);
      }
      values.set(member.column, ids[0]);
    }
  }
}

async function createNested(write: Write, drafts: Draft[]): Promise<void> {
  const wanted = drafts.flatMap(({ creates, values }) => creates.map((one) => ({ ...one, values })));
  for (const target of new Set(wanted.map(({ member }) => member.target))) {
    const own = wanted.filter(({ member }) => member.target === target);
    const nested = own.map(({ draft }) => draft);
    const { created } = await createRecords(write, target, nested, false);
    for (const [index, { member, values }] of own.entries()) values.set(member.column, created[index]);
  }
}

async function checkFiles(write: Write, drafts: Draft[]): Promise<void> {
  const files = drafts.flatMap(({ values }) =>
    [...values].flatMap(([{ type }, value]) => (type === 'files' && value ? (value as StoredFile[]) : [])),
  );
  if (files.length === 0) return;
  const known = await attachFiles(write.client, write.workspaceId, [...new Set(files.map(({ fileId }) => fileId))]);
  for (const file of files) {
    const uploaded = known.get(file.fileId);
    if (!uploaded) throw badInput(`The workspace has no uploaded file with the id ${file.fileId}.`);
    file.extension = uploaded.extension;
  }
}

/** Turns what refers to other records and to files into plain values. */
async function resolveReferences(write: Write, drafts: Draft[]): Promise<void> {
  await createNested(write, drafts);
  await resolveConnects(write, drafts);
  await checkFiles(write, drafts);
}

async function resolvePositions(write: Write, object: ActiveObject, drafts: Draft[]): Promise<void> {
  for (const column of new Set(drafts.flatMap(({ ends }) => [...ends.keys()]))) {
    const statement = createStatement(write);
    const name = columnSql('t', column);
    const extremes = `(select json_build_array(min(${name}), max(${name})) from ${statement.table(object)} t)`;
    let [first, last] = (await write.run(statement, extremes)) as [number | null, number | null];
    for (const { ends, values } of drafts) {
      if (!ends.has(column)) continue;
      const position = ends.get(column) === 'first' ? (first ?? 2) - 1 : (last ?? 0) + 1;
      [first, last] = [Math.min(first ?? position, position), Math.max(last ?? position, position)];
      values.set(column, position);
    }
  }
}

function actorValues({ actor }: Write, object: ActiveObject, name: 'createdBy' | 'updatedBy'): ColumnValues {
  const values: ColumnValues = new Map();
  setField(values, [...(object.members.get(name) as Member & { kind: 'composite' }).parts.values()], actor);
  return values;
}

/** A caller may say where a write came from, but not who made it. */
function sign(values: ColumnValues, actor: ColumnValues): void {
  for (const [column, value] of actor) {
    const isCallers = (column.part === 'source' || column.part === 'context') && values.get(column);
    if (!isCallers) values.set(column, value);
  }
}

function fillNewRows(write: Write, object: ActiveObject, drafts: Draft[], placeOf: (index: number) => number): void {
  const fields = new Set(object.columns.filter(({ field }) => field.default).map(({ field }) => field));
  const defaults = [...fields].flatMap((field) => {
    const columns = object.columns.filter((column) => column.field === field);
    if (!field.default || 'value' in field.default)
      return [...defaultValues(columns)].map(([column, value]) => ({ column, make: () => value }));
    const column = columns[0] as Column;
    const now = column.type === 'date' ? write.now.slice(0, 10) : write.now;
    return [{ column, make: field.default.computed === 'uuid' ? () => randomUUID() : () => now }];
  });
  const actors = [actorValues(write, object, 'createdBy'), actorValues(write, object, 'updatedBy')];
  const required = object.columns.filter(({ field }) => !field.isNullable);
  try {
    forEachIndexed(drafts, ({ values }) => {
      for (const actor of actors) sign(values, actor);
      for (const { column, make } of defaults) if (!values.has(column)) values.set(column, make());
      for (const column of required) requireFilled(object, column, values.get(column));
    });
  } catch (error) {
    if (error instanceof RecordError) error.index = placeOf(error.index as number);
    throw error;
  }
}

/** Applies values to locked rows, and marks the rows as updated now by the writer. */
export async function applyUpdates(
  write: Write,
  object: ActiveObject,
  updates: { before: Row; values: ColumnValues }[],
): Promise<void> {
  const actor = actorValues(write, object, 'updatedBy');
  const updatedAt = systemColumn(object, 'updatedAt');
  for (const { values } of updates) {
    for (const [column, value] of values) {
      if (column.field.name === 'createdBy') values.delete(column);
      else requireFilled(object, column, value);
    }
    sign(values, actor);
    values.set(updatedAt, write.now);
  }
  await updateRows(write, object, updates);
}

export async function updateRecords(write: Write, object: ActiveObject, rows: Row[], draft: Draft): Promise<void> {
  if (rows.length === 0) return;
  const id = draft.values.get(systemColumn(object, 'id'));
  if (id !== undefined && rows.some((row) => row.id !== id)) throw badInput("A record's id cannot be changed.");
  await resolveReferences(write, [draft]);
  await resolvePositions(write, object, [draft]);
  const updates = rows.map((before) => ({ before, values: draft.values }));
  await applyUpdates(write, object, updates);
}

/** For each draft, the id of the record that has one of its unique values, if any has. */
async function matchExisting(write: Write, object: ActiveObject, drafts: Draft[]): Promise<(string | undefined)[]> {
  const rows = drafts.map(({ values }, index) => ({ index, values }));
  const lookups = uniqueKeysOf(object).map((key) => ({
    ...key,
    rows: rows.filter(({ values }) => key.columns.every((column) => (values.get(column) ?? null) !== null)),
  }));
  const found = await findByKeys(write, object, lookups);
  return forEachIndexed(drafts, ({ values }, index) => {
    const [id, other] = found.get(index) ?? [];
    if (other === undefined) return id;
    const keyed = [...values].filter(([column]) => lookups.some(({ columns }) => columns.includes(column)));
    throw badInput(
      `Multiple records found with the same unique field values for ${describeValues(new Map(keyed))}. Cannot determine which record to update.`,
    );
  });
}

async function updateMatched(write: Write, object: ActiveObject, matched: Map<string, ColumnValues>): Promise<void> {
  if (matched.size === 0) return;
  const rows = await lockRows(write, object, amongSql([...matched.keys()]), { most: matched.size });
  if (rows.length < matched.size) throw new RecordVanished();
  const deletedAt = systemColumn(object, 'deletedAt');
  const updates = rows.map((before) => ({ before, values: matched.get(before.id) as ColumnValues }));
  for (const { values } of updates) if (!values.has(deletedAt)) values.set(deletedAt, null);
  await applyUpdates(write, object, updates);
}

/** Gives the ids, each list in the order of the drafts. */
export async function createRecords(
  write: Write,
  object: ActiveObject,
  drafts: Draft[],
  upsert: boolean,
): Promise<{ created: string[]; updated: string[] }> {
  await resolveReferences(write, drafts);
  const matches = upsert ? await matchExisting(write, object, drafts) : [];
  const places = [...drafts.keys()].filter((index) => matches[index] === undefined);
  const fresh = places.map((index) => drafts[index] as Draft);
  const position = systemColumn(object, 'position');
  for (const { values, ends } of fresh) if (!values.has(position) && !ends.has(position)) ends.set(position, 'first');
  await resolvePositions(write, object, drafts);
  fillNewRows(write, object, fresh, (index) => places[index] as number);

  // Where several drafts match one record, the later values win.
  const matched = new Map<string, ColumnValues>();
  for (const [index, id] of matches.entries()) {
    const { values } = drafts[index] as Draft;
    if (id !== undefined) matched.set(id, matched.has(id) ? new Map([...(matched.get(id) ?? []), ...values]) : values);
  }
  await updateMatched(write, object, matched);
  const rows = fresh.map(({ values }) => values);
  await insertRows(write, object, rows);
  const id = systemColumn(object, 'id');
  return { created: rows.map((values) => values.get(id) as string), updated: [...matched.keys()] };
}
