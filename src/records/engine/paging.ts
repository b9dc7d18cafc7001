// Which rows make up a page.

import { badInput, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { afterSql, boundsOf } from './cursor.ts';
import type { Source } from './filter.ts';
import { comparable, orderSql, reversed, type SortKey, sortKeysOf } from './order.ts';
import type { Statement } from './statement.ts';
import type { FindArgs } from './types.ts';

export interface Window {
  /** In the direction of reading, which for `last` and `before` is the reverse of the one asked for. */
  keys: SortKey[];
  isBackward: boolean;
  size: number;
  /** Whether the size that was asked for is above the limit. */
  isLowered: boolean;
  offset: number;
  bounds: (string | null)[] | undefined;
}

const EXCLUSIVE = [
  ['first', 'last'],
  ['first', 'before'],
  ['after', 'before'],
  ['after', 'last'],
] as const;

export function wholeNumber(name: string, value: unknown): number | undefined {
  if (value === undefined || value === null) return undefined;
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw badInput(`${name} must be a whole number from 0, not ${shown(value)}.`);
}

export function windowOf(statement: Statement, source: Source, args: FindArgs, most: number): Window {
  // Apps start their loops with an empty cursor.
  const isGiven = (name: keyof FindArgs): boolean => (args[name] ?? '') !== '';
  for (const [one, other] of EXCLUSIVE)
    if (isGiven(one) && isGiven(other)) throw badInput(`Cannot provide both ${one} and ${other}.`);

  const isBackward = isGiven('last') || isGiven('before');
  const asked = wholeNumber('first', args.first) ?? wholeNumber('last', args.last);
  const sortKeys = sortKeysOf(statement, source, args.orderBy);
  const keys = isBackward ? sortKeys.map(reversed) : sortKeys;
  const cursor = isBackward ? 'before' : 'after';
  return {
    keys,
    isBackward,
    size: Math.min(asked ?? LIMITS.defaultPage, most),
    isLowered: asked !== undefined && asked > most,
    offset: wholeNumber('offset', args.offset) ?? 0,
    bounds: isGiven(cursor) ? boundsOf(statement, keys, args[cursor]) : undefined,
  };
}

/**
 * An index has its nulls at one end, and a condition with "or is null" cannot start from the middle of one. So the rows
 * that have a value and those that have none are read apart, each in a way that the index serves.
 */
function rangesOf({ keys, bounds }: Window): { where: string; keys: SortKey[] }[] {
  const [first, ...rest] = keys as [SortKey, ...SortKey[]];
  if (!first.isNullable || !first.isIndexed) return [{ where: bounds ? afterSql(keys, bounds) : 'true', keys }];

  const value = comparable(first.column.type, first.sql);
  const filled = { where: `${value} is not null`, keys: [{ ...first, isNullable: false }, ...rest] };
  // Ordering by the null itself, in the direction of the next key, shows Postgres that the index has this order.
  const nullKey = { ...first, isNullable: false, isDescending: (rest[0] as SortKey).isDescending };
  const empty = { where: `${value} is null`, keys: [nullKey, ...rest] };
  if (!bounds) return [filled, empty];
  if (bounds[0] === null) {
    const laterEmpty = { ...empty, where: `${empty.where} and ${afterSql(rest, bounds.slice(1))}` };
    return first.nullsFirst ? [laterEmpty, filled] : [laterEmpty];
  }
  const laterFilled = { ...filled, where: afterSql(filled.keys, bounds) };
  return first.nullsFirst ? [laterFilled] : [laterFilled, empty];
}

/** The page's rows and one more, and the keys as columns of those rows. `from` is a FROM clause with its WHERE. */
export function pageRowsSql({ alias }: Source, window: Window, from: string): { sql: string; keys: SortKey[] } {
  const { size, offset } = window;
  const columns = [`${alias}.*`, ...window.keys.map(({ sql }, index) => `${sql} as _key${index}`)].join(', ');
  const keys = window.keys.map((key, index) => ({ ...key, sql: `${alias}._key${index}` }));
  const ranges = rangesOf(window).map(
    (range) => `select ${columns} ${from} and ${range.where} order by ${orderSql(range.keys)}`,
  );
  const limit = `limit ${size + 1}${offset > 0 ? ` offset ${offset}` : ''}`;
  if (ranges.length === 1) return { sql: `${ranges[0]} ${limit}`, keys };
  const both = ranges.map((range) => `(${range} limit ${size + 1 + offset})`).join(' union all ');
  return { sql: `select * from (${both}) ${alias} order by ${orderSql(keys)} ${limit}`, keys };
}
