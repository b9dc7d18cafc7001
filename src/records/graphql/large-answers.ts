// An answer at its limit takes hundreds of megabytes while it is built, and a short query can ask for one. So the
// requests of a workspace whose answers turn out to be large go on one at a time.

import { createGate } from '../db/gate.ts';
import type { Budget } from './budget.ts';
import { GRAPHQL_LIMITS } from './limits.ts';

const inTurn = createGate({ connections: 4, workspaceConnections: 1, workspaceWaiting: 20, waitMs: 15_000 });

/** Resolves at once while the answer is small. Rejects with RATE_LIMITED if too many requests wait. */
export type WaitIfLarge = () => Promise<void> | undefined;

/** Once `work` has had to wait for its turn, it keeps the turn until it ends. */
export async function withLargeAnswerTurn<Result>(
  workspaceId: string,
  budget: Budget,
  work: (waitIfLarge: WaitIfLarge) => Promise<Result>,
): Promise<Result> {
  let turn: Promise<void> | undefined;
  let endTurn: (() => void) | undefined;

  function waitIfLarge(): Promise<void> | undefined {
    if (budget.answerBytes <= GRAPHQL_LIMITS.largeAnswerBytes && budget.answerMs <= GRAPHQL_LIMITS.largeAnswerMs)
      return undefined;
    turn ??= new Promise((start, refuse) => {
      const hold = (): Promise<void> =>
        new Promise((end) => {
          endTurn = end;
          start();
        });
      inTurn(workspaceId, hold).catch(refuse);
    });
    return turn;
  }

  try {
    return await work(waitIfLarge);
  } finally {
    endTurn?.();
  }
}
