import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { type Clients, litterOf, namesOf, nodesOf, uniqueEmail } from './scene.ts';

const PETS = [
  {
    name: 'Ace',
    age: 1,
    kind: 'DOG',
    traits: ['CALM'],
    tricks: ['Sit down'],
    seenAt: '2025-01-10T12:00:00.001Z',
    fee: { amountMicros: 1e6 },
  },
  {
    name: 'Bo',
    age: 3,
    kind: 'DOG',
    traits: ['LOUD', 'SHY'],
    seenAt: '2025-02-01T00:00:00.000Z',
    fee: { amountMicros: 3e6 },
  },
  { name: 'Cy 100%', age: 3, isTame: false, extra: { likes: 'tuna' }, home: { addressCity: 'Oslo' } },
  { name: 'Di', vetName: { firstName: 'Eve' }, bornOn: '2020-05-01' },
];
const [A, B, C, D] = PETS.map(({ name }) => name);

export function describeReads(clients: Clients): void {
  describe('reading', () => {
    const pets = litterOf(clients);
    const email = uniqueEmail();
    beforeAll(async () => {
      const company = await pets.mutate('createCompany', { data: { name: 'Acme' } });
      const data = { emails: { primaryEmail: email }, jobTitle: 'Vet', companyId: company.id };
      const owner = await pets.mutate('createPerson', { data });
      const [ace, bo] = await pets.add(
        ...PETS.map((pet) => (pet.kind === 'DOG' ? { ...pet, ownerId: owner.id } : pet)),
      );
      const toys = [
        { name: 'Ball', petId: ace.id },
        { name: 'Rope', petId: ace.id },
        { name: 'Bone', petId: bo.id },
      ];
      await pets.mutate('createToys', { data: toys });
    });

    test.each([
      [{ name: { in: ['Ace', 'Di', 'No'] } }, [A, D]],
      [{ name: { ilike: '%E' } }, [A]],
      [{ name: { like: '%\\%' } }, [C]],
      [{ name: { startsWith: 'B' } }, [B]],
      [{ name: { eq: "'; --" } }, []],
      [{ age: { gt: 1, lte: 3 } }, [B, C]],
      [{ age: { neq: 3 } }, [A]],
      [{ age: { is: 'NULL' } }, [D]],
      [{ age: { eq: 3 }, kind: undefined }, [B, C]],
      [{ isTame: { eq: false } }, [C]],
      [{ kind: { in: ['DOG', 'BIRD'] } }, [A, B]],
      [{ seenAt: { gt: new Date('2025-01-10T12:00:00.000Z'), lt: '2025-02-01T00:00:00Z' } }, [A]],
      [{ bornOn: { gte: '2020-05-01' } }, [D]],
      [{ traits: { containsAny: ['SHY'] } }, [B]],
      [{ tricks: { containsIlike: '%sit%' } }, [A]],
      [{ extra: { like: '%tuna%' } }, [C]],
      [{ vetName: { firstName: { eq: '' } } }, [A, B, C]],
      [{ fee: { amountMicros: { gte: 2e6 } } }, [B]],
      [{ home: { addressCity: { is: 'NOT_NULL' } } }, [C]],
      [{ ownerId: { is: 'NULL' } }, [C, D]],
      [{ owner: { jobTitle: { eq: 'Vet' } } }, [A, B]],
      [{ or: [{ age: { eq: 1 } }, { and: [{ age: { eq: 3 } }, { not: { kind: { eq: 'DOG' } } }] }] }, [A, C]],
    ])('the filter %j', async (filter, expected) => {
      expect(await pets.names({ filter })).toEqual(expected);
    });

    test.each([
      [
        [{ age: 'DescNullsLast' }, { name: 'DescNullsLast' }],
        [C, B, A, D],
      ],
      [
        [{ age: 'AscNullsFirst' }, { name: 'AscNullsFirst' }],
        [D, A, B, C],
      ],
      [{ name: 'DescNullsFirst' }, [D, C, B, A]],
      [
        [{ fee: { amountMicros: 'DescNullsLast' } }, { name: 'AscNullsLast' }],
        [B, A, C, D],
      ],
      [
        [{ owner: { jobTitle: 'AscNullsFirst' } }, { name: 'AscNullsLast' }],
        [C, D, A, B],
      ],
    ])('the order %j', async (orderBy, expected) => {
      expect(await pets.names({ orderBy })).toEqual(expected);
    });

    test('cursors lead forwards and backwards, through ties and nulls', async () => {
      const orderBy = [{ age: 'DescNullsLast' }];
      const page = (args: object) =>
        pets.find(
          { orderBy, ...args },
          { edges: { node: { name: true }, cursor: true }, pageInfo: { __scalar: true }, totalCount: true },
        );
      const whole = await page({});
      const seen: string[] = [];
      // Apps start such a loop with an undefined cursor.
      for (let after: string | undefined, more = true; more; ) {
        const found = await page({ first: 1, after });
        expect(found.totalCount).toBe(4);
        seen.push(...namesOf(found));
        ({ endCursor: after, hasNextPage: more } = found.pageInfo);
      }
      expect(seen).toEqual(namesOf(whole));
      const earlier = await page({ last: 2, before: whole.edges[3].cursor });
      expect([namesOf(earlier), earlier.pageInfo.hasPreviousPage]).toEqual([seen.slice(1, 3), true]);
      expect(await pets.names({ first: 2, offset: 1 })).toEqual([B, C]);
    });

    test('first: 0 counts, and aggregates ignore paging', async () => {
      const expected = {
        totalCount: 4,
        sumAge: 7,
        minAge: 1,
        countEmptyAge: 1,
        countUniqueValuesAge: 2,
        percentageNotEmptyAge: 0.75,
        countFalseIsTame: 1,
        maxSeenAt: '2025-02-01T00:00:00.000Z',
        avgFeeAmountMicros: 2e6,
      };
      const selection = Object.fromEntries(Object.keys(expected).map((name) => [name, true]));
      expect(await pets.find({ first: 0 }, { ...selection, edges: { cursor: true } })).toEqual({
        ...expected,
        edges: [],
      });
    });

    test('groupBy', async () => {
      const groups = (groupBy: object[], more = {}) =>
        pets.query(
          'petsGroupBy',
          { groupBy, filter: pets.filter, ...more },
          { groupByDimensionValues: true, totalCount: true, sumAge: true },
        );
      expect(await groups([{ kind: true }], { orderBy: [{ aggregate: { sumAge: 'DescNullsLast' } }] })).toEqual([
        { groupByDimensionValues: ['DOG'], totalCount: 2, sumAge: 4 },
        { groupByDimensionValues: ['CAT'], totalCount: 2, sumAge: 3 },
      ]);
      const months = await groups([{ seenAt: { granularity: 'MONTH', timeZone: 'UTC' } }]);
      expect(months.map(({ groupByDimensionValues: [month] }) => month?.slice(0, 7) ?? 'none').sort()).toEqual([
        '2025-01',
        '2025-02',
        'none',
      ]);
    });

    test('relations nest both ways', async () => {
      const owner = { company: { name: true } };
      const toys = {
        __args: { orderBy: [{ name: 'DescNullsLast' }] },
        totalCount: true,
        edges: { node: { name: true } },
      };
      const found = nodesOf(await pets.find({ first: 3 }, { edges: { node: { owner, toys } } }));
      expect(found.map((pet) => [pet.owner?.company.name, pet.toys.totalCount, namesOf(pet.toys)])).toEqual([
        ['Acme', 2, ['Rope', 'Ball']],
        ['Acme', 1, ['Bone']],
        [undefined, 0, []],
      ]);
      const filter = { emails: { primaryEmail: { eq: email } } };
      const person = await pets.query('person', { filter }, { pets: { edges: { node: { __scalar: true } } } });
      expect(namesOf(person.pets).sort()).toEqual([A, B]);
    });

    test('one query has several root fields', async () => {
      const { pet, pets: all } = await clients.core.query({
        __name: 'Both',
        pet: { __args: { filter: { ...pets.filter, age: { eq: 1 } } }, name: true, age: false, __typename: true },
        pets: { __args: { filter: pets.filter }, totalCount: true },
      });
      expect([pet, all]).toEqual([{ name: A, __typename: 'Pet' }, { totalCount: 4 }]);
    });

    test('search finds records of several objects', async () => {
      const word = `w${randomUUID().slice(0, 8)}`;
      const [pet] = await litterOf(clients).add({ name: `Little ${word}` });
      const company = await pets.mutate('createCompany', { data: { name: `${word} Ltd` } });
      const node = { recordId: true, objectNameSingular: true, label: true };
      const search = async (more = {}) =>
        nodesOf(await pets.query('search', { searchInput: word, limit: 10, ...more }, { edges: { node } }));
      expect((await search()).map(({ recordId }) => recordId).sort()).toEqual([pet.id, company.id].sort());
      expect(await search({ includedObjectNameSingulars: ['pet'] })).toEqual([
        { recordId: pet.id, objectNameSingular: 'pet', label: `Little ${word}` },
      ]);
    });
  });
}
