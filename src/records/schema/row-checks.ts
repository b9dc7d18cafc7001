// Finds the changes of a schema that its rows do not allow.

import type pg from 'pg';
import { quote, tableSql } from '../engine/sql.ts';
import { shown } from '../errors.ts';
import type { Field, RecordObject } from '../model/types.ts';
import { renamedOptions } from './ddl.ts';
import type { ColumnLayout, IndexLayout, Layout, TableLayout } from './layout.ts';

export interface Obstacle {
  object: RecordObject;
  field: Field;
  message: string;
}

interface RowCheck {
  field: Field;
  /** Gives the id and the value of each row that stands in the way. */
  rows: string;
  values?: unknown[];
  change: string;
  /** Goes on from "3 records". */
  fault: string;
  way: string;
}

const isWhole = ({ field }: ColumnLayout): boolean => ['int', 'bigint'].includes(String(field.settings?.dataType));

function* checksOfColumn(table: string, before: ColumnLayout | undefined, after: ColumnLayout): Generator<RowCheck> {
  const { field } = after;
  const name = before ? quote(before.name) : 'null';
  const rowsWhere = (condition: string): string => `select id, ${name}::text as value from ${table} where ${condition}`;
  if (after.isRequired && !before?.isRequired && !after.defaultSql) {
    const rename = before
      ? ''
      : ' If you are renaming a field, set universalIdentifier to the one that it had, which is its old name by default.';
    const way = `Give it a defaultValue, or fill it in while it is nullable.${rename}`;
    yield { field, rows: rowsWhere(`${name} is null`), change: 'be required', fault: 'would have no value', way };
  }
  if (!before || !field.isActive) return;
  const { choices } = after;
  const renamed = renamedOptions(before, after);
  // The option whose value another one takes has been removed. Its records must not merge with the other's.
  const taken = new Set(renamed.values());
  const kept = new Set([...[...(choices ?? [])].filter((value) => !taken.has(value)), ...renamed.keys()]);
  if (choices && (!before.choices || [...before.choices].some((value) => !kept.has(value)))) {
    yield {
      field,
      rows: rowsWhere(after.type === 'select' ? `${name} <> all($1)` : `not ${name} <@ $1`),
      values: [[...kept]],
      change: 'have only these options',
      fault: 'would keep another value',
      way: 'Keep the option, or change those records first. To rename an option, keep its id.',
    };
  }
  if (after.type === 'number' && isWhole(after) && !isWhole(before)) {
    const rows = rowsWhere(`${name} <> trunc(${name})`);
    yield { field, rows, change: 'take only whole numbers', fault: 'would keep a fraction', way: 'Round those first.' };
  }
}

function* checksOfIndex(table: string, before: TableLayout, index: IndexLayout): Generator<RowCheck> {
  const values = index.columns.map((column) => {
    const old = before.columns.get(column.key);
    if (!old) return column.defaultSql ?? 'null';
    return column.isRequired && column.defaultSql
      ? `coalesce(${quote(old.name)}, ${column.defaultSql})`
      : quote(old.name);
  });
  if (values.includes('null')) return;
  const live = index.skipsDeletedBy ? `and ${quote(index.skipsDeletedBy)} is null` : '';
  const keyed = `select id, ${values.map((value, at) => `${value} as c${at}`).join(', ')} from ${table} where true ${live}`;
  const key = values.map((_value, at) => `c${at}`).join(', ');
  const others = index.columns.slice(1).map(({ path }) => path);
  yield {
    field: (index.columns[0] as ColumnLayout).field,
    rows: `select id, value from (
      select id, concat_ws(', ', ${key}) as value, count(*) over (partition by ${key}) as copies
      from (${keyed}) keyed where num_nulls(${key}) = 0
    ) counted where copies > 1`,
    change: `be unique${others.length > 0 ? ` together with ${others.join(' and ')}` : ''}`,
    fault: 'would share a value with another',
    way: 'Change or destroy those first. Soft-deleted records count too.',
  };
}

function* checksOfTable(table: string, before: TableLayout, after: TableLayout): Generator<RowCheck> {
  for (const old of before.columns.values()) {
    const field = after.object.fields.find(({ id }) => id === old.field.id);
    // Without the field, this is a prune.
    if (after.columns.has(old.key) || !field) continue;
    yield {
      field,
      rows: `select id, ${quote(old.name)}::text as value from ${table} where ${quote(old.name)} is not null`,
      change: field.type === old.field.type ? 'lead elsewhere' : `change from ${old.field.type} to ${field.type}`,
      fault: 'would lose a value',
      way: 'Declare it as a new field, with another name and identifier. The old one then keeps its values.',
    };
  }
  for (const column of after.columns.values()) yield* checksOfColumn(table, before.columns.get(column.key), column);
  for (const [name, index] of after.indexes)
    if (index.isUnique && !before.indexes.has(name)) yield* checksOfIndex(table, before, index);
}

export type Query = (text: string, values?: unknown[]) => Promise<{ rows: pg.QueryResultRow[] }>;

export async function findObstacles(query: Query, schema: string, before: Layout, after: Layout): Promise<Obstacle[]> {
  const obstacles = new Map<Field, Obstacle>();
  for (const [id, table] of after) {
    const old = before.get(id);
    const { object } = table;
    for (const check of old ? checksOfTable(tableSql(schema, old.object), old, table) : []) {
      const { field, change, fault, way } = check;
      if (obstacles.has(field)) continue;
      const text = `select count(*) over () as count, id, left(value, 200) as value from (${check.rows}) found limit 1`;
      const [row] = (await query(text, check.values)).rows;
      if (!row) continue;
      const records = row.count === '1' ? '1 record' : `${row.count} records`;
      const example = `${row.id}${row.value === null ? '' : `, with ${shown(row.value)}`}`;
      const message = `${object.nameSingular}.${field.name} cannot ${change}: ${records} ${fault}, such as ${example}. ${way}`;
      obstacles.set(field, { object, field, message });
    }
  }
  return [...obstacles.values()];
}
