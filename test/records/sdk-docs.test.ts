// Compiles, deploys and runs the code of docs/records.md, and compares what it prints with its comments.

import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { writeApp } from '../support/app-folder.ts';
import { application, type Json, startTestServer } from '../support/server.ts';

const snippets = [
  ...readFileSync('docs/records.md', 'utf8').matchAll(/^```ts\n(?:\/\/ (src\/\S+)\n)?(.*?)^```/gms),
].map(([, file, code = '']) => ({ file, code }));
const fragments = snippets.filter(({ file }) => !file).map(({ code }) => `{\n${code}}\n`);

const files = {
  ...Object.fromEntries(snippets.filter(({ file }) => file).map(({ file, code }) => [file, code])),
  'src/app.ts': application({ name: 'guide' }),
  'src/fragments.ts': `
    import { defineLogicFunction, RecordError, records } from 'logicfn';
    import owner from './owner.js';
    import pet from './pet.js';
    const [pets, owners] = [records(pet), records(owner)];
    export default defineLogicFunction({ async handler() { ${fragments.join('')} } });`,
};

test("the guide's code compiles", () => {
  const compilerOptions = {
    ...{ strict: true, noUncheckedIndexedAccess: true, noEmit: true },
    ...{ module: 'nodenext', types: [] },
  };
  const dir = writeApp({
    ...files,
    'package.json': '{"type": "module"}',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  });
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(resolve(), join(dir, 'node_modules/logicfn'));
  const { stdout, status } = spawnSync(resolve('node_modules/.bin/tsc'), ['-p', dir], { encoding: 'utf8' });
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
});

test("the guide's code prints what the guide says", async () => {
  const server = await startTestServer();
  onTestFinished(() => server.close());
  await server.deploy(files);
  const put = { method: 'PUT', headers: { 'content-type': 'application/json' }, body: '{"age": 3}' };
  expect(await server.json('/s/pets/A1', put)).toEqual({ id: expect.any(String), species: 'CAT' });

  const run = await server.ended(await server.enqueue('fragments'));
  const promised = [...fragments.join('').matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, text]) => text);
  expect(run.error).toBeNull();
  expect(promised.length).toBeGreaterThan(5);
  expect(run.logs.map(({ message }: Json) => message)).toEqual(promised);
});
