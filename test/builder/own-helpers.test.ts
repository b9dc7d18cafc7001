import { expect, test } from 'vitest';
import { TWENTY_DEFINES } from '../../builder/discovery/names.ts';
import * as define from '../../src/sdk/twenty/define.ts';
import { built, runBundle, testBuilder } from './harness.ts';

const { build, blobs } = testBuilder();
const TWENTY = { 'package.json': JSON.stringify({ devDependencies: { 'twenty-sdk': '2', logicfn: '*' } }) };
const declare = (name: string, from: string) =>
  `import { ${name} } from '${from}'; export default ${name}({ handler: () => 'ran' })`;
const summary = ({ declarations }: Awaited<ReturnType<typeof build>>) =>
  declarations.map(({ file, kind, dialect }) => `${file} ${kind} ${dialect}`);

test("discovery knows each of Twenty's define functions", () => {
  expect([...TWENTY_DEFINES].sort()).toEqual(
    Object.keys(define)
      .filter((name) => name.startsWith('define'))
      .sort(),
  );
});

test.each([
  ['the settings', 'const defineLogicFunction = (c) => c'],
  ['{config}', 'const defineLogicFunction = (config) => ({ config })'],
  ['a whole result', 'function defineLogicFunction<T>(config: T) { return { success: true, config, errors: [] } }'],
])("a Twenty app's own helper may return %s, imported or in place", async (_, helper) => {
  const result = await build({
    ...TWENTY,
    'here.ts': `${helper}\nexport default defineLogicFunction({ handler: () => 'ran' })`,
    'imported.ts': declare('defineLogicFunction', './sdk/index.js'),
    'sdk/index.ts': `export * from './helpers'`,
    'sdk/helpers.ts': `export ${helper}`,
  });
  expect(result).toMatchObject({ problems: [], warnings: [] });
  expect(summary(result)).toEqual(['here.ts function twenty', 'imported.ts function twenty']);
  for (const declaration of result.declarations) expect(await runBundle(blobs, declaration)).toBe('ran');
});

test("own helpers stand for all of Twenty's definitions, and for nothing else", async () => {
  const names = ['defineApplication', 'defineConfig', 'defineObject', 'defineView'];
  const result = await build({
    ...TWENTY,
    'tsconfig.json': JSON.stringify({ compilerOptions: { paths: { '@/*': ['./*'] } } }),
    'sdk.ts': names.map((name) => `export const ${name} = (c) => c;`).join(''),
    ...Object.fromEntries(names.map((name) => [`${name}.ts`, declare(name, '@/sdk')])),
    'broken.ts': `import './nowhere'; ${declare('defineObject', '@/sdk')}`,
    'unparsed.ts': `${declare('defineObject', '@/sdk')} {{{`,
  });
  expect(summary(result)).toEqual(['defineApplication.ts application twenty', 'defineObject.ts object twenty']);
  expect(result).toMatchObject({
    problems: [],
    skipped: [
      { file: 'defineView.ts', what: 'view' },
      { file: 'broken.ts', what: 'object' },
    ],
    warnings: [{ file: 'broken.ts' }, { file: 'defineConfig.ts' }, { file: 'unparsed.ts' }],
  });
});

test("a wrapper of logicfn's function builds as it does without twenty-sdk in package.json", async () => {
  const files = {
    'a.ts': declare('defineLogicFunction', './wrapper'),
    'b.ts': declare('defineLogicFunction', './sdk'),
    'sdk.ts': `export * from 'logicfn'`,
    'wrapper.ts': `import * as sdk from './sdk'; export const defineLogicFunction = (c) => sdk.defineLogicFunction(c)`,
  };
  const result = await build({ ...TWENTY, ...files });
  expect(summary(result)).toEqual(['a.ts function logicfn', 'b.ts function logicfn']);
  expect(result.declarations).toEqual((await build(files)).declarations);
});

test("a record definition may come through the app's own files, if it is an SDK's", async () => {
  const barrels = {
    alias: `import * as sdk from 'twenty-sdk'; export const defineField = sdk.defineField`,
    list: `import { defineField } from 'twenty-sdk'; export { defineField }`,
    named: `export { defineField } from '../lib/star'`,
    star: `export * from './star'; export * from 'twenty-sdk/define'`,
    ownCycle: `export * from './ownCycle'`,
    ownPattern: `export * from 'twenty-sdk'; export const { defineField } = { defineField: (c) => c }`,
    ownStar: `export * from 'twenty-sdk/utils'; export * from './ownPattern'`,
    package: `export * from 'twenty-sdk'; export { defineField } from 'sanity'`,
  };
  const files = Object.entries(barrels).flatMap(([name, source]) => [
    [`lib/${name}.ts`, source],
    [`${name}.ts`, declare('defineField', `./lib/${name}`)],
  ]);
  const result = await build({ ...Object.fromEntries(files), 'view.ts': declare('defineView', './lib/star') });
  expect(built(result)).toEqual(['alias.ts', 'list.ts', 'named.ts', 'star.ts']);
  expect(result).toMatchObject({ problems: [], skipped: [{ file: 'view.ts', what: 'view' }] });
  expect(result.warnings).toHaveLength(4);
});
