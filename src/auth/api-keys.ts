import { hash, randomBytes } from 'node:crypto';
import type { Db } from '../db/database.ts';
import { Refusal } from '../errors.ts';
import { changeWorkspace, type Workspace } from '../workspaces/workspaces.ts';

/** Each role may do all that the ones after it may. */
export const ROLES = ['operator', 'admin', 'invoke'] as const;
export type Role = (typeof ROLES)[number];

export const API_KEY_PREFIX = 'lfn_';

export interface ApiKey {
  id: string;
  name: string;
  role: Role;
  /** Null for an operator key, which spans workspaces. */
  workspace: string | null;
  createdAt: Date;
  revokedAt: Date | null;
}

/** Keys are long and random, so a fast hash is enough. */
export const hashKey = (key: string): string => hash('sha256', key);

export const generateKey = (): string => API_KEY_PREFIX + randomBytes(32).toString('base64url');

const selectKeys = (db: Db) =>
  db
    .selectFrom('apiKeys')
    .leftJoin('workspaces', 'workspaces.id', 'apiKeys.workspaceId')
    .select(['apiKeys.id', 'apiKeys.name', 'role', 'workspaces.name as workspace', 'apiKeys.createdAt', 'revokedAt']);

export function findLiveKey(db: Db, key: string): Promise<ApiKey | undefined> {
  return selectKeys(db).where('hash', '=', hashKey(key)).where('revokedAt', 'is', null).executeTakeFirst();
}

/** The hashes of all keys that open a workspace, each with its role. */
export async function liveKeyHashes(db: Db, workspace: Workspace): Promise<Map<string, Role>> {
  const rows = await db
    .selectFrom('apiKeys')
    .select(['hash', 'role'])
    .where('revokedAt', 'is', null)
    .where((where) => where.or([where('workspaceId', '=', workspace.id), where('workspaceId', 'is', null)]))
    .execute();
  return new Map(rows.map((row) => [row.hash, row.role]));
}

export function listKeys(db: Db, workspace: Workspace, withOperators: boolean): Promise<ApiKey[]> {
  return selectKeys(db)
    .where((where) => {
      const own = where('workspaceId', '=', workspace.id);
      return withOperators ? own.or('workspaceId', 'is', null) : own;
    })
    .orderBy('apiKeys.createdAt')
    .execute();
}

/** The key itself is returned this once, and stored only as a hash. */
export function createKey(db: Db, workspace: Workspace, role: Role, name: string): Promise<ApiKey & { key: string }> {
  const key = generateKey();
  const id = `key_${randomBytes(6).toString('hex')}`;
  const workspaceId = role === 'operator' ? null : workspace.id;
  return changeWorkspace(db, workspaceId === null ? 'all' : workspace, async (trx) => {
    await trx
      .insertInto('apiKeys')
      .values({ id, workspaceId, role, name, hash: hashKey(key) })
      .execute();
    return { ...(await selectKeys(trx).where('apiKeys.id', '=', id).executeTakeFirstOrThrow()), key };
  });
}

/** `scope` is where the caller may revoke keys. */
export function revokeKey(db: Db, scope: Workspace | 'all', id: string): Promise<ApiKey> {
  return changeWorkspace(db, scope, async (trx) => {
    const key = await selectKeys(trx).where('apiKeys.id', '=', id).executeTakeFirst();
    if (!key || (scope !== 'all' && key.workspace !== scope.name)) {
      throw new Refusal('NOT_FOUND', `There is no key with the id "${id}".`);
    }
    const revokedAt = key.revokedAt ?? new Date();
    await trx.updateTable('apiKeys').set({ revokedAt }).where('id', '=', id).execute();
    return { ...key, revokedAt };
  });
}
