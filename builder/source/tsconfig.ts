import { posix } from 'node:path';
import { z } from 'zod';
import { AppError, type Findings } from '../problems.ts';
import { readLooseJson } from './json.ts';
import { climbsOut, type SourceTree } from './tree.ts';

// Only the options that change what code means or where an import leads.
const optionsSchema = z.object({
  baseUrl: z.string().nullish(),
  paths: z.record(z.string(), z.array(z.string())).nullish(),
  target: z.string().nullish(),
  experimentalDecorators: z.boolean().nullish(),
  useDefineForClassFields: z.boolean().nullish(),
  verbatimModuleSyntax: z.boolean().nullish(),
  jsx: z.string().nullish(),
  jsxFactory: z.string().nullish(),
  jsxFragmentFactory: z.string().nullish(),
  jsxImportSource: z.string().nullish(),
});
const fileSchema = z.object({
  extends: z.union([z.string(), z.array(z.string())]).default([]),
  compilerOptions: optionsSchema.default({}),
});

/** The targets of `paths` are relative to the app's root, and `baseUrl` has become their `*` pattern. */
export type CompilerOptions = Omit<z.infer<typeof optionsSchema>, 'baseUrl'>;

type Inherited = z.infer<typeof optionsSchema> & { pathsFolder?: string };

/** Follows `extends` within the app alone, so that a build does not depend on what surrounds the folder. */
export function readCompilerOptions(tree: SourceTree, findings: Findings): CompilerOptions {
  const bytesOf = (file: string): Uint8Array | undefined => tree.files.get(tree.links.get(file) ?? file);
  const done = new Map<string, Inherited>();

  function read(file: string, chain: string[]): Inherited {
    if (chain.includes(file)) throw new AppError({ file, field: 'extends', message: `${file} extends itself` });
    const known = done.get(file);
    if (known) return known;
    const config = readLooseJson(file, bytesOf(file) ?? new Uint8Array(), fileSchema);
    const folder = posix.dirname(file);
    const options: Inherited = {};
    for (const base of [config.extends].flat()) {
      const found =
        base.startsWith('.') && [base, `${base}.json`].map((name) => posix.join(folder, name)).find(bytesOf);
      if (found) Object.assign(options, read(found, [...chain, file]));
      // These common presets hold no paths, so there is nothing to warn about.
      else if (!base.startsWith('@tsconfig/')) {
        const message = `"${base}" is not among the app's files, so the build does not use its options`;
        findings.warnings.push({ file, field: 'extends', message });
      }
    }
    const own = config.compilerOptions;
    Object.assign(options, own);
    if (typeof own.baseUrl === 'string') options.baseUrl = locate(folder, own.baseUrl);
    if (own.paths) options.pathsFolder = folder;
    done.set(file, options);
    return options;
  }

  const file = ['tsconfig.json', 'jsconfig.json'].find(bytesOf);
  if (!file) return {};
  const { pathsFolder = '.', baseUrl, paths, ...options } = read(file, []);
  const aliases = Object.entries({ ...(baseUrl && { '*': ['*'] }), ...paths }).map(
    ([alias, targets]): [string, string[]] => {
      const located = targets.map((target) => locate(baseUrl ?? pathsFolder, target));
      return [alias, located.filter(isInside).map((target) => `./${target}`)];
    },
  );
  return {
    ...options,
    // JSX that is preserved would not load.
    jsx: options.jsx === 'react' ? 'react' : 'react-jsx',
    paths: Object.fromEntries(aliases),
  };
}

const isInside = (path: string): boolean => !posix.isAbsolute(path) && !climbsOut(path);

function locate(folder: string, written: string): string {
  const path = written.replaceAll('\\', '/');
  if (posix.isAbsolute(path)) return path;
  const fromRoot = /^\$\{configDir\}(.*)/.exec(path)?.[1];
  return fromRoot === undefined ? posix.join(folder, path) : posix.join('.', fromRoot);
}

/** As in TypeScript, only one alias counts: the exact one, else the one with the longest text before its star. */
function aliasTargets(specifier: string, paths: Record<string, string[]>): string[] {
  const matches = Object.entries(paths).flatMap(([alias, targets]) => {
    const [prefix = '', suffix] = alias.split('*');
    if (suffix === undefined) return alias === specifier ? [{ rank: specifier.length + 1, targets }] : [];
    if (!specifier.startsWith(prefix) || !specifier.slice(prefix.length).endsWith(suffix)) return [];
    const matched = specifier.slice(prefix.length, specifier.length - suffix.length);
    return [{ rank: prefix.length, targets: targets.map((target) => target.split('*').join(matched)) }];
  });
  return matches.sort((a, b) => b.rank - a.rank)[0]?.targets.map(posix.normalize) ?? [];
}

function codeFileAt(path: string, tree: SourceTree): string | undefined {
  const stem = path.replace(/\.[cm]?[jt]sx?$/, '');
  return [stem, posix.join(stem, 'index')]
    .flatMap((start) => ['.ts', '.tsx', '.mts', '.js', '.jsx', '.mjs'].map((extension) => start + extension))
    .find((file) => tree.files.has(file));
}

/** The app's code file that a relative or aliased import leads to. */
export function findOwnFile(
  importer: string,
  specifier: string,
  options: CompilerOptions,
  tree: SourceTree,
): string | undefined {
  const paths = specifier.startsWith('.')
    ? [posix.join(posix.dirname(importer), specifier)]
    : aliasTargets(specifier, options.paths ?? {});
  return paths.map((path) => codeFileAt(path, tree)).find((file) => file !== undefined);
}

/** Whether an import is meant for one of the app's own files, and not for a package. */
export function isOwnImport(specifier: string, options: CompilerOptions, tree: SourceTree): boolean {
  return /^[.#]/.test(specifier) || findOwnFile('', specifier, options, tree) !== undefined;
}
