// The tables, columns, keys and indexes that a model stands for. Each is known by a key that survives renames, so two
// layouts can be compared. Existing databases were built by this code: a change to a key or a name needs a migration.

import { hash } from 'node:crypto';
import pg from 'pg';
import { indexedColumns } from '../engine/keys.ts';
import { ORDERED_FIELDS } from '../engine/order.ts';
import { searchedColumns, vectorSql } from '../engine/search-vector.ts';
import { parameterText } from '../engine/statement.ts';
import { defaultValues } from '../engine/values.ts';
import { SQL_TYPES } from '../model/field-types.ts';
import { type Column, columnsOf } from '../model/model.ts';
import type { Field, Index, OnDelete, RecordObject, StoredModel } from '../model/types.ts';

export interface ColumnLayout extends Column {
  /** It holds the type, and a relation's target, so a field that changes either gets a new column. */
  key: string;
  sqlType: string;
  defaultSql: string | undefined;
  isRequired: boolean;
}

export interface IndexLayout {
  isUnique: boolean;
  columns: ColumnLayout[];
  /** Given each column's quoted name, what follows the table's name in CREATE INDEX. */
  definition(names: string[]): string;
  /** The name of the column that must be null for a row to be indexed. */
  skipsDeletedBy?: string;
}

export interface ForeignKeyLayout {
  column: ColumnLayout;
  targetId: string;
  onDelete: OnDelete;
}

export interface TableLayout {
  name: string;
  object: RecordObject;
  columns: Map<string, ColumnLayout>;
  /** These two are by name. A name is a hash of the definition, so what changes gets a new one. */
  indexes: Map<string, IndexLayout>;
  foreignKeys: Map<string, ForeignKeyLayout>;
}

/** By the id of the object. */
export type Layout = Map<string, TableLayout>;

export const INDEX_NAME = /^(index|unique)_[\da-f]{16}$/;

export const nameFor = (prefix: string, ...parts: unknown[]): string =>
  `${prefix}_${hash('sha256', JSON.stringify(parts)).slice(0, 16)}`;

function columnsOfField(field: Field): ColumnLayout[] {
  const columns = columnsOf(field);
  // An inactive field asks nothing of new rows.
  const { isActive } = field;
  const literals = isActive ? defaultValues(columns) : new Map();
  const computed = isActive && field.default && 'computed' in field.default ? field.default.computed : undefined;
  return columns.map((column) => {
    const sqlType = SQL_TYPES[column.type];
    const literal = literals.get(column) ?? null;
    const literalSql =
      literal === null ? undefined : `${pg.escapeLiteral(parameterText(literal, sqlType)).trim()}::${sqlType}`;
    const nowSql = column.type === 'date' ? "(now() at time zone 'UTC')::date" : 'now()';
    // JSON of one kind would not read as another.
    const kind = column.type === 'files' ? 'files' : sqlType;
    return {
      ...column,
      key: [field.id, column.part, kind, field.relation?.targetObjectId].join('/'),
      sqlType,
      defaultSql: computed === undefined ? literalSql : computed === 'uuid' ? 'gen_random_uuid()' : nowSql,
      isRequired: isActive && !field.isNullable,
    };
  });
}

function indexesOf(object: RecordObject, columns: ColumnLayout[]): Map<string, IndexLayout> {
  const indexes = new Map<string, IndexLayout>();
  const system = (name: string): ColumnLayout =>
    columns.find(({ field }) => field.isActive && field.name === name) as ColumnLayout;
  function add(kind: string, indexed: ColumnLayout[], definition: IndexLayout['definition'], index?: Index): void {
    const isUnique = kind === 'unique';
    const skipsDeletedBy = index?.skipsDeleted ? system('deletedAt').name : undefined;
    const name = nameFor(isUnique ? kind : 'index', kind, skipsDeletedBy, ...indexed.map(({ key }) => key));
    indexes.set(name, { isUnique, columns: indexed, definition, skipsDeletedBy });
  }
  const plain = (names: string[]): string => `(${names.join(', ')})`;

  /** In the form in which pages are ordered: text in lower case, and the id last. */
  function addOrdered(leading: ColumnLayout[]): void {
    const indexed = [...new Set([...leading, system('id')])];
    const isText = (at: number): boolean => indexed[at]?.sqlType === 'text';
    add('order', indexed, (names) => plain(names.map((name, at) => (isText(at) ? `lower(${name})` : name))));
  }

  for (const name of ORDERED_FIELDS) addOrdered([system(name)]);
  for (const column of columns) if (column.field.relation) addOrdered([column]);
  for (const { id } of object.fields.filter(({ isActive, isUnique, aliasOf }) => isActive && isUnique && !aliasOf))
    add('unique', indexedColumns(columns, { fields: [{ fieldId: id }] }) as ColumnLayout[], plain);
  for (const index of object.indexes) {
    const indexed = indexedColumns(columns, index) as ColumnLayout[];
    if (index.type === 'GIN') add('gin', indexed, (names) => `using gin ${plain(names)}`);
    else if (index.isUnique) add('unique', indexed, plain, index);
    else addOrdered(indexed);
  }
  const active = columns.filter(({ field }) => field.isActive);
  const searched = object.isSearchable ? (searchedColumns(object, active) as ColumnLayout[]) : [];
  if (searched.length > 0) add('search', searched, (names) => `using gin (${vectorSql(names)})`);
  return indexes;
}

function tableOf(object: RecordObject): TableLayout {
  const columns = object.fields.flatMap(columnsOfField);
  const foreignKeys = new Map<string, ForeignKeyLayout>();
  for (const column of columns) {
    const { relation, isActive } = column.field;
    if (!relation) continue;
    // A relation that is no longer declared must neither destroy its records nor stand in the way of others.
    const onDelete = (isActive && relation.onDelete) || 'SET_NULL';
    foreignKeys.set(nameFor('relation', column.key, onDelete), { column, targetId: relation.targetObjectId, onDelete });
  }
  return {
    name: object.table,
    object,
    columns: new Map(columns.map((column) => [column.key, column])),
    indexes: indexesOf(object, columns),
    foreignKeys,
  };
}

const layouts = new WeakMap<StoredModel, Layout>();

export function layoutOf(stored: StoredModel): Layout {
  const layout = layouts.get(stored) ?? new Map(stored.objects.map((object) => [object.id, tableOf(object)]));
  layouts.set(stored, layout);
  return layout;
}
