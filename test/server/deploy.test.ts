import { randomBytes } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { packFolder } from '../../builder/pack.ts';
import { writeApp } from '../support/app-folder.ts';
import { startGate } from '../support/gate.ts';
import { application, fn, route, startTestServer } from '../support/server.ts';
import { eventually } from '../support/wait.ts';

const [server, gate] = await Promise.all([startTestServer({ LOGICFN_LOAD_TIMEOUT_SECONDS: '3' }), startGate()]);
afterAll(async () => {
  gate.close();
  await server.close();
});
afterEach(async () => {
  for (const { name } of await server.ok('GET', '/apps'))
    await server.ok('DELETE', `/apps/${encodeURIComponent(name)}`);
});

const shop = { app: 'shop' };
const says = (word: string, settings = '') => ({ 'say.ts': route('GET /say', `() => '${word}'`, { settings }) });
const hook = (when: string, handler: string, settings = '') =>
  `import { define${when}InstallLogicFunction as define } from 'logicfn';\nexport default define({ handler: ${handler}, ${settings} });`;
const names = (entries: { name: string }[]) => entries.map(({ name }) => name);

async function problemsOf(...call: Parameters<typeof server.tryDeploy>) {
  const { status, body } = await server.tryDeploy(...call);
  expect([status, body.error?.code]).toEqual([400, 'INVALID_APP']);
  return body.error.problems.map(({ file, field, message }: Record<string, string>) =>
    [file, field, message].filter(Boolean).join(' | '),
  );
}

describe('validation', () => {
  test('reports every problem at once, and changes nothing', async () => {
    await server.deploy(says('live'), shop);
    const problems = await problemsOf(
      {
        'a.ts': route('GET /one/:id', '() => 1', { settings: 'timeoutSecond: 5' }),
        'b.ts': route('GET /ONE/:other/', '() => 1'),
        'c.ts': fn('() => 1', `cronTriggerSettings: { pattern: '61 * * * *' }`),
        'd.ts': fn('() => 1', '', `import './missing.ts';`),
        'e.ts': fn('"text"', `timeoutSeconds: 901, name: 'a', recordPayloads: 'no'`),
        'f.ts': route('get /x/:', '() => 1', { trigger: 'isAuthRequierd: false' }),
        'g.ts': fn('() => 1', '', '\nthrow new Error("at load");'),
        'h.ts': fn('() => 1', '', 'await new Promise(() => {});'),
        'i.ts': fn('() => 1', `universalIdentifier: 'b'`),
        'z.ts': application({
          applicationVariables: { 'no good': {}, KEY: { isSecret: true, value: 'x' } },
          nmae: 'x',
        }),
      },
      shop,
    );
    expect(problems).toEqual(
      [
        'a.ts | timeoutSecond | is not a setting. Did you mean timeoutSeconds?',
        'b.ts | httpRouteTriggerSettings.path | GET /ONE/:other/ is already served by a.ts, as /one/:id',
        'c.ts | cronTriggerSettings.pattern | is not a cron pattern: Invalid value for minute: 61',
        /^d.ts \| .*missing\.ts/,
        'e.ts | handler | must be a function',
        'e.ts | timeoutSeconds | must be at most 900',
        'e.ts | recordPayloads | must be true or false, not "no"',
        'e.ts | name | "a" is also the name of a.ts',
        /^f.ts \| httpRouteTriggerSettings.path \| is not a valid pattern: Missing parameter name/,
        'f.ts | httpRouteTriggerSettings.httpMethod | must be one of GET, POST, PUT, PATCH, DELETE, not "get"',
        'f.ts | httpRouteTriggerSettings.isAuthRequierd | is not a setting. Did you mean isAuthRequired?',
        'g.ts | It failed to load: at load',
        /^h.ts \| It failed to load: .*within 3 s.*top-level await/,
        'i.ts | universalIdentifier | "b" also identifies b.ts',
        /^z.ts \| applicationVariables.no good \| must be letters/,
        'z.ts | nmae | is not a setting. Did you mean name?',
        /^z.ts \| applicationVariables.KEY.value \| cannot be set on a secret/,
      ].map((expected) => (typeof expected === 'string' ? expected : expect.stringMatching(expected))),
    );
    expect(await server.text('/s/say')).toBe('live');
    expect(await server.ok('GET', '/apps/shop/versions')).toHaveLength(1);
  });

  test('refuses an app without functions or without a name', async () => {
    expect(await problemsOf({ 'notes.ts': 'export const a = 1;' }, shop)).toEqual([
      expect.stringContaining('No file has a default export'),
    ]);
    expect(await problemsOf(says('hi'))).toEqual([expect.stringContaining('pass --app')]);
  });

  test("refuses another app's route or name", async () => {
    await server.deploy(says('shop'), shop);
    expect(await problemsOf(says('blog'), { app: 'blog' })).toEqual([
      expect.stringContaining('served by "say" of the app "shop"'),
    ]);
    const namesake = { 'app.ts': application({ name: 'shop', universalIdentifier: 'other' }) };
    expect(await problemsOf(namesake)).toEqual([expect.stringContaining('another app that goes by "shop"')]);
  });

  test('of two apps that race for one route, one wins', async () => {
    const files = { ...says('x'), 'pre.ts': hook('Pre', `async () => ${gate.visit('/hold/race')}`) };
    const racing = ['one', 'two'].map((app) => server.tryDeploy(files, { app }));
    await gate.reached('/hold/race', 2);
    gate.open('/hold/race');
    expect((await Promise.all(racing)).map(({ status }) => status).sort()).toEqual([200, 400]);
  });
});

describe('identity', () => {
  test('comes from defineApplication, then package.json, then the request', async () => {
    const files = { 'tasks/sync/index.ts': fn('() => 1'), 'package.json': '{"name":"@acme/pkg"}' };
    const named = await server.deploy({ ...files, 'app.ts': application({ name: 'declared' }) }, shop);
    expect([named.app, names(named.functions), named.warnings[0].message]).toEqual([
      'declared',
      ['sync'],
      expect.stringContaining('--app shop'),
    ]);
    expect((await server.deploy(files)).app).toBe('@acme/pkg');
    expect((await server.api('POST', '/functions/sync/invoke')).body.error.message).toContain('Choose one with --app');
    expect((await server.ok('POST', '/functions/sync/invoke?app=%40acme%2Fpkg')).data).toBe(1);
  });

  test('an app that keeps its universalIdentifier can be renamed', async () => {
    const as = (name: string) =>
      server.deploy({ ...says('x'), 'app.ts': application({ name, universalIdentifier: 'id' }) });
    await as('old');
    expect(await as('new')).toMatchObject({ version: 2, plan: { app: ['name'] } });
    expect(names(await server.ok('GET', '/apps'))).toEqual(['new']);
  });
});

describe('versions', () => {
  test('the plan pairs functions by universalIdentifier, and a dry run changes nothing', async () => {
    const kept = { 'kept.ts': fn('() => 1') };
    await server.deploy({ ...kept, ...says('one', `universalIdentifier: 'u'`), 'gone.ts': fn('() => 1') }, shop);
    const next = { ...kept, ...says('two', `universalIdentifier: 'u', name: 'renamed'`), 'new.ts': fn('() => 2') };
    const { status, version, plan } = await server.deploy(next, { ...shop, dryRun: true, variables: { A: '1' } });
    expect([status, version, plan.variables.set]).toEqual(['planned', 2, ['A']]);
    expect([plan.create, plan.update, plan.delete, plan.unchanged].map(names)).toEqual([
      ['new'],
      ['renamed'],
      ['gone'],
      ['kept'],
    ]);
    expect(plan.update[0].changes).toEqual(['name', 'code']);
    expect([await server.text('/s/say'), await server.ok('GET', '/apps/shop/variables')]).toEqual(['one', []]);

    expect((await server.deploy(next, shop)).plan).toEqual({ ...plan, variables: { set: [], unset: [] } });
    expect(await server.text('/s/say')).toBe('two');
    expect(await server.deploy(next, shop)).toMatchObject({ status: 'unchanged', version: 2 });
  });

  test('a run in flight finishes on its version, even through an uninstall', async () => {
    const version = (word: string) => ({
      'say.ts': route(
        'GET /say',
        `async ({ queryStringParameters: q }) => { if (q.hold) ${gate.visit('/hold/flight')}; return '${word}'; }`,
      ),
    });
    await server.deploy(version('one'), shop);
    const inFlight = server.call('/s/say?hold=1');
    await gate.reached('/hold/flight');
    await server.deploy(version('two'), shop);
    expect(await server.text('/s/say')).toBe('two');
    await server.ok('DELETE', '/apps/shop');
    expect((await server.call('/s/say')).status).toBe(404);

    gate.open('/hold/flight');
    expect(await (await inFlight).text()).toBe('one');
    expect(await server.runOf(await inFlight)).toMatchObject({ version: 1, status: 'succeeded' });
  });

  test('no call fails while versions change, and deploys at once take turns', async () => {
    await server.deploy(says('0'), shop);
    let isDeploying = true;
    const statuses = new Set();
    const calling = (async () => {
      while (isDeploying)
        statuses.add(await server.call('/s/say').then(async (response) => (await response.text()) && response.status));
    })();
    const deploys = await Promise.all(['a', 'b', 'c'].map((word) => server.deploy(says(word), shop)));
    isDeploying = false;
    await calling;
    expect([deploys.map(({ version }) => version).sort(), [...statuses]]).toEqual([[2, 3, 4], [200]]);
  });

  test('rolls back and forward', async () => {
    for (const word of ['one', 'two', 'three']) await server.deploy(says(word), shop);
    const rollback = (version?: number) => server.api('POST', '/apps/shop/rollback', { version });
    expect((await rollback()).body).toMatchObject({ version: 2, previousVersion: 3 });
    await rollback();
    expect(await server.text('/s/say')).toBe('one');
    expect((await rollback()).body.error.message).toBe('The app "shop" has no version before 1. It has 3, 2, 1.');
    await rollback(2);
    expect((await server.ok('GET', '/apps/shop/versions')).map(({ isLive }: { isLive: boolean }) => isLive)).toEqual([
      false,
      true,
      false,
    ]);
    expect((await server.deploy(says('four'), shop)).version).toBe(4);
  });

  test('refuses a rollback to a route that another app has taken', async () => {
    await server.deploy(says('one'), shop);
    await server.deploy({ 'other.ts': fn('() => 1') }, shop);
    await server.deploy(says('blog'), { app: 'blog' });
    expect((await server.api('POST', '/apps/shop/rollback')).body.error.code).toBe('INVALID_APP');
    expect(await server.text('/s/say')).toBe('blog');
  });

  test('a source over 4 MiB goes through the blob store', async () => {
    const archive = await packFolder(writeApp({ ...says('big'), 'data.bin': randomBytes(5 * 2 ** 20) }), {
      files: 9,
      unpackedBytes: 2 ** 24,
    });
    expect(
      (await server.api('POST', '/deploys', { ...shop, archive: Buffer.from(archive).toString('base64') })).status,
    ).toBe(413);
    const { upload } = await server.ok('POST', '/uploads', archive);
    await server.ok('POST', '/workspaces', { name: 'other' });
    expect((await server.api('POST', '/deploys?workspace=other', { ...shop, upload })).status).toBe(404);
    await server.ok('POST', '/deploys', { ...shop, upload });
    expect(await server.text('/s/say')).toBe('big');
  });

  test('redeploys leave blobs, cache and sandboxes flat', async () => {
    const small = await startTestServer({ LOGICFN_KEEP_VERSIONS: '3', LOGICFN_BUNDLE_CACHE_BYTES: '3000000' });
    onTestFinished(() => small.close());
    for (let n = 1; n <= 15; n++) {
      await small.deploy(
        {
          'big.ts': route('GET /big', `() => '${randomBytes(500_000).toString('hex')}'.length + ${n}`, {
            prelude: `globalThis.pad = '${randomBytes(500_000).toString('hex')}';`,
          }),
        },
        shop,
      );
      expect(await small.json('/s/big')).toBe(1_000_000 + n);
    }
    const inCache = (folder: string) =>
      readdirSync(join(small.dataDir, 'cache/executor', folder)).map(
        (name) => statSync(join(small.dataDir, 'cache/executor', folder, name)).size,
      );
    await eventually(async () => {
      expect(await small.query('select key from logicfn.blob_contents')).toHaveLength(3 * 2);
      expect(inCache('sandboxes')).toHaveLength(2);
    });
    expect(inCache('bundles').reduce((a, b) => a + b)).toBeLessThanOrEqual(3_000_000);
    await small.ok('POST', '/apps/shop/rollback', { version: 13 });
    expect(await small.json('/s/big')).toBe(1_000_013);
  });
});

describe('install hooks', () => {
  test('run around activation on first install, and on upgrades only if asked', async () => {
    const probe = `async (payload) => ({ payload, key: process.env.KEY, say: await (await fetch('${server.url}/s/say')).text() })`;
    const files = (version: string) => ({
      ...says(version),
      'package.json': JSON.stringify({ name: 'shop', version }),
      'pre.ts': hook('Pre', probe, 'shouldRunOnVersionUpgrade: true'),
      'post.ts': hook('Post', probe),
    });
    const first = await server.deploy(files('1.0.0'), { variables: { KEY: 'staged' } });
    expect(first.preInstall.data).toEqual({
      payload: { newVersion: '1.0.0' },
      key: 'staged',
      say: expect.stringContaining('NOT_FOUND'),
    });
    expect(first.postInstall).toMatchObject({ trigger: 'postInstall', data: { say: '1.0.0' } });

    const second = await server.deploy(files('1.1.0'));
    expect(second.preInstall.data).toEqual({
      payload: { previousVersion: '1.0.0', newVersion: '1.1.0' },
      key: 'staged',
      say: '1.0.0',
    });
    expect(second.postInstall).toBeNull();
  });

  test('a failed pre-install leaves the version and its variables as they were', async () => {
    const files = (word: string) => ({ 'say.ts': route('GET /say', `() => '${word} ' + process.env.KEY`) });
    await server.deploy(files('one'), { ...shop, variables: { KEY: 'old value' } });
    const failing = hook('Pre', '() => { throw new Error("no table"); }', 'shouldRunOnVersionUpgrade: true');
    const { status, body } = await server.tryDeploy(
      { ...files('two'), 'pre.ts': failing },
      { ...shop, variables: { KEY: 'new value' } },
    );
    expect([status, body.error.code, body.error.message]).toEqual([
      422,
      'PRE_INSTALL_FAILED',
      expect.stringContaining('no table'),
    ]);
    expect((await server.ok('GET', `/runs/${body.error.runId}`)).trigger).toBe('preInstall');
    expect(await server.text('/s/say')).toBe('one old value');
  });

  test('a failed post-install leaves the version live', async () => {
    const { postInstall } = await server.deploy(
      { ...says('live'), 'post.ts': hook('Post', '() => { throw "no"; }') },
      shop,
    );
    expect([postInstall.status, await server.text('/s/say')]).toEqual(['failed', 'live']);
  });
});

test('an app written for Twenty deploys, and its plan says what is skipped', async () => {
  const { app, plan, warnings, postInstall } = await server.deploy({
    'src/application-config.ts': `
      import { defineApplication } from 'twenty-sdk/define';
      export default defineApplication({
        universalIdentifier: '4ec0391d-18d5-411c-b2f3-266ddc1c3ef7', displayName: 'Post cards', description: '', logoUrl: 'a.png',
        postInstallLogicFunctionUniversalIdentifier: 'seed-id',
        applicationVariables: {
          TAGS: { universalIdentifier: 'v1', type: 'ARRAY', value: ['a'] }, TOKEN: { universalIdentifier: 'v2', isSecret: true },
        },
      });`,
    'src/card.object.ts': `
      import { defineObject, FieldType } from 'twenty-sdk/define';
      export const CARD = 'card-id';
      export default defineObject({ universalIdentifier: CARD, fields: [{ type: FieldType.TEXT }] });`,
    'src/send.ts': `
      import { defineLogicFunction, HTTPMethod } from 'twenty-sdk/define';
      import { Response } from 'twenty-sdk/logic-function';
      import { CARD } from './card.object';
      export default defineLogicFunction({
        universalIdentifier: 'send-id', name: 'Send a card', workflowActionTriggerSettings: { label: 'Send' },
        httpRouteTriggerSettings: { path: '/send', httpMethod: HTTPMethod.GET, isAuthRequired: false },
        handler: () => new Response([CARD, process.env.TAGS, process.env.TOKEN], { status: 201 }),
      });`,
    'src/old.ts': `
      import { defineFunction } from 'twenty-sdk';
      import { runAgent } from 'twenty-sdk/logic-function';
      const at = (path) => ({ universalIdentifier: path, type: 'route', path, httpMethod: 'GET', isAuthRequired: false });
      export default defineFunction({ universalIdentifier: 'old-id', handler: () => runAgent({}), triggers: [at('/old'), at('older')] });`,
    'src/seed.ts': `
      import { defineLogicFunction } from 'twenty-sdk';
      export default defineLogicFunction({ universalIdentifier: 'seed-id', handler: () => 'seeded' });`,
  });
  expect([app, postInstall.data]).toEqual(['Post cards', 'seeded']);
  expect(plan.skipped.map(({ what }: { what: string }) => what)).toEqual([
    'application settings (logoUrl)',
    'workflow trigger',
    'object',
  ]);
  expect(warnings).toEqual([
    expect.objectContaining({ file: 'src/old.ts', message: expect.stringContaining('runAgent') }),
    { file: 'src/card.object.ts', field: 'nameSingular', message: 'is required' },
    { file: 'src/card.object.ts', field: 'namePlural', message: 'is required' },
  ]);

  const sent = await server.call('/s/send');
  expect([sent.status, await sent.json()]).toEqual([201, ['card-id', '["a"]', '']]);
  expect((await server.runOf(await server.call('/s/older'))).error.message).toContain('runAgent');
  expect(server.log()).toContain('[lambda-timing] fnId="Send a card" runId=');
});
