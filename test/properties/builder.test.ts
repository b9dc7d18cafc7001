import { execFileSync } from 'node:child_process';
import { join, posix } from 'node:path';
import { build } from 'esbuild';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { readLockfile, registryPackagesFor } from '../../builder/dependencies/lockfile.ts';
import { isRegistrySpec } from '../../builder/dependencies/specs.ts';
import { discover } from '../../builder/discovery/discover.ts';
import { readAppModules } from '../../builder/discovery/modules.ts';
import { packFolder } from '../../builder/pack.ts';
import { sourceFilter } from '../../builder/source/filter.ts';
import { readLooseJson } from '../../builder/source/json.ts';
import { isOwnImport, readCompilerOptions } from '../../builder/source/tsconfig.ts';
import { unpack } from '../../builder/source/unpack.ts';
import { writeApp } from '../support/app-folder.ts';
import { anyEncoding, anyJson, check, maybe, runs, textOf } from './check.ts';

const treeOf = (files: Record<string, string>) => ({
  files: new Map(Object.entries(files).map(([path, text]) => [path, Buffer.from(text)])),
  links: new Map<string, string>(),
});
const noFindings = () => ({ problems: [], warnings: [] });

describe('source', () => {
  test('ignore files at any depth leave out what git would', async () => {
    const folders = ['', 'a/', '[b]/', 'a/a/', 'a/[b]/', '[b]/a/'];
    const paths = folders.flatMap((folder) => ['x', 'x.ts', 'y.ts'].map((name) => folder + name));
    const pattern = fc
      .tuple(
        fc.constantFrom('', '', '!', '#'),
        fc.constantFrom('', '/'),
        fc.array(fc.constantFrom('a', '\\[b\\]', 'x', '*.ts', '?', '*', '**'), { minLength: 1, maxLength: 2 }),
        fc.constantFrom('', '', '/', ' ', '/ ', '\r'),
      )
      .map(([sign, anchor, names, end]) => sign + anchor + names.join('/') + end);
    const lines = fc.array(pattern, { minLength: 1, maxLength: 3 }).map((all) => `${all.join('\n')}\n`);
    const ignoreFiles = fc.dictionary(fc.constantFrom('.gitignore', 'a/.gitignore', '[b]/.gitignore'), lines);

    // Each case is a folder of one repository, so that git starts only once.
    const cases = await fc.sample(ignoreFiles, runs(60));
    const root = writeApp(
      Object.fromEntries(cases.flatMap((files, n) => Object.entries(files).map(([at, text]) => [`${n}/${at}`, text]))),
    );
    const git = (args: string[], input?: string) =>
      execFileSync('git', args, { cwd: root, input, env: { PATH: process.env.PATH }, maxBuffer: 2 ** 28 }).toString();
    git(['init', '--quiet', '--template=', '--initial-branch=main']);
    const asked = cases.flatMap((_, n) => paths.map((path) => `${n}/${path}\0`)).join('');
    const ignored = new Set(git(['-c', 'core.ignoreCase=false', 'check-ignore', '-z', '--stdin'], asked).split('\0'));

    for (const [n, files] of cases.entries()) {
      const isSource = await sourceFilter(join(root, String(n)));
      const isReached = (path: string): boolean =>
        path === '.' || (isReached(posix.dirname(path)) && isSource(path, !paths.includes(path)));
      expect(paths.filter(isReached), JSON.stringify(files)).toEqual(
        paths.filter((path) => !ignored.has(`${n}/${path}`)),
      );
    }
  });

  test('a folder unpacks to the files that were packed, or a name with a line break is refused', () => {
    // Long enough to need each of tar's three ways to store a path.
    const name = textOf([..."a é€😀=\n#'-", 'x'.repeat(40)], { minLength: 1, maxLength: 6 });
    const path = fc
      .tuple(fc.array(name, { maxLength: 2 }), name)
      .map(([dirs, file]) => [...dirs, `${file}.f`].join('/'));
    const text = fc.constantFrom(0, 1, 511, 512, 513).map((length) => 'x'.repeat(length));
    const limits = { files: 4, unpackedBytes: 4 * 513 };
    return check(
      fc.dictionary(path, text, { maxKeys: limits.files }),
      async (files) => {
        const packed = await packFolder(writeApp(files), limits).catch(String);
        if (typeof packed === 'string') expect(packed).toMatch(/\\n.*holds a line break/);
        else expect(await unpack(packed, limits)).toEqual(treeOf(files));
      },
      30,
    );
  });

  test('loose JSON is read past comments and last commas, in any encoding', () => {
    const gap = fc.constantFrom('', ' ', '\r\n', '// "a, */ ]\n', '/* " // ,} */', '/**/', '/*\n*/');
    return check(fc.tuple(anyJson, fc.array(gap, { minLength: 1 }), anyEncoding), ([value, gaps, { encode }]) => {
      let used = 0;
      const next = () => gaps[used++ % gaps.length];
      const pad = (token: string) => next() + token + next();
      const write = (inner: unknown): string => {
        if (typeof inner !== 'object' || inner === null) return pad(JSON.stringify(inner));
        if (Array.isArray(inner)) return pad(`[${inner.map((item) => write(item) + pad(',')).join('')}]`);
        return pad(
          `{${Object.entries(inner)
            .map(([key, item]) => `${write(key)}:${write(item)}${pad(',')}`)
            .join('')}}`,
        );
      };
      expect(readLooseJson('tsconfig.json', encode(write(value)), z.unknown())).toEqual(value);
    });
  });

  test("an import is the app's own exactly if esbuild finds it through the tsconfig", async () => {
    const sources = ['x.ts', 'lib/x.ts', 'lib/y/index.ts', 'config/z.ts', 'config/lib/y.ts'];
    const specifiers = ['x', 'y', 'z', 'lib/x', '@/x', '@/x.js', '@/y', '@/z', '@/lib/x', '@/lib/y', 'exact'];
    const targets = fc.subarray(['./*', './lib/*', '../*', '../lib/*'], { minLength: 1, maxLength: 2 });
    const paths = fc.record(
      { '*': targets, '@/*': targets, '@/lib/*': targets, exact: fc.subarray(['./x.ts', './z'], { minLength: 1 }) },
      { requiredKeys: [] },
    );
    const options = fc.record({ baseUrl: maybe(fc.constantFrom('.', './lib')), paths: maybe(paths) });
    await check(
      fc.tuple(options, options),
      async ([base, own]) => {
        // Where this pattern fails, esbuild goes on to baseUrl. TypeScript does not, and we follow TypeScript.
        fc.pre(!((own.baseUrl ?? base.baseUrl) && (own.paths ?? base.paths)?.['*']));
        const files = {
          ...Object.fromEntries(sources.map((path) => [path, 'export {};'])),
          'config/base.json': JSON.stringify({ compilerOptions: base }),
          'tsconfig.json': JSON.stringify({ extends: './config/base', compilerOptions: own }),
          'main.ts': specifiers.map((name) => `import('${name}').catch(() => {});`).join('\n'),
        };
        // One folder down, so that nothing lies where "../" leads.
        const dir = writeApp(Object.fromEntries(Object.entries(files).map(([path, text]) => [`app/${path}`, text])));
        const { metafile } = await build({
          absWorkingDir: join(dir, 'app'),
          entryPoints: ['main.ts'],
          ...{ bundle: true, write: false, metafile: true, logLevel: 'silent' },
        });
        const found = metafile.inputs['main.ts']?.imports.filter(({ external }) => !external);
        const tree = treeOf(files);
        const read = readCompilerOptions(tree, noFindings());
        expect(specifiers.filter((name) => isOwnImport(name, read, tree))).toEqual(found?.map((one) => one.original));
      },
      25,
    );
  });

  test('a declaration is found however it is imported and exported, and never in a comment or a string', () => {
    const imported = fc.constantFrom(
      ["import { defineLogicFunction } from 'logicfn';", 'defineLogicFunction'],
      ["import { defineLogicFunction as d } from 'logicfn';", 'd'],
      ["import * as sdk from 'logicfn';", 'sdk.defineLogicFunction'],
      ["import * as sdk from 'logicfn';", "sdk['defineLogicFunction']"],
    );
    const wrappers = fc.array(fc.constantFrom('(?)', '(? as object)', '(? satisfies object)', '?!'), { maxLength: 3 });
    const found = [
      'export default ?;',
      'const a = ?, b = a; export default b;',
      'const a = ?; export { a as default };',
    ];
    const hidden = ['// export default ?;', 'export default `?`;', 'export default () => ?;'];
    return check(
      fc.tuple(imported, wrappers, fc.constantFrom(...found, ...hidden)),
      async ([[statement, callee], around, exported]) => {
        const call = around.reduce((inner, outer) => outer.replace('?', inner), `${callee}({})`);
        const tree = treeOf({ 'a.ts': `${statement}\n${exported.replace('?', call)}` });
        const modules = readAppModules(tree, readCompilerOptions(tree, noFindings()));
        const app = { tree, modules, isOwnImport: () => false, namesTwenty: false };
        expect((await discover(app, noFindings())).entries).toMatchObject(
          found.includes(exported) ? [{ file: 'a.ts', kind: 'function' }] : [],
        );
      },
      60,
    );
  });
});

describe('dependencies', () => {
  test('a range or a tag is taken, also behind an alias, and no path, URL or repository is', () => {
    const version = fc.constantFrom('1', '1.x', '0.2.3', '1.2.3-rc.1+b', '*');
    const comparison = fc
      .tuple(fc.constantFrom('', '^', '~', '>=', '< ', '=', 'v'), version)
      .map((all) => all.join(''));
    const range = fc
      .tuple(fc.array(comparison, { maxLength: 3 }), fc.constantFrom(' ', ' || ', ' - '))
      .map(([all, joint]) => all.join(joint));
    const elsewhere = fc.constantFrom(
      ...['file:?', 'link:?', 'workspace:?', 'github:a/b#?', 'a/b#?', 'git@git.test:a#?', 'https://a.test/?'],
      ...['.?', '../?', '/?', '~/?', 'C:\\?', '?.tgz', '?.TAR.GZ', '?.tar'],
    );
    const alias = fc.constantFrom('', 'npm:a@', 'npm:@a/b.c@');
    return check(fc.tuple(alias, fc.oneof(range, fc.constant('latest')), elsewhere), ([start, wanted, form]) => {
      expect([wanted, form.replace('?', wanted)].map((spec) => isRegistrySpec(start + spec))).toEqual([true, false]);
    });
  });

  test("a lockfile of either format keeps what Node's resolution reaches, and refuses it only if that is foreign", () => {
    const NAMES = ['a', 'b', '@s/c'];
    const needs = fc.subarray(NAMES).map((names) => Object.fromEntries(names.map((name) => [name, '1'])));
    const placed = fc.record({
      chain: fc.array(fc.constantFrom(...NAMES), { minLength: 1, maxLength: 3 }),
      requires: needs,
      isForeign: fc.nat(9).map((n) => n === 5),
    });
    const locationOf = (chain: string[]) => chain.map((name) => `node_modules/${name}`).join('/');
    const anyPlaced = fc.uniqueArray(placed, {
      selector: ({ chain }) => locationOf(chain),
      size: 'medium',
      maxLength: 15,
    });

    return check(
      fc.tuple(anyPlaced, needs, fc.boolean()),
      ([candidates, wanted, isOldFormat]) => {
        const at = (chain: string[]) => candidates.find((one) => locationOf(one.chain) === locationOf(chain));
        const all = candidates.filter(({ chain }) => chain.every((_, depth) => at(chain.slice(0, depth + 1))));
        const lockedOf = ({ chain, isForeign }: (typeof all)[number]) => ({
          version: '1.0.0',
          resolved: isForeign ? 'git+ssh://git.test/a' : `https://registry.test/${chain.at(-1)}/-/a-1.0.0.tgz`,
        });
        const nestedIn = (parent: string[]): object =>
          Object.fromEntries(
            all
              .filter(({ chain }) => locationOf(chain.slice(0, -1)) === locationOf(parent))
              .map((one) => [
                one.chain.at(-1),
                { ...lockedOf(one), requires: one.requires, dependencies: nestedIn(one.chain) },
              ]),
          );
        const flat = all.map((one) => [locationOf(one.chain), { ...lockedOf(one), dependencies: one.requires }]);
        const lockfile = isOldFormat ? { dependencies: nestedIn([]) } : { packages: Object.fromEntries(flat) };

        const resolve = (from: string[], name: string): typeof all => {
          const found = at([...from, name]);
          return found ? [found] : from.length > 0 ? resolve(from.slice(0, -1), name) : [];
        };
        const reached = new Set(Object.keys(wanted).flatMap((name) => resolve([], name)));
        for (const { chain, requires } of reached)
          for (const next of Object.keys(requires).flatMap((name) => resolve(chain, name))) reached.add(next);

        const packages = readLockfile('lock', Buffer.from(JSON.stringify(lockfile)));
        const keep = () => registryPackagesFor(wanted, packages, { file: 'lock', overridden: new Set() });
        if ([...reached].some(({ isForeign }) => isForeign)) expect(keep).toThrow('comes from git+ssh://git.test/a');
        else {
          expect(Object.keys(keep()).sort()).toEqual([...reached].map(({ chain }) => locationOf(chain)).sort());
          expect(JSON.stringify(keep())).not.toContain('registry.test');
        }
      },
      100,
    );
  });
});
