// Records have a pool of their own, so that slow queries cannot hold up webhooks, the queue or deploys.

import type pg from 'pg';
import { type Database, type Db, dbOn } from '../../db/database.ts';
import { type Change, changeQueue, type Queue } from '../../runs/queue/queue.ts';
import { LIMITS } from '../limits.ts';
import { writeLockSql } from '../schema/locks.ts';
import { createGate, type Gate } from './gate.ts';
import { type Expected, SETTINGS_SQL, StaleModel } from './query.ts';

const pools = new WeakMap<Database, { pool: pg.Pool; gate: Gate }>();
const builders = new WeakMap<pg.PoolClient, Db>();

function poolOf(database: Database): { pool: pg.Pool; gate: Gate } {
  let found = pools.get(database);
  if (!found) {
    const pool = database.openPool(LIMITS.connections);
    found = { pool, gate: createGate({ ...LIMITS, connections: pool.options.max }) };
    pools.set(database, found);
  }
  return found;
}

export function withConnection<Result>(
  database: Database,
  workspaceId: string,
  work: (client: pg.PoolClient) => Promise<Result>,
): Promise<Result> {
  const { pool, gate } = poolOf(database);
  return gate(workspaceId, async () => {
    const client = await pool.connect();
    try {
      return await work(client);
    } finally {
      client.release();
    }
  });
}

/** A transaction during which the workspace's schema is the expected one. `now` is the database's time. */
export function withTransaction<Result>(
  { database, queue }: { database: Database; queue: Queue },
  { workspaceId, revision }: Expected,
  work: (client: pg.ClientBase, change: Change, now: string) => Promise<Result>,
): Promise<Result> {
  return withConnection(database, workspaceId, (client) => {
    const db = builders.get(client) ?? dbOn(client);
    builders.set(client, db);
    return changeQueue({ ...queue, db }, async (change) => {
      const results = (await client.query(`${SETTINGS_SQL}; ${writeLockSql(workspaceId, '_shared')};
        select revision, clock_timestamp() as now from logicfn.workspaces where id = '${workspaceId}'`)) as unknown;
      const found = (results as pg.QueryResult<{ revision: number; now: Date }>[]).at(-1)?.rows[0];
      if (found?.revision !== revision) throw new StaleModel();
      return work(client, change, found.now.toISOString());
    });
  });
}
