import { once } from 'node:events';
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { findNpm, npmEnvironment } from '../../builder/dependencies/npm.ts';
import { isRegistrySpec } from '../../builder/dependencies/specs.ts';
import { writeApp } from '../support/app-folder.ts';
import { startRegistry } from '../support/registry.ts';
import { built, fn, testBuilder } from './harness.ts';

const json = JSON.stringify;
const exporting = (value: unknown) => ({ 'index.js': `module.exports = ${json(value)}` });
const marker = join(writeApp({}), 'script-ran');
const touch = `node -e "fs.writeFileSync('${marker}', '')"`;

const elsewhere = await startRegistry([{ name: 'word', files: exporting('foreign') }]);
const foreignTarball = `${elsewhere.url}/word/-/word-1.0.0.tgz`;
const registry = await startRegistry([
  { name: 'scripted', scripts: { preinstall: touch, postinstall: touch }, files: exporting('quiet') },
  {
    name: '@acme/plugin',
    dependencies: { 'twenty-sdk': '^2.0.0' },
    peerDependencies: { logicfn: '^9.0.0', word: '^1.0.0' },
    files: { 'index.js': `module.exports = [require('word'), typeof require('logicfn').Response]` },
  },
  { name: '@sniptt/guards', version: '0.2.0', files: exporting('guards') },
  { name: 'picky', peerDependencies: { word: '1.0.0' }, files: exporting('picky') },
  { name: 'via-url', dependencies: { word: foreignTarball }, files: exporting(1) },
  { name: 'via-git', dependencies: { word: `git+${elsewhere.url}/word.git` }, files: exporting(1) },
  {
    name: 'via-file',
    dependencies: { word: `file:${writeApp({ 'package.json': '{"name":"word"}' })}` },
    files: exporting(1),
  },
]);
const integrity = registry.publish({ name: 'word', version: '1.0.0', files: exporting('old') });
registry.publish({ name: 'word', version: '1.1.0', files: exporting('new') });

const setUp = (options = {}) => testBuilder({ registry: registry.url, ...options });
const app = (name: string, manifest: object, files = {}) => ({
  'a.ts': fn('x', `import x from '${name}'`),
  'package.json': json(manifest),
  ...files,
});
const wordApp = (files = {}) => app('word', { dependencies: { word: '^1.0.0' } }, files);
const lockOf = (word: object, others = {}) => ({
  'package-lock.json': json({
    lockfileVersion: 3,
    packages: { '': { dependencies: { word: '^1.0.0' } }, 'node_modules/word': word, ...others },
  }),
});
const downloads = () => registry.requests.filter((path) => path.endsWith('.tgz'));

beforeEach(() => {
  registry.requests.length = 0;
  elsewhere.requests.length = 0;
});
afterEach(() => vi.unstubAllEnvs());
afterAll(() => Promise.all([registry.close(), elsewhere.close()]));

describe('installing', () => {
  test('runs no script, ignores .npmrc, and leaves out what only development needs', async () => {
    const { build, run } = setUp();
    const manifest = {
      scripts: { preinstall: touch, prepare: touch },
      engines: { npm: 'please-use-yarn' },
      dependencies: { scripted: '1' },
      devDependencies: { vitest: '5', tool: 'github:acme/tool' },
    };
    const result = await build(app('scripted', manifest, { '.npmrc': `registry=${elsewhere.url}`, 'yarn.lock': '' }));
    expect(await run(result)).toBe('quiet');
    expect(result.warnings).toMatchObject([{ file: 'yarn.lock', message: expect.stringContaining('not honoured') }]);
    expect(existsSync(marker)).toBe(false);
    expect(registry.requests).toEqual(['/scripted', '/scripted/-/scripted-1.0.0.tgz']);
    expect(elsewhere.requests).toEqual([]);
  });

  test('does not happen when no function imports a package', async () => {
    const result = await setUp().build({
      ...wordApp(),
      'a.ts': fn('1', `import type X from 'word'`),
      'b.ts': `import 'word'`,
    });
    expect(built(result)).toEqual(['a.ts']);
    expect(registry.requests).toEqual([]);
  });

  test('gives a Twenty app the guards that come with twenty-sdk, and no other app', async () => {
    const { build, run } = setUp();
    const result = await build(app('@sniptt/guards', { devDependencies: { 'twenty-sdk': '2.20.0' } }));
    expect(await run(result)).toBe('guards');
    expect(result.warnings).toMatchObject([{ message: expect.stringContaining('belongs in the dependencies') }]);

    const other = await build(app('@sniptt/guards', { devDependencies: { logicfn: '1' } }));
    expect(other.problems).toMatchObject([{ message: expect.stringContaining('add "@sniptt/guards"') }]);
  });

  test('brings peer dependencies, but never an SDK', async () => {
    const { build, run } = setUp();
    const result = await build(app('@acme/plugin', { dependencies: { '@acme/plugin': '1', logicfn: '9' } }));
    expect(await run(result)).toEqual(['new', 'function']);
    expect(registry.requests.join()).not.toMatch(/logicfn|twenty/);
  });

  test('gets past conflicting peer dependencies', async () => {
    const { build, run } = setUp();
    expect(await run(await build(app('picky', { dependencies: { picky: '1', word: '1.1.0' } })))).toBe('picky');
  });

  test('includes a development dependency that a function imports, with a warning', async () => {
    const { build, run } = setUp();
    const result = await build(app('alias', { devDependencies: { alias: 'npm:word@1.0.0' } }));
    expect(await run(result)).toBe('old');
    expect(result.warnings).toMatchObject([
      { file: 'a.ts', message: expect.stringContaining('belongs in the dependencies') },
    ]);
  });

  test("uses the machine's own npm settings when no registry is given", async () => {
    vi.stubEnv('npm_config_registry', registry.url);
    const { build, run } = testBuilder({ registry: undefined });
    expect(await run(await build(wordApp()))).toBe('new');
  });

  test('happens for a package behind a subpath import', async () => {
    const { build, run } = setUp();
    const manifest = { dependencies: { word: '1' }, imports: { '#word': { node: 'word' } } };
    expect(await run(await build(app('#word', manifest)))).toBe('new');
  });

  test('names a package that does not exist, and builds the functions that need none', async () => {
    const result = await setUp().build(
      app('@acme/nope', { dependencies: { '@acme/nope': '1' } }, { 'plain.ts': fn() }),
    );
    expect(result.problems).toMatchObject([
      { file: 'package.json', message: expect.stringMatching(/E404.*@acme\/nope/) },
    ]);
    expect(result.problems[0].message).not.toContain(registry.url);
    expect(built(result)).toEqual(['plain.ts']);
  });

  test('a registry that is down is a fault of the platform', async () => {
    const down = await startRegistry();
    await down.close();
    await expect(setUp({ registry: down.url }).build(wordApp())).rejects.toThrow('ECONNREFUSED');
  });

  test('ends at its deadline, and caches nothing', async () => {
    const silent = createServer((socket) => socket.on('error', () => {}).resume());
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${(silent.address() as AddressInfo).port}`;
    const { build, cacheDir } = setUp({ registry: url, installTimeoutMs: 500 });
    const result = await build(wordApp()).finally(() => silent.close());
    expect(result.problems).toMatchObject([{ message: expect.stringContaining('limit of 0.5 s') }]);
    expect(readdirSync(join(cacheDir, 'dependencies'))).toEqual([]);
  });

  test('happens once for a workspace, also for builds at the same time and after a restart', async () => {
    const { build, cacheDir } = setUp();
    const results = await Promise.all([build(wordApp()), build(wordApp()), build(wordApp({ 'b.ts': fn() }))]);
    const folder = writeApp(wordApp());
    results.push(await setUp({ cacheDir }).buildSource({ folder }));
    expect(new Set(results.map((result) => result.declarations[0].hash)).size).toBe(1);
    expect(downloads()).toHaveLength(1);
    expect(readdirSync(folder).sort()).toEqual(['a.ts', 'package.json']);
    await build(wordApp(), 'another');
    expect(downloads()).toHaveLength(2);
  });
});

describe('a lockfile', () => {
  const locked = { version: '1.0.0', resolved: foreignTarball, integrity };

  test.each([
    ['of npm 7 and later', lockOf(locked, { 'node_modules/tool': { dev: true, resolved: 'git+ssh://x/y' } })],
    ['of npm 6', { 'package-lock.json': json({ lockfileVersion: 1, dependencies: { word: locked } }) }],
  ])("%s pins versions, which come from the operator's registry", async (_, lock) => {
    const { build, run } = setUp();
    const result = await build(wordApp(lock));
    expect(await run(result)).toBe('old');
    expect(result.warnings).toEqual([]);
    expect(elsewhere.requests).toEqual([]);
  });

  test('that is out of date yields to package.json, with a warning', async () => {
    const { build, run } = setUp();
    const result = await build(app('word', { dependencies: { word: '^1.1.0' } }, lockOf(locked)));
    expect(await run(result)).toBe('new');
    expect(result.warnings).toMatchObject([{ file: 'package-lock.json', message: expect.stringContaining('word') }]);
  });

  test('has its checksums verified', async () => {
    const result = await setUp().build(wordApp(lockOf({ ...locked, version: '1.1.0' })));
    expect(result.problems).toMatchObject([{ message: expect.stringContaining('EINTEGRITY') }]);
  });
});

describe('sources other than the registry', () => {
  test.each([
    ['package.json', app('word', { dependencies: { word: foreignTarball } })],
    ['an unused dependency', { 'a.ts': fn(), 'package.json': json({ dependencies: { word: 'file:../word' } }) }],
    ['an override', app('word', { dependencies: { word: '1' }, overrides: { x: { word: foreignTarball } } })],
    ['a locked URL', wordApp(lockOf({ version: '1.0.0', resolved: `${elsewhere.url}/other.tgz` }))],
    ['a locked repository', wordApp(lockOf({ version: '1.0.0', resolved: `git+${elsewhere.url}/word.git#1` }))],
    ['a locked link', wordApp(lockOf({ link: true, resolved: '../word' }))],
    ['a locked version', wordApp(lockOf({ version: foreignTarball }))],
    ['a transitive URL', app('via-url', { dependencies: { 'via-url': '1' } })],
    ['a transitive repository', app('via-git', { dependencies: { 'via-git': '1' } })],
    ['a transitive folder', app('via-file', { dependencies: { 'via-file': '1' } })],
  ])('are refused in %s', async (name, files) => {
    const { problems } = await setUp().build(files);
    expect(problems).toMatchObject([{ message: expect.stringMatching(/"word" comes from .* refused/) }]);
    // Older versions of npm fetch a transitive URL before the builder can refuse it.
    if (name !== 'a transitive URL') expect(elsewhere.requests).toEqual([]);
  });

  test('are told from versions', () => {
    const versions = ['', '*', 'latest', '^1.2.3', '>=1 <2 || 3.x', '1.0.0-rc.1+b', 'npm:a', 'npm:@a/b@^1'];
    const others = [
      'a/b',
      'github:a/b',
      '.',
      '..',
      '~/a',
      '/a',
      'a.tgz',
      'workspace:*',
      'link:a',
      'npm:a@file:b',
      'C:\\a',
    ];
    expect([...versions, ...others].filter(isRegistrySpec)).toEqual(versions);
  });
});

describe('npm', () => {
  test("gets its own settings and none of the server's secrets", () => {
    const own = { PATH: '/bin', https_proxy: 'p', NPM_TOKEN: 't', npm_config_registry: 'r' };
    const others = {
      AWS_SECRET_ACCESS_KEY: 's',
      LOGICFN_SECRET_KEY: 's',
      NODE_OPTIONS: 'o',
      npm_config_global: 'true',
    };
    expect(npmEnvironment({ ...own, ...others }, '/scratch')).toEqual({
      ...own,
      HOME: '/scratch',
      TMPDIR: '/scratch',
      NODE_DISABLE_COMPILE_CACHE: '1',
    });
  });

  test('is found beside Node as on Lambda, or else on the PATH', () => {
    const script = 'lang/lib/node_modules/npm/bin/npm-cli.js';
    const root = realpathSync(writeApp({ [script]: '', 'shims/npm': '' }));
    const node = join(root, 'lang/bin/node');
    const bareNode = join(root, 'bare/bin/node');
    expect(findNpm(node, join(root, 'shims'))).toEqual([node, join(root, script)]);
    expect(findNpm(bareNode, join(root, 'shims'))).toEqual([join(root, 'shims/npm')]);
    expect(() => findNpm(bareNode, root)).toThrow('needs npm');
  });
});
