// Checks one value against its column's type, and gives the form in which it is stored.

import { badInput, type RecordError, shown } from '../errors.ts';
import type { Column } from '../model/model.ts';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const DECIMAL = /^[+-]?(\d{1,100}(\.\d{0,100})?|\.\d{1,100})(e[+-]?\d{1,3})?$/i;
const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/;
/** Postgres refuses a NUL, and would change half of a surrogate pair. */
const UNSTORABLE = /[\0\p{Cs}]/u;
const MAX_CHOICES_SHOWN = 20;

export const isUuid = (value: unknown): value is string => typeof value === 'string' && UUID.test(value);

export const invalidValue = ({ path }: Pick<Column, 'path'>, value: unknown, expected: string): RecordError =>
  badInput(`Invalid value ${shown(value)} for field "${path}": expected ${expected}.`);

export function textValue(column: Pick<Column, 'path'>, value: unknown): string {
  if (typeof value !== 'string') throw invalidValue(column, value, 'text');
  if (UNSTORABLE.test(value)) throw invalidValue(column, value, 'text without a NUL or half of a surrogate pair');
  return value;
}

/** `Date` would turn 30 February into a day of March. */
const isRealDay = (day: string): boolean => day >= '0001' && new Date(`${day}T00:00Z`).toJSON()?.startsWith(day);

function instantValue(column: Column, value: unknown): string {
  const [, day = '', time = '00:00', zone = 'Z'] = (typeof value === 'string' && INSTANT.exec(value)) || [];
  const offset = zone === 'Z' ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const instant: string | null = isRealDay(day) ? new Date(`${day}T${time}${offset}`).toJSON() : null;
  // An offset can push the first or the last day out of the years that have four digits.
  if (instant === null || !/^(?!0000)\d{4}-/.test(instant)) {
    throw invalidValue(column, value, column.type === 'date' ? 'a date such as 2026-01-31' : 'an ISO 8601 time');
  }
  return column.type === 'date' ? day : instant;
}

function choiceValue(column: Column, value: unknown): string {
  const choices = column.choices as ReadonlySet<string>;
  if (typeof value === 'string' && choices.has(value)) return value;
  const listed = [...choices].slice(0, MAX_CHOICES_SHOWN).join(', ');
  throw invalidValue(column, value, `one of ${listed}${choices.size > MAX_CHOICES_SHOWN ? ', ...' : ''}`);
}

export function jsonValue(column: Pick<Column, 'path'>, value: unknown): unknown {
  if (/\\u(0000|d[89a-f])/.test(JSON.stringify(value).replaceAll('\\\\', ''))) {
    throw invalidValue(column, value, 'JSON without a NUL or half of a surrogate pair');
  }
  return value;
}

/** For a list's column, this checks one item. Null is never passed. */
export function scalarValue(column: Column, value: unknown): unknown {
  switch (column.type) {
    case 'uuid':
      if (!isUuid(value)) throw invalidValue(column, value, 'a UUID');
      return value.toLowerCase();
    case 'boolean':
      if (typeof value !== 'boolean') throw invalidValue(column, value, 'true or false');
      return value;
    case 'number':
      if (!Number.isFinite(value)) throw invalidValue(column, value, 'a number');
      return value;
    case 'numeric':
    case 'amount':
      if (Number.isFinite(value) || (typeof value === 'string' && DECIMAL.test(value))) return String(value);
      throw invalidValue(column, value, 'a number, or a string that holds one');
    case 'dateTime':
    case 'date':
      return instantValue(column, value);
    case 'select':
    case 'multiSelect':
      return choiceValue(column, value);
    case 'text':
    case 'array':
      return textValue(column, value);
    default:
      return jsonValue(column, value);
  }
}
