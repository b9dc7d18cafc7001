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

interface Range {
  where: string;
  keys: SortKey[];
}

/**
 * The rows beyond the cursor's value, in a direction that the index does not have: it holds tied rows by ascending id.
 * Postgres would sort all the ties of the page's last value, and an import can make a million of those. So that value
 * is looked up first, and its rows are read by themselves.
 */
function splitAtLastValue({ where, keys }: Range, from: string, count: number): { prefix: string; ranges: Range[] } {
  const [first, ...rest] = keys as [SortKey, ...SortKey[]];
  const value = comparable(first.column.type, first.sql);
  const values = `select ${value} as value ${from} and ${where} order by ${orderSql([first])} limit ${count}`;
  const last = '(select value from last_value)';
  return {
    prefix: `with last_value as (select value from (${values}) found order by value ${first.isDescending ? 'asc' : 'desc'} limit 1)`,
    ranges: [
      { where: `${where} and ${value} ${first.isDescending ? '>' : '<'} ${last}`, keys },
      { where: `${value} = ${last}`, keys: rest },
    ],
  };
}

/**
 * A condition with "or" cannot start from the middle of an index. So where the order starts with an indexed field, a
 * page is read as ranges that the index serves: the cursor's ties, the values beyond, and the rows without a value.
 */
function rangesOf({ keys, bounds, size, offset }: Window, from: string): { prefix: string; ranges: Range[] } {
  const [first, ...rest] = keys as [SortKey, ...SortKey[]];
  const [second] = rest;
  if (!first.isIndexed || !second)
    return { prefix: '', ranges: [{ where: bounds ? afterSql(keys, bounds) : 'true', keys }] };

  const value = comparable(first.column.type, first.sql);
  const [bound, ...laterBounds] = bounds ?? [];
  const afterTies = bounds ? afterSql(rest, laterBounds) : 'true';
  const ranges: Range[] = [];
  if (first.isNullable && (!bound || !first.nullsFirst)) {
    // Ordering by the null itself, in the direction of the next key, shows Postgres that the index has this order.
    const nullKey = { ...first, isNullable: false, isDescending: second.isDescending };
    ranges.push({ where: `${value} is null and ${bound ? 'true' : afterTies}`, keys: [nullKey, ...rest] });
  }
  if (bound === null && !first.nullsFirst) return { prefix: '', ranges };

  if (bound) ranges.push({ where: `${value} = ${bound} and ${afterTies}`, keys: rest });
  const beyond = {
    where: bound ? `${value} ${first.isDescending ? '<' : '>'} ${bound}` : `${value} is not null`,
    keys: [{ ...first, isNullable: false }, ...rest],
  };
  if (first.isDescending === second.isDescending) return { prefix: '', ranges: [...ranges, beyond] };
  const split = splitAtLastValue(beyond, from, size + 1 + offset);
  return { prefix: split.prefix, ranges: [...ranges, ...split.ranges] };
}

/** The page's rows and one more, and the keys as columns of those rows. `from` is a FROM clause with its WHERE. */
export function pageRowsSql({ alias }: Source, window: Window, from: string): { sql: string; keys: SortKey[] } {
  const { size, offset } = window;
  const columns = [`${alias}.*`, ...window.keys.map(({ sql }, index) => `${sql} as _key${index}`)].join(', ');
  const keys = window.keys.map((key, index) => ({ ...key, sql: `${alias}._key${index}` }));
  const { prefix, ranges } = rangesOf(window, from);
  const selects = ranges.map(
    (range) => `select ${columns} ${from} and ${range.where} order by ${orderSql(range.keys)}`,
  );
  const limit = `limit ${size + 1}${offset > 0 ? ` offset ${offset}` : ''}`;
  if (selects.length === 1) return { sql: `${selects[0]} ${limit}`, keys };
  const all = selects.map((select) => `(${select} limit ${size + 1 + offset})`).join(' union all ');
  return { sql: `${prefix} select * from (${all}) ${alias} order by ${orderSql(keys)} ${limit}`, keys };
}
