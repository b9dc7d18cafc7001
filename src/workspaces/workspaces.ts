import { type Selectable, sql } from 'kysely';
import { z } from 'zod';
import type { Db } from '../db/database.ts';
import type { Tables } from '../db/tables.ts';
import { Refusal } from '../errors.ts';

export const DEFAULT_WORKSPACE = 'default';
export const CHANGES_CHANNEL = 'logicfn_changes';

/** Users see only the name. The id keeps a workspace apart from a deleted one of the same name. */
export interface Workspace {
  id: string;
  name: string;
}

export const workspaceName = z
  .string()
  .regex(/^[a-z0-9][a-z0-9_-]{0,62}$/, 'must be up to 63 lower-case letters, digits, hyphens and underscores');

export async function findWorkspace(db: Db, name: string): Promise<Workspace | undefined> {
  if (!workspaceName.safeParse(name).success) return undefined;
  return db.selectFrom('workspaces').select(['id', 'name']).where('name', '=', name).executeTakeFirst();
}

export type WorkspaceRow = Selectable<Tables['workspaces']>;

export function listWorkspaces(db: Db): Promise<WorkspaceRow[]> {
  return db.selectFrom('workspaces').selectAll().orderBy('name').execute();
}

export async function createWorkspace(db: Db, name: string): Promise<WorkspaceRow> {
  const created = await db
    .insertInto('workspaces')
    .values({ name })
    .onConflict((conflict) => conflict.doNothing())
    .returningAll()
    .executeTakeFirst();
  if (!created) throw new Refusal('CONFLICT', `The workspace "${name}" exists already.`);
  return created;
}

/** Its history can no longer be read, and is pruned by age like any other. */
export async function deleteWorkspace(
  db: Db,
  workspace: Workspace,
  dropRecords: (trx: Db) => Promise<void>,
): Promise<void> {
  if (workspace.name === DEFAULT_WORKSPACE) throw new Refusal('CONFLICT', 'The default workspace cannot be deleted.');
  await changeWorkspace(db, workspace, async (trx) => {
    await dropRecords(trx);
    await trx.deleteFrom('workspaces').where('id', '=', workspace.id).execute();
  });
}

/**
 * Runs a change to anything that servers cache, of one workspace or of all, in a transaction that tells them.
 * Changes to one workspace take turns, so what `change` reads stays true until it commits.
 */
export function changeWorkspace<Result>(
  db: Db,
  scope: Workspace | 'all',
  change: (trx: Db) => Promise<Result>,
): Promise<Result> {
  return db.transaction().execute(async (trx) => {
    // Locked in order, so that two changes to all workspaces cannot deadlock.
    const locked = trx.selectFrom('workspaces').select('id').orderBy('id').forNoKeyUpdate();
    const { numUpdatedRows } = await trx
      .updateTable('workspaces')
      .set({ revision: sql`revision + 1` })
      .where('id', 'in', scope === 'all' ? locked : locked.where('id', '=', scope.id))
      .executeTakeFirstOrThrow();
    if (numUpdatedRows === 0n) throw new Refusal('NOT_FOUND', 'The workspace has been deleted.');
    await sql`select pg_notify(${CHANGES_CHANNEL}, '')`.execute(trx);
    return change(trx);
  });
}
