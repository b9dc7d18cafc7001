// Changes a workspace's model and its tables together. Deploys, the metadata API and `records prune` all come here.

import { CompiledQuery } from 'kysely';
import pg from 'pg';
import type { Database, Db } from '../../db/database.ts';
import { withLocks } from '../../db/locks.ts';
import { Refusal } from '../../errors.ts';
import type { Workspace } from '../../workspaces/workspaces.ts';
import type { Apply } from '../app-change.ts';
import { quote } from '../engine/sql.ts';
import { LIMITS } from '../limits.ts';
import { schemaNameOf } from '../model/model.ts';
import type { StoredModel } from '../model/types.ts';
import { ddlBetween } from './ddl.ts';
import { buildIndexesAhead, dropLeftovers } from './indexing.ts';
import { layoutOf } from './layout.ts';
import { modelLock, tablesHeld, tablesLock, writeLockSql } from './locks.ts';
import { findObstacles, type Obstacle, type Query } from './row-checks.ts';
import { readModel, writeModel } from './store.ts';

export interface ModelChange<Result> {
  /** Called once no other change to the workspace's model is under way. */
  target(stored: StoredModel): Promise<StoredModel> | StoredModel;
  /** Gives the error for rows that stand in the way. */
  refuse(obstacles: Obstacle[]): Error;
  /** Calls `apply`, unless it changes nothing. For a dry run, `apply` must not be called. */
  commit(apply: Apply): Promise<Result>;
  isDryRun?: boolean;
  onProgress?(message: string): void;
}

const queryIn =
  (trx: Db): Query =>
  (text, values) =>
    trx.withoutPlugins().executeQuery<pg.QueryResultRow>(CompiledQuery.raw(text, values));

function explained(error: unknown): unknown {
  const code = error instanceof pg.DatabaseError ? (error.code ?? '') : '';
  const said = error instanceof pg.DatabaseError ? `${error.message}${error.detail ? ` (${error.detail})` : ''}` : '';
  if (code === '55P03' || code === '40P01') return tablesHeld();
  // Rows that came after the check, values too large for an index, a view of the user's own, or a missing right.
  const isRefusal = /^(23|54|2BP01|42501)/.test(code);
  return isRefusal ? new Refusal('CONFLICT', `Postgres refused to change the records' tables: ${said}.`) : error;
}

async function changeOn<Result>(
  { db }: Database,
  client: pg.Client,
  workspace: Workspace,
  [stored, target]: [StoredModel, StoredModel],
  change: ModelChange<Result>,
): Promise<Result> {
  const schema = schemaNameOf(workspace.id);
  const [before, after] = [layoutOf(stored), layoutOf(target)];
  const obstacles = await findObstacles((text, values) => client.query(text, values), schema, before, after);
  if (obstacles.length > 0) throw change.refuse(obstacles);
  if (change.isDryRun) return change.commit(() => Promise.reject(new Error('A dry run changes nothing.')));

  await dropLeftovers(client, workspace.id, schema, before);
  try {
    const ahead = await buildIndexesAhead(
      client,
      workspace.id,
      schema,
      { before, after },
      change.onProgress ?? (() => {}),
    );
    return await change.commit(async (trx) => {
      const query = queryIn(trx);
      await query(`set local lock_timeout = ${LIMITS.lockMs}`);
      await query(writeLockSql(workspace.id, ''));
      // Rows may have been written since the first check. No more can be, until this commits.
      const late = await findObstacles(query, schema, ahead, after);
      if (late.length > 0) throw change.refuse(late);
      const { tables, constraints } = ddlBetween(schema, ahead, after);
      const creation = stored.objects.length === 0 ? [`create schema if not exists ${quote(schema)}`] : [];
      for (const statement of [...creation, ...tables, ...constraints]) await query(statement);
      await writeModel(trx, workspace.id, target);
    });
  } finally {
    // Only the stored model tells whether the change was committed. If this fails too, the next change does it.
    await readModel(db, workspace.id)
      .then((current) => dropLeftovers(client, workspace.id, schema, layoutOf(current.stored)))
      .catch(() => {});
  }
}

/** A unique index that a killed deploy had built would go on refusing writes. If its table is held, it stays for now. */
async function tidy(database: Database, { id }: Workspace, stored: StoredModel): Promise<void> {
  const client = await database.connect();
  await dropLeftovers(client, id, schemaNameOf(id), layoutOf(stored)).catch(() => {});
  await client.end();
}

export function changeModel<Result>(
  database: Database,
  workspace: Workspace,
  change: ModelChange<Result>,
): Promise<Result> {
  return withLocks(database, async (locks) => {
    await locks.take(modelLock(workspace.id));
    const { stored } = await readModel(database.db, workspace.id);
    const target = await change.target(stored);
    if (JSON.stringify(target) === JSON.stringify(stored)) {
      if (!change.isDryRun && stored.objects.length > 0) await tidy(database, workspace, stored);
      return change.commit(async () => {});
    }

    if (!change.isDryRun && !(await locks.tryTake(tablesLock(workspace.id), LIMITS.lockMs))) throw tablesHeld();
    const client = await database.connect();
    try {
      return await changeOn(database, client, workspace, [stored, target], change);
    } catch (error) {
      throw explained(error);
    } finally {
      await client.end();
    }
  });
}
