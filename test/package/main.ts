// Installs the working tree as a user would, from a tarball and from git, and uses it on the oldest Node and on 24.
import assert from 'node:assert/strict';
import { chmodSync, mkdtempSync, readdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { CHECKOUT, copyOwnNode, furnish, installFromGit, installFromTarball, installNode } from './install.ts';
import { run, type Shell, start } from './user.ts';

const OLDEST = '20.19.0';
const NEWEST = process.versions.node;
const CLI = 'node_modules/.bin/logicfn';
/** Half as much again as it takes, to catch something large that slips in. */
const MAX_UNPACKED_BYTES = 40e6;

process.umask(0o022);
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'logicfn-package-')));
chmodSync(scratch, 0o755);

const nodes = { [OLDEST]: await installNode(scratch, OLDEST), [NEWEST]: copyOwnNode(scratch) };
// Installing from git builds the package, which is the harder task for the old Node.
const installs = {
  tarball: installFromTarball(scratch, nodes[NEWEST] as string),
  git: installFromGit(scratch, nodes[OLDEST]),
};
const installed = Promise.allSettled(Object.values(installs));
after(() => installed.then(() => rmSync(scratch, { recursive: true, force: true })));

async function devServesTheStarter(shell: Shell, app: string): Promise<void> {
  await run(shell, CLI, 'init', app);
  const dev = start(shell, CLI, 'dev', app, '--port=0', `--data-dir=${app}/.logicfn`);
  try {
    const response = await fetch(await dev.prints(/curl (\S+)\n/));
    assert.deepEqual(await response.json(), { message: 'Hello, world!' });
  } finally {
    dev.interrupt();
    await dev.succeeds();
  }
}

function checkContents(root: string): void {
  assert.deepEqual(readdirSync(root).sort(), ['LICENSE', 'README.md', 'bin', 'dist', 'package.json']);
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' });
  const bytes = files.reduce((sum, file) => sum + statSync(join(root, file)).size, 0);
  assert.ok(bytes < MAX_UNPACKED_BYTES, `The package unpacks to ${bytes} bytes.`);
}

/** npm leaves out some files by their names, such as a folder called node_modules. */
function checkAssets(outdir: string): void {
  // One chunk holds package.json, which the copy in git changes, and with it the hashes in some names.
  const list = (parent: string, names: string[]): string[] =>
    names
      .flatMap((name) => readdirSync(join(parent, name), { recursive: true, encoding: 'utf8' }))
      .map((file) => file.replace(/-[A-Z2-7]{8}\.mjs$/, '.mjs'))
      .sort();
  const built = join(CHECKOUT, 'dist/lambda');
  const staged = readdirSync(outdir).filter((name) => name.startsWith('asset.'));
  assert.deepEqual(list(outdir, staged), list(built, readdirSync(built)));
}

describe('the package', { concurrency: true }, () => {
  for (const [source, install] of Object.entries(installs)) {
    describe(`from ${source}`, { concurrency: false }, () => {
      let cwd: string;
      before(async () => {
        cwd = await install;
        furnish(cwd);
        // The ordinary user writes apps here, but not into node_modules.
        chmodSync(cwd, 0o777);
        await run({ cwd, node: process.execPath }, CLI, 'init', 'starter');
      });

      test('holds only what is needed', () => checkContents(join(cwd, 'node_modules/logicfn')));

      for (const resolution of ['nodenext', 'bundler']) {
        test(`has types for the starter and every entry point, under ${resolution} resolution`, async () => {
          const tsc = join(CHECKOUT, 'node_modules/.bin/tsc');
          await run({ cwd, node: process.execPath }, tsc, '-p', `tsconfig.${resolution}.json`);
        });
      }

      for (const [version, node] of Object.entries(nodes)) {
        test(`Node ${version}: init and dev serve a route`, () =>
          devServesTheStarter({ cwd, node, isOrdinary: true }, `app-${version}`));

        // A second server is costly, so each source and each Node gets it once.
        if ((source === 'tarball') === (version === OLDEST)) {
          test(`Node ${version}: logicfn/testing starts a server`, async () => {
            assert.equal(await run({ cwd, node, isOrdinary: true }, 'node', 'try-server.mjs'), `${version}\n`);
          });
        }

        test(`Node ${version}: logicfn/cdk synthesizes with all its assets`, async () => {
          const outdir = join(scratch, `cdk-${source}-${version}`);
          await run({ cwd, node }, 'node', 'synthesize.mjs', outdir);
          checkAssets(outdir);
        });
      }
    });
  }
});
