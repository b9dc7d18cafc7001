import { join, resolve } from 'node:path';
import type { BlobStore } from './blob-store.ts';
import { bundleEntries, findImportedPackages } from './bundle/bundle.ts';
import type { BundleContext } from './bundle/context.ts';
import { bundleLeniently } from './bundle/lenient.ts';
import { createStage, removeAbandonedStages } from './bundle/stage.ts';
import { createFolderCache } from './dependencies/cache.ts';
import { type Modules, provideModules } from './dependencies/provide.ts';
import { discover, type Entry } from './discovery/discover.ts';
import { readAppModules } from './discovery/modules.ts';
import { AppError, distinctProblems, type Findings } from './problems.ts';
import type { Builder, BuildRequest, BuildResult, Declaration } from './protocol.ts';
import { isDeclared, readPackageJson } from './source/package-json.ts';
import { readFolder } from './source/read-folder.ts';
import type { SourceTree } from './source/tree.ts';
import { isOwnImport, readCompilerOptions } from './source/tsconfig.ts';
import { unpack } from './source/unpack.ts';

export interface BuilderOptions {
  blobs: BlobStore;
  /** The SDK's source, or its compiled form. */
  sdkDir: string;
  cacheDir: string;
  /** The operator's npm registry. Unset, the machine's own npm settings decide. */
  registry?: string | undefined;
  /** For all cached dependencies together, and so also for one app's. Default 2 GiB. */
  cacheBytes?: number;
  /** Default 3 minutes. */
  installTimeoutMs?: number;
}

type Progress = (message: string) => void;

export function createBuilder(options: BuilderOptions): Builder {
  const { blobs, registry, cacheBytes = 2 * 2 ** 30, installTimeoutMs = 180_000 } = options;
  const sdkDir = resolve(options.sdkDir);
  const cache = createFolderCache(join(resolve(options.cacheDir), 'dependencies'), cacheBytes);
  const installer = { cache, registry, timeoutMs: installTimeoutMs };

  async function readSource({ source, limits }: BuildRequest): Promise<SourceTree> {
    if ('folder' in source) return readFolder(source.folder, limits);
    if ('archive' in source) return unpack(source.archive, limits);
    const archive = await blobs.get(source.blobKey);
    if (!archive) throw new Error(`The uploaded source is not in the blob store, at ${source.blobKey}`);
    return unpack(archive, limits);
  }

  async function fill(result: BuildResult, request: BuildRequest, onProgress: Progress): Promise<void> {
    const tree = await readSource(request);
    const manifest = readPackageJson(tree);
    const { name, version } = manifest;
    result.package = { ...(name !== undefined && { name }), ...(version !== undefined && { version }) };
    const compilerOptions = readCompilerOptions(tree, result);
    const isOwn = (specifier: string): boolean => isOwnImport(specifier, compilerOptions, tree);

    const modules = readAppModules(tree, compilerOptions);
    const app = { tree, modules, isOwnImport: isOwn, namesTwenty: isDeclared(manifest, 'twenty-sdk') };
    const { entries, skipped } = await discover(app, result);
    result.skipped = skipped;
    if (entries.length === 0) return;

    const frontComponents = new Set(
      skipped.filter(({ what }) => /front component$/.test(what)).map(({ file }) => file),
    );
    const withOwnHelper = new Set(entries.filter(({ hasOwnHelper }) => hasOwnHelper).map(({ file }) => file));
    await removeAbandonedStages();
    const stage = await createStage(tree, manifest);
    try {
      const context = {
        tree,
        manifest,
        compilerOptions,
        isOwnImport: isOwn,
        frontComponents,
        withOwnHelper,
        stage,
        sdkDir,
      };
      await bundleLeniently(entries, result, (some, findings) =>
        bundleWithModules(findings, request, context, some, onProgress),
      );
    } finally {
      await stage.remove();
    }
  }

  async function bundleWithModules(
    findings: Findings,
    { workspace, source }: BuildRequest,
    context: BundleContext,
    entries: Entry[],
    onProgress: Progress,
  ): Promise<Declaration[]> {
    const { tree, manifest } = context;
    const { packages: imported, packageUsers } = await findImportedPackages(context, entries);
    let buildable = entries;
    let modules: Modules | undefined;
    try {
      modules = await provideModules({ workspace, source, tree, manifest, imported }, installer, findings, onProgress);
    } catch (error) {
      if (!(error instanceof AppError)) throw error;
      findings.problems.push(...error.problems);
      // The others would only repeat this problem for each of their imports.
      buildable = entries.filter(({ file }) => !packageUsers.has(file));
    }
    try {
      if (modules) await context.stage.linkModules(modules.folder);
      return await bundleEntries(context, buildable, blobs, findings, onProgress);
    } finally {
      await modules?.release();
    }
  }

  return {
    async build(request, onProgress = () => {}) {
      const result: BuildResult = { package: {}, declarations: [], skipped: [], problems: [], warnings: [] };
      try {
        await fill(result, request, onProgress);
      } catch (error) {
        if (!(error instanceof AppError)) throw error;
        result.problems.push(...error.problems);
      }
      return { ...result, problems: distinctProblems(result.problems), warnings: distinctProblems(result.warnings) };
    },
  };
}
