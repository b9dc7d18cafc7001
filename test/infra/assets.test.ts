import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import { version } from 'esbuild';
import { create } from 'tar';
import { expect, onTestFinished, test } from 'vitest';
import { fetchLambdaBinary } from '../../scripts/esbuild-package.ts';
import { writeApp } from '../support/app-folder.ts';

const BINARY = 'node_modules/@esbuild/linux-x64/bin/esbuild';

test("the executor's asset is at most 100 KB", () => {
  const sizes = readdirSync('dist/lambda/executor').map((file) => statSync(join('dist/lambda/executor', file)).size);
  expect(sizes.length).toBeGreaterThan(0);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(100_000);
});

/** A registry that holds `binary` as Lambda's esbuild. Gives the environment that points npm at it. */
async function registryWith(binary: Buffer): Promise<NodeJS.ProcessEnv> {
  const name = '@esbuild/linux-x64';
  const folder = writeApp({ 'package/package.json': JSON.stringify({ name, version }), 'package/bin/esbuild': '' });
  writeFileSync(join(folder, 'package/bin/esbuild'), binary);
  const tarball = await create({ cwd: folder, gzip: { level: 0 } }, ['package']).concat();
  const server = createServer(({ url, headers }, response) => {
    const versions = { [version]: { name, version, dist: { tarball: `http://${headers.host}/binary.tgz` } } };
    response.end(url?.endsWith('.tgz') ? tarball : JSON.stringify({ name, versions }));
  });
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close());
  const npm_config_registry = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { PATH: process.env.PATH, HOME: folder, npm_config_registry, npm_config_update_notifier: 'false' };
}

test("a machine of another platform fetches Lambda's esbuild, once", async () => {
  const binary = readFileSync(join('dist/lambda/builder', BINARY));
  const cacheDir = writeApp({});
  const path = await fetchLambdaBinary(cacheDir, await registryWith(binary));
  expect(readFileSync(path).equals(binary)).toBe(true);
  expect(await fetchLambdaBinary(cacheDir, { PATH: '' })).toBe(path);
});

test('a binary with another hash is refused', async () => {
  const fetching = fetchLambdaBinary(writeApp({}), await registryWith(Buffer.from('other')));
  await expect(fetching).rejects.toThrow('is not the one that esbuild published');
});

test.runIf(process.platform === 'linux' && process.arch === 'x64')(
  'esbuild runs from an asset without executable bits',
  () => {
    const asset = writeApp({});
    cpSync('dist/lambda/builder', asset, { recursive: true });
    chmodSync(join(asset, BINARY), 0o644);
    const script = `await import('./index.mjs'); console.log((await (await import('esbuild')).transform('1 as 1', { loader: 'ts' })).code)`;
    const options = { cwd: asset, env: { TMPDIR: writeApp({}) }, encoding: 'utf8' } as const;
    expect(execFileSync(process.execPath, ['--input-type=module', '-e', script], options).trim()).toBe('1;');
  },
);

test('the installed package finds its assets, and reports one that Lambda could not read', () => {
  const project = writeApp({
    'app.cjs': `
      const { App, Stack } = require('aws-cdk-lib');
      const { Logicfn } = require('logicfn/cdk');
      const logicfn = new Logicfn(new Stack(new App({ outdir: 'out' })), 'Logicfn');
      const errors = logicfn.node.findAll().flatMap(({ node }) => node.metadata).filter(({ type }) => type === 'aws:cdk:error');
      console.log(JSON.stringify(errors.map(({ data }) => data)));`,
  });
  const installed = join(project, 'node_modules/logicfn');
  mkdirSync(installed, { recursive: true });
  for (const path of ['package.json', 'dist/cdk', 'dist/lambda'])
    cpSync(path, join(installed, path), { recursive: true });
  for (const peer of ['aws-cdk-lib', 'constructs'])
    symlinkSync(resolve('node_modules', peer), join(project, 'node_modules', peer));
  execFileSync('chmod', ['-R', 'a+rX', installed]);
  chmodSync(join(installed, 'dist/lambda/gateway/index.mjs'), 0o600);
  const errors = JSON.parse(
    execFileSync(process.execPath, ['--no-experimental-require-module', 'app.cjs'], { cwd: project, encoding: 'utf8' }),
  );
  expect(errors).toEqual([expect.stringMatching(/could not read .*node_modules.logicfn.dist.lambda.gateway/)]);
});
