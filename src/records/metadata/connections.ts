// Filtering and paging the lists of the metadata API, which are held in memory.

import { badInput, shown } from '../errors.ts';
import { identifierFrom } from './ids.ts';

type Attributes = Record<string, unknown>;
type Test = (attributes: Attributes) => boolean;

export interface ConnectionArgs {
  filter?: Attributes;
  paging?: { first?: number | null; last?: number | null; after?: unknown; before?: unknown };
}

/** How to list things of one kind. */
export interface Listing<Item> {
  /** Also its cursor. */
  idOf(item: Item): string;
  attributesOf(item: Item): Attributes;
  nodeOf(item: Item): object;
}

const MAX_PAGE = 1000;
/** Each may be tested against every field of the workspace. */
const MAX_CONDITIONS = 50;

const given = (values: Attributes): [string, unknown][] => Object.entries(values).filter(([, value]) => value !== null);

function comparison(name: string, operator: string, operand: unknown): Test {
  const isWanted = operator === 'is' || operator === 'eq' || operator === 'in';
  if (operator.startsWith('is')) return (attributes) => (attributes[name] === operand) === isWanted;
  const ids = new Set(
    (operator === 'in' || operator === 'notIn' ? (operand as unknown[]) : [operand]).map(identifierFrom),
  );
  return (attributes) => ids.has(identifierFrom(attributes[name])) === isWanted;
}

function testOf(filter: Attributes, counted: { conditions: number }): Test {
  const tests = given(filter).flatMap(([name, value]): Test[] => {
    const isLogical = name === 'and' || name === 'or';
    counted.conditions += isLogical ? (value as unknown[]).length : 1;
    if (counted.conditions > MAX_CONDITIONS)
      throw badInput(`The filter has more than the limit of ${MAX_CONDITIONS} conditions.`);
    if (!isLogical) return given(value as Attributes).map(([operator, operand]) => comparison(name, operator, operand));
    const parts = (value as Attributes[]).map((part) => testOf(part, counted));
    return name === 'and' ? parts : [(attributes) => parts.some((test) => test(attributes))];
  });
  return (attributes) => tests.every((test) => test(attributes));
}

function checkSize(name: string, size: number | null | undefined): void {
  if (typeof size === 'number' && (size < 0 || size > MAX_PAGE))
    throw badInput(`paging.${name} must be from 0 to ${MAX_PAGE}, not ${size}.`);
}

export function connectionOf<Item>(
  all: Item[],
  listing: Listing<Item>,
  { filter, paging = {} }: ConnectionArgs,
): object {
  const { first, last, after, before } = paging;
  checkSize('first', first);
  checkSize('last', last);
  const indexOf = (cursor: unknown): number => {
    const index = all.findIndex((item) => listing.idOf(item) === cursor);
    if (index < 0) throw badInput(`The cursor ${shown(cursor)} is not one of this list.`);
    return index;
  };
  const start = after ? indexOf(after) + 1 : 0;
  const end = before ? indexOf(before) : all.length;
  let matches = all.slice(start, end);
  if (filter && given(filter).length > 0) {
    const test = testOf(filter, { conditions: 0 });
    matches = matches.filter((item) => test(listing.attributesOf(item)));
  }
  const isBackwards = typeof last === 'number';
  if (isBackwards && typeof first === 'number') throw badInput('Give paging.first or paging.last, not both.');
  const page = isBackwards ? matches.slice(Math.max(0, matches.length - last)) : matches.slice(0, first ?? MAX_PAGE);
  const hasMore = page.length < matches.length;
  const edges = page.map((item) => ({ cursor: listing.idOf(item), node: () => listing.nodeOf(item) }));
  return {
    edges,
    pageInfo: {
      hasNextPage: isBackwards ? end < all.length : hasMore,
      hasPreviousPage: isBackwards ? hasMore : start > 0,
      startCursor: edges[0]?.cursor,
      endCursor: edges.at(-1)?.cursor,
    },
  };
}
