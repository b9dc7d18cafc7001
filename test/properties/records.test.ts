// The engine's filters, orders and pages, against the same done plainly in memory.
import * as fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { definition, newWorkspace, object } from '../records/harness.ts';
import { type Json, startTestServer } from '../support/server.ts';
import { check, maybe, runs } from './check.ts';

const server = await startTestServer();
afterAll(() => server.close());
const workspace = await newWorkspace(server);
// Indexed and unindexed fields are paged by different statements.
await workspace.deploy({
  'owner.ts': object('owner', [{ name: 'rank', type: 'NUMBER' }]),
  'pet.ts': object('pet', [
    { name: 'age', type: 'NUMBER' },
    { name: 'weight', type: 'NUMBER' },
    { name: 'nick', type: 'TEXT' },
    { name: 'isGood', type: 'BOOLEAN' },
    { name: 'bornAt', type: 'DATE_TIME' },
    { name: 'size', type: 'SELECT', options: ['S', 'M', 'L'] },
    { name: 'price', type: 'CURRENCY' },
    { name: 'owner', type: 'RELATION', target: 'owner' },
  ]),
  'age.ts': definition('defineIndex', { object: 'pet', fields: ['age'] }),
  'nick.ts': definition('defineIndex', { object: 'pet', fields: ['nick', 'age'] }),
});
const records = await workspace.session();

// Few values, so that ties and nulls are common.
const number = fc.constantFrom(-1, 0, 0.5, 2);
const text = fc.constantFrom('a', 'A', 'ab', 'b', 'B%', 'b_c', "o'\\", '');
const VALUES: Record<string, fc.Arbitrary<Json>> = {
  age: number,
  weight: number,
  name: text,
  nick: text,
  isGood: fc.boolean(),
  bornAt: fc.constantFrom('2026-01-01T00:00:00.000Z', '2026-01-01T00:00:00.001Z', '1999-12-31T23:59:59.999Z'),
  size: fc.constantFrom('S', 'M', 'L'),
  'price.amountMicros': fc.constantFrom(1, 20, 3e15),
  position: number,
  'owner.rank': number,
};
const PATHS = Object.keys(VALUES);
const isText = (path: string) => path === 'name' || path === 'nick';
const nested = (path: string, leaf: unknown): Json =>
  path.split('.').reduceRight((inner, key) => ({ [key]: inner }), leaf);

const sample = <Value>(values: fc.Arbitrary<Value>, count: number) =>
  fc.sample(values, { seed: runs(1).seed, numRuns: count });
const DELETED = '2026-02-02T00:00:00.000Z';
const ids = await sample(fc.noBias(fc.uuid({ version: 4 })), 45);
const owners = [-1, 0, 2, null, 2].map((rank, index) => ({
  id: ids[40 + index],
  rank,
  deletedAt: index === 4 ? DELETED : null,
}));
const anyPet = fc.record({
  ...Object.fromEntries(
    PATHS.slice(0, -1).map((path) => [path, fc.option(VALUES[path] as fc.Arbitrary<Json>, { freq: 3 })]),
  ),
  position: number,
  owner: fc.constantFrom(null, ...owners),
  deletedAt: fc.constantFrom(null, null, null, null, DELETED),
});
const pets: Json[] = (await sample(fc.noBias(anyPet), 40)).map((pet, index) => ({ ...pet, id: ids[index] }));
await records.createMany('owner', { data: owners }, { fields: ['id'] });
const data = pets.map(({ owner, 'price.amountMicros': amountMicros, ...rest }) => ({
  ...rest,
  ownerId: owner?.id,
  price: { amountMicros },
}));
await records.createMany('pet', { data }, { fields: ['id'] });

const ownerOf = (pet: Json) => (pet.owner?.deletedAt === null ? pet.owner : null);
const read = (pet: Json, path: string) =>
  path === 'owner.rank' ? (ownerOf(pet)?.rank ?? null) : pet[path] === '' ? null : pet[path];

/** Null is SQL's unknown. */
type Truth = boolean | null;
interface Filter {
  given: Json;
  holds(pet: Json): Truth;
}

const TESTS: Record<string, (value: Json, operand: Json) => boolean> = {
  eq: (value, operand) => value === operand,
  neq: (value, operand) => value !== operand,
  gt: (value, operand) => value > operand,
  gte: (value, operand) => value >= operand,
  lt: (value, operand) => value < operand,
  lte: (value, operand) => value <= operand,
  in: (value, operand) => operand.includes(value),
  startsWith: (value, operand) => value.startsWith(operand),
  endsWith: (value, operand) => value.endsWith(operand),
  ilike: (value, operand) => value.toLowerCase().startsWith(operand[0]),
};

function truthOf(value: Json, operator: string, operand: Json): Truth {
  if (operator === 'is') return (value === null) === (operand === 'NULL');
  if (operator === 'in' && operand.length === 0) return false;
  if (value !== null) return TESTS[operator]?.(value, operand) as boolean;
  return (operator === 'eq' && operand === '') || (operator === 'in' && operand.includes('')) || null;
}

const condition = fc.constantFrom(...PATHS).chain((path) => {
  const value = VALUES[path] as fc.Arbitrary<Json>;
  const comparisons = path === 'isGood' ? ['eq', 'neq'] : ['eq', 'neq', 'gt', 'gte', 'lt', 'lte'];
  const tests: fc.Arbitrary<[string, Json]>[] = [
    fc.tuple(fc.constantFrom(...comparisons, ...(isText(path) ? ['startsWith', 'endsWith'] : [])), value),
    fc.tuple(fc.constant('is'), fc.constantFrom('NULL', 'NOT_NULL')),
  ];
  if (path !== 'isGood') tests.push(fc.tuple(fc.constant('in'), fc.array(value, { maxLength: 3 })));
  if (isText(path)) tests.push(fc.tuple(fc.constant('ilike'), fc.constantFrom('a%', 'b%')));
  return fc.oneof(...tests).map(
    ([operator, operand]): Filter => ({
      given: nested(path, { [operator]: operand }),
      holds(pet) {
        const truth = truthOf(read(pet, path), operator, operand);
        // A filter on a relation asks whether there is such a record, and so is never unknown.
        return path === 'owner.rank' ? ownerOf(pet) !== null && truth === true : truth;
      },
    }),
  );
});

const joined = (word: 'and' | 'or') => (parts: Filter[]) => ({
  given: { [word]: parts.map(({ given }) => given) },
  holds(pet: Json): Truth {
    const truths = parts.map(({ holds }) => holds(pet));
    return truths.includes(word === 'or') ? word === 'or' : truths.includes(null) ? null : word === 'and';
  },
});
const negated = ({ given, holds }: Filter): Filter => ({
  given: { not: given },
  holds: (pet) => (holds(pet) === null ? null : !holds(pet)),
});

const { filter } = fc.letrec<{ filter: Filter }>((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    condition,
    fc.array(tie('filter'), { maxLength: 2 }).map(joined('and')),
    fc.array(tie('filter'), { minLength: 1, maxLength: 3 }).map(joined('or')),
    tie('filter').map(negated),
  ),
}));

const direction = fc.constantFrom('AscNullsFirst', 'AscNullsLast', 'DescNullsFirst', 'DescNullsLast');
const order = fc.uniqueArray(fc.tuple(fc.constantFrom(...PATHS, 'id'), direction), {
  maxLength: 3,
  selector: ([path]) => path,
});

const compareBy = (keys: [string, string][]) => (a: Json, b: Json) => {
  for (const [path, way] of [...keys, ['id', 'AscNullsLast'] as const]) {
    const [x, y] = [a, b]
      .map((pet) => read(pet, path))
      .map((value) => (typeof value === 'string' ? value.toLowerCase() : value));
    if (x === y) continue;
    if (x === null || y === null) return (x === null) === way.endsWith('First') ? -1 : 1;
    return x < y === way.startsWith('Asc') ? -1 : 1;
  }
  return 0;
};

const expectedIds = (where: Filter | undefined, keys: [string, string][]) =>
  pets
    .filter((pet) => pet.deletedAt === null && (!where || where.holds(pet) === true))
    .sort(compareBy(keys))
    .map(({ id }) => id);

async function page(args: object) {
  const found = await records.findMany('pet', args, { fields: ['id'], aggregates: ['totalCount'] });
  return { ...found, ids: found.records.map(({ id }: Json) => id) };
}

const orderBy = (keys: [string, string][]) => keys.map(([path, way]) => nested(path, way));

test('a filter matches what it does in memory, in the same order, from any offset', () =>
  check(
    fc.tuple(filter, order, fc.nat(4)),
    async ([where, keys, offset]) => {
      const expected = expectedIds(where, keys);
      const { ids: found, aggregates } = await page({ filter: where.given, orderBy: orderBy(keys), offset });
      expect([found, aggregates.totalCount]).toEqual([expected.slice(offset), expected.length]);
    },
    400,
  ));

test('pages by cursor give every record once, forwards and backwards', () =>
  check(
    fc.tuple(maybe(filter), order, fc.integer({ min: 2, max: 9 }), fc.boolean()),
    async ([where, keys, size, isBackward]) => {
      const expected = expectedIds(where, keys);
      const args = { filter: where?.given, orderBy: orderBy(keys) };
      let cursor: string | undefined;
      for (let seen = 0, hasMore = true; hasMore; seen += size) {
        const found = await page({
          ...args,
          ...(isBackward ? { last: size, before: cursor } : { first: size, after: cursor }),
        });
        const end = isBackward ? expected.length - seen : seen + size;
        expect(found.ids).toEqual(expected.slice(Math.max(0, end - size), end));
        hasMore = isBackward ? found.hasPreviousPage : found.hasNextPage;
        expect(hasMore).toBe(seen + size < expected.length);
        cursor = found.cursorAt(isBackward ? 0 : size - 1);
      }
    },
    250,
  ));
