import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { type Clients, litterOf } from './scene.ts';

const SCALARS = {
  name: 'Zoë "the" 🐈',
  chip: randomUUID(),
  isTame: false,
  age: 3,
  weight: 4.25,
  score: 12.5,
  seenAt: '2025-03-04T05:06:07.089Z',
  bornOn: '2021-12-31',
  kind: 'BIRD',
  stars: 'RATING_4',
  traits: ['SHY', 'CALM'],
  tricks: ['a,b', '{"c"}'],
  extra: { list: [1, null], constructor: 'kept' },
  position: 7.5,
};

const COMPOSITES = {
  vetName: { firstName: 'Ada', lastName: 'Byron' },
  vetEmails: { primaryEmail: 'ada@example.com', additionalEmails: ['byron@example.com'] },
  vetPhones: {
    primaryPhoneNumber: '612345678',
    primaryPhoneCountryCode: 'FR',
    primaryPhoneCallingCode: '+33',
    additionalPhones: [{ number: '2025550123', countryCode: 'US', callingCode: '+1' }],
  },
  website: {
    primaryLinkLabel: 'Home',
    primaryLinkUrl: 'https://example.com/Zoe',
    secondaryLinks: [{ label: 'More', url: 'https://example.org' }],
  },
  fee: { amountMicros: 12_500_000, currencyCode: 'EUR' },
  home: {
    addressStreet1: '1 Main St',
    addressStreet2: 'Flat 2',
    addressCity: 'Oslo',
    addressPostcode: '0150',
    addressState: 'Oslo',
    addressCountry: 'Norway',
    addressLat: 59.91,
    addressLng: 10.75,
  },
  story: { markdown: 'Found **here**' },
};

const selectAll = (values: object) => Object.fromEntries(Object.keys(values).map((name) => [name, true]));
const EVERYTHING = {
  ...selectAll(SCALARS),
  ...Object.fromEntries(Object.entries(COMPOSITES).map(([name, parts]) => [name, selectAll(parts)])),
};

export function describeValues(clients: Clients): void {
  describe('values', () => {
    const pets = litterOf(clients);

    test('every type of field keeps its value', async () => {
      const values = { ...SCALARS, ...COMPOSITES };
      const data = { ...values, seenAt: new Date(SCALARS.seenAt) };
      const { id, ...created } = await pets.mutate('createPet', { data }, { id: true, ...EVERYTHING });
      expect(created).toEqual(values);
      expect(await pets.read(id, EVERYTHING)).toEqual(values);
      expect((await clients.rest.get(`/rest/pets/${id}`)).data.pet).toMatchObject({
        ...values,
        score: expect.anything(),
      });
    });

    test('a field that was left out has its default, or is empty', async () => {
      expect(await pets.mutate('createPet', { data: { age: undefined } }, EVERYTHING)).toMatchObject({
        ...{ name: '', isTame: true, kind: 'CAT', age: null, seenAt: null, stars: null, tricks: [], extra: null },
        vetName: { firstName: '', lastName: '' },
        vetEmails: { primaryEmail: '', additionalEmails: [] },
        fee: { amountMicros: null, currencyCode: null },
      });
    });

    test('emails, phones and links are normalised', async () => {
      const data = {
        vetEmails: { primaryEmail: 'Ada@Example.COM' },
        vetPhones: { primaryPhoneNumber: '+33 6 12 34 56 78' },
        website: { primaryLinkUrl: 'https://EXAMPLE.com/Zoe/' },
      };
      expect(await pets.mutate('createPet', { data }, EVERYTHING)).toMatchObject({
        vetEmails: { primaryEmail: 'ada@example.com' },
        vetPhones: { ...COMPOSITES.vetPhones, additionalPhones: [] },
        website: { primaryLinkUrl: 'https://example.com/Zoe' },
      });
    });

    test('an update changes only the parts that it gives, and null clears', async () => {
      const [{ id }] = await pets.add({ ...SCALARS, ...COMPOSITES });
      const data = { vetName: { lastName: 'King' }, age: null, weight: undefined };
      expect(await pets.mutate('updatePet', { id, data }, EVERYTHING)).toEqual({
        ...SCALARS,
        ...COMPOSITES,
        vetName: { firstName: 'Ada', lastName: 'King' },
        age: null,
      });
    });

    test('__scalar gives scalars, enums and join columns, and no composites or relations', async () => {
      const [{ id }] = await pets.add(SCALARS);
      const pet = await pets.read(id, {
        __scalar: true,
        weight: false,
        fee: { __scalar: true },
        createdBy: { source: true },
      });
      const { weight: _, ...expected } = SCALARS;
      expect(pet).toMatchObject({
        ...expected,
        __typename: 'Pet',
        id,
        ownerId: null,
        deletedAt: null,
        createdBy: { source: 'API' },
      });
      expect(pet.fee).toEqual({ __typename: 'Currency', amountMicros: null, currencyCode: null });
      expect(['weight', 'home', 'owner', 'toys', 'photos'].filter((name) => name in pet)).toEqual([]);
    });
  });
}
