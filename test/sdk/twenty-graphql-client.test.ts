// Our client beside Twenty's generated one, against a small graphql-js server that is not logicfn's.
import { buildSchema, type GraphQLSchema, graphql } from 'graphql';
import { afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { CoreApiClient, CoreSchema } from '../../src/sdk/twenty/client-core.ts';
import { MetadataApiClient } from '../../src/sdk/twenty/client-metadata.ts';
import type { Json } from '../support/server.ts';
import { generateCoreClient } from '../support/twenty-clients.ts';

const SDL = `
  type Pet { id: ID!, kind: PetKindEnum, tags: [String!], old: Int @deprecated, owner: Owner, toys(first: Int): Int }
  type Owner { name: String, pets(first: Int): PetConnection }
  type PetEdge { node: Pet!, cursor: String }
  type PetConnection { edges: [PetEdge!]!, totalCount: Int }
  enum PetKindEnum { CAT DOG }
  scalar JSON
  union Found = Pet | Owner
  type Query { pets(first: Int): PetConnection, find(text: String!): [Found!]!, ping: String, broken: Int }
  type Mutation { echo(kind: PetKindEnum, grid: [[Int!]!], value: JSON): JSON }`;

const owner = { __typename: 'Owner', name: 'Ada', pets: ({ first }) => ({ totalCount: first }) };
const pet = { __typename: 'Pet', id: '1', kind: 'CAT', tags: ['a'], old: 2, owner, toys: ({ first }) => first, age: 4 };
const rootValue = {
  pets: { edges: [{ node: pet, cursor: 'c' }], totalCount: 1 },
  find: [pet, owner],
  ping: 'pong',
  broken: () => Promise.reject(new Error('It broke')),
  echo: (args) => args,
};

let schema: GraphQLSchema;
let requests: Json[];
let url: string;
let generated: Json;
let count = 0;

async function serve(address, init) {
  const body = JSON.parse(init.body);
  requests.push({ url: address, ...init, body });
  const answer = ({ query, variables, operationName }) =>
    graphql({ schema, rootValue, source: query, variableValues: variables, operationName });
  return Response.json(await (Array.isArray(body) ? Promise.all(body.map(answer)) : answer(body)));
}

const ours = (options = {}) => new CoreApiClient({ url, fetch: serve, ...options });
const theirs = (options = {}) => new generated.CoreApiClient({ url, fetch: serve, ...options });
const tokens = () => requests.map(({ headers }) => headers.get('Authorization'));
const changeSchema = (from, to) => {
  schema = buildSchema(SDL.replace(from, to));
};
/** The types that each request asked about. */
const asked = () =>
  requests.map(({ body }) => [...body.query.matchAll(/__type\(name:"(\w+)"/g)].map(([, name]) => name));
const onNode = (node) => ({ pets: { edges: { node } } });

async function outcome(call) {
  try {
    return { data: await call() };
  } catch (error) {
    return { name: error.name, message: error.message, data: error.data, paths: error.errors?.map(({ path }) => path) };
  }
}

beforeAll(async () => {
  generated = await generateCoreClient(SDL);
});
beforeEach(() => {
  schema = buildSchema(SDL);
  requests = [];
  // Types are cached by address, so each test starts cold.
  url = `http://127.0.0.1:9/${count++}/graphql`;
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

describe("the same outcome as Twenty's client", () => {
  test.each([
    ['truthy and falsy keys', { ping: 1, broken: false, pets: { totalCount: true, edges: undefined } }],
    ['__scalar', onNode({ __scalar: true, tags: false, id: true, owner: { __scalar: 1 } })],
    [
      'nested arguments',
      onNode({ toys: { __args: { first: 3 } }, owner: { pets: { __args: { first: 7 }, totalCount: true } } }),
    ],
    [
      'fragments',
      { find: { __args: { text: '"}' }, __scalar: true, on_Pet: { __scalar: true }, on_Owner: { name: true } } },
    ],
    [
      'empty and undefined arguments',
      { ping: { __args: {} }, pets: { __args: { first: undefined }, totalCount: true } },
    ],
    ['a missing argument', { find: { __args: { text: undefined }, __typename: true } }],
    ['a wrong value', { pets: { __args: { first: 'one' }, totalCount: true } }],
    ['an unknown argument', onNode({ owner: { pets: { __args: { limit: 1 }, totalCount: true } } })],
    ['an unknown root field', { cars: { __args: { first: 1 }, totalCount: true } }],
    ['an unknown nested field', onNode({ id: true, vet: { name: true } })],
    ['an unknown leaf', onNode({ colour: true })],
    ['names of Object.prototype', onNode({ constructor: true })],
    ['an empty selection', onNode({ id: false })],
    ['an error beside data', { ping: true, broken: true }],
  ])('for %s', async (_name, selection) => {
    expect(await outcome(() => ours().query(selection))).toEqual(await outcome(() => theirs().query(selection)));
  });

  test('for enums, lists, dates and a named operation', async () => {
    const __args = { kind: 'DOG', grid: [[1], [2]], value: { at: new Date(0), gone: undefined } };
    for (const client of [ours(), theirs()]) {
      expect(await client.mutation({ __name: 'Echo', echo: { __args } })).toEqual({
        echo: { kind: 'DOG', grid: [[1], [2]], value: { at: '1970-01-01T00:00:00.000Z' } },
      });
      expect(requests.at(-1).body.operationName).toBe('Echo');
    }
  });

  test.each([
    () => new Response('Slow down', { status: 429, statusText: 'Too Many Requests' }),
    () => new Response('<html>'),
    () => new Response('null'),
    () => Response.json({ errors: [{ message: 'One' }, { message: 'Two' }] }),
    () => Response.json({ errors: [{}] }),
  ])('for bad answer %#, also to an introspection', async (fetch) => {
    for (const selection of [{ ping: true }, { __scalar: true }]) {
      const expected = await outcome(() => theirs({ fetch }).query(selection));
      expect(await outcome(() => ours({ fetch }).query(selection))).toEqual(expected);
    }
  });

  test('for a batch', async () => {
    for (const create of [ours, theirs]) {
      requests = [];
      const client = create({ batch: { maxBatchSize: 2 } });
      const selections = [{ ping: true }, { broken: true }, { pets: { totalCount: true } }];
      expect(await Promise.all(selections.map((selection) => outcome(() => client.query(selection))))).toMatchObject([
        { data: { ping: 'pong' } },
        { message: 'It broke' },
        { data: { pets: { totalCount: 1 } } },
      ]);
      expect(requests.map(({ body }) => body.length)).toEqual([2, undefined]);
    }
  });

  test('for headers and the options of fetch', async () => {
    vi.stubEnv('TWENTY_APP_ACCESS_TOKEN', 'run');
    vi.stubEnv('TWENTY_APP_APPLICATION_ACCESS_TOKEN', 'app');
    for (const options of [
      { headers: async () => ({ 'X-Trace': '1' }), redirect: 'error' },
      { headers: [['authorization', 'bare']] },
      { headers: new Headers({ Authorization: 'Bearer ' }), runAs: 'application' },
    ]) {
      requests = [];
      for (const create of [ours, theirs]) await create(options).query({ ping: true });
      const [mine, real] = requests.map(({ headers, method, redirect }) => [[...headers], method, redirect]);
      expect(mine).toEqual(real);
    }
  });

  test("for CoreSchema's enums and guards", () => {
    for (const { enumPetKindEnum, isPet } of [CoreSchema, generated]) {
      expect([enumPetKindEnum.CAT, enumPetKindEnum.then, isPet(pet), isPet(owner)]).toEqual([
        'CAT',
        undefined,
        true,
        false,
      ]);
    }
    expect(() => Object.values(CoreSchema.enumPetKindEnum)).toThrow(
      'cannot list the values of CoreSchema.enumPetKindEnum',
    );
  });
});

describe('learning types', () => {
  test('asks only for what arguments and __scalar need, and only once', async () => {
    await ours().query(onNode({ owner: { name: true } }));
    for (const _ of [1, 2]) await ours().query({ pets: { __args: { first: 1 }, totalCount: true } });
    for (const _ of [1, 2]) await ours().query(onNode({ __scalar: true }));
    expect(asked()).toEqual([[], ['Query'], [], [], ['PetConnection', 'PetEdge', 'Pet'], [], []]);
  });

  test('calls that start together share one request, even from different copies of the module', async () => {
    vi.resetModules();
    const copy = await import('../../src/sdk/twenty/client-core.ts');
    expect(copy.CoreApiClient).not.toBe(CoreApiClient);
    const clients = [ours(), new copy.CoreApiClient({ url, fetch: serve })];
    await Promise.all(clients.map((client) => client.mutation({ echo: { __args: { value: 1 } } })));
    expect(asked()).toEqual([['Mutation'], [], []]);
  });

  test("one call's failure to learn a type is not another's", async () => {
    const selection = { echo: { __args: { value: 1 } } };
    const cancelled = ours({ fetch: () => new Promise((_, reject) => setTimeout(reject, 0, new Error('Cancelled'))) });
    const outcomes = await Promise.all([cancelled, ours()].map((client) => outcome(() => client.mutation(selection))));
    expect(outcomes).toMatchObject([{ message: 'Cancelled' }, { data: { echo: { value: 1 } } }]);
  });

  test('asks again before it refuses a field or an argument', async () => {
    await ours().query({ pets: { __args: { first: 1 }, totalCount: true } });
    changeSchema('ping:', 'ping(times: Int):');
    expect(await ours().query({ ping: { __args: { times: 2 } } })).toEqual({ ping: 'pong' });
    changeSchema('ping:', 'pong(times: Int):');
    expect(await ours().query({ pong: { __args: { times: 2 } } })).toEqual({ pong: null });
  });

  test('recovers when a cached field or type is gone', async () => {
    const selection = { pets: { __args: { first: 1 }, edges: { node: { __scalar: true } } } };
    const read = async () => (await ours().query(selection)).pets.edges[0].node;
    expect(await read()).toHaveProperty('old');
    changeSchema('old: Int @deprecated,', '');
    expect(await read()).not.toHaveProperty('old');
    changeSchema('Query { pets(first: Int)', 'Query { pets(first: Float)');
    expect(await read()).toHaveProperty('old');
  });

  test('__scalar has a new field after a minute', async () => {
    await ours().query(onNode({ __scalar: true }));
    changeSchema('old:', 'age: Int, old:');
    vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 61_000);
    expect((await ours().query(onNode({ __scalar: true }))).pets.edges[0].node.age).toBe(4);
  });

  test('probing for a missing field costs one request', async () => {
    for (const node of [{ colour: true }, { vet: { name: true } }])
      await expect(ours().query(onNode(node))).rejects.toThrow();
    expect(asked()).toEqual([[], []]);
  });

  test('a token that the caller gives has its own types, as it may be of another workspace', async () => {
    for (const Authorization of ['a', 'b', 'a'])
      await ours({ headers: { Authorization } }).mutation({ echo: { __args: { value: 1 } } });
    expect(asked()).toEqual([['Mutation'], [], ['Mutation'], [], []]);
  });
});

test.each([
  { 'ping broken': true },
  { __name: 'A{broken}query B', ping: true },
  { find: { 'on_Pet{id}...on Owner': { name: true } } },
  { find: { on_: { __scalar: true } } },
])('text that is not a name is never sent: %j', async (selection) => {
  await expect(ours().query(selection)).rejects.toThrow('is not a GraphQL name');
  expect(requests).toEqual([]);
});

describe('the environment', () => {
  test('is read for each call', async () => {
    const [core, metadata] = [new CoreApiClient({ fetch: serve }), new MetadataApiClient({ fetch: serve })];
    await expect(metadata.query({ ping: true })).rejects.toThrow(
      'Set the `TWENTY_API_URL` environment variable or pass `url` to `MetadataApiClient`',
    );
    vi.stubEnv('TWENTY_API_URL', 'http://127.0.0.1:9/w/acme/');
    await core.query({ ping: true });
    vi.stubEnv('TWENTY_API_KEY', 'key');
    await metadata.query({ ping: true });
    vi.stubEnv('TWENTY_APP_ACCESS_TOKEN', 'run');
    await core.query({ ping: true });
    await ours({ headers: () => ({ Authorization: 'Bearer given' }) }).query({ ping: true });
    expect(requests.slice(0, 2).map((request) => request.url)).toEqual([
      'http://127.0.0.1:9/w/acme/graphql',
      'http://127.0.0.1:9/w/acme/metadata',
    ]);
    expect(tokens()).toEqual([null, 'Bearer key', 'Bearer run', 'Bearer given']);
  });

  test('a batch never mixes the tokens of two runs', async () => {
    const client = ours({ batch: true });
    const calls = ['one', 'two', 'one'].map((token) => {
      vi.stubEnv('TWENTY_APP_ACCESS_TOKEN', token);
      return client.query({ ping: true });
    });
    await Promise.all(calls);
    expect(tokens()).toEqual(['Bearer one', 'Bearer two']);
  });
});
