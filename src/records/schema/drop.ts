import { sql } from 'kysely';
import pg from 'pg';
import type { Database } from '../../db/database.ts';
import { withLocks } from '../../db/locks.ts';
import type { Workspace } from '../../workspaces/workspaces.ts';
import type { Apply } from '../app-change.ts';
import { LIMITS } from '../limits.ts';
import { schemaNameOf } from '../model/model.ts';
import { tablesHeld, tablesLock, writeLockSql } from './locks.ts';

/** Calls `commit` with what drops all of a workspace's records, for the transaction that deletes the workspace. */
export function withRecordsDropped(
  database: Database,
  workspace: Workspace,
  commit: (drop: Apply) => Promise<void>,
): Promise<void> {
  return withLocks(database, async (locks) => {
    if (!(await locks.tryTake(tablesLock(workspace.id), LIMITS.lockMs))) throw tablesHeld();
    await commit(async (trx) => {
      // Longer than a query may take, so that a busy workspace cannot keep itself from being deleted.
      await sql.raw(`set local lock_timeout = ${LIMITS.statementMs + LIMITS.lockMs}`).execute(trx);
      await sql.raw(writeLockSql(workspace.id, '')).execute(trx);
      await sql.raw(`drop schema if exists ${pg.escapeIdentifier(schemaNameOf(workspace.id))} cascade`).execute(trx);
    }).catch((error) => {
      throw error instanceof pg.DatabaseError && error.code === '55P03' ? tablesHeld() : error;
    });
  });
}
