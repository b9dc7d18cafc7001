// A cursor is the sort values of a record, as base64 JSON. A page starts after those values, so its cost does not grow
// with its distance from the start, and it does not matter whether that record still exists.

import { asRecord } from '../../apps/fields.ts';
import { badInput, shown } from '../errors.ts';
import { SQL_TYPES } from '../model/field-types.ts';
import { comparable, type SortKey } from './order.ts';
import { scalarValue } from './scalars.ts';
import type { Statement } from './statement.ts';

export const encodeCursor = (values: Record<string, unknown>): string =>
  Buffer.from(JSON.stringify(values)).toString('base64');

export function decodeCursor(cursor: unknown): Record<string, unknown> {
  try {
    // A "+" becomes a space in a query string that was not encoded.
    const values = asRecord(JSON.parse(Buffer.from((cursor as string).replaceAll(' ', '+'), 'base64').toString()));
    if (values) return values;
  } catch {}
  throw badInput(`Invalid cursor ${shown(cursor)}. Pass a cursor from an earlier page, as it came.`);
}

/** The cursor's value for each key, as SQL. Null where the record had none. */
export function boundsOf(statement: Statement, keys: SortKey[], cursor: unknown): (string | null)[] {
  const values = decodeCursor(cursor);
  const names = keys.map(({ name }) => name);
  if (Object.keys(values).join() !== names.join()) {
    throw badInput(`Invalid cursor ${shown(cursor)}: it is not from a page that was ordered by ${names.join(', ')}.`);
  }
  return keys.map(({ name, column, isNullable }) => {
    if (values[name] === null && isNullable) return null;
    try {
      return comparable(column.type, statement.param(scalarValue(column, values[name]), SQL_TYPES[column.type]));
    } catch {
      throw badInput(`Invalid cursor ${shown(cursor)}: its value for ${name} is not of that field's type.`);
    }
  });
}

/** The condition for the records that come after the bounds. */
export function afterSql([key, ...laterKeys]: SortKey[], [bound, ...laterBounds]: (string | null)[]): string {
  if (!key) return 'false';
  const rest = afterSql(laterKeys, laterBounds);
  if (bound === null)
    return key.nullsFirst ? `(${key.sql} is not null or ${rest})` : `(${key.sql} is null and ${rest})`;
  const value = comparable(key.column.type, key.sql);
  const sign = key.isDescending ? '<' : '>';
  // The first comparison is the one that an index can start from.
  const later = `(${value} ${sign}= ${bound} and (${value} ${sign} ${bound} or ${rest}))`;
  return key.isNullable && !key.nullsFirst ? `(${later} or ${key.sql} is null)` : later;
}
