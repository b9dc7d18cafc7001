import { z } from 'zod';
import { parsedOrRefused } from '../apps/fields.ts';
import { type RunClaims, runEnded } from '../auth/run-tokens.ts';
import type { Db } from '../db/database.ts';
import { Refusal } from '../errors.ts';
import { connectionOperations } from './connections.ts';
import { jobOperations } from './jobs.ts';
import { kvOperations } from './kv.ts';
import { type Operation, operation, type RuntimeDependencies } from './operation.ts';
import { recordOperations } from './records.ts';
import { stepOperations } from './steps.ts';

export const RUNTIME_PREFIX = '/runtime/v1';

export const OPERATIONS = new Map<string, Operation>(
  Object.entries({
    ...kvOperations,
    ...jobOperations,
    ...connectionOperations,
    ...stepOperations,
    ...recordOperations,
    // The check that comes before every operation is the answer.
    'attempt.check': operation(z.unknown(), async () => true),
  }),
);

/** A token outlasts a run that ends early, and an attempt that was cancelled or taken over. */
async function isLive(db: Db, { runId, attemptId }: RunClaims): Promise<boolean> {
  const row = await db.selectFrom('runs').select(['status', 'attemptId']).where('id', '=', runId).executeTakeFirst();
  // A call that someone waits for has no row at first.
  if (!row) return attemptId === undefined;
  return row.status === 'running' && row.attemptId === (attemptId ?? null);
}

export async function callOperation(
  deps: RuntimeDependencies,
  run: RunClaims,
  name: string,
  input: unknown,
): Promise<unknown> {
  const found = OPERATIONS.get(name);
  if (!found?.isFenced && !(await isLive(deps.queue.db, run))) throw runEnded();
  if (!found) throw new Refusal('NOT_FOUND', `This server has no operation "${name}". Upgrade it.`);
  return found.handle(deps, run, parsedOrRefused(found.input, input, 'input'));
}
