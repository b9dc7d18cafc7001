// What a Twenty app finds in process.env, and what its tokens open besides records.

import { decodeJwt } from 'jose';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { serveLoopback } from '../support/lambda/loopback.ts';
import { fn, type Json, route, startTestServer } from '../support/server.ts';
import { eventually } from '../support/wait.ts';
import { SENDERS, twentyApp, twentyFunction, twentyRoute } from './access-apps.ts';

const server = await startTestServer();
afterAll(() => server.close());

const TOKENS = ['TWENTY_APP_ACCESS_TOKEN', 'TWENTY_API_KEY', 'TWENTY_APP_APPLICATION_ACCESS_TOKEN'];
const READ_ENV = `const read = () => Object.fromEntries(Object.entries(process.env).filter(([name]) => /^(TWENTY|APPLICATION)_/.test(name)));`;
const INSIST = `for (const name of ${JSON.stringify(['TWENTY_API_URL', ...TOKENS])}) if (!process.env[name]) throw new Error(name);`;

const files = {
  ...twentyApp('tokens', {}, INSIST),
  'env.ts': twentyRoute(
    'env',
    `(_, { runId, workspaceId }) => { setTimeout(() => { between = read(); }); return { atLoad, inRun: read(), between, runId, workspaceId }; }`,
    `${READ_ENV} ${INSIST} const atLoad = read(); let between;`,
  ),
  'a-mixed.ts': fn('() => 1', '', INSIST),
  'who.ts': twentyRoute(
    'who',
    `({ headers }, { userWorkspaceId }) => ({ user: userWorkspaceId, headers, root: JSON.parse(atob(process.env.TWENTY_API_KEY.split('.')[1].replaceAll('-', '+').replaceAll('_', '/'))).run.chain.rootId })`,
  ),
  'kept.ts': twentyRoute(
    'kept',
    `async ({ body }, { runId }) => {
      fromFirstRun ??= process.env.TWENTY_API_KEY;
      const send = { viaFetch, viaHttp }[body.sender];
      const url = body.url ?? process.env.TWENTY_FUNCTIONS_URL + '/who';
      const unowned = await new Promise((resolve) => jobs.push(() => resolve(send(url, fromFirstRun))));
      return { runId, token: atLoad, atLoad: await send(url, atLoad), fromFirstRun: await send(url, fromFirstRun), unowned };
    }`,
    `${SENDERS} const atLoad = process.env.TWENTY_API_KEY; let fromFirstRun;
     const jobs = []; setInterval(() => jobs.shift()?.(), 5);`,
  ),
  'leak.ts': twentyFunction(
    'leak',
    `() => {
      const token = process.env.TWENTY_API_KEY;
      console.log(atLoad, { token });
      console.log((token + ' ').repeat(2000));
      throw new Error((token + ' ').repeat(100));
    }`,
    '',
    'const atLoad = process.env.TWENTY_API_KEY;',
  ),
};
await server.deploy(files);
await server.ok('POST', '/workspaces', { name: 'acme' });

const userToken = async (id: string): Promise<string> => (await server.ok('POST', '/tokens', { user: id })).token;
const [ada, bob] = [await userToken('ada'), await userToken('bob')];
const post = (path: string, token: string, body = {}): Promise<Json> =>
  server.json(path, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });

describe('the variables', () => {
  test("hold the app's own token while modules load, and the run's tokens in a run", async () => {
    const { atLoad, inRun, runId, workspaceId } = await post('/s/env', ada);
    expect(atLoad).toMatchObject({
      TWENTY_API_URL: expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+$/),
      TWENTY_FUNCTIONS_URL: `${server.url}/s`,
      APPLICATION_ID: expect.stringMatching(/^[0-9a-f-]{36}$/),
    });
    expect(new Set(TOKENS.map((name) => atLoad[name])).size).toBe(1);
    const claims = decodeJwt(atLoad.TWENTY_API_KEY);
    expect([claims.workspaceId, claims.exp, claims.run]).toEqual([workspaceId, undefined, undefined]);

    expect(TOKENS.map((name) => decodeJwt<Json>(inRun[name])).map(({ run, user }) => [run.id, user?.id])).toEqual([
      [runId, 'ada'],
      [runId, 'ada'],
      [runId, undefined],
    ]);
    await eventually(async () => expect((await post('/s/env', ada)).between).toEqual(atLoad));
  });

  test('name the workspace in the address of its routes', async () => {
    await server.deploy(files, { workspace: 'acme' });
    const { atLoad } = await post('/w/acme/s/env', server.operatorKey);
    expect(atLoad.TWENTY_FUNCTIONS_URL).toBe(`${server.url}/w/acme/s`);
    expect(decodeJwt(atLoad.TWENTY_API_KEY).workspaceId).toBe('acme');
  });

  test("serve the workspace's routes at the API's address too, but only for an app's token", async () => {
    const { atLoad } = await post('/w/acme/s/env', server.operatorKey);
    const call = (token: string) =>
      fetch(`${atLoad.TWENTY_API_URL}/s/env`, { method: 'POST', headers: { authorization: `Bearer ${token}` } });
    expect(await (await call(atLoad.TWENTY_API_KEY)).json()).toMatchObject({ workspaceId: 'acme' });
    const response = await call(server.operatorKey);
    expect([response.status, await response.text()]).toEqual([401, expect.stringContaining('TWENTY_FUNCTIONS_URL')]);
  });

  test('are not given to other apps', async () => {
    await server.deploy({ 'plain.ts': fn('() => read()', '', READ_ENV) }, { app: 'plain' });
    expect((await server.invoke('plain')).data).toEqual({});
  });

  test('leave alone an app that brings its own address and keeps its key under another name', async () => {
    const applicationVariables = { TWENTY_API_URL: { value: 'http://127.0.0.1:9' }, CRM_KEY: { isSecret: true } };
    const { warnings } = await server.deploy({
      ...twentyApp('own-address', { applicationVariables }),
      'address.ts': twentyFunction('address', '() => read()', '', READ_ENV),
    });
    expect(warnings).toEqual([{ message: expect.stringContaining('gives TWENTY_API_URL a default') }]);
    expect((await server.invoke('address')).data).toEqual({ TWENTY_API_URL: 'http://127.0.0.1:9' });
    await server.ok('PATCH', '/apps/own-address/variables', { TWENTY_API_URL: '' });
    expect(decodeJwt((await server.invoke('address')).data.TWENTY_API_KEY).workspaceId).toBe('default');
  });

  test('replace declared defaults, until the operator points the app at another server', async () => {
    const twenty = await serveLoopback(({ headers, url }, _, response) => {
      response.end(JSON.stringify([url, headers.authorization]));
    });
    onTestFinished(twenty.close);
    const serverVariables = { TWENTY_API_KEY: { isRequired: true, isSecret: true } };
    const applicationVariables = { TWENTY_API_URL: { universalIdentifier: 'url', value: 'http://127.0.0.1:9' } };
    const app = {
      ...twentyApp('pointed', { serverVariables, applicationVariables }),
      'show.ts': twentyFunction('show', '() => read()', '', READ_ENV),
      'call.ts': twentyFunction(
        'call',
        `() => viaFetch(process.env.TWENTY_API_URL + '/graphql', process.env.TWENTY_APP_ACCESS_TOKEN)`,
        '',
        SENDERS,
      ),
    };
    const warningsWith = async (variables: object) =>
      (await server.deploy(app, { variables })).warnings.map(({ message }: Json) => message).join('\n');

    expect(await warningsWith({ TWENTY_API_KEY: '' })).not.toContain('TWENTY_API');
    const own = (await server.invoke('show')).data;
    expect(own.TWENTY_API_URL).not.toBe('http://127.0.0.1:9');
    expect(decodeJwt(own.TWENTY_API_KEY).workspaceId).toBe('default');

    const url = `http://${twenty.host}`;
    expect(await warningsWith({ TWENTY_API_URL: url })).toContain('Set TWENTY_API_KEY too');
    expect(await warningsWith({ TWENTY_API_KEY: 'their-key' })).not.toContain('TWENTY_API');
    expect((await server.invoke('show')).data).toEqual({
      TWENTY_API_URL: url,
      ...Object.fromEntries(TOKENS.map((name) => [name, 'their-key'])),
    });
    expect((await server.invoke('call')).data).toEqual(['/graphql', 'Bearer their-key']);
  });

  test('leave a declared address alone if the operator has set a token for it', async () => {
    const applicationVariables = {
      TWENTY_API_URL: { universalIdentifier: 'url', value: 'http://127.0.0.1:9' },
      TWENTY_APP_ACCESS_TOKEN: { universalIdentifier: 'token', isSecret: true },
    };
    const show = twentyFunction('show-older', '() => read()', '', READ_ENV);
    const variables = { TWENTY_APP_ACCESS_TOKEN: 'their-token' };
    await server.deploy({ ...twentyApp('older', { applicationVariables }), 'show.ts': show }, { variables });
    expect((await server.invoke('show-older')).data).toEqual({ TWENTY_API_URL: 'http://127.0.0.1:9', ...variables });
  });
});

describe.each(['viaFetch', 'viaHttp'])('a token that is kept in module scope and sent %s', (sender) => {
  test("becomes the present run's token of the same kind", async () => {
    await post('/s/kept', ada, { sender });
    const { runId, atLoad, fromFirstRun, unowned } = await post('/s/kept', bob, { sender });
    expect(atLoad).toEqual({ user: null, root: runId, headers: {} });
    expect(fromFirstRun).toEqual({ user: 'bob', root: runId, headers: {} });
    // A module's own timer belongs to no run, so it acts as the app.
    expect(unowned.user).toBeNull();
    expect(unowned.root).toEqual(expect.not.stringContaining(runId));
  });

  test('goes to another server as it is', async () => {
    const other = await serveLoopback(({ headers }, _, response) => {
      response.end(JSON.stringify(headers.authorization));
    });
    onTestFinished(other.close);
    const { token, atLoad } = await post('/s/kept', bob, { sender, url: `http://${other.host}/s/who` });
    expect(atLoad).toBe(`Bearer ${token}`);
  });
});

test('tokens are masked in logs and errors, also where a long text is cut', async () => {
  const { logs, error } = await server.invoke('leak');
  expect(logs[0].message).toMatch(/^\[secret\] \{\s+token: '\[secret\]'\s+\}$/);
  expect(logs[1].message).toBe('[secret] '.repeat(2000));
  expect(error.message).toBe('[secret] '.repeat(100));
  expect(error.stack).not.toContain('eyJ');
});

describe("an app's token", () => {
  test('opens no route of another app or workspace, and neither tools nor the admin API', async () => {
    await server.deploy({ 'other.ts': route('POST /other', '() => 1', { auth: true }) }, { app: 'other' });
    const { TWENTY_API_KEY: token } = (await post('/s/env', ada)).inRun;
    expect(await post('/s/who', token)).toMatchObject({ user: 'ada' });
    expect((await post('/s/other', token)).error.message).toContain("only that app's own routes");
    for (const path of ['/w/acme/s/who', '/mcp', '/me/connections', '/api/v1/keys', '/runtime/v1/kv.get'])
      expect((await post(path, token)).error.code).toBe('UNAUTHENTICATED');
  });

  test('is refused once it has expired, or if it was changed', async () => {
    const { TWENTY_API_KEY: token } = (await post('/s/env', ada)).inRun;
    const { appTokens } = server.services;
    const expired = appTokens.sign((await appTokens.verify(token)) as Json, -2000);
    expect((await post('/s/who', expired)).error.message).toContain('has ended');
    const [header, , signature] = token.split('.');
    const payload = Buffer.from(JSON.stringify({ ...decodeJwt(token), user: { id: 'bob' } })).toString('base64url');
    expect((await post('/s/who', [header, payload, signature].join('.'))).error.code).toBe('UNAUTHENTICATED');
  });

  test('from load time lasts as long as its version is live', async () => {
    const { atLoad, inRun } = await post('/s/env', ada);
    await server.deploy({ ...files, 'new.ts': twentyFunction('new', '() => 1') });
    expect((await post('/s/who', atLoad.TWENTY_API_KEY)).error.message).toContain('not live');
    expect(await post('/s/who', inRun.TWENTY_API_KEY)).toMatchObject({ user: 'ada' });
    await server.ok('POST', '/apps/tokens/rollback', {});
    expect(await post('/s/who', atLoad.TWENTY_API_KEY)).toMatchObject({ user: null });
  });
});
