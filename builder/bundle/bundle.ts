import { type BlobStore, bundleKey, sourceMapKey } from '../blob-store.ts';
import { concurrently } from '../concurrently.ts';
import type { Entry } from '../discovery/discover.ts';
import { findUnsupportedUses } from '../discovery/unsupported.ts';
import { compareText, type Findings } from '../problems.ts';
import { type Declaration, isRecordKind } from '../protocol.ts';
import { readUnsupportedNames } from '../sdk.ts';
import { declaresPackages, isDeclared } from '../source/package-json.ts';
import { requiredAddonFinder } from './addons.ts';
import { compile } from './compile.ts';
import { sdkUseOf } from './contents.ts';
import { type BundleContext, NAMESPACE } from './context.ts';
import { finish } from './finish.ts';
import { leadingTo, reachableFrom } from './graph.ts';
import { textToBundle } from './load.ts';

// A batch's output is held in memory, so each batch is sized by what the one before it gave.
const FIRST_BATCH = 16;
const LARGEST_BATCH = 128;
const BATCH_BYTES = 48 * 2 ** 20;
const PARALLEL_PUTS = 16;

export interface ImportedPackages {
  /** From each package to the files that import it. */
  packages: Map<string, Set<string>>;
  /** The files that lead to a package that package.json lists. */
  packageUsers: Set<string>;
}

/** A dry run that needs nothing installed, and tells whether anything has to be. */
export async function findImportedPackages(context: BundleContext, entries: Entry[]): Promise<ImportedPackages> {
  const found: ImportedPackages = { packages: new Map(), packageUsers: new Set() };
  if (!declaresPackages(context.manifest)) return found;
  const importers = new Set<string>();
  const onPackage = (name: string, importer: string): void => {
    found.packages.set(name, (found.packages.get(name) ?? new Set<string>()).add(importer));
    if (isDeclared(context.manifest, name)) importers.add(importer);
  };
  for (let start = 0; start < entries.length; start += LARGEST_BATCH) {
    const files = entries.slice(start, start + LARGEST_BATCH).map(({ file }) => file);
    // Whatever is wrong comes up again in the real build.
    const { metafile } = await compile(
      context,
      files,
      { onPackage, skipPackages: true },
      { problems: [], warnings: [] },
    );
    for (const file of leadingTo(metafile, importers)) found.packageUsers.add(file);
  }
  return found;
}

/** Bundles and stores each entry that builds. */
export async function bundleEntries(
  context: BundleContext,
  entries: Entry[],
  blobs: BlobStore,
  findings: Findings,
  onProgress: (message: string) => void,
): Promise<Declaration[]> {
  const declarations: Declaration[] = [];
  const twentyUsers = new Set<string>();
  const bundled = new Set<string>();
  const unsupported = await readUnsupportedNames(context.sdkDir);
  for (let start = 0, size = FIRST_BATCH; start < entries.length; ) {
    const batch = entries.slice(start, start + size);
    start += batch.length;
    const what = entries.every(({ kind }) => isRecordKind(kind)) ? ' record definitions' : '';
    onProgress(`Bundling ${start} of ${entries.length}${what}`);
    const files = batch.map(({ file }) => file);
    const { outputs, metafile } = await compile(context, files, { skipPackages: false }, findings);
    const findRequiredAddons = requiredAddonFinder(context.stage.root, metafile);
    const twentyModules = Object.keys(metafile.inputs).filter((name) => name.startsWith(`${NAMESPACE.sdk}:twenty/`));
    const usesTwenty = leadingTo(metafile, twentyModules);

    let bytes = 1;
    await concurrently(batch, PARALLEL_PUTS, async ({ file, kind, dialect }) => {
      const output = outputs.get(file);
      if (!output) return;
      const addons = findRequiredAddons(file);
      findings.problems.push(...addons);
      if (addons.length > 0) return;

      const { bundle, map } = finish(output.code.text, output.map.text);
      bytes += bundle.bytes.length + map.bytes.length;
      await blobs.put(bundleKey(bundle.hash), bundle.bytes);
      await blobs.put(sourceMapKey(map.hash), map.bytes);
      declarations.push({
        file,
        kind,
        dialect: dialect ?? (usesTwenty.has(file) ? 'twenty' : 'logicfn'),
        hash: bundle.hash,
        mapHash: map.hash,
        bundleBytes: bundle.bytes.length,
        ...sdkUseOf(output, unsupported),
      });
      if (kind === 'application' || isRecordKind(kind) || !usesTwenty.has(file)) return;
      for (const module of output.modules) bundled.add(module);
      for (const module of reachableFrom(metafile, file, (_, edge) => usesTwenty.has(edge.path)))
        twentyUsers.add(module);
    });
    size = Math.max(1, Math.min(LARGEST_BATCH, Math.floor((BATCH_BYTES * batch.length) / bytes)));
  }

  for (const file of twentyUsers) {
    const bytes = context.tree.files.get(file);
    if (!bytes) continue;
    const text = textToBundle(context, file, bytes);
    findings.warnings.push(...findUnsupportedUses({ file, text, isBundled: bundled.has(file) }, unsupported));
  }
  return declarations.sort((a, b) => compareText(a.file, b.file));
}
