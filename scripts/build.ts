// Builds dist/: the SDK, the client and the test server with their types, the CLI, the console, and each Lambda's asset.
import { execSync } from 'node:child_process';
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { type BuildOptions, build } from 'esbuild';
import { buildBuilderAsset } from './builder-asset.ts';
import { buildConsole } from './console-page.ts';
import { writeNotices } from './notices.ts';

const forNode: BuildOptions = {
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  metafile: true,
};

/** For the CommonJS packages in a bundle. */
const withRequire = {
  js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
};

const SERVER_LAMBDAS = ['gateway', 'runtime', 'dispatcher', 'migrate'];

// Chunks are named by their content, so old ones would pile up. All else is overwritten.
for (const folder of ['cli', ...SERVER_LAMBDAS.map((name) => `lambda/${name}`)])
  rmSync(`dist/${folder}`, { recursive: true, force: true });
execSync('tsc -p tsconfig.sdk.json', { stdio: 'inherit' });
execSync('tsc -p tsconfig.cdk.json', { stdio: 'inherit' });
copyFileSync('src/sdk/twenty/unsupported.json', 'dist/sdk/twenty/unsupported.json');

const results = await Promise.all([
  build({
    ...forNode,
    entryPoints: ['src/cli/main.ts', 'src/cli/test-server.ts'],
    outdir: 'dist/cli',
    splitting: true,
    // All else is bundled, so that a user gets the versions that were tested, whatever Node they ask for.
    external: ['esbuild', 'pg-native'],
    // V8 keeps all of the source in memory.
    minifyWhitespace: true,
    lineLimit: 500,
    mainFields: ['module', 'main'],
    banner: withRequire,
  }),
  // Jest, which `cdk init` sets up, cannot load an ES module.
  build({
    ...forNode,
    format: 'cjs',
    entryPoints: ['infra/index.ts'],
    outfile: 'dist/cdk/index.cjs',
    packages: 'external',
    define: { 'import.meta.url': '__filename' },
  }),
  // The local executor starts its sandboxes from this asset too.
  build({
    ...forNode,
    entryPoints: { index: 'executor/lambda.ts', sandbox: 'executor/sandbox/main.ts' },
    outdir: 'dist/lambda/executor',
    outExtension: { '.js': '.mjs' },
    minify: true,
  }),
  ...SERVER_LAMBDAS.map((name) =>
    build({
      ...forNode,
      target: 'node24',
      entryPoints: { index: `src/platform/aws/lambdas/${name}.ts` },
      outdir: `dist/lambda/${name}`,
      outExtension: { '.js': '.mjs' },
      // A cold start then does not parse what loads by import(), such as the code of records.
      splitting: true,
      // The AWS SDK's ES modules shake down to the commands that are used.
      mainFields: ['module', 'main'],
      minifyWhitespace: true,
      minifySyntax: true,
      external: ['pg-native'],
      banner: withRequire,
    }),
  ),
  buildBuilderAsset('dist/lambda/builder', 'dist/sdk'),
  buildConsole('dist/console.html'),
]);
copyFileSync('dist/console.html', 'dist/lambda/gateway/console.html');
chmodSync('dist/cli/main.js', 0o755);
writeNotices(
  'dist/THIRD_PARTY_NOTICES.txt',
  results.map(({ metafile }) => metafile),
);
