// Our RestApiClient beside Twenty's: each case must make the same request, and end the same way.
import { afterEach, expect, test, vi } from 'vitest';
import { RestApiClient } from '../../src/sdk/twenty/client-rest.ts';
import { requireTwenty } from '../support/twenty-clients.ts';

const API = { TWENTY_API_URL: 'http://127.0.0.1:9/api//', TWENTY_APP_ACCESS_TOKEN: 'run', TWENTY_API_KEY: 'key' };
const FUNCTIONS = { ...API, TWENTY_FUNCTIONS_URL: ' http://127.0.0.1:9/functions/ ' };
const { signal } = new AbortController();
const form = new FormData();

afterEach(() => vi.unstubAllEnvs());

async function observe(Client, { options, call = (client) => client.get('/rest/people'), answer = ['{"a":1}'] }) {
  const sent = [];
  const fetch = async (url, init) => {
    sent.push({ url, ...init, headers: [...init.headers] });
    return new Response(...answer);
  };
  try {
    return { sent, result: await call(new Client({ fetch, ...options })) };
  } catch (error) {
    return { sent, ...error, message: error.message };
  }
}

test.each(
  Object.entries({
    'a query': { call: (client) => client.get('rest/people?a=1', { query: { b: 'x&y z', c: 0, d: null }, signal }) },
    'a JSON body': { call: (client) => client.post('/rest/people', { at: new Date(0) }) },
    'a text body': { call: (client) => client.put('/rest/a', 'text', { headers: { 'Content-Type': 'text/csv' } }) },
    'a form': { options: { defaultHeaders: { 'Content-Type': 'a/b' } }, call: (client) => client.patch('/a', form) },
    'any method': { call: (client) => client.request('REPORT', '/a', { body: [0] }) },
    'headers on top of the defaults': {
      options: { defaultHeaders: { a: '1', b: '1', Authorization: 'no' } },
      call: (client) => client.delete('/a', { headers: [['B', '2']] }),
    },
    'a whole address': { call: (client) => client.resolveUrl('HTTP://127.0.0.1:9/other', { query: { a: true } }) },
    "the app's routes": { call: (client) => client.get('s/hook') },
    'routes with their own address': { env: FUNCTIONS, call: (client) => client.get('/s/hook') },
    'options before variables': {
      env: FUNCTIONS,
      options: { baseUrl: 'http://127.0.0.1:9/given/', token: 'given' },
      call: (client) => client.get('/s/hook'),
    },
    'runAs with its token': {
      env: { ...API, TWENTY_APP_APPLICATION_ACCESS_TOKEN: 'app' },
      options: { runAs: 'application' },
    },
    'runAs without it': { options: { runAs: 'application' } },
    'no address': { env: { TWENTY_API_KEY: 'key' } },
    'no token': { env: { TWENTY_API_URL: API.TWENTY_API_URL } },
    'an empty answer': { answer: [' '] },
    'a text answer': { answer: ['Done'] },
    'a refusal': { answer: ['{"messages":["No"]}', { status: 400, statusText: 'Bad Request' }] },
  }),
)('%s', async (_name, { env = API, ...scene }) => {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const expected = await observe(requireTwenty('twenty-client-sdk/rest').RestApiClient, scene);
  expect(await observe(RestApiClient, scene)).toEqual(expected);
});

test("a client that outlives a run uses the next run's token", async () => {
  const call = async (client) => {
    for (const token of ['one', 'two']) {
      vi.stubEnv('TWENTY_APP_ACCESS_TOKEN', token);
      await client.get('/rest/people');
    }
  };
  const { sent } = await observe(RestApiClient, { options: { baseUrl: API.TWENTY_API_URL }, call });
  expect(sent.map(({ headers }) => headers[0][1])).toEqual(['Bearer one', 'Bearer two']);
});
