// Finds records by their unique values, for upserts and for `connect`.

import { keyPartsOf, SQL_TYPES } from '../model/field-types.ts';
import { type ActiveObject, type Column, systemColumn } from '../model/model.ts';
import type { Index } from '../model/types.ts';
import { idSql, notDeletedSql } from './filter.ts';
import { columnSql } from './sql.ts';
import { createStatement, type Run, type Scope, type Statement } from './statement.ts';
import type { ColumnValues } from './values.ts';

export interface Key {
  columns: Column[];
  skipsDeleted?: boolean;
}

/** `all` are the columns of the index's object. */
export const indexedColumns = (all: Column[], { fields }: Pick<Index, 'fields'>): Column[] =>
  fields.flatMap(({ fieldId, part }) => {
    const own = all.filter(({ field }) => field.id === fieldId);
    return own.filter((column) => (part ? column.part === part : keyPartsOf(column.field).includes(column.part)));
  });

const cache = new WeakMap<ActiveObject, Key[]>();

/** The id first. */
export function uniqueKeysOf(object: ActiveObject): Key[] {
  const keys = cache.get(object) ?? [
    { columns: [systemColumn(object, 'id')] },
    ...object.fields
      .filter(({ isUnique, aliasOf }) => isUnique && !aliasOf)
      .map(({ id }) => ({ columns: indexedColumns(object.columns, { fields: [{ fieldId: id }] }) })),
    ...object.indexes
      .filter(({ isUnique }) => isUnique)
      .map((index) => ({ columns: indexedColumns(object.columns, index), skipsDeleted: index.skipsDeleted })),
  ];
  cache.set(object, keys);
  return keys;
}

/** Rows as a table named `given`, with the columns c0, c1, … and any that `extra` declares and gives for each row. */
export function givenRowsSql(
  statement: Statement,
  columns: Column[],
  rows: ColumnValues[],
  extra?: { declaration: string; valuesOf(index: number): object },
): string {
  const json = rows.map((row, index) => {
    const values: Record<string, unknown> = { ...extra?.valuesOf(index) };
    for (const [at, column] of columns.entries()) values[`c${at}`] = row.get(column) ?? undefined;
    return values;
  });
  const declarations = columns.map(({ type }, at) => `c${at} ${SQL_TYPES[type]}`);
  if (extra) declarations.push(extra.declaration);
  // The limit tells the planner how many rows there are, which it would otherwise guess.
  return `(select * from json_to_recordset(${statement.param(json, 'json')}) as (${declarations.join(', ')}) limit ${rows.length}) given`;
}

export interface Lookup extends Key {
  rows: { index: number; values: ColumnValues }[];
}

/** For each index, the ids of the records that any lookup finds for it. */
export async function findByKeys(
  context: Scope & { run: Run },
  object: ActiveObject,
  lookups: Lookup[],
): Promise<Map<number, Set<string>>> {
  const found = new Map<number, Set<string>>();
  const statement = createStatement(context);
  const source = { object, alias: statement.alias() };
  const selects = lookups
    .filter(({ rows }) => rows.length > 0)
    .map(({ columns, rows, skipsDeleted }) => {
      const extra = { declaration: 'place int', valuesOf: (at: number) => ({ place: rows[at]?.index }) };
      const given = givenRowsSql(
        statement,
        columns,
        rows.map(({ values }) => values),
        extra,
      );
      const equal = columns.map((column, at) => `${columnSql(source.alias, column)} = given.c${at}`);
      if (skipsDeleted) equal.push(notDeletedSql(source));
      return `select json_build_array(given.place, ${idSql(source)}) from ${given}
        join ${statement.table(object)} ${source.alias} on ${equal.join(' and ')}`;
    });
  if (selects.length === 0) return found;
  const pairs = await context.run(statement, `to_json(array(${selects.join(' union all ')}))`);
  for (const [index, id] of pairs as [number, string][])
    found.set(index, (found.get(index) ?? new Set<string>()).add(id));
  return found;
}
