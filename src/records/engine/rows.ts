// The statements that change rows. Each notes its changes, from which the transaction makes events.

import type pg from 'pg';
import { badInput } from '../errors.ts';
import { type ActiveObject, type Column, systemColumn } from '../model/model.ts';
import { ALL_RIGHTS } from '../rights.ts';
import { idSql, type Source } from './filter.ts';
import { givenRowsSql } from './keys.ts';
import { type Reader, recordReader, storedFields } from './read.ts';
import { columnSql, quote } from './sql.ts';
import { createStatement, type Run, type Scope, type Statement } from './statement.ts';
import type { RecordValues } from './types.ts';
import type { ColumnValues } from './values.ts';

export interface RecordChange {
  object: ActiveObject;
  before?: RecordValues;
  after?: RecordValues;
}

/** A transaction that writes records. */
export interface Write extends Scope {
  run: Run;
  client: pg.ClientBase;
  workspaceId: string;
  /** The database's time, so that servers' clocks do not matter. */
  now: string;
  /** Who writes, as a value of `createdBy`. */
  actor: RecordValues;
  /** Whether any function may want this object's events. If none does, only ids are read back. */
  isHeard(object: ActiveObject): boolean;
  changes: RecordChange[];
}

export type Row = RecordValues & { id: string };

/** Events hold the whole record, whatever the writer may read. */
function rowReader(write: Write, statement: Statement, source: Source): Reader<Row> {
  const fields = write.isHeard(source.object) ? storedFields(source.object) : ['id'];
  return recordReader({ ...statement, rights: ALL_RIGHTS, spend() {} }, source, { fields }) as Reader<Row>;
}

function begin(write: Write, object: ActiveObject): { statement: Statement; source: Source; table: string } {
  const statement = createStatement(write);
  const source = { object, alias: statement.alias(), depth: 0 };
  return { statement, source, table: `${statement.table(object)} as ${source.alias}` };
}

async function change(write: Write, statement: Statement, source: Source, sql: string): Promise<Row[]> {
  const reader = rowReader(write, statement, source);
  const prefix = `with written as (${sql} returning ${reader.sql} as record)`;
  return ((await write.run(statement, 'to_json(array(select record from written))', prefix)) as unknown[]).map(
    reader.decode,
  );
}

/**
 * Locks up to `most` rows, and one more if there is one. After waiting for another writer Postgres tests the condition
 * again, which is what lets apps use an update as a lock. The order keeps two writers from deadlocking.
 */
export async function lockRows(
  write: Write,
  object: ActiveObject,
  where: (statement: Statement, source: Source) => string,
  { most, toDestroy = false }: { most: number; toDestroy?: boolean },
): Promise<Row[]> {
  const { statement, source, table } = begin(write, object);
  const locked = `select * from ${table} where ${where(statement, source)}
    order by ${idSql(source)} limit ${most + 1} for ${toDestroy ? '' : 'no key '}update`;
  const reader = rowReader(write, statement, source);
  const rows = await write.run(statement, `to_json(array(select ${reader.sql} from (${locked}) ${source.alias}))`);
  return (rows as unknown[]).map(reader.decode);
}

export const amongSql =
  (ids: string[], column?: Column) =>
  ({ param }: Statement, source: Source): string =>
    `${column ? columnSql(source.alias, column) : idSql(source)} = any(${param(ids, 'uuid[]')})`;

const columnsIn = (rows: ColumnValues[]): Column[] => [...new Set(rows.flatMap((row) => [...row.keys()]))];

export function requireFilled(object: ActiveObject, column: Column, value: unknown): void {
  if (!column.field.isNullable && (value === null || value === undefined))
    throw badInput(`The field "${column.path}" of a ${object.nameSingular} is required, and cannot be empty.`);
}

export async function insertRows(write: Write, object: ActiveObject, rows: ColumnValues[]): Promise<void> {
  if (rows.length === 0) return;
  const { statement, source, table } = begin(write, object);
  const columns = columnsIn(rows);
  const names = columns.map(({ name }) => quote(name)).join(', ');
  const sql = `insert into ${table} (${names}) select * from ${givenRowsSql(statement, columns, rows)}`;
  if (!write.isHeard(object)) return void (await write.run(statement, "'[]'", `with written as (${sql})`));
  for (const after of await change(write, statement, source, sql)) write.changes.push({ object, after });
}

/** Each locked row gets its own values, in one statement. */
export async function updateRows(
  write: Write,
  object: ActiveObject,
  updates: { before: Row; values: ColumnValues }[],
): Promise<void> {
  if (updates.length === 0) return;
  const { statement, source, table } = begin(write, object);
  const rows = updates.map(({ values }) => values);
  const columns = columnsIn(rows).filter((column) => column !== systemColumn(object, 'id'));
  const isUniform = rows.every((row) => columns.every((column) => row.has(column)));
  const given = givenRowsSql(statement, columns, rows, {
    declaration: 'id uuid, sets text',
    valuesOf: (index) => ({
      id: updates[index]?.before.id,
      sets: isUniform ? undefined : columns.map((column) => Number(rows[index]?.has(column))).join(''),
    }),
  });
  const assignments = columns.map((column, at) => {
    const kept = columnSql(source.alias, column);
    const value = isUniform
      ? `given.c${at}`
      : `case substr(given.sets, ${at + 1}, 1) when '1' then given.c${at} else ${kept} end`;
    return `${quote(column.name)} = ${value}`;
  });
  const sql = `update ${table} set ${assignments.join(', ')} from ${given} where ${idSql(source)} = given.id`;
  if (!write.isHeard(object)) return void (await write.run(statement, "'[]'", `with written as (${sql})`));
  const after = new Map((await change(write, statement, source, sql)).map((row) => [row.id, row]));
  for (const { before } of updates) write.changes.push({ object, before, after: after.get(before.id) });
}

export async function deleteRows(write: Write, object: ActiveObject, ids: string[]): Promise<void> {
  const { statement, source, table } = begin(write, object);
  await write.run(
    statement,
    "'[]'",
    `with written as (delete from ${table} where ${amongSql(ids)(statement, source)})`,
  );
}
