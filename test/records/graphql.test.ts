import { randomUUID } from 'node:crypto';
import { buildClientSchema, getIntrospectionQuery, validateSchema } from 'graphql';
import { afterAll, describe, expect, test } from 'vitest';
import { application, type Json, startTestServer } from '../support/server.ts';
import { twentyApp, twentyFunction } from './access-apps.ts';
import { graphqlCaller, objectFile, repeated } from './graphql-support.ts';
import { tokenWithRole } from './rest-support.ts';

const server = await startTestServer();
afterAll(() => server.close());

const ZOO = {
  'application.ts': application({ name: 'zoo' }),
  'keeper.ts': objectFile('keeper', [
    { name: 'emails', type: 'EMAILS', isUnique: true },
    { name: 'site', type: 'LINKS' },
  ]),
  'toy.ts': objectFile('toy', [
    { name: 'code', type: 'TEXT', isUnique: true },
    { name: 'size', type: 'NUMBER' },
    { name: 'notes', type: 'RAW_JSON' },
    { name: 'constructor', type: 'TEXT' },
    { name: 'photos', type: 'FILES', universalSettings: { maxNumberOfValues: 2 } },
    { name: 'keeper', type: 'RELATION', target: 'keeper', inverse: 'toys' },
  ]),
  'pet.ts': objectFile('pet', [
    { name: 'age', type: 'NUMBER' },
    { name: 'weight', type: 'NUMERIC' },
    { name: 'price', type: 'CURRENCY' },
    { name: 'born', type: 'DATE' },
    { name: 'species', type: 'SELECT', options: ['CAT', 'DOG'] },
    { name: 'diet', type: 'MULTI_SELECT', options: ['FISH', 'MEAT'] },
    { name: 'keeper', type: 'RELATION', target: 'keeper', inverse: 'pets' },
  ]),
};
await server.deploy(ZOO);

const { post, send, data, error } = graphqlCaller(`${server.url}/graphql`, server.operatorKey);
const nodes = ({ edges }: Json): Json[] => edges.map(({ node }: Json) => node);
const names = (connection: Json): string[] => nodes(connection).map(({ name }) => name);

const { createKeeper: ada } = await data(`mutation {
  createKeeper(data: {
    name: "Ada", emails: {primaryEmail: "Ada@Example.com"}, site: {secondaryLinks: [{label: "b", url: "https://b.example"}]}
  }) { id }
}`);
await data('mutation ($data: [PetCreateInput!]!) { createPets(data: $data) { id } }', {
  data: [
    { name: 'Rex', age: 7, weight: 30.5, species: 'DOG', diet: ['MEAT'], born: '2019-03-04', keeperId: ada.id },
    { name: 'Tom', age: 2, species: 'CAT', price: { amountMicros: 5_000_000, currencyCode: 'EUR' }, keeperId: ada.id },
    { name: 'Zed', age: 10, species: 'DOG' },
  ],
});

describe('reading', () => {
  test('gives each type of value in its form', async () => {
    const { pets } = await data(`{
      pets(orderBy: {name: AscNullsLast}, first: 2) {
        edges { node { __typename name weight born species diet price { amountMicros currencyCode } keeperId keeper { emails { primaryEmail } } } }
      }
    }`);
    const shared = { __typename: 'Pet', keeperId: ada.id, keeper: { emails: { primaryEmail: 'ada@example.com' } } };
    const noPrice = { amountMicros: null, currencyCode: null };
    const price = { amountMicros: 5_000_000, currencyCode: 'EUR' };
    expect(nodes(pets)).toEqual([
      { ...shared, name: 'Rex', weight: 30.5, born: '2019-03-04', species: 'DOG', diet: ['MEAT'], price: noPrice },
      { ...shared, name: 'Tom', weight: null, born: null, species: 'CAT', diet: [], price },
    ]);
  });

  test('pages with cursors, starting from a null one', async () => {
    const query = `query Page($after: String, $orderBy: [PetOrderByInput]) {
      pets(first: 2, after: $after, orderBy: $orderBy) {
        edges { cursor node { name } } pageInfo { hasNextPage startCursor endCursor }
      }
    }`;
    const orderBy = { age: 'DescNullsLast' };
    const { pets: first } = await data(query, { after: null, orderBy });
    const [startCursor, endCursor] = first.edges.map(({ cursor }: Json) => cursor);
    expect(names(first)).toEqual(['Zed', 'Rex']);
    expect(first.pageInfo).toEqual({ hasNextPage: true, startCursor, endCursor });
    const { pets: second } = await data(query, { after: endCursor, orderBy });
    expect([names(second), second.pageInfo.hasNextPage]).toEqual([['Tom'], false]);
    const { pets: none } = await data('{ pets(first: 0) { pageInfo { startCursor endCursor } } }');
    expect(none.pageInfo).toEqual({ startCursor: null, endCursor: null });
  });

  test('aggregates ignore paging', async () => {
    const query =
      '{ pets(first: 0) { totalCount oldest: maxAge sumWeight sumPriceAmountMicros minBorn countEmptyBorn } }';
    expect(await data(query)).toEqual({
      pets: {
        totalCount: 3,
        oldest: 10,
        sumWeight: 30.5,
        sumPriceAmountMicros: 5e6,
        minBorn: '2019-03-04',
        countEmptyBorn: 2,
      },
    });
  });

  test('follows fragments, aliases and directives, with one relation under several arguments', async () => {
    const query = `query ($id: UUID!, $species: PetSpeciesEnum, $isBrief: Boolean = true, $unset: Float) {
      keeper(filter: {id: {eq: $id}}) {
        ...Pets
        cats: pets(filter: {species: {eq: $species}, age: {gt: $unset, lt: 5}}) { totalCount edges { node { name } } }
        ... on Keeper { name @skip(if: $isBrief) id @include(if: $isBrief) }
        pets(orderBy: [{age: DescNullsLast}], first: 1) { edges { node { a: keeper { id } b: keeper { name } } } }
      }
    }
    fragment Pets on Keeper { pets(first: 1, orderBy: {age: DescNullsLast}) { totalCount edges { node { name } } } }`;
    expect(await data(query, { id: ada.id, species: 'CAT' })).toEqual({
      keeper: {
        id: ada.id,
        pets: { totalCount: 2, edges: [{ node: { name: 'Rex', a: { id: ada.id }, b: { name: 'Ada' } } }] },
        cats: { totalCount: 1, edges: [{ node: { name: 'Tom' } }] },
      },
    });
  });

  test('reads records for a query that selects none of their fields', async () => {
    const query =
      '{ __typename pets(filter: {name: {eq: "Zed"}}) { edges { node { __typename keeper { __typename } } } } }';
    expect(await data(query)).toEqual({
      __typename: 'Query',
      pets: { edges: [{ node: { __typename: 'Pet', keeper: null } }] },
    });
  });

  test('a JSON part of a composite can be a leaf, or selected by its fields', async () => {
    const find = (fields: string): string => `{ keeper(filter: {name: {eq: "Ada"}}) { site { ${fields} } } }`;
    expect((await data(find('all: secondaryLinks urls: secondaryLinks { url }'))).keeper.site).toEqual({
      all: [{ label: 'b', url: 'https://b.example' }],
      urls: [{ url: 'https://b.example' }],
    });
    expect(await error(find('secondaryLinks { uri }'))).toContain('Cannot query field "uri" on type "SecondaryLink"');
    expect(await error(find('secondaryLinks { url { a } }'))).toContain('must not have a selection');
  });

  test('a composite that is selected without its parts comes whole, but a relation does not', async () => {
    const find = (fields: string): string => `{ pet(filter: {name: {eq: "Tom"}}) { ${fields} } }`;
    expect((await data(find('price keeper { emails }'))).pet).toEqual({
      price: { amountMicros: 5_000_000, currencyCode: 'EUR' },
      keeper: { emails: { primaryEmail: 'ada@example.com', additionalEmails: [] } },
    });
    expect(await error(find('keeper'))).toContain('must have a selection of subfields');
  });

  test('groups', async () => {
    const { petsGroupBy } = await data(`{
      petsGroupBy(groupBy: [{species: true}], orderBy: [{aggregate: {totalCount: DescNullsLast}}], orderByForRecords: {age: AscNullsLast}) {
        groupByDimensionValues totalCount avgAge edges { node { name } }
      }
    }`);
    expect(
      petsGroupBy.map((group: Json) => [group.groupByDimensionValues, group.totalCount, group.avgAge, names(group)]),
    ).toEqual([
      [['DOG'], 2, 8.5, ['Rex', 'Zed']],
      [['CAT'], 1, 2, ['Tom']],
    ]);
    const { years } = await data(`{
      years: petsGroupBy(groupBy: {born: {granularity: YEAR}}, filter: {born: {is: NOT_NULL}}) { groupByDimensionValues }
    }`);
    expect(years).toEqual([{ groupByDimensionValues: [expect.stringMatching(/^2019-01-01/)] }]);
  });

  test('searches', async () => {
    const { search } = await data(`{
      search(searchInput: "rex", limit: 5) { edges { cursor node { objectNameSingular label tsRank } } pageInfo { hasNextPage endCursor } }
    }`);
    expect(nodes(search)).toEqual([{ objectNameSingular: 'pet', label: 'Rex', tsRank: expect.any(Number) }]);
    expect(search.pageInfo).toEqual({ hasNextPage: false, endCursor: search.edges[0].cursor });
  });

  test("no match is an error in Twenty's shape, which leaves other root fields alone", async () => {
    const message = 'Record not found';
    expect(await send('{ none: pet(filter: {name: {eq: "?"}}) { id } pets { totalCount } }')).toEqual({
      data: { none: null, pets: { totalCount: 3 } },
      errors: [{ message, path: ['none'], extensions: { code: 'NOT_FOUND', userFriendlyMessage: message } }],
    });
  });

  test('introspection gives a valid schema', async () => {
    const schema = buildClientSchema(await data(getIntrospectionQuery()));
    expect(validateSchema(schema)).toEqual([]);
    expect(Object.keys(schema.getTypeMap())).toEqual(
      expect.arrayContaining(['PetSpeciesEnumFilter', 'KeeperEmailsWhereInput']),
    );
  });
});

describe('writing', () => {
  test('runs mutations in order, for one record and for many', async () => {
    const id = randomUUID();
    const query = `mutation ($id: UUID!, $filter: ToyFilterInput!) {
      createToy(data: {id: $id, code: "life", size: 1}) { size }
      upserted: createToys(data: [{code: "life", size: 2}], upsert: true) { id size }
      updateToy(id: $id, data: {size: 3}) { size }
      updateToys(filter: $filter, data: {size: 4}) { size }
      deleteToy(id: $id) { deletedAt }
      restoreToy(id: $id) { deletedAt }
      deleteToys(filter: $filter) { id }
      restoreToys(filter: $filter) { id }
      destroyToy(id: $id) { code }
      destroyToys(filter: $filter) { id }
    }`;
    expect(await data(query, { id, filter: { id: { eq: id } } })).toEqual({
      createToy: { size: 1 },
      upserted: [{ id, size: 2 }],
      updateToy: { size: 3 },
      updateToys: [{ size: 4 }],
      deleteToy: { deletedAt: expect.stringMatching(/^\d{4}-.*Z$/) },
      restoreToy: { deletedAt: null },
      deleteToys: [{ id }],
      restoreToys: [{ id }],
      destroyToy: { code: 'life' },
      destroyToys: [],
    });
  });

  test('connects, creates and disconnects a relation', async () => {
    const query = `mutation ($id: ID!) {
      createToy(data: {id: $id, keeper: {connect: {where: {emails: {primaryEmail: "ada@example.com"}}}}}) { keeper { name } }
      created: updateToy(id: $id, data: {keeper: {create: {name: "Bob"}}}) { keeper { name } }
      updateToy(id: $id, data: {keeper: {disconnect: true}}) { keeperId }
    }`;
    expect(await data(query, { id: randomUUID() })).toEqual({
      createToy: { keeper: { name: 'Ada' } },
      created: { keeper: { name: 'Bob' } },
      updateToy: { keeperId: null },
    });
  });

  test('names such as constructor and __proto__ are ordinary', async () => {
    const query = `mutation ($constructor: ToyCreateInput!, $toString: String) {
      __proto__: createToy(data: $constructor) { constructor __proto__: notes }
      createToy(data: {constructor: "c", name: $toString, notes: {__proto__: {a: 1}}}) { constructor notes }
    }`;
    const response = await post(
      `{"query": ${JSON.stringify(query)}, "variables": {"constructor": {"notes": {"__proto__": 1}}}}`,
    );
    expect(await response.text()).toBe(
      '{"data":{"__proto__":{"constructor":"","__proto__":{"__proto__":1}},' +
        '"createToy":{"constructor":"c","notes":{"__proto__":{"a":1}}}}}',
    );
  });

  test('a file is uploaded through /metadata, and read through its field', async () => {
    const metadata = graphqlCaller(`${server.url}/metadata`, server.operatorKey);
    const { objects } = await metadata.data('{ objects { edges { node { fieldsList { id name } } } } }');
    const field = nodes(objects)
      .flatMap(({ fieldsList }) => fieldsList)
      .find(({ name }) => name === 'photos');
    const { createFileUpload: target } = await metadata.data(
      'mutation ($id: String) { createFileUpload(filename: "a.txt", size: 2, fileFolder: FilesField, fieldMetadataId: $id) { fileId uploadUrl } }',
      field,
    );
    await fetch(target.uploadUrl, { method: 'PUT', body: 'hi' });
    await metadata.data('mutation ($fileId: String!) { completeFileUpload(fileId: $fileId) { id } }', target);
    const { createToy } = await data(
      'mutation ($fileId: UUID!) { createToy(data: {photos: [{fileId: $fileId, label: "a.txt"}]}) { photos { label url } } }',
      target,
    );
    expect(createToy.photos).toEqual([{ label: 'a.txt', url: expect.any(String) }]);
    expect(await (await fetch(createToy.photos[0].url)).text()).toBe('hi');
  });

  test('a batch answers each operation by itself', async () => {
    const response = await post([
      { query: 'mutation { createToy(data: {code: "batch"}) { code } }' },
      { query: 'mutation { createToy(data: {code: "batch"}) { code } }' },
      { query: '{' },
      {
        query: 'query A { __typename } query B { toys(filter: {code: {eq: "batch"}}) { totalCount } }',
        operationName: 'B',
      },
    ]);
    expect(await response.json()).toMatchObject([
      { data: { createToy: { code: 'batch' } } },
      { errors: [{ message: expect.stringContaining('duplicate entry') }] },
      { errors: [{ extensions: { code: 'GRAPHQL_PARSE_FAILED' }, locations: [{ line: 1, column: 2 }] }] },
      { data: { toys: { totalCount: 1 } } },
    ]);
  });
});

describe('bad input', () => {
  const CREATE = 'mutation ($data: [PetCreateInput!]!) { createPets(data: $data) { id } }';

  test.each<[string, object | undefined, string]>([
    [
      '{ pets { edges { node { agee } } } }',
      undefined,
      'GRAPHQL_VALIDATION_FAILED: Cannot query field "agee" on type "Pet". Did you mean "age"',
    ],
    ['{ pets(limit: 1) { totalCount } }', undefined, 'Unknown argument "limit" on field "Query.pets"'],
    ['{ pets }', undefined, 'must have a selection of subfields'],
    ['{ pet { id } }', undefined, 'argument "filter" of type "PetFilterInput!" is required'],
    ['query ($f: PetFilter) { pets(filter: $f) { totalCount } }', undefined, 'Unknown type "PetFilter"'],
    [
      '{ pets { a: totalCount a: maxAge } }',
      undefined,
      'Fields "a" conflict because "totalCount" and "maxAge" are different',
    ],
    [
      '{ pets(first: 1) { totalCount } pets { maxAge } }',
      undefined,
      'Fields "pets" conflict because they have differing arguments',
    ],
    ['{ ...A } fragment A on Query { ...A }', undefined, 'Cannot spread fragment "A" within itself'],
    ['query A { __typename } query B { __typename }', undefined, 'Must provide operation name'],
    ['subscription { pets }', undefined, 'This API has no subscriptions'],
    ['{ pets(first: "1") { totalCount } }', undefined, 'Argument "first" got invalid value "1"; Int cannot represent'],
    ['query ($n: String) { pets(first: $n) { totalCount } }', { n: 'x' }, 'Argument "first" got invalid value "x"'],
    [
      'query ($f: PetFilterInput) { pet(filter: $f) { id } }',
      {},
      'Expected non-nullable type "PetFilterInput!" not to be null',
    ],
    ['{ pets(after: "nonsense") { totalCount } }', undefined, 'cursor'],
    ['{ pets(filter: {id: {eq: "7"}}) { totalCount } }', undefined, '"7"'],
    [CREATE, {}, 'BAD_USER_INPUT: Variable "$data" of required type "[PetCreateInput!]!" was not provided'],
    [
      CREATE,
      { data: [{}, { agee: 1 }] },
      'at "data[1]"; Field "agee" is not defined by type "PetCreateInput". Did you mean "age"?',
    ],
    [
      CREATE,
      { data: [{ species: 'COW' }] },
      'at "data[0].species"; Value "COW" does not exist in "PetSpeciesEnum" enum',
    ],
    [CREATE, { data: [{ price: 5 }] }, 'Expected type "CurrencyCreateInput" to be an object'],
    [CREATE, { data: [{ born: 'yesterday' }] }, 'born'],
    [
      'mutation { createToy(data: {photos: {label: "a"}}) { id } }',
      undefined,
      'Field "fileId" of required type "UUID!" was not provided',
    ],
  ])('%s with %j', async (query, variables, expected) => {
    expect(await error(query, variables)).toContain(expected);
  });

  test.each([
    ['', 'must be a JSON object'],
    ['{"query": 1}', '\\"query\\" must be'],
    ['{"query": "{ __typename }", "variables": []}', '\\"variables\\" must be an object'],
    ['[]', 'A batch must have 1 to 100'],
    ['{', 'JSON'],
  ])('the body %j gets 400', async (body, expected) => {
    const response = await post(body);
    expect([response.status, await response.text()]).toEqual([400, expect.stringContaining(expected)]);
  });

  test('GET gets 405', async () => {
    const response = await server.call('/graphql', { headers: { authorization: `Bearer ${server.operatorKey}` } });
    expect([response.status, response.headers.get('allow')]).toEqual([405, 'POST']);
  });

  test("an app is held to its role, in Twenty's words", async () => {
    const app = graphqlCaller(
      `${server.url}/graphql`,
      await tokenWithRole(server, 'reader', { canReadAllObjectRecords: true }),
    );
    expect(await app.data('{ pets { totalCount } }')).toEqual({ pets: { totalCount: 3 } });
    expect(await app.error('mutation { createPet(data: {}) { id } }')).toContain(
      'FORBIDDEN: Entity performing the request does not have permission',
    );
  });
});

describe('limits', () => {
  const DOUBLING = repeated(
    20,
    (n) => `fragment F${n} on __Type { a: ofType { ...F${n + 1} } b: ofType { ...F${n + 1} } }`,
  );
  const nested = (depth: number, wrap: (inner: object) => object): object =>
    depth === 0 ? {} : wrap(nested(depth - 1, wrap));
  const NOTES = 'mutation ($notes: JSON) { createToy(data: {notes: $notes}) { id } }';

  test.each<[string, string, object?]>([
    ['1000000 characters', `{ __typename }${' '.repeat(1_000_000)}`],
    ['25000 tokens', `{ ${'a '.repeat(25_000)} }`],
    ['100 brackets', `{ pets(filter: ${'['.repeat(10_000)}) }`],
    ['100 operations and fragments', repeated(101, (n) => `query Q${n} { __typename }`)],
    ['200 root fields', `{ ${repeated(201, (n) => `a${n}: pets { totalCount }`)} }`],
    ['10000 fields', `{ __type(name: "Pet") { ...F0 } } ${DOUBLING} fragment F20 on __Type { name }`],
    ['30 fields', `{ __type(name: "Pet") { ${'ofType { '.repeat(30)} name ${'} '.repeat(30)} } }`],
    [
      '100 levels',
      'query ($f: PetFilterInput) { pets(filter: $f) { totalCount } }',
      { f: nested(150, (not) => ({ not })) },
    ],
    ['100 levels', NOTES, { notes: nested(150, (inner) => [inner]) }],
    [
      'arguments are larger than the limit of 32 MiB',
      `mutation ($name: String) { createToys(data: [${'{name: $name} '.repeat(100)}]) { id } }`,
      { name: 'x'.repeat(500_000) },
    ],
    [
      'answer is larger than the limit of 32 MiB',
      `{ __schema { types { ${'inputFields { type { '.repeat(8)} ${'a'.repeat(200_000)}: name ${'} } '.repeat(8)} } } }`,
    ],
  ])('%s', async (expected, query, variables) => {
    expect(await error(query, variables)).toContain(expected);
  });

  test('the operations of a batch share the limits', async () => {
    const query = `{ ${repeated(150, (n) => `a${n}: __typename`)} }`;
    const [first, second] = (await (await post([{ query }, { query }])).json()) as Json;
    expect([first.errors, second.errors[0].message]).toEqual([undefined, expect.stringContaining('200 root fields')]);
  });

  test('a page that was cut is an error, unless the query can see that there is more', async () => {
    const { createKeeper } = await data('mutation { createKeeper(data: {name: "Max"}) { id } }');
    const create = 'mutation ($data: [ToyCreateInput!]!) { createToys(data: $data) { __typename } }';
    const toys = Array.from({ length: 170 }, () => ({ keeperId: createKeeper.id }));
    for (let count = 0; count < 6; count++) await data(create, { data: toys });
    expect(await error('{ toys(first: 5000) { edges { node { id } } } }')).toContain(
      '"toys" has more records than the limit of 1000',
    );
    const { toys: page } = await data('{ toys(first: 5000) { edges { node { id } } pageInfo { hasNextPage } } }');
    expect([page.edges.length, page.pageInfo.hasNextPage]).toEqual([1000, true]);
    expect(names((await data('{ pets(first: 5000) { edges { node { name } } } }')).pets)).toHaveLength(3);
    const related = '{ keeper(filter: {name: {eq: "Max"}}) { toys(first: 100) { edges { node { id } } } } }';
    expect(await error(related)).toContain('the limit of 60');
  });
});

describe('the schema follows the workspace', () => {
  const inNewWorkspace = async (workspace: string, files?: Record<string, string>) => {
    await server.ok('POST', '/workspaces', { name: workspace });
    if (files) await server.deploy(files, { workspace });
    return graphqlCaller(`${server.url}/w/${workspace}/graphql`, server.operatorKey);
  };

  test("an empty workspace gets Twenty's objects on first use", async () => {
    const empty = await inNewWorkspace('empty');
    expect(await empty.data('mutation { createCompany(data: {name: "Acme"}) { name } }')).toEqual({
      createCompany: { name: 'Acme' },
    });
  });

  test("one with objects of its own gets Twenty's only when a query names one", async () => {
    const own = await inNewWorkspace('own', ZOO);
    const hasPeople = async (): Promise<boolean> =>
      (await own.data('{ __type(name: "Query") { fields { name } } }')).__type.fields.some(
        ({ name }: Json) => name === 'people',
      );
    expect(await own.error('{ petz { totalCount } }')).toContain('Cannot query field "petz" on type "Query"');
    expect(await hasPeople()).toBe(false);
    expect(await own.data('{ ...Root } fragment Root on Query { people { totalCount } }')).toEqual({
      people: { totalCount: 0 },
    });
    expect(await hasPeople()).toBe(true);
  });

  test("an app's CoreApiClient finds Twenty's objects in a workspace that lacked them", async () => {
    await inNewWorkspace('client', ZOO);
    const count =
      '() => new CoreApiClient().query({ people: { __args: { first: 1 }, edges: { node: { __scalar: true } } } })';
    const source = twentyFunction('people', count, '', `import { CoreApiClient } from 'twenty-client-sdk/core';`);
    await server.deploy({ ...twentyApp('client'), 'people.ts': source }, { workspace: 'client' });
    const run = await server.ok('POST', '/functions/people/invoke?workspace=client', {});
    expect(run.data).toEqual({ people: { edges: [] } });
  });

  test('a query that was valid is refused once its field is gone, and a failure of the server stays in its log', async () => {
    const app = (fields: object[]) => ({
      'application.ts': ZOO['application.ts'],
      'hat.ts': objectFile('hat', fields),
    });
    const hats = await inNewWorkspace('hats', app([{ name: 'size', type: 'NUMBER' }]));
    const query = '{ hats { maxSize } }';
    expect(await hats.data(query)).toEqual({ hats: { maxSize: null } });
    await server.deploy(app([]), { workspace: 'hats' });
    expect(await hats.error(query)).toContain('Cannot query field "maxSize"');

    const [{ name }] = await server.query(
      `select format('%I.%I', schemaname, tablename) as name from pg_tables where tablename = 'hat'`,
    );
    await server.query(`drop table ${name} cascade`);
    const response = await hats.post({ query: '{ hats { totalCount } }' });
    expect([response.status, await response.text()]).toEqual([500, expect.not.stringContaining('hat')]);
    expect(server.log()).toContain('does not exist');
  });
});
