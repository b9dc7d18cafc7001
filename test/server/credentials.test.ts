// Every kind of credential on every route of the gateway.
import { randomUUID } from 'node:crypto';
import { afterAll, expect, test } from 'vitest';
import { ENDPOINTS } from '../../src/gateway/admin/endpoints.ts';
import { createGateway } from '../../src/gateway/app.ts';
import { OPERATIONS } from '../../src/runtime/runtime.ts';
import { startProvider } from '../support/oauth-provider.ts';
import { OPERATOR_KEY, route, startTestServer } from '../support/server.ts';

const provider = await startProvider();
const server = await startTestServer(provider.identity);
afterAll(() => server.close().finally(provider.close));
await server.ok('POST', '/workspaces', { name: 'acme' });
await server.deploy(
  { 'none.ts': route('GET /none', '() => 1', { auth: true, settings: `name: 'private'` }) },
  { app: 'app' },
);

const { catalog, userTokens, runTokens } = server.services;
const { workspace } = await catalog.get('default');
const key = (role: string, name = 'default') => server.ok('POST', `/keys?workspace=${name}`, { role });
const revoked = await key('operator');
await server.ok('DELETE', `/keys/${revoked.id}`);
const run = {
  runId: randomUUID(),
  workspace,
  appId: 'app',
  isTrusted: true,
  user: null,
  chain: { rootId: randomUUID(), depth: 0 },
};

const CREDENTIALS = {
  none: undefined,
  nonsense: 'nonsense',
  'revoked key': revoked.key,
  'expired user token': (await userTokens.create(workspace, { id: 'ada', memberId: 'ada' }, -10)).token,
  'expired outside token': await provider.token({ exp: 1 }),
  'expired run token': runTokens.sign(run, -10_000),
  "another workspace's key": (await key('admin', 'acme')).key,
  "another workspace's user token": (await server.ok('POST', '/tokens?workspace=acme', { user: 'ada' })).token,
  "another workspace's outside token": await provider.token({ workspace: 'acme' }),
  'run token': runTokens.sign(run, 600_000),
  'user token': (await server.ok('POST', '/tokens', { user: 'ada' })).token,
  'outside token': await provider.token(),
  'invoke key': (await key('invoke')).key,
  'admin key': (await key('admin')).key,
  'operator key': OPERATOR_KEY,
};

const ANYONE = Object.keys(CREDENTIALS);
const OPERATOR = ['operator key'];
const ADMINS = ['admin key', ...OPERATOR];
const KEYS = ['invoke key', ...ADMINS];
const USERS = ['user token', 'outside token'];

const all = (who: string[], prefix: string, routes: string): [string, string[]][] =>
  routes.split(/,\s+/).map((line) => [line.replace(' ', ` ${prefix}`), who]);

const ME = `GET /providers, GET /connections, POST /connections, POST /connections/:id/reconnect, GET /authorizations/:id,
  PATCH /connections/:id, DELETE /connections/:id`;

const RECORD_APIS = 'ALL /graphql, ALL /metadata, ALL /rest/*';

/** Who gets in. All others must get 401 or 403. */
const TABLE = [
  ...all(ANYONE, '', 'GET /healthz, GET /api/v1/openapi.json, GET /apps/oauth/callback, GET /console/*'),
  // It takes only the code that `dev` prints.
  ...all([], '', 'POST /console/sign-in'),
  ...all(ANYONE, '/.well-known/oauth-protected-resource', 'GET , GET /mcp, GET /w/:workspace/mcp'),
  // Each key sees only its own workspace's figures.
  ...all([...KEYS, "another workspace's key"], '', 'GET /metrics'),
  ...['', '/w/:workspace'].flatMap((prefix) => [
    ...all([...KEYS, ...USERS], prefix, 'ALL /s/*, ALL /mcp'),
    ...all(USERS, `${prefix}/me`, ME),
  ]),
  // Without a workspace in the path, a key opens its own.
  ...all([...ADMINS, "another workspace's key"], '', RECORD_APIS),
  ...all(ADMINS, '/w/:workspace', RECORD_APIS),
  // They take only the token in their URL.
  ...all([], '', 'GET /files/:id, PUT /files/:id'),
  ...all(
    ['run token'],
    '/runtime/v1/',
    `POST kv.get, POST kv.set, POST kv.delete, POST kv.increment, POST kv.list, POST enqueueJob,
    POST enqueueJobs, POST getJobs, POST connections.list, POST connections.get,
    POST connections.reportFailure, POST steps.load, POST steps.save, POST attempt.check,
    POST records.findMany, POST records.findOne, POST records.groupBy, POST records.createOne,
    POST records.createMany, POST records.updateOne, POST records.updateMany, POST records.deleteOne,
    POST records.restoreOne, POST records.destroyOne`,
  ),
  ...all(KEYS, '/api/v1', `POST /functions/:function/invoke, POST /events, GET /caller`),
  ...all(
    OPERATOR,
    '/api/v1',
    `POST /workspaces, PATCH /workspaces/:name, DELETE /workspaces/:name, POST /master-key/rotate, POST /backups`,
  ),
  ...all(
    ADMINS,
    '/api/v1',
    `POST /uploads, POST /upload-urls, POST /deploys, GET /limits, GET /apps, DELETE /apps/:app,
    GET /apps/:app/versions, POST /apps/:app/rollback, GET /apps/:app/variables,
    PATCH /apps/:app/variables, GET /functions, POST /functions/:function/pause,
    POST /functions/:function/resume, GET /webhooks, POST /functions/:function/deliveries, GET /sources,
    POST /sources/repair, GET /runs, GET /runs/:id, POST /runs/:id/replay, POST /runs/:id/cancel,
    POST /replays, POST /cancellations, GET /logs, GET /providers, GET /connections, POST /connections,
    POST /connections/:id/reconnect, GET /authorizations/:id, PATCH /connections/:id,
    DELETE /connections/:id, GET /workspaces, GET /keys, POST /keys, DELETE /keys/:id, POST /tokens,
    GET /overview, GET /attention, GET /latest-runs, GET /runs/:id/outline, GET /runs/:id/previews,
    GET /runs/:id/source, GET /records/objects, POST /records/objects/:object/find,
    POST /records/objects/:object/import, POST /records/objects/:object/export, POST /records/upload-urls,
    GET /records/schema, POST /records/prune`,
  ),
];

test('the table has every route', () => {
  const mounted = createGateway(server.services, { trust: () => false, showsThrownMessages: false }).routes;
  const routes = mounted.flatMap(({ method, path, handler }) => {
    if (handler.name.startsWith('cors')) return [];
    if (path === '/runtime/v1/:operation') return [...OPERATIONS.keys()].map((name) => `POST /runtime/v1/${name}`);
    const endpoints = ENDPOINTS.filter((one) => `/api/v1${one.path.replace(/\{(\w+)\}/g, ':$1')}` === path);
    return (endpoints.length > 0 && method === 'ALL' ? endpoints : [{ method }]).map((one) => `${one.method} ${path}`);
  });
  expect(TABLE.map(([line]) => line).sort()).toEqual(routes.sort());
});

test.each(TABLE)('%s lets in only whom it should', async (line, who) => {
  const [method, pattern] = line.replace('ALL', 'GET').split(' ');
  const path = pattern.replace('/w/:workspace', '/w/default').replace(/:\w+|\*/g, 'none');
  const admitted = [];
  for (const [name, credential] of Object.entries(CREDENTIALS)) {
    const headers = credential ? { authorization: `Bearer ${credential}` } : {};
    const { status } = await server.call(`${path}?workspace=default`, { method, headers });
    expect(status, name).toBeLessThan(500);
    if (status !== 401 && status !== 403) admitted.push(name);
  }
  expect(admitted.sort()).toEqual(who.toSorted());
});
