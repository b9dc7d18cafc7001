import { expect, test } from 'vitest';
import { RECORD_KINDS } from '../../builder/protocol.ts';
import { built, fn, testBuilder } from './harness.ts';

const { build } = testBuilder();
const declare = (name: string, from: string, rest = '') =>
  `import { ${name} } from '${from}';\n${rest}\nexport default ${name}({})`;
const twenty = (name: string, rest = '') => declare(name, 'twenty-sdk/define', rest);

test('bundles each kind of record definition', async () => {
  const names = ['defineObject', 'defineField', 'defineIndex', 'defineRole', 'defineApplicationRole'];
  const result = await build(Object.fromEntries(names.map((name, index) => [`${index}.ts`, twenty(name)])));
  expect(result).toMatchObject({ problems: [], warnings: [], skipped: [] });
  expect(result.declarations).toMatchObject(RECORD_KINDS.map((kind) => ({ kind, dialect: 'twenty' })));
});

test("bundles logicfn's definitions, and warns of one that is not a default export", async () => {
  const result = await build({
    'named.ts': `import { defineObject } from 'logicfn'; export const task = defineObject({})`,
    'object.ts': declare('defineObject', 'logicfn'),
    'role.ts': declare('defineRole', './sdk'),
    'sdk.ts': `export * from 'logicfn'`,
  });
  expect(result).toMatchObject({
    declarations: ['object', 'role'].map((kind) => ({ kind, dialect: 'logicfn' })),
    problems: [],
    warnings: [{ file: 'named.ts', message: expect.stringContaining('default export') }],
  });
});

test.each(['module', 'commonjs'])('a broken file is one problem, in a package of type %s', async (type) => {
  const result = await build({
    'package.json': JSON.stringify({ type }),
    'good.ts': declare('defineObject', 'logicfn'),
    'index.ts': declare('defineIndex', 'logicfn', `import pet, { id } from './pet.js'; console.log(pet, id)`),
    'pet.ts': declare('defineObject', 'logicfn', `export { id } from './nowhere'`),
  });
  expect(result.problems).toMatchObject([{ file: 'pet.ts' }]);
  expect(built(result)).toEqual(['good.ts']);
});

test('a Twenty definition that does not build is skipped, with the cause as a warning', async () => {
  const result = await build({
    'package.json': JSON.stringify({ devDependencies: { local: 'file:../local' } }),
    'export.ts': twenty('defineField', `import { Missing } from 'twenty-sdk/define'; console.log(Missing)`),
    'fn.ts': fn(),
    'good.ts': twenty('defineObject'),
    'import.ts': twenty('defineObject', `import './lib'`),
    'lib.ts': `import './nowhere'`,
    'package.ts': twenty('defineApplicationRole', `import 'local'`),
  });
  expect(result.problems).toEqual([]);
  expect(built(result)).toEqual(['fn.ts', 'good.ts']);
  expect(result.skipped).toEqual([
    { file: 'export.ts', what: 'field' },
    { file: 'import.ts', what: 'object' },
    { file: 'package.ts', what: 'application role' },
  ]);
  expect(result.warnings.filter(({ message }) => message.includes('is skipped'))).toMatchObject([
    { file: 'export.ts', message: expect.stringContaining('no export named "Missing"') },
    { file: 'lib.ts', message: expect.stringContaining('./nowhere') },
    { file: 'package.json', field: 'devDependencies.local' },
  ]);
});

test('a broken Twenty definition is a problem, once, when a function needs it', async () => {
  const result = await build({
    'fn.ts': fn('object', `import object from './object'`),
    'object.ts': twenty('defineObject', `import './nowhere'`),
  });
  expect(result).toMatchObject({ problems: [{ file: 'object.ts' }], warnings: [] });
});

test('a broken logicfn definition is a problem', async () => {
  const result = await build({ 'object.ts': declare('defineObject', 'logicfn', `import './nowhere'`) });
  expect(result).toMatchObject({ declarations: [], skipped: [] });
  expect(result.problems).toContainEqual(expect.objectContaining({ message: expect.stringContaining('./nowhere') }));
});

test("an app's own function of the same name declares nothing", async () => {
  const result = await build({
    'fn.ts': fn(),
    'here.ts': 'const defineRole = (role) => role; export default defineRole({})',
    'imported.ts': declare('defineField', './forms'),
    'forms.ts': `export * from 'logicfn'; export const defineField = (field) => field`,
    'scratch.ts': 'defineObject {{{',
  });
  expect(result).toMatchObject({ problems: [], skipped: [] });
  expect(built(result)).toEqual(['fn.ts']);
});

test("marks the bundles that hold a client of Twenty's API", async () => {
  const result = await build({
    'a.ts': fn('core()', `import { core } from './lib'`),
    'b.ts': fn('pure', `import { pure } from './lib'`),
    'c.ts': fn('new RestApiClient()', `import { RestApiClient } from 'twenty-client-sdk/rest'`),
    'd.ts': fn('new MetadataApiClient()', `import { MetadataApiClient } from 'twenty-sdk/clients'`),
    'lib.ts': `import { CoreApiClient } from 'twenty-client-sdk/core';
      export const core = () => new CoreApiClient(); export const pure = 1`,
  });
  expect(result.declarations.map(({ usesTwentyApi }) => usesTwentyApi)).toEqual([true, undefined, true, true]);
});
