import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';

const folder = fileURLToPath(new URL('../../src/sdk/twenty', import.meta.url));

async function bundle(contents, { sideEffects = false } = {}) {
  const sdk = {
    name: 'sdk',
    setup(plugin) {
      plugin.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => ({ path: join(resolveDir, path), sideEffects }));
    },
  };
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: folder },
    plugins: [sdk],
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'node',
    minifySyntax: true,
    minifyWhitespace: true,
  });
  return outputFiles[0].text;
}

test.each(['define', 'index'])('a one-line handler that imports from %s.ts fits in 1 KB', async (entry) => {
  const code = await bundle(`
    import { defineLogicFunction } from './${entry}.ts';
    export default defineLogicFunction({
      universalIdentifier: '3f0e1c52-7a44-4b1d-9c3e-5d2a8b6f7e10',
      name: 'hello',
      httpRouteTriggerSettings: { path: '/hello', httpMethod: 'GET', isAuthRequired: false },
      handler: async () => ({ hello: 'world' }),
    });`);
  expect(Buffer.byteLength(code)).toBeLessThanOrEqual(1024);
});

test.each(['FieldType', 'defineObject', 'getFieldUniversalIdentifier', 'kv', 'Response', 'msg'])(
  '%s brings no id table or other enum along',
  async (name) => {
    const code = await bundle(`export { ${name} } from './index.ts';`);
    expect(code).not.toMatch(/20202020|KANBAN/);
    expect(Buffer.byteLength(code)).toBeLessThanOrEqual(1024);
  },
);

test.each(['index', 'clients', 'client-rest', 'client-generate'])('importing %s.ts does nothing', async (entry) => {
  expect(await bundle(`import './${entry}.ts';`, { sideEffects: true })).toBe('');
});

test('a bundle that uses the id tables loads and derives their ids', async () => {
  const code = await bundle(`export { STANDARD_OBJECT } from './define.ts';`);
  const { STANDARD_OBJECT } = await import(`data:text/javascript;base64,${Buffer.from(code).toString('base64')}`);
  expect(STANDARD_OBJECT.attachment.fields.id.universalIdentifier).toBe('4b99ff33-3b68-523c-bc93-22c01ad5fb82');
});

test("reading one standard object derives no other object's ids", async () => {
  const code = await bundle(`export { STANDARD_OBJECT } from './define.ts';`);
  const derivations = vi.spyOn(process, 'getBuiltinModule');
  onTestFinished(() => derivations.mockRestore());
  const { STANDARD_OBJECT } = await import(`data:text/javascript;base64,${Buffer.from(`${code};`).toString('base64')}`);
  expect(derivations).not.toHaveBeenCalled();
  const { person } = STANDARD_OBJECT;
  expect(STANDARD_OBJECT.person).toBe(person);
  expect(derivations.mock.calls.length).toBeLessThan(JSON.stringify(person).split('universalIdentifier').length);
});
