import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeApp } from '../support/app-folder.ts';
import { built, fn, testBuilder } from './harness.ts';

const { build, run } = testBuilder();
const IMPORT = `import { defineLogicFunction } from 'logicfn';\n`;
const CALL = 'defineLogicFunction({ handler() {} })';

test('finds a declaration however it is exported', async () => {
  const files = {
    'alias.ts': `import { defineLogicFunction as d } from 'logicfn'; export default d({ handler() {} })`,
    'barrel.ts': `import { defineLogicFunction } from './lib/sdk'; export default ${CALL}`,
    'cast.ts': `${IMPORT}export default (<object>${CALL}! as unknown) satisfies unknown`,
    'const.js': `${IMPORT}export const a = ${CALL}; const b = a; export default b`,
    'decorated.ts': `${IMPORT}const d = (..._: any[]) => {}; @d export class A { @d m() {} }\nexport default ${CALL}`,
    'deep/er/index.mjs': `#!/usr/bin/env node\n${IMPORT}const x = ${CALL}; export { x as default }`,
    'generic.tsx': `${IMPORT}export default defineLogicFunction<{ a: 1 }>({ handler() {} })`,
    'namespace.ts': `import * as sdk from 'logicfn'; export default sdk.defineLogicFunction({ handler() {} })`,
  };
  const result = await build({ ...files, 'lib/sdk.ts': `export * from 'logicfn'` });
  expect(result).toMatchObject({ problems: [], warnings: [] });
  expect(built(result)).toEqual(Object.keys(files));
});

test('tells kinds and dialects apart, and lists what it skips', async () => {
  const declare = (name: string, from: string) => `import { ${name} } from '${from}'; export default ${name}({})`;
  const result = await build({
    'package.json': '{"name":"crm","version":"1.2.3"}',
    'a.ts': declare('defineApplication', 'logicfn'),
    'b.ts': declare('definePreInstallLogicFunction', 'logicfn'),
    'c.ts': declare('definePostInstallLogicFunction', 'twenty-sdk/define'),
    'd.ts': declare('defineFunction', 'twenty-sdk'),
    'e.ts': declare('defineLogicFunction', './sdk'),
    'sdk.ts': `export { defineLogicFunction } from 'twenty-sdk/define'`,
    'menu.ts': `import 'not-installed';${declare('defineNavigationMenuItem', 'twenty-sdk/define')}`,
    'object.ts': declare('defineObject', 'twenty-sdk'),
    'vitest.config.ts': declare('defineConfig', 'vitest/config'),
    'amplify.ts': declare('defineFunction', '@aws-amplify/backend'),
    'types.d.ts': declare('defineLogicFunction', 'logicfn'),
    'comment.ts': `// export default ${CALL}\nexport default "${CALL}"`,
  });
  expect(result).toMatchObject({ package: { name: 'crm', version: '1.2.3' }, problems: [], warnings: [] });
  expect(result.declarations.map(({ kind, dialect }) => `${kind} ${dialect}`)).toEqual([
    'application logicfn',
    'preInstall logicfn',
    'postInstall twenty',
    'function twenty',
    'function twenty',
    'object twenty',
  ]);
  expect(result.skipped).toEqual([{ file: 'menu.ts', what: 'navigation menu item' }]);
});

test('warns of what looks like a declaration and is none', async () => {
  const result = await build({
    'tsconfig.json': '{"compilerOptions":{"paths":{"~/*":["./*"]}}}',
    'named.ts': `${IMPORT}export const f = ${CALL}`,
    'other.mts': fn(),
    'wrapped.ts': `import { defineJob } from '~/wrapper'; export default defineJob()`,
    'wrapper.ts': `${IMPORT}export const defineJob = () => ${CALL}`,
    'unit.test.ts': `${IMPORT}${CALL}`,
  });
  expect(result).toMatchObject({ declarations: [], problems: [] });
  expect(result.warnings).toMatchObject([
    { file: 'named.ts', line: 2, column: 18, message: expect.stringContaining('default export') },
    { file: 'other.mts', message: expect.stringContaining('only .ts') },
    { file: 'wrapped.ts', message: expect.stringContaining('defineJob') },
    { file: 'wrapper.ts' },
  ]);
});

test('reports declarations that cannot work, and builds the rest', async () => {
  const result = await build({
    'broken.ts': `${IMPORT}export default defineLogicFunction({\n  handler: () => {,\n});`,
    'forgot.ts': `export default ${CALL}`,
    'good.ts': fn(),
    'scratch.ts': 'not a declaration {{{',
    'typo.ts': `import { defineLogicFunctoin } from 'logicfn'; export default defineLogicFunctoin({})`,
  });
  expect(built(result)).toEqual(['good.ts']);
  expect(result.problems).toMatchObject([
    { file: 'broken.ts', line: 3, column: 19, frame: expect.stringContaining('> 3 |   handler: () => {,') },
    { file: 'forgot.ts', message: expect.stringContaining('not imported') },
    { file: 'typo.ts', message: expect.stringContaining('has no defineLogicFunctoin') },
  ]);
});

test('never runs the code', async () => {
  const marker = join(writeApp({}), 'ran');
  const effect = `import fs from 'node:fs'; fs.writeFileSync(${JSON.stringify(marker)}, '')`;
  expect(built(await build({ 'a.ts': fn('1', effect) }))).toEqual(['a.ts']);
  expect(existsSync(marker)).toBe(false);
});

test.each([
  ['a byte-order mark', (text: string) => `\ufeff${text}`],
  ['CRLF', (text: string) => text.replaceAll('\n', '\r\n')],
  ['UTF-16', (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['big-endian UTF-16', (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ['UTF-16 without a mark', (text: string) => Buffer.from(text, 'utf16le')],
])('files saved with %s build like clean ones', async (_, save) => {
  const files = {
    'package.json': '{\n"name": "é"\n}',
    'tsconfig.json': '{\n// "x"\n"compilerOptions": { /* y */ "paths": { "@/*": ["./lib/*",], }, },\n}',
    'a.ts': fn('[data.word, `a\nb`]', `import data from '@/data.json'`),
    'lib/data.json': '{ "word": "naïve" }',
  };
  const result = await build(Object.fromEntries(Object.entries(files).map(([path, text]) => [path, save(text)])));
  expect(result).toEqual(await build(files));
  expect(await run(result)).toEqual(['naïve', 'a\nb']);
});

test.each([
  [{ 'a.ts': Buffer.from(fn('"café"'), 'latin1') }, { file: 'a.ts', message: expect.stringContaining('UTF-8') }],
  [{ 'package.json': '{\n  "name": "x",\n}' }, { file: 'package.json', line: 3, column: 1 }],
  [{ 'package.json': '{"dependencies":{"pg":8}}' }, { file: 'package.json', field: 'dependencies.pg' }],
  [{ 'tsconfig.json': '{ compilerOptions }' }, { file: 'tsconfig.json', message: expect.stringContaining('JSON') }],
  [{ 'tsconfig.json': '{"extends":"./tsconfig"}' }, { file: 'tsconfig.json', field: 'extends' }],
])('names a file that it cannot read: %#', async (files, problem) => {
  expect((await build({ 'a.ts': fn(), ...files })).problems).toMatchObject([problem]);
});
