import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from './database.ts';

export interface Locks {
  /** Waits for the lock. */
  take(name: string): Promise<void>;
  share(name: string): Promise<void>;
  /** False if the lock is not free within `waitMs`. */
  tryTake(name: string, waitMs?: number): Promise<boolean>;
}

type Mode = '' | '_shared';

const MAX_PAUSE_MS = 100;

// The holder may be silent for long, so Postgres has to ask whether its machine is still there.
const BEGIN = `begin; set local idle_in_transaction_session_timeout = 0; set local statement_timeout = 0;
  set local tcp_keepalives_idle = 10; set local tcp_keepalives_interval = 5; set local tcp_keepalives_count = 4`;

/**
 * Advisory locks across all servers, held until `work` ends or this process dies. They belong to a transaction,
 * which survives a transaction pooler, on a connection of their own, so that holders cannot drain the pool.
 */
export async function withLocks<Result>(database: Database, work: (locks: Locks) => Promise<Result>): Promise<Result> {
  const client = await database.connect();
  // With parameters, the statement would keep its snapshot for as long as the lock is held. A waiting statement keeps
  // one too, hence the polling. An index that is built concurrently has to wait for every such snapshot.
  async function tryLock(mode: Mode, name: string): Promise<boolean> {
    const key = `hashtextextended(${client.escapeLiteral(`logicfn:${name}`)}, 0)`;
    return (await client.query(`select pg_try_advisory_xact_lock${mode}(${key}) as taken`)).rows[0].taken === true;
  }
  async function waitFor(mode: Mode, name: string, waitMs = Number.POSITIVE_INFINITY): Promise<boolean> {
    const deadline = Date.now() + waitMs;
    for (let pauseMs = 2; !(await tryLock(mode, name)); pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
      if (Date.now() >= deadline) return false;
      await sleep(pauseMs * (0.5 + Math.random()));
    }
    return true;
  }
  try {
    await client.query(BEGIN);
    return await work({
      take: async (name) => void (await waitFor('', name)),
      share: async (name) => void (await waitFor('_shared', name)),
      tryTake: (name, waitMs = 0) => waitFor('', name, waitMs),
    });
  } finally {
    // Unlike hanging up, this has freed the locks by the time it returns.
    await client.query('rollback').catch(() => {});
    await client.end();
  }
}
