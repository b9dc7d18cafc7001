import { badInput, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { SQL_TYPES, type ValueType } from '../model/field-types.ts';
import { type ActiveObject, type Column, systemColumn } from '../model/model.ts';
import { idSql, type Source } from './filter.ts';
import { asList, pathsOf } from './paths.ts';
import type { Statement } from './statement.ts';

export interface Direction {
  isDescending: boolean;
  nullsFirst: boolean;
}

export interface SortKey extends Direction {
  name: string;
  /** Its type is the one that the key is compared as. */
  column: Column;
  sql: string;
  isNullable: boolean;
  /** Whether an index of the table starts with it. */
  isIndexed: boolean;
}

const DIRECTIONS = new Map<unknown, Direction>([
  ['AscNullsFirst', { isDescending: false, nullsFirst: true }],
  ['AscNullsLast', { isDescending: false, nullsFirst: false }],
  ['DescNullsFirst', { isDescending: true, nullsFirst: true }],
  ['DescNullsLast', { isDescending: true, nullsFirst: false }],
]);

/** The system fields that every table has an index for. */
export const ORDERED_FIELDS = ['createdAt', 'position'];

/** These are ordered by their text form. A select is too, so that a cursor outlives the removal of an option. */
const AS_TEXT: ValueType[] = ['select', 'multiSelect', 'array', 'json', 'jsonList', 'files'];

export function directionOf(name: string, value: unknown): Direction {
  const direction = DIRECTIONS.get(value);
  if (direction) return direction;
  throw badInput(`The order of "${name}" must be one of ${[...DIRECTIONS.keys()].join(', ')}, not ${shown(value)}.`);
}

export const reversed = (key: SortKey): SortKey => ({
  ...key,
  isDescending: !key.isDescending,
  nullsFirst: !key.nullsFirst,
});

/** Text is ordered without regard to case, whatever the database's collation. */
export const comparable = (type: ValueType, sql: string): string => (type === 'text' ? `lower(${sql})` : sql);

export const directionSql = ({ isDescending, nullsFirst }: Direction): string =>
  `${isDescending ? 'desc' : 'asc'} nulls ${nullsFirst ? 'first' : 'last'}`;

/** Where no value is null, saying nothing of nulls lets Postgres read an ordinary index in either direction. */
export const orderSql = (keys: SortKey[]): string =>
  keys
    .map((key) => {
      const plain = key.isDescending ? 'desc' : 'asc';
      return `${comparable(key.column.type, key.sql)} ${key.isNullable ? directionSql(key) : plain}`;
    })
    .join(', ');

/** A unique index holds text as it is, which is not the order of a page. */
function leadsAnIndex({ indexes }: ActiveObject, { field, type }: Column): boolean {
  if (field.relation || ORDERED_FIELDS.includes(field.name)) return true;
  const led = indexes.filter(({ fields }) => fields[0]?.fieldId === field.id);
  return led.some(({ isUnique }) => !isUnique) || (SQL_TYPES[type] !== 'text' && (field.isUnique || led.length > 0));
}

/** The last key is always the id, so no two records tie. */
export function sortKeysOf(statement: Statement, source: Source, orderBy: unknown, argument = 'orderBy'): SortKey[] {
  const keys = new Map<string, SortKey>();
  for (const entry of asList(orderBy)) {
    for (const { name, column, isOwn, sql, leaf } of pathsOf(statement, source, entry, argument)) {
      const direction = directionOf(name, leaf);
      statement.spend('conditions');
      if (keys.has(name) || keys.has('id')) continue;
      if (keys.size === LIMITS.sortKeys) throw badInput(`${argument} may name ${LIMITS.sortKeys} fields.`);
      const isCast = AS_TEXT.includes(column.type);
      keys.set(name, {
        ...direction,
        name,
        column: isCast ? { ...column, type: 'text' } : column,
        sql: isCast ? `${sql}::text` : sql,
        isNullable: !isOwn || column.field.isNullable,
        // The records of a to-many field are found by their parent instead.
        isIndexed: isOwn && source.depth === 0 && leadsAnIndex(source.object, column),
      });
    }
  }
  const id = { name: 'id', column: systemColumn(source.object, 'id'), sql: idSql(source), isNullable: false };
  if (!keys.has('id')) keys.set('id', { ...id, isIndexed: true, isDescending: false, nullsFirst: false });
  return [...keys.values()];
}
