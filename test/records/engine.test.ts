import { randomUUID } from 'node:crypto';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { type Json, startTestServer } from '../support/server.ts';
import { definition, newWorkspace, object } from './harness.ts';

const server = await startTestServer();
afterAll(() => server.close());

const TYPES =
  'TEXT UUID BOOLEAN NUMBER NUMERIC DATE_TIME DATE RATING ARRAY RAW_JSON FILES FULL_NAME EMAILS PHONES LINKS CURRENCY ADDRESS RICH_TEXT';
const nameOf = (type: string) => type.toLowerCase().replace(/_(.)/, (_all, letter) => letter.toUpperCase());

const workspace = await newWorkspace(server);
await workspace.deploy({
  'sample.ts': object('sample', [
    ...TYPES.split(' ').map((type) => ({ name: nameOf(type), type })),
    { name: 'select', type: 'SELECT', options: ['A', 'B'] },
    { name: 'multiSelect', type: 'MULTI_SELECT', options: ['A', 'B'] },
    { name: 'constructor', type: 'TEXT' },
    { name: 'xmin', type: 'NUMBER', universalSettings: { dataType: 'int' } },
  ]),
  'owner.ts': object('owner', [{ name: 'emails', type: 'EMAILS', isUnique: true, isSearchable: true }]),
  'pet.ts': object('pet', [
    { name: 'tag', type: 'TEXT', isUnique: true },
    { name: 'age', type: 'NUMBER' },
    { name: 'bornAt', type: 'DATE_TIME' },
    { name: 'status', type: 'SELECT', options: ['NEW', 'DONE'], defaultValue: 'NEW', isNullable: false },
    { name: 'owner', type: 'RELATION', target: 'owner' },
  ]),
  'visit.ts': object('visit', [
    { name: 'pet', type: 'RELATION', target: 'pet', onDelete: 'CASCADE' },
    { name: 'payer', type: 'RELATION', target: 'owner', onDelete: 'RESTRICT' },
    { name: 'slot', type: 'NUMBER' },
  ]),
  'slots.ts': definition('defineIndex', { object: 'visit', fields: ['pet', 'slot'], isUnique: true }),
});
const records = await workspace.session();
const only = (...fields: string[]) => ({ fields });
const create = (name: string, data: object[], fields = ['id'], upsert = false) =>
  records.createMany(name, { data, upsert }, { fields });
const names = async (name: string, args: object = {}) =>
  (await records.findMany(name, { orderBy: { name: 'AscNullsLast' }, ...args }, only('name'))).records.map(
    (one: Json) => one.name,
  );

beforeEach(() =>
  server.query(`truncate ${['sample', 'owner', 'pet', 'visit'].map((table) => `${workspace.schema}.${table}`)}`),
);

describe('values', () => {
  const all = records.readableFields(records.model.objects.get('sample'));

  test('every type is stored, normalised and read back', async () => {
    const uuid = randomUUID();
    const same = {
      text: `'); drop table "sample"; -- \\ 🐕`,
      boolean: false,
      number: 0.1 + 0.2,
      numeric: '12345678901234567890.123456789',
      date: '2024-02-29',
      rating: 'RATING_4',
      array: ['a,b', '"{}"', 'NULL', ''],
      rawJson: { a: [1, null, 'x'] },
      fullName: { firstName: 'Ada', lastName: '' },
      currency: { amountMicros: 19_990_000, currencyCode: 'EUR' },
      select: 'B',
      multiSelect: ['B', 'A'],
      constructor: 'plain',
      xmin: 7,
    };
    const [record] = await create(
      'sample',
      [
        {
          ...same,
          uuid: uuid.toUpperCase(),
          dateTime: '2026-01-31T12:00:00.123456+02:00',
          emails: { primaryEmail: ' Ada@Example.COM', additionalEmails: ['B@C.de'] },
          phones: { primaryPhoneNumber: '+33 6 12 34 56 78' },
          links: { primaryLinkUrl: 'HTTPS://Example.com/Path/', secondaryLinks: '[{"url":"https://B.org/"}]' },
          address: { addressCity: 'Paris', addressLat: 48.85 },
          richText: { markdown: '# Hi' },
        },
      ],
      all,
    );
    expect(record).toMatchObject({
      ...same,
      uuid,
      dateTime: '2026-01-31T10:00:00.123Z',
      emails: { primaryEmail: 'ada@example.com', additionalEmails: ['b@c.de'] },
      phones: { primaryPhoneNumber: '612345678', primaryPhoneCountryCode: 'FR', primaryPhoneCallingCode: '+33' },
      links: { primaryLinkUrl: 'https://example.com/Path', secondaryLinks: [{ label: '', url: 'https://b.org' }] },
      address: { addressCity: 'Paris', addressLat: 48.85, addressLng: null, addressState: '' },
      richText: { markdown: '# Hi' },
      createdBy: { source: 'API', name: 'API key', workspaceMemberId: null, context: {} },
    });
  });

  test('empty values are stored as NULL, and read back empty', async () => {
    const [record] = await create('sample', [{ text: '', array: [], rawJson: {}, emails: { primaryEmail: '' } }], all);
    expect(record).toMatchObject({ text: '', array: [], rawJson: null, files: [], number: null, select: null });
    expect(record.currency).toEqual({ amountMicros: null, currencyCode: null });
    expect(await server.query(`select text, "array", "emailsPrimaryEmail" from ${workspace.schema}.sample`)).toEqual([
      { text: null, array: null, emailsPrimaryEmail: null },
    ]);
  });

  test('an update changes only the parts of a composite that it names', async () => {
    const [{ id }] = await create('sample', [{ fullName: { firstName: 'Ada', lastName: 'Byron' } }]);
    const updated = await records.updateOne(
      'sample',
      { id, data: { fullName: { lastName: 'Lovelace' } } },
      only('fullName'),
    );
    expect(updated.fullName).toEqual({ firstName: 'Ada', lastName: 'Lovelace' });
  });

  test.each([
    [{ txt: 1 }, 'Object sample doesn\'t have any "txt" field. Did you mean "text"?'],
    [{ text: 1 }, 'Invalid value 1 for field "text": expected text'],
    [{ text: 'a\0b' }, 'without a NUL'],
    [{ rawJson: { a: '\ud800' } }, 'half of a surrogate pair'],
    [{ number: '1' }, 'field "number": expected a number'],
    [{ xmin: 1.5 }, 'expected a whole number'],
    [{ date: '2023-02-29' }, 'field "date": expected a date'],
    [{ dateTime: '31/01/2026' }, 'expected an ISO 8601 time'],
    [{ select: 'C' }, 'expected one of A, B'],
    [{ fullName: 'Ada' }, 'expected an object with firstName, lastName'],
    [{ fullName: { first: 'Ada' } }, 'has no part "first"'],
    [{ phones: { primaryPhoneNumber: '12' } }, 'Provided phone number is invalid'],
    [{ files: [{ fileId: randomUUID(), label: 'x' }] }, 'no uploaded file'],
    [{ searchVector: 'x' }, 'cannot be written'],
    [JSON.parse('{"__proto__": 1}'), 'any "__proto__" field'],
  ])('%j is refused', async (data, message) => {
    await expect(create('sample', [{}, data])).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringContaining(message),
    });
    expect(await names('sample')).toEqual([]);
  });

  test('new records come first by position, unless they ask otherwise', async () => {
    await create('pet', [{ name: 'a' }, { name: 'b' }]);
    await create('pet', [{ name: 'c', position: 'last' }, { name: 'd' }]);
    expect(await names('pet', { orderBy: { position: 'AscNullsFirst' } })).toEqual(['d', 'b', 'a', 'c']);
  });
});

describe('writes', () => {
  test('an upsert updates by any unique key, undeletes, and lists updated records first', async () => {
    const [rex] = await create('pet', [{ name: 'Rex', tag: 'r', age: 1, status: 'DONE' }, { tag: '' }, { tag: '' }]);
    await records.deleteOne('pet', rex, only('id'));
    const fields = ['id', 'name', 'age', 'status', 'deletedAt'];
    expect(
      await create(
        'pet',
        [
          { tag: 'n', name: 'New' },
          { tag: 'r', age: 2 },
        ],
        fields,
        true,
      ),
    ).toEqual([
      { id: rex.id, name: 'Rex', age: 2, status: 'DONE', deletedAt: null },
      { id: expect.any(String), name: 'New', age: null, status: 'NEW', deletedAt: null },
    ]);
    await expect(create('pet', [{ id: rex.id, tag: 'n' }], ['id'], true)).rejects.toThrow(
      'Multiple records found with the same unique field values for',
    );
    await expect(create('pet', [{ tag: 'r' }])).rejects.toThrow(
      /^A duplicate entry was detected: unique constraint pet\.\w+ was violated.*same tag/,
    );
    const [first] = await create('visit', [{ petId: rex.id, slot: 1 }]);
    expect(await create('visit', [{ petId: rex.id, slot: 1, name: 'again' }], ['id'], true)).toEqual([first]);
  });

  test('upserts of one key at once make one record', async () => {
    const ids = await Promise.all(
      Array.from({ length: 12 }, (_, age) => create('pet', [{ tag: 'same', age }], ['id'], true)),
    );
    expect(new Set(ids.map(([{ id }]) => id)).size).toBe(1);
  });

  test('of many updates with the same old state, one wins', async () => {
    const [{ id }] = await create('pet', [{}]);
    const lock = { filter: { id: { eq: id }, status: { eq: 'NEW' } }, data: { status: 'DONE' } };
    const results = await Promise.all(Array.from({ length: 12 }, () => records.updateMany('pet', lock, only('id'))));
    expect(results.flat()).toEqual([{ id }]);
  });

  test('a relation is set by id, connected, created and disconnected', async () => {
    const [ada] = await create('owner', [{ name: 'Ada', emails: { primaryEmail: 'ada@example.com' } }]);
    const withOwner = { fields: ['id'], relations: [{ key: 'owner', field: 'owner', fields: ['name'] }] };
    const connect = (primaryEmail: string) => ({ owner: { connect: { where: { emails: { primaryEmail } } } } });
    const data = [{ ownerId: ada.id }, connect('ADA@example.com'), { owner: { create: { name: 'Bo' } } }];
    const pets = await records.createMany('pet', { data }, withOwner);
    expect(pets.map((pet: Json) => pet.owner.name)).toEqual(['Ada', 'Ada', 'Bo']);
    expect(
      (await records.updateOne('pet', { id: pets[0].id, data: { owner: { disconnect: true } } }, withOwner)).owner,
    ).toBeNull();
    await expect(create('pet', [connect('no@example.com')])).rejects.toThrow(
      'Expected 1 record to connect to owner, but found 0 for emails.primaryEmail = no@example.com',
    );
    await expect(create('pet', [{ owner: { connect: { where: { name: 'Ada' } } } }])).rejects.toThrow(
      'give a unique value',
    );
    await expect(create('pet', [{ ownerId: randomUUID() }])).rejects.toThrow('"ownerId" must be the id of a owner');
  });

  test('delete hides, restore shows, and destroy follows onDelete', async () => {
    const [ada] = await create('owner', [{ name: 'Ada' }]);
    const [rex] = await create('pet', [{ name: 'Rex', ownerId: ada.id }]);
    await create('visit', [{ name: 'v', petId: rex.id, payerId: ada.id }]);
    const { deletedAt } = await records.deleteOne('pet', rex, only('deletedAt'));
    expect(await records.deleteOne('pet', rex, only('deletedAt'))).toEqual({ deletedAt });
    expect(await names('pet')).toEqual([]);
    expect(await names('pet', { filter: { or: [{ deletedAt: { is: 'NOT_NULL' } }] } })).toEqual(['Rex']);
    expect(await names('visit', { filter: { pet: { name: { eq: 'Rex' } } } })).toEqual([]);
    await records.restoreMany('pet', { filter: { name: { eq: 'Rex' } } }, only('id'));
    expect(await names('visit', { filter: { pet: { owner: { name: { eq: 'Ada' } } } } })).toEqual(['v']);

    await expect(records.destroyOne('owner', ada, only('id'))).rejects.toThrow(
      'cannot be destroyed while visits point to it by "payerId"',
    );
    expect(await records.destroyOne('pet', rex, only('name'))).toEqual({ name: 'Rex' });
    expect(await names('visit')).toEqual([]);
    for (const operation of ['deleteOne', 'restoreOne', 'destroyOne', 'updateOne'])
      await expect(records[operation]('pet', { ...rex, data: {} }, only('id'))).rejects.toMatchObject({
        code: 'NOT_FOUND',
        message: 'Record not found',
      });
  });

  test('one call writes 2,000 phone numbers at most, and an import any number', async () => {
    const phones = { primaryPhoneNumber: '+14155552671', additionalPhones: Array(50).fill({ number: '+14155552672' }) };
    const data = Array(40).fill({ phones });
    await expect(create('sample', data)).rejects.toThrow('2000 phone numbers');
    const options = { upsert: false, maxErrors: 1, onProgress() {} };
    expect(await records.importRecords('sample', data, options)).toEqual({ created: 40, updated: 0, errors: [] });
  });

  test('an import of large records, which is stored in smaller batches, still names the one at fault', async () => {
    const data: object[] = Array(9).fill({ name: 'x'.repeat(1_000_000) });
    const options = { upsert: false, dryRun: true, maxErrors: 5, onProgress() {} };
    expect(await records.importRecords('sample', data, options)).toEqual({ created: 9, updated: 0, errors: [] });
    const { errors } = await records.importRecords('sample', data.with(7, { name: 1 }), options);
    expect(errors).toMatchObject([{ index: 7 }]);
  });

  test('one call touches 200 records at most', async () => {
    const many = (count: number) => Array.from({ length: count }, () => ({ age: 1 }));
    await expect(create('pet', many(201))).rejects.toThrow('200 records at most');
    await create('pet', many(200));
    const older = { filter: { age: { gte: 1 } }, data: { age: 2 } };
    expect(await records.updateMany('pet', older, only('id'))).toHaveLength(200);
    await create('pet', many(1));
    await expect(records.updateMany('pet', older, only('id'))).rejects.toThrow('matches over 200 pets');
    expect(await names('pet', { filter: { age: { eq: 1 } } })).toHaveLength(1);
  });

  test('an import stores all records or none, and names each bad one', async () => {
    const rows: object[] = Array.from({ length: 1200 }, (_, index) => ({ tag: `t${index}` }));
    const options = { upsert: false, maxErrors: 10, onProgress() {} };
    const bad = rows.with(3, { age: 'x' }).with(700, { tag: 't5' }).with(1199, { ownerId: randomUUID() });
    const { errors } = await records.importRecords('pet', bad, options);
    expect(errors).toEqual([
      { index: 3, message: expect.stringContaining('"age"') },
      { index: 700, message: expect.stringContaining('duplicate entry') },
      { index: 1199, message: expect.stringContaining('"ownerId"') },
    ]);
    expect(await names('pet')).toEqual([]);
    expect(await records.importRecords('pet', rows, options)).toEqual({ created: 1200, updated: 0, errors: [] });
    expect(await records.importRecords('pet', [...rows, {}], { ...options, upsert: true })).toEqual({
      created: 1,
      updated: 1200,
      errors: [],
    });
  });
});

describe('reads', () => {
  async function seed() {
    const [ada, bo] = await create('owner', [
      { name: 'Ada Müller', emails: { primaryEmail: 'ada@example.com' } },
      { name: 'bo' },
    ]);
    await create('pet', [
      { name: 'Rex', age: 1, ownerId: ada.id, bornAt: '2026-01-31T23:30:00Z' },
      { name: 'Mull', age: 4, ownerId: ada.id, bornAt: '2026-02-01T12:00:00Z', status: 'DONE' },
      { name: 'Tom', ownerId: bo.id },
    ]);
  }

  test('a to-many field is a page with its own filter, order and aggregates', async () => {
    await seed();
    const pets = {
      key: 'oldest',
      field: 'pets',
      fields: ['name'],
      aggregates: ['totalCount', 'avgAge'],
      args: { first: 1, orderBy: { age: 'DescNullsLast' } },
    };
    const page = await records.findMany(
      'owner',
      { orderBy: [{ name: 'AscNullsFirst' }] },
      { fields: [], relations: [pets] },
    );
    expect(page.records).toMatchObject([
      { oldest: { records: [{ name: 'Mull' }], hasNextPage: true, aggregates: { totalCount: 2, avgAge: 2.5 } } },
      { oldest: { records: [{ name: 'Tom' }], hasNextPage: false, aggregates: { totalCount: 1, avgAge: null } } },
    ]);
    const nested = { ...pets, relations: [{ key: 'visits', field: 'visits', fields: ['id'] }] };
    await expect(records.findMany('owner', {}, { fields: [], relations: [nested] })).rejects.toThrow(
      'inside another to-many',
    );
  });

  test('aggregates ignore paging', async () => {
    await seed();
    const expected = {
      totalCount: 3,
      countEmptyAge: 1,
      sumAge: 5,
      percentageNotEmptyAge: 2 / 3,
      countUniqueValuesOwnerId: 2,
      maxBornAt: '2026-02-01T12:00:00.000Z',
    };
    const page = await records.findMany('pet', { first: 0 }, { fields: [], aggregates: Object.keys(expected) });
    expect(page).toMatchObject({ records: [], hasNextPage: true, aggregates: expected });
  });

  test('groups are by values, relations and periods of a time zone', async () => {
    await seed();
    const groups = async (args: object, fields: string[] = []) =>
      (await records.groupBy('pet', args, { fields, aggregates: ['totalCount'] })).map((group: Json) => [
        ...group.dimensions,
        group.aggregates.totalCount,
        ...group.records.map((pet: Json) => pet.name),
      ]);
    const byCount = { groupBy: [{ status: true }], orderBy: [{ aggregate: { totalCount: 'DescNullsLast' } }] };
    expect(await groups({ ...byCount, orderByForRecords: { name: 'DescNullsLast' } }, ['name'])).toEqual([
      ['NEW', 2, 'Tom', 'Rex'],
      ['DONE', 1, 'Mull'],
    ]);
    expect(
      await groups({ groupBy: { owner: { name: true } }, orderBy: { owner: { name: 'DescNullsLast' } }, limit: 1 }),
    ).toEqual([['bo', 1]]);
    const born = (options: object) =>
      groups({ groupBy: [{ bornAt: options }], filter: { bornAt: { is: 'NOT_NULL' } } });
    expect(await born({ granularity: 'MONTH' })).toEqual([
      ['2026-01-01', 1],
      ['2026-02-01', 1],
    ]);
    expect(await born({ granularity: 'MONTH', timeZone: 'Europe/Paris' })).toEqual([['2026-02-01', 2]]);
    expect(await born({ granularity: 'WEEK', weekStartDay: 'SUNDAY' })).toEqual([
      ['2026-01-25', 1],
      ['2026-02-01', 1],
    ]);
    expect(await born({ granularity: 'DAY_OF_THE_WEEK' })).toEqual([
      ['Saturday', 1],
      ['Sunday', 1],
    ]);
    await expect(born({ timeZone: "UTC'; --" })).rejects.toThrow('timeZone must be');
  });

  test('search matches the starts of words in all objects, and pages', async () => {
    await seed();
    const labels = async (searchInput: string, more = {}) =>
      (await records.search({ searchInput, limit: 9, ...more })).hits.map((hit: Json) => hit.label).sort();
    expect(await labels('MUL')).toEqual(['Ada Müller', 'Mull']);
    expect(await labels("ada@exam' & !(")).toEqual(['Ada Müller']);
    expect(await labels('mül', { excludedObjectNameSingulars: ['owner'] })).toEqual(['Mull']);
    const first = await records.search({ searchInput: 'mul', limit: 1 });
    const second = await records.search({ searchInput: 'mul', limit: 1, after: first.hits[0].cursor });
    expect([first.hasNextPage, second.hasNextPage]).toEqual([true, false]);
    expect(second.hits[0].recordId).not.toBe(first.hits[0].recordId);
    expect(await names('owner', { filter: { searchVector: { search: 'example' } } })).toEqual(['Ada Müller']);
  });

  const nest = (levels: number): object => (levels === 0 ? {} : { not: nest(levels - 1) });
  test.each([
    [{ filter: { agee: { eq: 1 } } }, 'any "agee" field'],
    [{ filter: { age: { like: '1' } } }, 'has no operator "like"'],
    [{ filter: { age: { eq: '1' } } }, 'field "age": expected a number'],
    [{ filter: { age: 1 } }, 'must be like {eq: …}'],
    [{ filter: { age: {} } }, 'must be like {eq: …}'],
    [{ filter: { tag: { eq: null } } }, 'Use {is: "NULL"}'],
    [{ filter: { tag: { regex: '(' } } }, 'invalid regular expression'],
    [{ filter: { visits: { slot: { eq: 1 } } } }, 'to-many'],
    [{ filter: nest(21) }, 'nest 20 levels'],
    [{ filter: { or: Array(600).fill({ age: { eq: 1 } }) } }, '1000 conditions'],
    [{ orderBy: { owner: 'AscNullsLast' } }, 'Name a field of the owner inside it, or use ownerId'],
    [{ orderBy: { createdBy: 'AscNullsLast' } }, 'needs one of its parts: source'],
    [{ orderBy: { age: 'asc; drop' } }, 'The order of "age" must be one of'],
    [{ after: 'nonsense' }, 'Invalid cursor "nonsense"'],
    [{ after: btoa('{"id":"1"}') }, 'its value for id'],
    [{ after: btoa(`{"id":"${randomUUID()}"}`), orderBy: { age: 'AscNullsLast' } }, 'ordered by age, id'],
    [{ first: -1 }, 'first must be a whole number'],
    [{ first: 1, last: 1 }, 'both first and last'],
  ])('%j is refused', async (args, message) => {
    await create('pet', [{ tag: 'x' }]);
    await expect(records.findMany('pet', args, only('id'))).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringContaining(message),
    });
  });

  test('a page is cut at 1,000 records, and an answer refused at 16 MiB', async () => {
    await server.query(
      `insert into ${workspace.schema}.sample (text) select repeat('x', 17000) from generate_series(1, 1001)`,
    );
    const page = await records.findMany('sample', { first: 5000 }, only('id'));
    expect([page.records.length, page.isCut, page.hasNextPage]).toEqual([1000, true, true]);
    await expect(records.findMany('sample', { first: 1000 }, only('text'))).rejects.toThrow('Ask for fewer records');
  });
});
