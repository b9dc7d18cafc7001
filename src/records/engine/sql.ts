// Names reach SQL only from the model and through `quote`, and values only as parameters.

import type { ValueType } from '../model/field-types.ts';
import type { Column } from '../model/model.ts';

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const tableSql = (schema: string, { table }: { table: string }): string => `${quote(schema)}.${quote(table)}`;

export const columnSql = (alias: string, { name }: Pick<Column, 'name'>): string => `${alias}.${quote(name)}`;

/** An expression in the form in which its JSON is what the API shows. */
export function outputSql(type: ValueType, expression: string): string {
  if (type === 'dateTime') return `to_char(${expression} at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;
  return type === 'numeric' ? `${expression}::text` : expression;
}

/** Postgres's functions take 100 arguments at most. */
export const jsonArraySql = (items: string[]): string =>
  items.length <= 100
    ? `json_build_array(${items.join(', ')})`
    : `to_json(array[${items.map((item) => `to_json(${item})`).join(', ')}])`;
