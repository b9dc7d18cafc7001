import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import type { Declaration } from './protocol.ts';
import { packageNameOf } from './source/package-json.ts';

export type Dialect = Declaration['dialect'];

const DIALECTS = new Map<string, Dialect>([
  ['logicfn', 'logicfn'],
  ['twenty-sdk', 'twenty'],
  ['twenty-client-sdk', 'twenty'],
]);

/** The builder supplies these, so they are never installed. */
export const SDK_PACKAGES = [...DIALECTS.keys()];

/** From each import to its module in the SDK's folder. */
export const SDK_MODULES = new Map<string, string>([
  ['logicfn', 'index'],
  ['twenty-sdk', 'twenty/index'],
  ...['define', 'logic-function', 'utils', 'billing', 'front-component'].map(
    (name) => [`twenty-sdk/${name}`, `twenty/${name}`] as const,
  ),
  // Only older versions have these three.
  ['twenty-sdk/application', 'twenty/define'],
  ['twenty-sdk/clients', 'twenty/clients'],
  ['twenty-sdk/generated', 'twenty/generated'],
  ...['core', 'metadata', 'rest', 'generate'].map(
    (name) => [`twenty-client-sdk/${name}`, `twenty/client-${name}`] as const,
  ),
]);

/** Undefined for an import that is not of an SDK. */
export const dialectOf = (specifier: string): Dialect | undefined => DIALECTS.get(packageNameOf(specifier));

/** The file of a module, relative to `sdkDir`, which holds either the SDK's source or its compiled form. */
export function findSdkFile(sdkDir: string, module: string): string {
  const stem = module.replace(/\.[jt]s$/, '');
  const file = module.endsWith('.json')
    ? module
    : [`${stem}.ts`, `${stem}.js`].find((f) => existsSync(join(sdkDir, f)));
  if (!file) throw new Error(`The SDK in ${sdkDir} has no module "${stem}". Build or install logicfn again`);
  return file;
}

/** The exports of the Twenty modules that throw when used. */
export async function readUnsupportedNames(sdkDir: string): Promise<Set<string>> {
  const text = await readFile(join(sdkDir, 'twenty', 'unsupported.json'), 'utf8');
  return new Set(z.array(z.string()).parse(JSON.parse(text)));
}
