import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { writeApp } from '../support/app-folder.ts';

const CASES = readFileSync(new URL('./fixtures/sdk-types.mts', import.meta.url), 'utf8');

// An app that is a library, or has project references, emits declarations for the definitions that it exports.
test.each([
  ['strict', { declaration: true }],
  ['strictest', { noUncheckedIndexedAccess: true, exactOptionalPropertyTypes: true }],
])('the types of records follow from a definition, with %s settings', (_, settings) => {
  const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', types: [], ...settings };
  const dir = writeApp({ 'cases.mts': CASES, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(resolve(), join(dir, 'node_modules/logicfn'));
  const { stdout, status } = spawnSync(resolve('node_modules/.bin/tsc'), ['-p', dir], { encoding: 'utf8' });
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
});
