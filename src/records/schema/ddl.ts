// The statements that take a schema from one layout to another.

import pg from 'pg';
import { quote } from '../engine/sql.ts';
import { type ColumnLayout, type IndexLayout, type Layout, nameFor, type TableLayout } from './layout.ts';

export interface Ddl {
  /** In the order in which they must run. */
  tables: string[];
  /** For after the tables, or after their rows have been loaded. */
  constraints: string[];
}

const tableName = (schema: string, name: string): string => `${quote(schema)}.${quote(name)}`;

export const columnDefinition = ({ name, sqlType, defaultSql, isRequired }: ColumnLayout): string =>
  `${quote(name)} ${sqlType}${defaultSql ? ` default ${defaultSql}` : ''}${isRequired ? ' not null' : ''}`;

/** `table` has the names that the table and its columns have when the statement runs. */
export function createIndexSql(schema: string, table: TableLayout, name: string, index: IndexLayout, how = ''): string {
  const names = index.columns.map(({ key }) => quote((table.columns.get(key) as ColumnLayout).name));
  const where = index.skipsDeletedBy ? ` where ${quote(index.skipsDeletedBy)} is null` : '';
  return `create ${index.isUnique ? 'unique ' : ''}index ${how} ${quote(name)} on ${tableName(schema, table.name)} ${index.definition(names)}${where}`;
}

const missingFrom = <Value>(these: Map<string, Value>, those: Map<string, unknown> | undefined): [string, Value][] =>
  [...these].filter(([key]) => !those?.has(key));

/** Through temporary names, so that two can swap. */
function renames(pairs: [from: string, to: string][], statement: (from: string, to: string) => string): string[] {
  const changed = pairs.filter(([from, to]) => from !== to);
  return [
    ...changed.map(([from], index) => statement(from, `_renaming_${index}`)),
    ...changed.map(([, to], index) => statement(`_renaming_${index}`, to)),
  ];
}

/** A Twenty app may give two options one id, which then stands for neither. */
function optionsById({ field }: ColumnLayout): Map<string, string> {
  const values = new Map<string, string>();
  const shared = new Set<string>();
  for (const { id, value } of field.options ?? []) {
    if (id === undefined) continue;
    if (values.has(id)) shared.add(id);
    values.set(id, value);
  }
  for (const id of shared) values.delete(id);
  return values;
}

/** An option that keeps its id and changes its value takes its records along. */
export function renamedOptions(before: ColumnLayout, after: ColumnLayout): Map<string, string> {
  const now = optionsById(after);
  const pairs = [...optionsById(before)].map(([id, value]) => [value, now.get(id) ?? value] as const);
  return new Map(pairs.filter(([from, to]) => from !== to));
}

function renameOptionsSql(table: string, before: ColumnLayout, after: ColumnLayout): string[] {
  const renamed = [...renamedOptions(before, after)].map((pair) => pair.map(pg.escapeLiteral));
  if (renamed.length === 0) return [];
  const name = quote(after.name);
  const old = `array[${renamed.map(([from]) => from).join(', ')}]`;
  const mapped = (value: string): string =>
    `case ${value} ${renamed.map(([from, to]) => `when ${from} then ${to}`).join(' ')} else ${value} end`;
  return after.type === 'select'
    ? [`update ${table} set ${name} = ${mapped(name)} where ${name} = any(${old})`]
    : [
        `update ${table} set ${name} = array(select ${mapped('item')} from unnest(${name}) item) where ${name} && ${old}`,
      ];
}

function alterColumnSql(table: string, before: ColumnLayout, after: ColumnLayout): string[] {
  const name = quote(after.name);
  const alter = `alter table ${table} alter column ${name}`;
  const { defaultSql, isRequired } = after;
  const statements = renameOptionsSql(table, before, after);
  if (defaultSql !== before.defaultSql)
    statements.push(`${alter} ${defaultSql ? `set default ${defaultSql}` : 'drop default'}`);
  if (isRequired && !before.isRequired && defaultSql)
    statements.push(`update ${table} set ${name} = default where ${name} is null`);
  if (isRequired !== before.isRequired) statements.push(`${alter} ${isRequired ? 'set' : 'drop'} not null`);
  return statements;
}

function alterTableSql(schema: string, before: TableLayout, after: TableLayout): string[] {
  const table = tableName(schema, after.name);
  const kept = [...after.columns.values()].flatMap((column): [ColumnLayout, ColumnLayout][] => {
    const old = before.columns.get(column.key);
    return old ? [[old, column]] : [];
  });
  return [
    ...missingFrom(before.columns, after.columns).map(
      ([, { name }]) => `alter table ${table} drop column ${quote(name)}`,
    ),
    ...renames(
      kept.map(([old, column]) => [old.name, column.name]),
      (from, to) => `alter table ${table} rename column ${quote(from)} to ${quote(to)}`,
    ),
    ...missingFrom(after.columns, before.columns).map(
      ([, column]) => `alter table ${table} add column ${columnDefinition(column)}`,
    ),
    ...kept.flatMap(([old, column]) => alterColumnSql(table, old, column)),
  ];
}

function createTableSql(schema: string, { name, object, columns }: TableLayout): string {
  const key = `constraint ${quote(nameFor('key', object.id))} primary key (id)`;
  return `create table ${tableName(schema, name)} (${[...[...columns.values()].map(columnDefinition), key].join(', ')})`;
}

export function ddlBetween(schema: string, before: Layout, after: Layout): Ddl {
  const ddl: Ddl = { tables: [], constraints: [] };
  for (const [id, old] of before) {
    const table = after.get(id);
    for (const [name] of missingFrom(old.foreignKeys, table?.foreignKeys))
      ddl.tables.push(`alter table ${tableName(schema, old.name)} drop constraint ${quote(name)}`);
    for (const [name] of missingFrom(old.indexes, table?.indexes))
      ddl.tables.push(`drop index if exists ${tableName(schema, name)}`);
  }
  for (const [, old] of missingFrom(before, after)) ddl.tables.push(`drop table ${tableName(schema, old.name)}`);
  const names = [...after].map(([id, { name }]): [string, string] => [before.get(id)?.name ?? name, name]);
  ddl.tables.push(...renames(names, (from, to) => `alter table ${tableName(schema, from)} rename to ${quote(to)}`));

  for (const [id, table] of after) {
    const old = before.get(id);
    ddl.tables.push(...(old ? alterTableSql(schema, old, table) : [createTableSql(schema, table)]));
    for (const [name, index] of missingFrom(table.indexes, old?.indexes))
      ddl.constraints.push(createIndexSql(schema, table, name, index));
    for (const [name, { column, targetId, onDelete }] of missingFrom(table.foreignKeys, old?.foreignKeys)) {
      const target = tableName(schema, (after.get(targetId) as TableLayout).name);
      // On a table that exists, the column is new and empty or had such a key before, so there is nothing to scan for.
      ddl.constraints.push(
        `alter table ${tableName(schema, table.name)} add constraint ${quote(name)} foreign key (${quote(column.name)})
          references ${target} (id) on delete ${onDelete.replace('_', ' ')}${old ? ' not valid' : ''}`,
      );
    }
  }
  return ddl;
}
