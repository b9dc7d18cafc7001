// Who may call /graphql, /metadata and /rest, and whom a write is made for.

import { STATUS_CODES } from 'node:http';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { type Json, startTestServer } from '../support/server.ts';
import { eventually } from '../support/wait.ts';
import { SENDERS, twentyApp, twentyFunction, twentyRoute } from './access-apps.ts';

const ORIGIN = 'https://app.example.com';
const server = await startTestServer({ LOGICFN_CORS_ORIGINS: ORIGIN, LOGICFN_MAX_BODY_BYTES: '10000' });
afterAll(() => server.close());

const KEPT = `${SENDERS} const atLoad = process.env.TWENTY_API_KEY; const rest = process.env.TWENTY_API_URL + '/rest';`;
const files = {
  ...twentyApp('crm'),
  'people.ts': twentyFunction(
    'people',
    `async () => {
      const headers = { authorization: 'Bearer ' + process.env.TWENTY_API_KEY };
      return (await fetch(\`\${process.env.TWENTY_API_URL}/rest/people\`, { headers })).json();
    }`,
  ),
  'tokens.ts': twentyFunction('tokens', '() => [atLoad, process.env.TWENTY_API_KEY]', '', KEPT),
  'write.ts': twentyRoute(
    'write',
    `async ({ body }) => {
      fromFirstRun ??= process.env.TWENTY_API_KEY;
      const { data } = await { viaFetch, viaHttp }[body.sender](rest + '/notes', { atLoad, fromFirstRun }[body.token], { title: 'Hi' });
      return data.createNote;
    }`,
    `${KEPT} let fromFirstRun;`,
  ),
  'noted.ts': twentyFunction(
    'noted',
    `({ recordId, userWorkspaceId = null }) =>
      ({ recordId, userWorkspaceId, chain: JSON.parse(Buffer.from(process.env.TWENTY_API_KEY.split('.')[1], 'base64url')).run.chain })`,
    `databaseEventTriggerSettings: { eventName: 'note.created' }`,
  ),
  'loop.ts': twentyFunction(
    'loop',
    `() => viaFetch(rest + '/tasks', atLoad, { title: 'Again' })`,
    `databaseEventTriggerSettings: { eventName: 'task.created' }`,
    KEPT,
  ),
};
await server.deploy(files);
await server.ok('POST', '/workspaces', { name: 'acme' });
await server.deploy(files, { workspace: 'acme' });

const keyOf = (role: string, workspace: string): Promise<Json> =>
  server.ok('POST', `/keys?workspace=${workspace}`, { role, name: role });
const userToken = async (user: string): Promise<string> => (await server.ok('POST', '/tokens', { user })).token;
const acmeKey = (await keyOf('admin', 'acme')).key;
const [ada, bob] = [await userToken('ada'), await userToken('bob')];

async function send(path: string, token: string | undefined, body?: unknown) {
  const response = await server.call(path, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
  return { status: response.status, headers: response.headers, body: (await response.json()) as Json };
}

const jobTitles = (body: Json): string[] => body.data.people.map(({ jobTitle }: Json) => jobTitle);
await send('/rest/people', server.operatorKey, { jobTitle: 'At home' });
await send('/w/acme/rest/people', server.operatorKey, { jobTitle: 'At Acme' });

describe('a key', () => {
  test('of a workspace opens that workspace, with or without its name in the path', async () => {
    for (const path of ['/rest/people', '/w/acme/rest/people'])
      expect(jobTitles((await send(path, acmeKey)).body)).toEqual(['At Acme']);
    expect((await send('/graphql', acmeKey, { query: '{ people { totalCount } }' })).body).toEqual({
      data: { people: { totalCount: 1 } },
    });
    const query = '{ findManyApplications { universalIdentifier } }';
    expect((await send('/metadata', acmeKey, { query })).body.data.findManyApplications).toContainEqual({
      universalIdentifier: 'crm',
    });
  });

  test('cannot tell other workspaces from those that do not exist, unless it is an operator key', async () => {
    const [other, none] = [await send('/w/default/rest/people', acmeKey), await send('/w/none/rest/people', acmeKey)];
    expect([other.status, other.body]).toEqual([403, none.body]);
    for (const name of ['none', '%00'])
      expect((await send(`/w/${name}/rest/people`, server.operatorKey)).status).toBe(404);
    const { key } = await keyOf('operator', 'default');
    expect(jobTitles((await send('/w/acme/rest/people', key)).body)).toEqual(['At Acme']);
  });

  test('is looked up in the database only once, and refused as soon as it is revoked', async () => {
    const { key, id } = await keyOf('admin', 'acme');
    const lookUp = vi.spyOn(server.services.credentials, 'keyHolder');
    onTestFinished(() => lookUp.mockRestore());
    for (let call = 0; call < 3; call++) expect((await send('/rest/people', key)).status).toBe(200);
    expect(lookUp).toHaveBeenCalledTimes(1);
    await server.ok('DELETE', `/keys/${id}?workspace=acme`);
    expect((await send('/rest/people', key)).status).toBe(401);
  });
});

describe('a refusal', () => {
  test.each([
    ['no credential', async () => undefined, 401, 'UNAUTHENTICATED'],
    ['an unknown key', async () => 'lfn_unknown', 401, 'UNAUTHENTICATED'],
    ['an invoke key', async () => (await keyOf('invoke', 'default')).key, 403, 'FORBIDDEN'],
    ['a user token', async () => ada, 403, 'FORBIDDEN'],
  ])("of %s comes in each API's own shape", async (_, credential, status, code) => {
    const token = await credential();
    const message = expect.stringContaining("an admin key or an app's token");
    const rest = await send('/rest/people', token);
    expect([rest.status, rest.body]).toEqual([
      status,
      { statusCode: status, error: STATUS_CODES[status], messages: [message] },
    ]);
    for (const path of ['/graphql', '/metadata']) {
      expect(await send(path, token, { query: '{ __typename }' })).toMatchObject({
        status,
        body: { errors: [{ message, extensions: { code } }] },
      });
    }
  });

  test.each([
    [JSON.stringify({ query: 'x'.repeat(10_000) }), 413, 'LOGICFN_MAX_BODY_BYTES'],
    ['['.repeat(2000) + ']'.repeat(2000), 400, 'LOGICFN_MAX_JSON_DEPTH'],
    ['{', 400, 'not valid JSON'],
  ])('of a bad body names the cause (%#)', async (body, status, cause) => {
    const message = expect.stringContaining(cause);
    expect(await send('/rest/people', acmeKey, body)).toMatchObject({ status, body: { messages: [message] } });
    expect(await send('/graphql', acmeKey, body)).toMatchObject({ status, body: { errors: [{ message }] } });
  });
});

test('answers are not cached, and only pages of the allowed origins may read them', async () => {
  for (const token of [acmeKey, undefined]) {
    const answers = [await send('/rest/people', token), await send('/graphql', token, { query: '{ __typename }' })];
    expect(answers.map(({ headers }) => headers.get('cache-control'))).toEqual(['no-store', 'no-store']);
  }
  const allowed = async (path: string, origin: string) => {
    const headers = { origin, 'access-control-request-method': 'POST' };
    return (await server.call(path, { method: 'OPTIONS', headers })).headers.get('access-control-allow-origin');
  };
  for (const path of ['/graphql', '/w/acme/metadata', '/rest/people'])
    expect([await allowed(path, ORIGIN), await allowed(path, 'https://other.example.com')]).toEqual([ORIGIN, null]);
});

describe('an app', () => {
  test("reads its own workspace's people at TWENTY_API_URL", async () => {
    expect(jobTitles((await server.invoke('people')).data)).toEqual(['At home']);
    expect(jobTitles((await server.ok('POST', '/functions/people/invoke?workspace=acme', {})).data)).toEqual([
      'At Acme',
    ]);
  });

  test.each(['viaFetch', 'viaHttp'])('that sends a kept token %s writes for the present run', async (sender) => {
    await send('/s/write', ada, { sender, token: 'fromFirstRun' });
    for (const [token, user] of [
      ['fromFirstRun', 'bob'],
      ['atLoad', null],
    ]) {
      const note = (await send('/s/write', bob, { sender, token })).body;
      const heard = await eventually(async () => {
        const runs = await server.ok('GET', '/runs?function=noted&status=succeeded');
        const all = await Promise.all(runs.map(({ id }: Json) => server.ok('GET', `/runs/${id}`)));
        const found = all.find(({ data }) => data.recordId === note.id);
        expect(found).toBeDefined();
        return found.data;
      });
      expect(heard).toMatchObject({ userWorkspaceId: user, chain: { cause: '1' } });
      expect(note.createdBy).toMatchObject({ source: 'APPLICATION', name: 'crm' });
      expect(note.createdBy.context?.userWorkspaceId ?? null).toBe(user);
    }
  });

  test('reaches records from its post-install hook, and is known to the server from its pre-install hook on', async () => {
    const hook = (when: string) =>
      `import { define${when}InstallLogicFunction } from 'twenty-sdk/define'; ${KEPT}
       const handler = () => viaFetch(rest + '/companies', atLoad, { name: '${when}' });
       export default define${when}InstallLogicFunction({ universalIdentifier: '${when}', handler });`;
    const { preInstall, postInstall } = await server.deploy({
      ...twentyApp('seeder'),
      'pre.ts': hook('Pre'),
      'post.ts': hook('Post'),
    });
    // Before its first version is live, an app has no role.
    expect(preInstall.data).toMatchObject({ statusCode: 403 });
    expect(postInstall.data).toMatchObject({ data: { createCompany: { name: 'Post' } } });
  });

  test('that triggers itself with a token from load time is stopped', async () => {
    await send('/rest/tasks', server.operatorKey, { title: 'First' });
    await eventually(async () =>
      expect(await server.ok('GET', '/runs?function=loop&status=failed')).toMatchObject([
        { error: { code: 'EVENT_LOOP' } },
      ]),
    );
    expect((await send('/rest/tasks', server.operatorKey)).body.totalCount).toBeLessThanOrEqual(102);
  });

  test('has tokens that open no other workspace, and nothing once it is uninstalled', async () => {
    const tokens: string[] = (await server.ok('POST', '/functions/tokens/invoke?workspace=acme', {})).data;
    const statuses = (path: string) => Promise.all(tokens.map(async (token) => (await send(path, token)).status));
    expect(await statuses('/w/acme/rest/people')).toEqual([200, 200]);
    expect(await statuses('/w/default/rest/people')).toEqual([403, 403]);
    await server.ok('DELETE', '/apps/crm?workspace=acme');
    expect(await statuses('/rest/people')).toEqual([401, 401]);
  });
});
