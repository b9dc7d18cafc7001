// npm run bench [-- name…]

import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createCleanup } from '../src/platform/cleanup.ts';
import { benchDatabase } from './database.ts';
import { benchFootprint } from './footprint.ts';
import { benchHistory } from './history.ts';
import { benchLambda } from './lambda.ts';
import type { Bench } from './processes.ts';
import { benchQueue } from './queue.ts';
import { benchRecords } from './records.ts';
import { benchRoutes } from './routes.ts';
import { benchScale } from './scale.ts';
import { benchStarts } from './starts.ts';
import { benchSteps } from './steps.ts';

const BENCHMARKS: Record<string, (bench: Bench) => Promise<void>> = {
  routes: benchRoutes,
  starts: benchStarts,
  scale: benchScale,
  footprint: benchFootprint,
  queue: benchQueue,
  steps: benchSteps,
  database: benchDatabase,
  records: benchRecords,
  history: benchHistory,
  lambda: benchLambda,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}`);

for (const name of names) {
  const benchmark = BENCHMARKS[name];
  if (!benchmark) throw new Error(`There is no benchmark "${name}". There are: ${Object.keys(BENCHMARKS).join(', ')}.`);
  const dir = mkdtempSync(join(tmpdir(), 'logicfn-bench-'));
  const cleanup = createCleanup(console.error);
  cleanup.add(() => rmSync(dir, { recursive: true, force: true }));
  await benchmark({ dir, cleanup }).finally(cleanup.run);
}
