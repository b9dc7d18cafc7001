import { mkdir, mkdtemp, readdir, realpath, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { concurrently } from '../concurrently.ts';
import type { PackageJson } from '../source/package-json.ts';
import type { SourceTree } from '../source/tree.ts';

const PREFIX = 'logicfn-build-';
const ABANDONED_AFTER_MS = 60 * 60_000;

/**
 * A copy of the app for the bundler to resolve imports in. Paths end up in bundles, so every app gets the same
 * layout, and nothing that surrounds or is ignored in the user's folder can be reached from it.
 */
export interface Stage {
  root: string;
  /** The real folder behind `<root>/node_modules`, once there is one. */
  readonly modules: string | undefined;
  /** Replaces the folder that was linked before. */
  linkModules(folder: string): Promise<void>;
  remove(): Promise<void>;
}

export async function createStage(tree: SourceTree, manifest: PackageJson): Promise<Stage> {
  const parent = await realpath(await mkdtemp(join(tmpdir(), PREFIX)));
  // The bundler names variables after the folder of an index file.
  const root = join(parent, 'app');
  const remove = (): Promise<void> => rm(parent, { recursive: true, force: true });
  try {
    const { name, type, imports, exports } = manifest;
    // Without `sideEffects` and `browser`, which Node would not honour either.
    const resolutionSettings = Buffer.from(JSON.stringify({ name, type, imports, exports }));
    const files = new Map(tree.files).set('package.json', resolutionSettings);
    const links = [...tree.links].filter(([path]) => !files.has(path));
    const folders = new Set([...files.keys(), ...tree.links.keys()].map((path) => dirname(join(root, path))));
    for (const folder of folders) await mkdir(folder, { recursive: true });
    await concurrently(files, 16, ([path, bytes]) => writeFile(join(root, path), bytes));
    await concurrently(links, 16, ([path, target]) => symlink(join(root, target), join(root, path)));
  } catch (error) {
    await remove();
    throw error;
  }

  let modules: string | undefined;
  return {
    root,
    get modules() {
      return modules;
    },
    async linkModules(folder) {
      modules = await realpath(folder);
      await rm(join(root, 'node_modules'), { force: true });
      await symlink(modules, join(root, 'node_modules'), 'junction');
    },
    remove,
  };
}

/** A killed build leaves its stage behind, and Lambda keeps its small temporary folder after a timeout. */
export async function removeAbandonedStages(): Promise<void> {
  for (const name of await readdir(tmpdir())) {
    if (!name.startsWith(PREFIX)) continue;
    const path = join(tmpdir(), name);
    try {
      if (Date.now() - (await stat(path)).mtimeMs > ABANDONED_AFTER_MS) await rm(path, { recursive: true });
    } catch {
      // It belongs to another user, or its build has just finished.
    }
  }
}
