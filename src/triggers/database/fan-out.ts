// From events to runs.
import { hash, randomUUID } from 'node:crypto';
import type { Deployment } from '../../apps/deployment.ts';
import { addToChain } from '../../runs/queue/chains.ts';
import { enqueue, type NewRun, queueOf, type Target } from '../../runs/queue/enqueue.ts';
import type { Change } from '../../runs/queue/queue.ts';
import { actorJson, type DatabaseEvent, eventJson, headJson, isWanted } from './event.ts';
import { installationTag, isCounted, MAX_RUNS_OF_CAUSE } from './origin.ts';

export interface FanOut {
  target: Target;
  runs: NewRun[];
}

const MAX_BATCH_EVENTS = 200;
/** In characters, and so at most what a route's body may be in bytes. One larger event makes a batch of its own. */
const MAX_BATCH_LENGTH = 1024 * 1024;

const LOOP = {
  code: 'EVENT_LOOP' as const,
  message:
    'Functions have set each other off about 100 times in a row through their own writes, so this event was not run. ' +
    'Set ignoreOwnWrites or updatedFields, or write only when something differs. A replay starts a new count.',
};

const recordKey = ({ object, recordId }: DatabaseEvent): string =>
  hash('sha256', JSON.stringify([object, recordId]), 'base64url').slice(0, 22);

const runOf = (json: string, orderKey: string, { cause, user }: DatabaseEvent): NewRun => ({
  trigger: 'database',
  user: user ?? null,
  body: Buffer.from(json),
  orderKey,
  chain: cause === undefined ? undefined : { rootId: randomUUID(), depth: 0, cause },
});

/**
 * A batch has one name, one actor and one cause. Batches run one at a time, and no event overtakes an earlier one of
 * its record.
 */
function batchRuns(events: DatabaseEvent[], workspaceId: string): NewRun[] {
  const batches: { head: string; first: DatabaseEvent; events: string[]; length: number }[] = [];
  const open = new Map<string, number>();
  const lastOfRecord = new Map<string, number>();
  for (const event of events) {
    const [head, json, record] = [headJson(event, workspaceId), eventJson(event, workspaceId), recordKey(event)];
    const kind = `${head} ${actorJson(event)} ${event.cause}`;
    let index = open.get(kind) ?? -1;
    let batch = batches[index];
    if (
      !batch ||
      batch.events.length === MAX_BATCH_EVENTS ||
      batch.length + json.length > MAX_BATCH_LENGTH ||
      index < (lastOfRecord.get(record) ?? 0)
    ) {
      batch = { head, first: event, events: [], length: 0 };
      index = batches.push(batch) - 1;
      open.set(kind, index);
    }
    batch.events.push(json);
    batch.length += json.length;
    lastOfRecord.set(record, index);
  }
  return batches.map((batch) => runOf(`{${batch.head},"events":[${batch.events.join(',')}]}`, 'batch', batch.first));
}

/** One run, or one place in a batch, for each event and each function that wants it. */
export function fanOut(deployments: Deployment[], events: DatabaseEvent[]): FanOut[] {
  const all = deployments.flatMap((deployment) => {
    const { workspace, manifest } = deployment;
    const ownTag = installationTag(workspace.id, manifest.app.id);
    return manifest.functions.map((fn): FanOut => {
      const wanted = (batchMode: boolean): DatabaseEvent[] => {
        const subscriptions = fn.subscriptions.filter((subscription) => subscription.batchMode === batchMode);
        return subscriptions.length === 0
          ? []
          : events.filter((event) => subscriptions.some((one) => isWanted(one, event, ownTag)));
      };
      const single = wanted(false).map((event) => runOf(eventJson(event, workspace.name), recordKey(event), event));
      return { target: { deployment, fn }, runs: [...single, ...batchRuns(wanted(true), workspace.name)] };
    });
  });
  return inLockOrder(all.filter(({ runs }) => runs.length > 0));
}

/** Everyone locks queues in this order, so nobody deadlocks. */
export const inLockOrder = (fanned: FanOut[]): FanOut[] =>
  fanned.toSorted((a, b) => (queueOf(a.target) < queueOf(b.target) ? -1 : 1));

export const countRuns = (fanned: FanOut[]): number => fanned.reduce((sum, { runs }) => sum + runs.length, 0);

/** A run that a loop has led to is stored as failed. Gives the ids. */
export async function enqueueFanOut(change: Change, fanned: FanOut[]): Promise<string[]> {
  const ids: string[] = [];
  for (const { target, runs } of fanned) {
    for (const run of runs) {
      const cause = run.chain?.cause;
      // A query hook has the cause of its caller, and is no step of a loop itself.
      if (
        run.trigger === 'database' &&
        isCounted(cause) &&
        (await addToChain(change.trx, cause, 1)) > MAX_RUNS_OF_CAUSE
      )
        run.ended = { status: 'failed', error: LOOP };
    }
    ids.push(...((await enqueue(change, target, runs)) as string[]));
  }
  return ids;
}
