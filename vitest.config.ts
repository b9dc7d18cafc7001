import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';
import { SlowFirst } from './test/support/sequencer.ts';

export default defineConfig({
  // The examples' tests import the package as a user's would.
  resolve: {
    alias: [
      { find: /^logicfn$/, replacement: resolve('dist/sdk/index.js') },
      { find: /^logicfn\/(client|testing)$/, replacement: resolve('dist/$1/index.js') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts', 'examples/*/test/**/*.test.ts'],
    exclude: ['**/node_modules/**', 'test/browser/**', 'test/upgrade/**'],
    globalSetup: 'test/support/postgres.ts',
    // Tests start real processes, so these only catch hangs.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // One more than CI has cores, since some file is usually waiting.
    maxWorkers: 3,
    isolate: false,
    setupFiles: 'test/support/fresh-modules.ts',
    sequence: { sequencer: SlowFirst },
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      AWS_REGION: 'us-east-1',
      // A client that a test forgot to point at a stand-in must not leave the machine.
      AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
      // Tests call only loopback, and each of their thousands of processes would parse this file as it starts.
      NODE_EXTRA_CA_CERTS: '',
    },
  },
});
