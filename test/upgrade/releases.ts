// Builds the CLI of an earlier release from the repository's history.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { extract } from 'tar';
import { CHECKOUT } from '../package/install.ts';
import { LINKED } from '../package/repository.ts';
import { run } from '../package/user.ts';

export interface Release {
  name: string;
  commit: string;
}

/** Today's code must open what each of these has stored. Add a line for every release. */
export const RELEASES: Release[] = [{ name: '0.1.0', commit: '9a583c368ae42acc17f61a0fd56b09e6a8959818' }];

/** The largest of the packages that the build does not use. Unpacking them would take most of the install's time. */
const UNUSED = ['@biomejs/biome', 'axe-core', 'cdk-nag', 'fauxqs', 'node', 'playwright-core', 'vitest'];

const git = (...args: string[]) => run({ cwd: CHECKOUT, node: process.execPath }, 'git', ...args);

/** Builds are kept here between runs. Delete the folder to build them again. */
function cacheFolder(): string {
  const uid = process.getuid?.() ?? 0;
  const folder = join(tmpdir(), `logicfn-releases-${uid}`);
  mkdirSync(folder, { recursive: true, mode: 0o755 });
  if (statSync(folder).uid !== uid) throw new Error(`${folder} belongs to another user. Remove it, or set TMPDIR.`);
  return folder;
}

async function requireCommit({ name, commit }: Release): Promise<void> {
  await git('cat-file', '-e', `${commit}^{commit}`).catch((cause) => {
    throw new Error(
      `The upgrade test needs release ${name} from git, and this copy of the repository lacks its commit. ` +
        `In a shallow clone, fetch it with: git fetch --depth=1 origin ${commit}`,
      { cause },
    );
  });
}

async function build(commit: string, dir: string): Promise<void> {
  const archive = join(dir, 'source.tar');
  await git('archive', `--output=${archive}`, commit);
  await extract({ file: archive, cwd: dir, preserveOwner: false });

  // npm installs what the manifest still names, at the versions in the release's own lockfile.
  const manifestPath = join(dir, 'package.json');
  const manifest = JSON.parse(readFileSync(manifestPath, 'utf8'));
  for (const name of [...UNUSED, ...LINKED]) delete manifest.devDependencies[name];
  writeFileSync(manifestPath, JSON.stringify({ ...manifest, peerDependencies: {}, peerDependenciesMeta: {} }));
  const npm = (...args: string[]) => run({ cwd: dir, node: process.execPath }, 'npm', ...args);
  await npm('ci', '--include=dev', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund');

  // The build reads only the CDK's types, and nothing of it goes into the CLI.
  for (const name of LINKED) symlinkSync(join(CHECKOUT, 'node_modules', name), join(dir, 'node_modules', name));
  await npm('run', 'build');
}

/** Returns the path of the release's CLI. */
export async function buildRelease(release: Release): Promise<string> {
  await requireCommit(release);
  const built = join(cacheFolder(), release.commit);
  const main = join(built, 'dist/cli/main.js');
  if (existsSync(main)) return main;

  // The folder gets its name only when it is whole, so an interrupted build is never used.
  const partial = mkdtempSync(`${built}-`);
  try {
    await build(release.commit, partial);
    // Another checkout's test may have finished the same build meanwhile.
    if (!existsSync(main)) {
      rmSync(built, { recursive: true, force: true });
      renameSync(partial, built);
    }
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return main;
}
