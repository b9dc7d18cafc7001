import { resolve } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';

async function bundle(names: string): Promise<string> {
  const stdin = { contents: `export { ${names} } from './index.ts';`, resolveDir: resolve('src/sdk') };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, format: 'esm', minify: true });
  return outputFiles[0]?.text ?? '';
}

test('only a function that calls records() carries its code', async () => {
  expect(await bundle('defineLogicFunction, kv, defineObject')).not.toMatch(/record/i);
  const used = await bundle('records');
  expect(used).toMatch(/RecordError/);
  expect(used.length).toBeLessThan(2500);
});
