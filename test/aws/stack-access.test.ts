// Connections, outside identity, tools and the master key, on the stack as its template states it.

import { discoverOAuthProtectedResourceMetadata } from '@modelcontextprotocol/sdk/client/auth.js';
import pg from 'pg';
import { afterAll, afterEach, expect, test } from 'vitest';
import { SDK } from '../connections/harness.ts';
import { writeApp } from '../support/app-folder.ts';
import { createDatabase } from '../support/database.ts';
import { mcpClient } from '../support/mcp.ts';
import { CLIENT, startProvider } from '../support/oauth-provider.ts';
import { clientOf, fn } from '../support/server.ts';
import { startStack } from '../support/stack/index.ts';
import { synthesize } from '../support/stack/template.ts';
import { eventually } from '../support/wait.ts';

const provider = await startProvider();
const stack = await startStack(
  await synthesize(writeApp({}), {
    ...provider.identity,
    executorGrants: JSON.stringify([{ Action: 'sns:Publish', Resource: 'arn:aws:sns:us-east-1:123456789012:news' }]),
  }),
  await createDatabase(),
);
const database = new pg.Pool({ connectionString: stack.database.directUrl });
afterAll(() => database.end().then(stack.close).finally(provider.close));
afterEach(() => expect([...stack.denied(), ...stack.faults]).toEqual([]));

const admin = clientOf(stack.url, stack.key);
const handler =
  'async () => { const [{ accessToken }] = await listConnections(); console.log(accessToken); return { accessToken, id: process.env.CLIENT_ID }; }';
await admin.deploy(
  { 'mock.ts': provider.source('mock'), 'token.ts': fn(handler, 'toolTriggerSettings: {}', SDK) },
  { app: 'app', variables: CLIENT },
);
const ada = await provider.token();
const expire = () => database.query('update logicfn.connections set refresh_at = now(), expires_at = now()');
const expected = () => ({ accessToken: provider.grants.at(-1).answer.access_token, id: CLIENT.CLIENT_ID });

test('an outside user connects, and tool calls at once share one refresh', async () => {
  const init = { method: 'POST', headers: { authorization: `Bearer ${ada}` }, body: '{"provider":"mock"}' };
  await provider.complete(await admin.json('/me/connections', init));
  await expire();
  const client = await mcpClient(`${stack.url}/mcp`, ada);
  expect((await client.listTools()).tools).toMatchObject([{ name: 'token' }]);
  const results = await Promise.all([1, 2, 3].map(() => client.callTool({ name: 'token' })));
  expect(results.map(({ structuredContent }) => structuredContent)).toEqual([expected(), expected(), expected()]);
  expect(provider.refreshes()).toHaveLength(1);
  expect((await admin.ok('GET', `/runs/${results[0]._meta['logicfn/runId']}`)).logs).toMatchObject([
    { message: '[secret]' },
  ]);
});

test('a client finds the metadata although a Function URL renames the challenge', async () => {
  const { status, headers } = await admin.call('/mcp', { method: 'POST' });
  expect([status, headers.get('x-amzn-remapped-www-authenticate')]).toEqual([
    401,
    expect.stringContaining('resource_metadata'),
  ]);
  expect(await discoverOAuthProtectedResourceMetadata(`${stack.url}/mcp`)).toMatchObject({
    resource: `${stack.url}/mcp`,
    authorization_servers: [provider.url],
  });
});

test('warm Lambdas follow a rotation of the master key, and cold ones need only the new key', async () => {
  const arn = stack.resources.outputs.MasterKeySecretArn;
  const newKey = 'n'.repeat(64);
  stack.secrets.set(arn, `${newKey}\n${stack.secrets.get(arn)}\n`);
  expect(await admin.ok('POST', '/master-key/rotate')).toMatchObject({ status: 'rotated', values: 3 });
  const client = await mcpClient(`${stack.url}/mcp`, ada);
  await expire();
  expect((await client.callTool({ name: 'token' })).structuredContent).toEqual(expected());

  stack.secrets.set(arn, newKey);
  for (const name of ['Gateway', 'Runtime']) await stack.lambda.discardEnvironments(stack.nameOf(name));
  await stack.requestResources('Update');
  await expire();
  expect((await client.callTool({ name: 'token' })).structuredContent).toEqual(expected());
  expect(provider.refreshes()).toHaveLength(3);
});

test("with grants, functions get the executor's credentials, unless the app has its own", async () => {
  const files = { 'env.ts': fn(`() => Object.keys(process.env).filter((name) => name.startsWith('AWS_')).sort()`) };
  await admin.deploy(files, { app: 'granted' });
  expect((await admin.invoke('env')).data).toEqual([
    'AWS_ACCESS_KEY_ID',
    'AWS_REGION',
    'AWS_SECRET_ACCESS_KEY',
    'AWS_SESSION_TOKEN',
  ]);
  await admin.deploy(files, { app: 'granted', variables: { AWS_ACCESS_KEY_ID: 'own' } });
  await eventually(async () => expect((await admin.invoke('env')).data).not.toContain('AWS_SESSION_TOKEN'));
});
