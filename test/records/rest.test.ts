import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { afterAll, describe, expect, test } from 'vitest';
import { asRefusal } from '../../src/gateway/error-response.ts';
import { standardFieldId, standardObjectId } from '../../src/records/model/standard-ids.ts';
import { serveRest } from '../../src/records/rest/serve.ts';
import { application, type Json, startTestServer } from '../support/server.ts';
import { requireTwenty } from '../support/twenty-clients.ts';
import { newWorkspace, object } from './harness.ts';
import { restCaller, tokenWithRole } from './rest-support.ts';

const server = await startTestServer();
afterAll(() => server.close());

await server.deploy({
  'application.ts': application({ name: 'zoo' }),
  'keeper.ts': object('keeper', [{ name: 'home', type: 'ADDRESS' }]),
  'toy.ts': object('toy', [
    { name: 'code', type: 'TEXT', isUnique: true },
    { name: 'size', type: 'NUMBER' },
  ]),
  'pet.ts': object('pet', [
    { name: 'age', type: 'NUMBER' },
    { name: 'weight', type: 'NUMERIC' },
    { name: 'born', type: 'DATE' },
    { name: 'isTame', type: 'BOOLEAN' },
    { name: 'species', type: 'SELECT', options: ['CAT', 'DOG'] },
    { name: 'diet', type: 'MULTI_SELECT', options: ['FISH', 'MEAT'] },
    { name: 'keeper', type: 'RELATION', target: 'keeper', inverse: 'pets' },
  ]),
});

const rest = restCaller(`${server.url}/rest`, server.operatorKey);
const query = (parameters: Record<string, string>): string => `?${new URLSearchParams(parameters)}`;
const names = (records: Json[]): string[] => records.map(({ name }) => name);
const refused = (statusCode: number, message: string): object => ({
  status: statusCode,
  body: { statusCode, error: expect.any(String), messages: [expect.stringContaining(message)] },
});

const ada = (await rest('POST', '/keepers', { name: 'Ada', home: { addressCity: 'Paris' } })).body.data.createKeeper;
const AWKWARD = `O'Neil, "the" (cat) \\`;
await rest('POST', '/batch/pets', [
  {
    name: 'Rex',
    age: 7,
    weight: '30.000000000000000001',
    species: 'DOG',
    diet: ['MEAT'],
    isTame: true,
    keeperId: ada.id,
  },
  { name: 'Tom', age: 1.5, weight: '30', species: 'CAT', diet: ['FISH', 'MEAT'], born: '2025-06-01', keeperId: ada.id },
  { name: '007', age: 10, species: 'DOG', isTame: false },
  { name: AWKWARD },
]);

describe('reading', () => {
  test.each([
    ['age[gt]:2', ['007', 'Rex']],
    ['age[in]:[1.5, 1e1]', ['007', 'Tom']],
    ['name[eq]:007', ['007']],
    ['weight[gt]:30.0000000000000000005', ['Rex']],
    ['isTame[eq]:FALSE', ['007']],
    ['born[lt]:2026-01-01', ['Tom']],
    ['diet[containsAny]:[FISH]', ['Tom']],
    ['diet[isEmptyArray]:false', ['Rex', 'Tom']],
    ['age[is]:NULL', [AWKWARD]],
    ['age[gt]:2,age[lt]:8', ['Rex']],
    ['or(name[ilike]:"%OM",and(species[eq]:DOG,not(age[lt]:10))), age[gt]:0', ['007', 'Tom']],
    ['keeper.home.addressCity[eq]:Paris', ['Rex', 'Tom']],
    [`keeperId[in]:["${ada.id}"]`, ['Rex', 'Tom']],
    [`name[eq]:${JSON.stringify(AWKWARD)}`, [AWKWARD]],
    [`name[startsWith]:'O'Neil,'`, [AWKWARD]],
    ['searchVector[search]:rex', ['Rex']],
    ['id[in]:[]', []],
  ])('filter=%s', async (filter, expected) => {
    const { body } = await rest('GET', `/pets${query({ filter, order_by: 'name' })}`);
    expect(body).toMatchObject({ totalCount: expected.length });
    expect(names(body.data.pets)).toEqual(expected);
  });

  test.each([
    ['filter=age[gt]:2,agee[eq]:1', `character 11: Object pet doesn't have any "agee" field. Did you mean "age"?`],
    ['filter=__proto__[eq]:1', `doesn't have any "__proto__" field`],
    ['filter=age[gt]:two', 'age[gt] takes a number, not "two"'],
    ['filter=isTame[eq]:1', 'takes true or false'],
    ['filter=age[like]:1', '"age" has no operator "like"'],
    ['filter=age=1', 'character 4: expected an operator such as [eq]:, but found "=1"'],
    ['filter=name[eq]:', 'expected a value'],
    ['filter=name[eq]:"Rex', 'character 10: the quote " is never closed'],
    ['filter=or(age[eq]:1', 'expected "," or ")", but found the end'],
    ['filter=age[in]:1', 'expected a list'],
    ['filter=not(age[eq]:1,age[eq]:2)', 'not(…) takes one condition'],
    [`filter=${'not('.repeat(3000)}`, 'may nest 20 levels'],
    ['filter=keeper[eq]:1', 'Use keeperId'],
    ['filter=keeper.home[eq]:1', 'as in home.addressStreet1'],
    ['filter=species[eq]:COW', 'one of CAT, DOG'],
    ['filter=name[eq]:a%00', 'NUL'],
    ['order_by=name,age[Up]', `'order_by' is invalid at character 6: the direction must be one of`],
    ['limit=-1', `'limit' must be a whole number`],
    ['depth=2', `'depth' must be 0 or 1`],
    ['fields=keeper', 'needs depth=1'],
    ['starting_after=abc', 'cursor'],
    [`starting_after=${randomUUID()}`, 'Invalid cursor'],
    ['starting_after=a&ending_before=b', 'not both'],
  ])('refuses fault %#', async (parameters, message) => {
    expect(await rest('GET', `/pets?${parameters}`)).toMatchObject(refused(400, message));
  });

  test('repeated filters all hold, and unknown or empty parameters are ignored', async () => {
    const { body } = await rest('GET', '/pets/?filter=age[gt]:2&filter=age[lt]:8&first=0&limit=&starting_after=');
    expect(names(body.data.pets)).toEqual(['Rex']);
  });

  test('pages go forward and back, by a cursor or by an id', async () => {
    const page = async (more = ''): Promise<Json> =>
      (await rest('GET', `/pets?order_by=age[DescNullsLast]&limit=2${more}`)).body;
    const first = await page();
    expect(first).toMatchObject({ totalCount: 4, pageInfo: { hasNextPage: true, hasPreviousPage: false } });
    expect(names(first.data.pets)).toEqual(['007', 'Rex']);
    const second = await page(`&starting_after=${encodeURIComponent(first.pageInfo.endCursor)}`);
    expect(second).toMatchObject({ totalCount: 4, pageInfo: { hasNextPage: false } });
    expect(names(second.data.pets)).toEqual(['Tom', AWKWARD]);
    expect(await page(`&starting_after=${first.data.pets[1].id}`)).toEqual(second);
    expect((await page(`&ending_before=${encodeURIComponent(second.pageInfo.startCursor)}`)).data).toEqual(first.data);
  });

  test('depth=1 embeds relations, and a to-many field as a plain list', async () => {
    expect((await rest('GET', `/keepers/${ada.id}`)).body).toEqual({ data: { keeper: ada } });
    expect(ada).not.toHaveProperty('pets');
    const { keeper } = (await rest('GET', `/keepers/${ada.id}?depth=1`)).body.data;
    expect(names(keeper.pets).sort()).toEqual(['Rex', 'Tom']);
    const { pets } = (await rest('GET', '/pets?depth=1&fields=keeper&order_by=keeper.name,age&limit=3')).body.data;
    expect(pets).toEqual([null, null, ada].map((one) => ({ id: expect.any(String), keeper: one })));
  });

  test('groupBy gives aggregates, and records if they are asked for', async () => {
    const parameters = {
      group_by: '[{"species":true}]',
      aggregate: '["maxAge"]',
      filter: 'species[is]:NOT_NULL',
      order_by: '[{"aggregate":{"totalCount":"DescNullsLast"}}]',
    };
    expect((await rest('GET', `/pets/groupBy${query(parameters)}`)).body).toEqual([
      { groupByDimensionValues: ['DOG'], totalCount: 2, maxAge: 10 },
      { groupByDimensionValues: ['CAT'], totalCount: 1, maxAge: 1.5 },
    ]);
    const sampled = { ...parameters, include_records_sample: 'true', order_by_for_records: 'age', limit: '1' };
    const { body } = await rest('GET', `/pets/groupBy${query(sampled)}`);
    expect(body.map(({ records }: Json) => names(records))).toEqual([['Rex', '007']]);
    expect(await rest('GET', '/pets/groupBy?group_by=species')).toMatchObject(refused(400, `'group_by' must be JSON`));
    expect(await rest('GET', `/pets/groupBy?group_by=${'['.repeat(5000)}`)).toMatchObject(refused(400, 'nests deeper'));
  });
});

describe('writing', () => {
  test('a record is created, changed, deleted, restored and destroyed', async () => {
    const created = await rest('POST', '/toys', { code: 'ball', size: 1 });
    expect(created).toMatchObject({ status: 201, body: { data: { createToy: { code: 'ball', deletedAt: null } } } });
    const { id } = created.body.data.createToy;
    const path = `/toys/${id}`;
    expect(await rest('POST', '/toys', { code: 'ball' })).toMatchObject(refused(400, 'duplicate entry'));
    expect((await rest('POST', '/toys?upsert=true', { code: 'ball', size: 2 })).body.data.createToy).toMatchObject({
      id,
      size: 2,
    });
    expect((await rest('PATCH', path, { name: 'Ball' })).body.data.updateToy).toMatchObject({ name: 'Ball', size: 2 });
    expect((await rest('PUT', path, { size: 3 })).body.data.updateToy).toMatchObject({ name: 'Ball', size: 3 });

    expect((await rest('DELETE', `${path}?soft_delete=true`)).body).toEqual({ data: { deleteToy: { id } } });
    expect(await rest('GET', path)).toMatchObject(refused(404, 'Record not found'));
    expect((await rest('PATCH', `${path}/restore`)).body.data.restoreToy).toMatchObject({ size: 3, deletedAt: null });
    expect((await rest('DELETE', path)).body).toEqual({ data: { deleteToy: { id } } });
    expect(await rest('PATCH', `${path}/restore`)).toMatchObject(refused(404, 'Record not found'));
  });

  test('many records change by a filter, and a page has 60 by default and 200 at most', async () => {
    const toys = (from: number, length: number): object[] =>
      Array.from({ length }, (_, at) => ({ name: 'many', size: from + at }));
    expect((await rest('POST', '/batch/toys', toys(0, 200))).body.data.createToys).toHaveLength(200);
    expect((await rest('POST', '/batch/toys', toys(200, 5))).status).toBe(201);
    const filter = 'filter=name[eq]:many';
    expect((await rest('GET', `/toys?${filter}`)).body.data.toys).toHaveLength(60);
    expect((await rest('GET', `/toys?${filter}&limit=1000`)).body.data.toys).toHaveLength(200);

    const count = async (): Promise<number> => (await rest('GET', `/toys?${filter}&limit=0`)).body.totalCount;
    expect((await rest('PATCH', `/toys?${filter},size[gte]:203`, { name: 'few' })).body.data.updateToys).toHaveLength(
      2,
    );
    expect((await rest('DELETE', `/toys?${filter},size[lt]:3&soft_delete=true`)).body.data.deleteToys).toHaveLength(3);
    expect(await count()).toBe(200);
    expect((await rest('DELETE', `/toys?${filter},size[eq]:0`)).body.data.deleteToys).toHaveLength(1);
    expect((await rest('PATCH', `/toys/restore?${filter}`)).body.data.restoreToys).toHaveLength(2);
    expect(await count()).toBe(202);
  });

  test.each([
    ['DELETE', '/pets', undefined, 400, `give an id in the path or a 'filter'`],
    ['DELETE', '/pets/?filter=', undefined, 400, `give an id in the path or a 'filter'`],
    ['DELETE', '/pets?filter[name][eq]=Rex', undefined, 400, `give an id in the path or a 'filter'`],
    ['DELETE', '/pets?filter=and()', undefined, 400, 'expected a condition'],
    ['DELETE', '/pets?filter=age[gt]:0&soft_delete=1', undefined, 400, `'soft_delete' must be true or false`],
    ['DELETE', '/pets/undefined', undefined, 400, 'UUID'],
    ['DELETE', `/keepers/${ada.id}/restore`, undefined, 405, 'takes PATCH'],
    ['PATCH', '/pets', { age: 1 }, 400, `give an id in the path or a 'filter'`],
    ['PATCH', '/pets/restore', undefined, 400, `give an id in the path or a 'filter'`],
    ['POST', '/pets', undefined, 400, 'it is empty'],
    ['POST', '/pets', '{"name": ', 400, 'JSON'],
    ['POST', '/pets', [{}], 400, '/rest/batch/pets'],
    ['POST', '/pets', { colour: 'red' }, 400, `doesn't have any "colour" field`],
    ['POST', '/batch/pets', {}, 400, 'a JSON list of pets'],
    ['POST', '/batch/pets', [{ age: 1 }, { age: 'old' }], 400, 'at index 1'],
    ['POST', `/pets/${ada.id}`, {}, 405, 'not POST'],
    ['GET', '/pet', undefined, 400, 'Did you mean "pets"?'],
    ['GET', '/constructor', undefined, 400, 'no object with the plural name "constructor"'],
    ['GET', '/pets/%E0', undefined, 400, 'percent-encoding'],
    ['GET', '/pets/a/b', undefined, 404, 'Nothing is served'],
    ['POST', '/pets/duplicates', {}, 501, 'duplicates'],
    ['PATCH', '/pets/merge', {}, 501, 'merging'],
    ['POST', '/ai/generate-text', {}, 501, 'AI'],
    ['GET', '/metadata/views', undefined, 501, '/rest/metadata/views'],
  ])('%s %s is refused, and changes nothing (%#)', async (method, path, body, status, message) => {
    const before = (await rest('GET', '/pets')).body;
    expect(await rest(method, path, body)).toMatchObject(refused(status, message));
    expect((await rest('GET', '/pets')).body).toEqual(before);
  });
});

describe('objects and fields', () => {
  const idOf = async (name: string): Promise<string> =>
    (await rest('GET', '/metadata/objects')).body.data.find(({ nameSingular }: Json) => nameSingular === name).id;

  test('objects are listed in pages, and one comes in both of its shapes', async () => {
    const all = (await rest('GET', '/metadata/objects')).body;
    const first = (await rest('GET', '/metadata/objects?limit=2')).body;
    const others = (await rest('GET', `/metadata/objects?starting_after=${first.pageInfo.endCursor}`)).body;
    expect([first.pageInfo.hasNextPage, others.pageInfo.hasNextPage]).toEqual([true, false]);
    expect([...first.data, ...others.data]).toEqual(all.data);
    expect((await rest('GET', `/metadata/objects?ending_before=${others.pageInfo.startCursor}`)).body.data).toEqual(
      first.data,
    );

    const { data, ...bare } = (await rest('GET', `/metadata/objects/${await idOf('pet')}`)).body;
    expect(data).toEqual({ object: bare });
    expect(bare.fields).toContainEqual(expect.objectContaining({ name: 'age', type: 'NUMBER' }));
    expect(await rest('GET', `/metadata/objects/${randomUUID()}`)).toMatchObject(refused(404, 'no object'));
  });

  test('a new field can be used at once, and can be switched off and on', async () => {
    const field = { objectMetadataId: await idOf('toy'), name: 'price', label: 'Price', type: 'NUMBER' };
    const { status, body } = await rest('POST', '/metadata/fields', field);
    expect({ status, body }).toMatchObject({ status: 201, body: { ...field, data: { createOneField: field } } });
    expect((await rest('POST', '/toys', { price: 5 })).body.data.createToy.price).toBe(5);

    const path = `/metadata/fields/${body.id}`;
    expect(await rest('PATCH', path, { label: 'Cost' })).toMatchObject(refused(400, 'not its "label"'));
    expect((await rest('PATCH', path, { isActive: false })).body.data.updateOneField.isActive).toBe(false);
    expect((await rest('GET', '/toys')).body.data.toys[0]).not.toHaveProperty('price');
    expect((await rest('GET', '/metadata/fields')).body.data).toContainEqual(
      expect.objectContaining({ id: body.id, isActive: false }),
    );
    await rest('PATCH', path, { isActive: true });
    expect((await rest('GET', '/toys?filter=price[eq]:5')).body.data.toys).toMatchObject([{ price: 5 }]);
  });

  test.each([
    ['POST', '', { data: { createToy: { price: 5 } } }],
    ['GET', '', { data: { toys: [{ price: 5 }] } }],
    ['PATCH', 'filter=deletedAt[is]:NULL', { data: { updateToys: [{ price: 5 }] } }],
    ['GET', 'fields=price', { data: { toys: [{ price: 5 }] } }],
    ['GET', 'filter=price[eq]:5', { totalCount: 1 }],
  ])('a server that has not yet heard of a field answers %s /toys?%s with it', async (method, parameters, expected) => {
    const workspace = await newWorkspace(server);
    await workspace.deploy({ 'toy.ts': object('toy') });
    const [stale, other] = [await workspace.session(), await workspace.session()];
    await other.createField(other.model.objects.get('toy').id, { name: 'price', label: 'Price', type: 'NUMBER' });
    await other.createOne('toy', { data: { price: 5 } }, { fields: ['id'] });
    const request = {
      session: stale,
      method,
      path: '/toys',
      query: new URLSearchParams(parameters),
      baseUrl: server.url,
      refusalOf: (error: unknown) => asRefusal(error, server.services.logger),
    };
    const body = method === 'POST' ? { price: 5 } : { name: 'Ball' };
    const response = await serveRest(server.services, { ...request, readJson: async () => body });
    expect(await response.json()).toMatchObject(expected);
  });
});

test("an app sees only what its role allows, through Twenty's own client", async () => {
  const person = standardObjectId('person');
  const token = await tokenWithRole(server, 'reader', {
    objectPermissions: [{ objectUniversalIdentifier: person, canReadObjectRecords: true }],
    fieldPermissions: [
      {
        objectUniversalIdentifier: person,
        fieldUniversalIdentifier: standardFieldId('person', 'jobTitle'),
        canReadFieldValue: false,
      },
    ],
  });
  const { id } = (await rest('POST', '/people', { jobTitle: 'Spy', city: 'Bern' })).body.data.createPerson;
  const client = new (requireTwenty('twenty-client-sdk/rest').RestApiClient)({ baseUrl: server.url, token });
  const seen = (await client.get(`/rest/people/${id}`, { query: { depth: 1 } })).data.person;
  expect(seen).toMatchObject({ city: 'Bern', noteTargets: [] });
  expect(Object.keys(seen).filter((key) => ['jobTitle', 'company'].includes(key))).toEqual([]);

  for (const path of ['/companies', '/people?fields=jobTitle', '/people?filter=jobTitle[eq]:Spy', '/metadata/objects'])
    await expect(client.get(`/rest${path}`)).rejects.toMatchObject(refused(403, 'does not have permission'));
  await expect(client.delete(`/rest/people/${id}`)).rejects.toMatchObject(refused(403, 'destroy'));
});

test('the commands in the docs print what the docs say', async () => {
  const script = /```sh\n(.*?)```/s.exec(readFileSync('docs/records-rest.md', 'utf8'))?.[1] ?? '';
  await server.ok('POST', '/workspaces', { name: 'docs' });
  const env = { PATH: process.env.PATH, LOGICFN_URL: `${server.url}/w/docs`, LOGICFN_API_KEY: server.operatorKey };
  const { stdout } = await promisify(execFile)('bash', ['-c', script], { env });
  const promised = [...script.matchAll(/^# (.*)/gm)].map(([, line = '']) =>
    expect.stringMatching(`^${line.replace(/[[\]{}]/g, '\\$&').replaceAll('…', '.+')}$`),
  );
  expect(stdout.trim().split('\n')).toEqual(promised);
});
