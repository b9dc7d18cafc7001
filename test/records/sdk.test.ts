import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import type { RunClaims } from '../../src/auth/run-tokens.ts';
import { callRecordOperation } from '../../src/records/sdk-operations.ts';
import { application, fn, type Json, startTestServer, type TestServer } from '../support/server.ts';
import { newWorkspace, object } from './harness.ts';

const definition = (call: string, settings: string, imports = '') =>
  `import { ${call} } from 'logicfn';\n${imports}\nexport default ${call}(${settings});`;

const APP = {
  'src/app.ts': application({ name: 'kennel' }),
  'src/keeper.ts': definition(
    'defineObject',
    `{ nameSingular: 'keeper', namePlural: 'keepers', fields: [
      { name: 'emails', type: 'EMAILS', isUnique: true },
      { name: 'home', type: 'ADDRESS' },
    ] }`,
  ),
  'src/pet.ts': definition(
    'defineObject',
    `{ nameSingular: 'pet', namePlural: 'pets', fields: [
      { name: 'tag', type: 'TEXT', isUnique: true },
      { name: 'age', type: 'NUMBER' },
      { name: 'weight', type: 'NUMERIC' },
      { name: 'born', type: 'DATE' },
      { name: 'seenAt', type: 'DATE_TIME' },
      { name: 'species', type: 'SELECT', options: ['CAT', 'DOG'] },
      { name: 'tricks', type: 'ARRAY' },
      { name: 'extra', type: 'RAW_JSON' },
      { name: 'keeper', type: 'RELATION', target: keeper },
      { name: 'mother', type: 'RELATION', target: 'pet', inverse: 'young' },
    ] }`,
    `import keeper from './keeper.ts';`,
  ),
  'src/role.ts': definition(
    'defineRole',
    `{ objectPermissions: [{ object: 'company', canReadObjectRecords: true, canUpdateObjectRecords: true }],
       fieldPermissions: [{ object: 'company', field: 'address', canReadFieldValue: false }] }`,
  ),
  // Each test sends the code that it wants run, so that one deploy serves them all.
  'src/evaluate.ts': fn(
    `async ({ code, input }) => {
      try {
        return { value: await (0, eval)(code)({ records, pets: records(pet), keepers: records(keeper) }, input) };
      } catch (error) {
        const { name, code, message, index, stack } = error;
        return { error: { name, code, message, index, stack, isRecordError: error instanceof RecordError } };
      }
    }`,
    '',
    `import { records, RecordError } from 'logicfn'; import pet from './pet.ts'; import keeper from './keeper.ts';`,
  ),
  'src/create.ts': fn(
    '({ object, data }) => records(object).create(data)',
    'retry: { limit: 1, delayMs: 1 }',
    `import { records } from 'logicfn';`,
  ),
};

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer();
  await server.deploy(APP);
});
afterAll(() => server.close());

type Code = (sdk: { records: Json; pets: Json; keepers: Json }, input: Json) => unknown;

const evaluate = async (code: Code, input?: unknown): Promise<Json> =>
  (await server.invoke('evaluate', { code: String(code), input })).data;

async function inHandler(code: Code, input?: unknown): Promise<Json> {
  const { value, error } = await evaluate(code, input);
  expect(error).toBeUndefined();
  return value;
}

const errorOf = async (code: Code, input?: unknown): Promise<Json> => (await evaluate(code, input)).error;

test('a record has the values that its type promises, and takes Dates', async () => {
  const [empty, filled, found] = await inHandler(async ({ pets }) => {
    const at = new Date('2030-01-31T23:30:00.123Z');
    return [
      await pets.create({}),
      await pets.create({ weight: 1.5, born: at, seenAt: at, extra: { order: 'asc' } }),
      await pets.findOne({ filter: { seenAt: { eq: at }, born: { in: [at] } } }),
    ];
  });
  const actor = { source: 'APPLICATION', name: 'kennel', workspaceMemberId: null, context: {} };
  expect(empty).toEqual({
    ...{ id: expect.any(String), createdAt: expect.any(String), updatedAt: expect.any(String), deletedAt: null },
    ...{ createdBy: actor, updatedBy: actor, position: expect.any(Number), name: '', tag: '', tricks: [] },
    ...{
      age: null,
      weight: null,
      born: null,
      seenAt: null,
      species: null,
      extra: null,
      keeperId: null,
      motherId: null,
    },
  });
  expect(filled).toMatchObject({ weight: '1.5', born: '2030-01-31', seenAt: '2030-01-31T23:30:00.123Z' });
  expect(found).toEqual(filled);
});

test('a record is upserted, updated, deleted, restored and destroyed', async () => {
  const steps = await inHandler(async ({ pets }) => {
    const { id } = await pets.create({ tag: 'life', name: 'Tom', age: 1 });
    const find = () => pets.findOne({ filter: { id: { eq: id } } });
    return {
      id,
      upserted: await pets.createMany([{ tag: 'life-2' }, { tag: 'life', age: 2 }], { upsert: true }),
      updated: await pets.update(id, { age: null, name: undefined }),
      deleted: [await pets.delete(id), await find()],
      restored: [await pets.restore(id), await find()],
      destroyed: [await pets.destroy(id), await find()],
      again: await pets.restore(id).catch(({ code, message }: Json) => [code, message]),
    };
  });
  const { id } = steps;
  expect(steps).toMatchObject({
    upserted: [{ id, name: 'Tom', age: 2 }, { tag: 'life-2' }],
    updated: { name: 'Tom', age: null },
    deleted: [{ id, deletedAt: expect.any(String) }, null],
    restored: [{ id, deletedAt: null }, { id }],
    destroyed: [{ id, name: 'Tom' }, null],
    again: ['NOT_FOUND', 'Record not found'],
  });
});

test('of several updateMany calls on one old state, one gets the record', async () => {
  const counts = await inHandler(async ({ pets }) => {
    await pets.create({ tag: 'lock', age: 0 });
    const calls = [1, 2, 3, 4].map((age) => pets.updateMany({ tag: { eq: 'lock' }, age: { eq: 0 } }, { age }));
    return (await Promise.all(calls)).map((taken) => taken.length);
  });
  expect(counts.sort()).toEqual([0, 0, 0, 1]);
});

test('pages follow each other, in each direction', async () => {
  const { orders, counted, skipped } = await inHandler(async ({ pets }) => {
    await pets.createMany([2, null, 1, 3].map((age) => ({ name: 'paged', age })));
    const filter = { name: { eq: 'paged' } };
    const orders = [];
    for (const orderBy of [{ age: 'asc' }, [{ name: 'asc' }, { age: 'desc' }], { age: 'DescNullsFirst' }]) {
      const pages = [];
      let after = null;
      do {
        const page: Json = await pets.findMany({ filter, orderBy, first: 2, after });
        pages.push(page.records.map(({ age }: Json) => age));
        after = page.nextCursor;
      } while (after);
      orders.push(JSON.stringify(pages));
    }
    return {
      orders,
      counted: await pets.findMany({ filter, first: 0, totalCount: true }),
      skipped: await pets.findMany({ filter, orderBy: { age: 'asc' }, offset: 3 }),
    };
  });
  expect(orders).toEqual(['[[1,2],[3,null]]', '[[3,2],[1,null]]', '[[null,3],[2,1]]']);
  expect(counted).toEqual({ records: [], nextCursor: null, totalCount: 4 });
  expect(skipped).toEqual({ records: [expect.objectContaining({ age: null })], nextCursor: null });
});

test('include gives a record, null or a plain array, at any depth', async () => {
  const { kitten, keeper, all } = await inHandler(async ({ pets, keepers }) => {
    const mother = await pets.create({ age: 100, keeper: { create: { name: 'Ada' } } });
    const { keeperId, id: motherId } = mother;
    await pets.createMany(Array.from({ length: 61 }, (_, age) => ({ age, keeperId, motherId })));
    const filter = { id: { eq: keeperId } };
    const oldest = { filter: { age: { lt: 100 } }, orderBy: { age: 'desc' }, first: 2, include: { mother: true } };
    return {
      kitten: await pets.create(
        { motherId },
        {
          include: {
            keeper: true,
            young: true,
            mother: { include: { keeper: true, young: { first: 1 }, mother: false } },
          },
        },
      ),
      keeper: await keepers.findOne({ filter, include: { pets: oldest } }),
      all: (await keepers.findMany({ filter, include: { pets: true } })).records[0].pets.length,
    };
  });
  expect(kitten).toMatchObject({ keeper: null, young: [], mother: { keeper: { name: 'Ada' }, young: [{}] } });
  expect(kitten.mother).not.toHaveProperty('mother');
  expect(keeper.pets).toMatchObject([60, 59].map((age) => ({ age, mother: { age: 100 } })));
  expect(all).toBe(60);
});

test('groups are shaped like records', async () => {
  const { byWeek, byCity, byAge } = await inHandler(async ({ pets, keepers }) => {
    const { id: keeperId } = await keepers.create({ home: { addressCity: 'Oslo' } });
    await pets.createMany([
      { name: 'grouped', species: 'CAT', age: 1, seenAt: '2030-01-08', keeperId },
      { name: 'grouped', species: 'CAT', age: 2, seenAt: '2030-01-09', keeperId },
      { name: 'grouped', species: 'DOG', age: 9, seenAt: '2030-01-15' },
    ]);
    await pets.createMany(Array.from({ length: 70 }, (_, age) => ({ name: 'ages', age })));
    const filter = { name: { eq: 'grouped' } };
    return {
      byWeek: await pets.groupBy({
        by: ['species', { seenAt: { granularity: 'WEEK' } }],
        aggregates: ['avgAge'],
        orderBy: { seenAt: 'desc' },
        filter,
      }),
      byCity: await pets.groupBy({
        by: [{ keeper: { home: { addressCity: true }, id: true } }],
        orderBy: [{ totalCount: 'desc' }, { keeper: { home: { addressCity: 'asc' } } }],
        limit: 1,
        filter,
      }),
      byAge: (await pets.groupBy({ by: ['age'], filter: { name: { eq: 'ages' } } })).length,
    };
  });
  expect(byWeek).toEqual([
    { species: 'DOG', seenAt: '2030-01-14', totalCount: 1, avgAge: 9 },
    { species: 'CAT', seenAt: '2030-01-07', totalCount: 2, avgAge: 1.5 },
  ]);
  expect(byCity).toEqual([{ keeper: { home: { addressCity: 'Oslo' }, id: expect.any(String) }, totalCount: 2 }]);
  expect(byAge).toBe(70);
});

test('groups are never cut short without a limit', async () => {
  const [refused, limited] = await inHandler(async ({ keepers }) => {
    for (let batch = 0; batch < 5; batch++) await keepers.createMany(Array(200).fill({ name: 'many' }));
    const groups = (limit?: number) => keepers.groupBy({ by: ['id'], limit });
    return [await groups().catch(({ message }: Error) => message), (await groups(1000)).length];
  });
  expect([refused, limited]).toEqual([expect.stringContaining('1000 groups or more'), 1000]);
});

test('a value that JSON would lose never widens a filter or clears a field', async () => {
  const { id } = await inHandler(({ pets }) => pets.create({ tag: 'kept', age: 5 }));
  const cases: [Code, string][] = [
    [({ pets }) => pets.updateMany({ tag: undefined }, { age: 0 }), 'filter.tag is undefined'],
    [({ pets }) => pets.updateMany(undefined, { age: 0 }), 'filter is undefined'],
    [({ pets }) => pets.updateMany({ or: [{ age: { gt: 1, lt: undefined } }] }, {}), 'filter.or.0.age.lt is undefined'],
    [({ pets }) => pets.updateMany({ tag: () => 'a' }, { age: 0 }), 'filter.tag is a function'],
    [({ pets }) => pets.updateMany(Promise.resolve({}), { age: 0 }), 'filter is a Promise'],
    [({ pets }) => pets.findOne({ filter: { id: undefined } }), 'filter.id is undefined'],
    [({ pets }) => pets.findMany({ filter: { tag: { eq: undefined } } }), 'filter.tag.eq is undefined'],
    [
      ({ pets }) => pets.findMany({ include: { young: { filter: { not: { id: undefined } } } } }),
      'include.young.filter.not.id',
    ],
    [({ pets }, id) => pets.update(id, { age: Number('five') }), 'data.age is NaN'],
    [({ pets }, id) => pets.update(id, { born: new Date('never') }), 'data.born is an invalid Date'],
    [({ pets }, id) => pets.update(id, { tricks: new Set(['sit']) }), 'data.tricks is a Set'],
  ];
  for (const [code, message] of cases)
    expect(await errorOf(code, id)).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringContaining(message),
    });

  const { records } = await inHandler(({ pets }) => pets.findMany({ filter: { tag: { eq: 'kept' }, age: undefined } }));
  expect(records).toMatchObject([{ age: 5 }]);
});

test.each<[string, string, unknown[], string]>([
  ['pett', 'findMany', [], 'no object "pett". Did you mean "pet"?'],
  ['pets', 'findMany', [], 'Its singular name is "pet"'],
  ['__proto__', 'findMany', [], 'no object "__proto__"'],
  ['pet', 'findMany', [{ limit: 1 }], 'limit is not a setting'],
  ['pet', 'findMany', [{ after: 'nonsense' }], 'cursor'],
  ['pet', 'findMany', [{ orderBy: { age: 'up' } }], '"up"'],
  ['pet', 'findMany', [{ include: ['keeper'] }], 'include must be an object'],
  ['pet', 'findMany', [{ include: { age: true } }], '"age" of pet is not a relation'],
  ['pet', 'findMany', [{ include: { constructor: true } }], 'any "constructor" field'],
  ['pet', 'findMany', [{ include: { keeper: { first: 1 } } }], 'In include.keeper: first is not a setting'],
  ['pet', 'findMany', [{ include: { young: { first: 61 } } }], 'In include.young: first must be at most 60'],
  ['pet', 'findMany', [{ include: { young: { include: { young: true } } } }], 'inside another to-many'],
  ['pet', 'create', [{ colour: 'red' }], `Object pet doesn't have any "colour" field.`],
  ['pet', 'create', [], 'must be an object'],
  ['pet', 'update', ['7', {}], 'a UUID'],
  ['pet', 'updateMany', [null, { age: 0 }], 'filter'],
  ['pet', 'destroy', [], 'id'],
  ['pet', 'groupBy', [{ by: [] }], 'by cannot be empty'],
  ['pet', 'groupBy', [{ by: [7] }], 'by cannot hold 7'],
  ['pet', 'groupBy', [{ by: ['__proto__'] }], 'any "__proto__" field'],
  ['pet', 'groupBy', [{ by: ['born', { born: { granularity: 'YEAR' } }] }], 'two values named "born"'],
  ['pet', 'groupBy', [{ by: ['age'], aggregates: ['avgTag'] }], 'any "avgTag" aggregate'],
  ['pet', 'groupBy', [{ by: ['age'], orderBy: { tag: 'asc' } }], 'cannot be ordered by "tag"'],
])('%s.%s(%j) is refused with its cause', async (object, method, args, message) => {
  const error = await errorOf(({ records }, call) => records(call.object)[call.method](...call.args), {
    object,
    method,
    args,
  });
  expect(error).toMatchObject({
    isRecordError: true,
    code: 'BAD_USER_INPUT',
    message: expect.stringContaining(message),
  });
});

test("an error has the engine's own message, and names the record at fault", async () => {
  const error = await errorOf(({ pets }) => pets.createMany([{ tag: 'none' }, { age: 'old' }]));
  const message = 'Invalid value "old" for field "age": expected a number.';
  expect(error).toMatchObject({ name: 'RecordError', code: 'BAD_USER_INPUT', message, index: 1 });
  expect(error.stack.split('\n')[0]).toBe(`RecordError: ${message}`);
  expect(await inHandler(({ pets }) => pets.findOne({ filter: { tag: { eq: 'none' } } }))).toBeNull();
  expect(await errorOf(({ records }) => records({}))).toMatchObject({ name: 'TypeError' });
});

test('a write with a wrong include changes nothing', async () => {
  const error = await errorOf(({ pets }) => pets.create({ tag: 'undone' }, { include: { keepr: true } }));
  expect(error.message).toContain('Did you mean "keeper"?');
  expect(await inHandler(({ pets }) => pets.findOne({ filter: { tag: { eq: 'undone' } } }))).toBeNull();
});

test("a standard object is reached by its name, with the role's rights", async () => {
  const company = await inHandler(({ records }) => records('company').create({ name: 'Acme' }));
  expect(company).toMatchObject({ name: 'Acme', domainName: { primaryLinkUrl: '' } });
  expect(company).not.toHaveProperty('address');
  for (const code of [
    ({ records }, id) => records('company').destroy(id),
    ({ records }) => records('person').findMany(),
    ({ records }) => records('company').findMany({ include: { people: true } }),
  ] satisfies Code[])
    expect(await errorOf(code, company.id)).toMatchObject({ code: 'FORBIDDEN' });
});

test('a queued run is retried after a refusal, unless it lacks the right', async () => {
  const run = async (object: string, data: object) => server.ended(await server.enqueue('create', { object, data }));
  const [raced, forbidden] = await Promise.all([run('pet', { keeperId: randomUUID() }), run('person', {})]);
  expect(raced).toMatchObject({ status: 'failed', attempts: [{}, {}] });
  expect(forbidden).toMatchObject({ status: 'failed', attempts: [{}] });
  expect(forbidden.error.message).toMatch(/^Entity performing the request does not have permission/);
  expect(forbidden.error.stack).toContain('src/create.ts');
});

test('a workspace without objects gets the standard ones when a function asks for one', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy({
    'role.ts': definition('defineRole', '{ canReadAllObjectRecords: true }'),
    'count.ts': fn('(name) => records(name).findMany({ totalCount: true })', '', `import { records } from 'logicfn';`),
  });
  const count = (name: string) => workspace.ok('POST', '/functions/count/invoke', name);
  expect((await count('pet')).error.message).toContain('no object "pet"');
  expect((await count('company')).data).toEqual({ records: [], nextCursor: null, totalCount: 0 });
});

test('a server that has not heard of a deploy yet answers with the fields of that deploy', async () => {
  const { services } = server;
  const { name, id, deploy } = await newWorkspace(server);
  await deploy({ 'pet.ts': object('pet', [{ name: 'old', type: 'TEXT' }]) });
  const stale = await services.catalog.get(name);
  await deploy({ 'pet.ts': object('pet', [{ name: 'mother', type: 'RELATION', target: 'pet' }]) });

  const appId = stale?.deployments[0]?.manifest.app.id as string;
  const runId = randomUUID();
  const chain = { rootId: runId, depth: 0 };
  const run: RunClaims = { runId, workspace: { id, name }, appId, isTrusted: false, user: null, chain };
  function call(operation: 'createOne' | 'findMany', input: object, claims = run): Promise<Json> {
    const late = [stale];
    const catalog = { ...services.catalog, get: async (wanted: string) => late.pop() ?? services.catalog.get(wanted) };
    return callRecordOperation({ ...services, catalog }, claims, operation, { object: 'pet', ...input });
  }
  const { value: created } = await call('createOne', { data: {} });
  expect(created).toHaveProperty('motherId', null);
  expect(created).not.toHaveProperty('old');
  expect((await call('findMany', { include: { mother: true } })).value.records).toEqual([{ ...created, mother: null }]);

  // A run of a deleted workspace must not reach the records of a new one with its name.
  const ofDeleted = { ...run, workspace: { id: randomUUID(), name } };
  await expect(call('findMany', {}, ofDeleted)).rejects.toMatchObject({ code: 'RUN_ENDED' });
});
