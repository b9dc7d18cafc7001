import { z } from 'zod';
import { readJson } from './json.ts';
import type { SourceTree } from './tree.ts';

export const specsSchema = z.record(z.string(), z.string());

const schema = z.object({
  name: z.string().optional(),
  version: z.string().optional(),
  type: z.string().optional(),
  imports: z.unknown().optional(),
  exports: z.unknown().optional(),
  dependencies: specsSchema.default({}),
  optionalDependencies: specsSchema.default({}),
  peerDependencies: specsSchema.default({}),
  devDependencies: specsSchema.default({}),
  overrides: z.record(z.string(), z.unknown()).default({}),
});

export type PackageJson = z.infer<typeof schema>;

/** An app needs no package.json. */
export function readPackageJson(tree: SourceTree): PackageJson {
  const bytes = tree.files.get(tree.links.get('package.json') ?? 'package.json');
  return bytes ? withTwentyGuards(readJson('package.json', bytes, schema)) : schema.parse({});
}

/**
 * Installing twenty-sdk also installs `@sniptt/guards`, so Twenty apps import it without listing it. The builder
 * never installs twenty-sdk. As a development dependency, the package is installed only if a function imports it.
 */
function withTwentyGuards(manifest: PackageJson): PackageJson {
  if (!isDeclared(manifest, 'twenty-sdk') || isDeclared(manifest, '@sniptt/guards')) return manifest;
  return { ...manifest, devDependencies: { ...manifest.devDependencies, '@sniptt/guards': '^0.2.0' } };
}

export function isProductionDependency(manifest: PackageJson, name: string): boolean {
  return Object.hasOwn(manifest.dependencies, name) || Object.hasOwn(manifest.optionalDependencies, name);
}

export function isDeclared(manifest: PackageJson, name: string): boolean {
  return (
    isProductionDependency(manifest, name) ||
    Object.hasOwn(manifest.devDependencies, name) ||
    Object.hasOwn(manifest.peerDependencies, name)
  );
}

export function declaresPackages(manifest: PackageJson): boolean {
  const { dependencies, optionalDependencies, peerDependencies, devDependencies } = manifest;
  return Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies, ...devDependencies }).length > 0;
}

/** `pg` for `pg/lib/client`, and `@scope/name` for `@scope/name/sub`. */
export function packageNameOf(specifier: string): string {
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
}
