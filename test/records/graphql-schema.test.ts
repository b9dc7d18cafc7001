// The GraphQL layer alone, on models that would take long to deploy and on faults that take load to cause.

import { buildSchema, validateSchema } from 'graphql';
import { expect, test } from 'vitest';
import { asRefusal } from '../../src/gateway/error-response.ts';
import { createLogger } from '../../src/log.ts';
import { RecordError } from '../../src/records/errors.ts';
import { FIXED_NAMES, graphqlNamesOf } from '../../src/records/graphql/names.ts';
import { schemaOf } from '../../src/records/graphql/schema.ts';
import { schemaText, serveGraphql } from '../../src/records/graphql/serve.ts';
import { printDefinition } from '../../src/records/graphql/type-definition.ts';
import { METADATA_SCHEMA } from '../../src/records/metadata/schema.ts';
import { FIELD_TYPES, type FieldType, isRelationType } from '../../src/records/model/field-types.ts';
import { type Model, modelOf } from '../../src/records/model/model.ts';
import type { StoredModel } from '../../src/records/model/types.ts';
import type { RecordsRequest } from '../../src/records/session.ts';
import { repeated } from './graphql-support.ts';

function modelWith(objectCount: number, types: FieldType[], values = ['A', 'B']): Model {
  const options = values.map((value) => ({ value }));
  const field = (name: string, type: FieldType) => ({
    id: name,
    name,
    type,
    options,
    columns: {},
    isActive: true,
    isUnique: true,
  });
  const fields = [field('id', 'UUID'), ...types.map((type, index) => field(`f${index}`, type))];
  const objects = Array.from({ length: objectCount }, (_, index) => ({
    ...{ id: `o${index}`, nameSingular: `o${index}`, namePlural: `o${index}s` },
    ...{ isActive: true, fields, indexes: [] },
  }));
  return modelOf('workspace', { hasStandardObjects: true, objects } as unknown as StoredModel);
}

const serve = (session: object, body: unknown): Promise<Response> =>
  serveGraphql({
    session: { refresh: async () => false, view: { workspace: { id: 'workspace' } }, ...session },
    method: 'POST',
    readJson: async () => body,
    refusalOf: (error: unknown) =>
      asRefusal(
        error,
        createLogger('json', () => {}),
      ),
  } as unknown as RecordsRequest);

test('the schema is valid, starts with Query, and has no name that a deploy would not check', () => {
  const model = modelWith(
    1,
    FIELD_TYPES.filter((type) => !isRelationType(type)),
  );
  const text = schemaText(model);
  const schema = buildSchema(text);
  expect([validateSchema(schema), text.split('\n')[0]]).toEqual([[], 'type Query {']);
  const known = new Set([...FIXED_NAMES, ...[...model.objects.values()].flatMap(graphqlNamesOf)]);
  const used = [
    ...Object.keys(schema.getTypeMap()).flatMap((name) => (name.startsWith('__') ? [] : `type ${name}`)),
    ...Object.keys(schema.getQueryType()?.getFields() ?? {}).map((name) => `query ${name}`),
    ...Object.keys(schema.getMutationType()?.getFields() ?? {}).map((name) => `mutation ${name}`),
  ];
  expect(used.filter((name) => !known.has(name))).toEqual([]);
});

test.each([[['in progress']], [['true']], [['1ST']]])('a select with the values %j takes strings', (values) => {
  const text = schemaText(modelWith(1, ['SELECT'], values));
  expect(validateSchema(buildSchema(text))).toEqual([]);
  expect(text).toContain('f0: String');
});

test('the schemas of no objects and of /metadata are valid', () => {
  const metadata = [...METADATA_SCHEMA.definitions].map(([name, definition]) => printDefinition(name, definition));
  for (const text of [schemaText(modelWith(0, [])), metadata.join('')])
    expect(validateSchema(buildSchema(text))).toEqual([]);
});

test('a large workspace builds only the types that a query uses, and only so many', async () => {
  const model = modelWith(40, Array(299).fill('NUMBER'));
  const session = { model, findMany: async () => ({ aggregates: { totalCount: 0 } }) };
  const answer = async (query: string): Promise<string> => (await serve(session, { query })).text();
  expect(await answer('{ o7s { totalCount } }')).toBe('{"data":{"o7s":{"totalCount":0}}}');
  expect(schemaOf(model).builtFields).toBeLessThan(4000);
  expect(await answer(`{ ${repeated(40, (n) => `o${n}s { totalCount }`)} }`)).toContain('limit of 50000 fields');
});

test('a busy workspace gets 429, unless sending the request again would repeat a write', async () => {
  const session = {
    model: modelWith(1, []),
    createOne: async () => ({ id: 'new' }),
    findMany: () => Promise.reject(new RecordError('RATE_LIMITED', 'Busy')),
  };
  const read = { query: '{ o0s { totalCount } }' };
  const refused = await serve(session, read);
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '1']);
  const partial = await serve(session, [{ query: 'mutation { createO0(data: {}) { id } }' }, read]);
  expect(partial.status).toBe(200);
  expect(await partial.json()).toMatchObject([
    { data: { createO0: { id: 'new' } } },
    { errors: [{ extensions: { code: 'RATE_LIMITED' } }] },
  ]);
});

test.each([
  ['RATE_LIMITED', new RecordError('RATE_LIMITED', 'The workspace is busy (429).')],
  ['DATABASE_UNAVAILABLE', Object.assign(new Error('connect ECONNREFUSED'), { code: 'ECONNREFUSED' })],
  ['INTERNAL_ERROR', new Error('Only for the log')],
])('%s after a stored mutation does not ask for the request again', async (code, error) => {
  const session = {
    model: modelWith(1, []),
    createOne: async () => ({ id: 'new' }),
    createMany: () => Promise.reject(error),
  };
  const response = await serve(session, { query: 'mutation { createO0(data: {}) { id } createO0s(data: []) { id } }' });
  const text = await response.text();
  expect([response.status, text]).toEqual([200, expect.not.stringMatching(/429|503|Only for the log/)]);
  expect(JSON.parse(text)).toMatchObject({ data: { createO0: { id: 'new' } }, errors: [{ extensions: { code } }] });
});

test('a mutation whose answer is too large says that it was stored', async () => {
  const session = { model: modelWith(1, ['TEXT']), createOne: async () => ({ f0: 'x'.repeat(2 ** 20) }) };
  const query = `mutation { createO0(data: {}) { ${repeated(40, (n) => `a${n}: f0`)} } }`;
  expect(await (await serve(session, { query })).text()).toMatch(/The mutation was stored.*limit of 32 MiB/);
});

test("a workspace's large answers are built one at a time, and hold up no other request", async () => {
  const { promise: held, resolve: release } = Promise.withResolvers<void>();
  let started = 0;
  const session = {
    model: modelWith(1, ['TEXT']),
    findOne: async () => ({ f0: 'x'.repeat(2 ** 20) }),
    async findMany() {
      started++;
      await held;
      return { aggregates: { totalCount: 0 } };
    },
  };
  const large = { query: '{ o0(filter: {}) { f0 } o0s { totalCount } }' };
  const requests = Array.from({ length: 22 }, () => serve(session, large));
  expect([(await Promise.race(requests)).status, started]).toEqual([429, 1]);
  expect((await serve(session, { query: '{ a: __typename b: __typename }' })).status).toBe(200);
  const other = { ...session, view: { workspace: { id: 'other' } }, findMany: async () => ({ aggregates: {} }) };
  expect((await serve(other, large)).status).toBe(200);
  release();
  expect((await Promise.all(requests)).filter(({ status }) => status === 200)).toHaveLength(21);
});

test('a server that is behind catches up before it refuses a name', async () => {
  const session = {
    model: modelWith(1, []),
    findOne: async () => ({ f0: 'new' }),
    async refresh(): Promise<boolean> {
      this.model = modelWith(1, ['TEXT']);
      return true;
    },
  };
  expect(await (await serve(session, { query: '{ o0(filter: {}) { f0 } }' })).json()).toEqual({
    data: { o0: { f0: 'new' } },
  });
});
