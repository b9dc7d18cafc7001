// Who may use the records APIs: admin and operator keys, and apps.

import { LRUCache } from 'lru-cache';
import { appCallerOf } from '../apps/app-caller.ts';
import type { WorkspaceView } from '../apps/catalog.ts';
import { getsServerVariables } from '../apps/deployment.ts';
import { API_KEY_PREFIX, hashKey, type Role } from '../auth/api-keys.ts';
import { isAppToken } from '../auth/app-tokens.ts';
import { bearerOf, unauthenticated } from '../auth/credentials.ts';
import { Refusal } from '../errors.ts';
import type { Caller } from '../records/session.ts';
import type { Services } from '../services.ts';
import { DEFAULT_WORKSPACE } from '../workspaces/workspaces.ts';

export interface RecordsCaller {
  view: WorkspaceView;
  caller: Caller;
}

/** `asked` is the workspace that the path names, if any. Throws a Refusal. */
export type Authenticate = (authorization: string | undefined, asked: string | undefined) => Promise<RecordsCaller>;

const NEEDED = "Records need an admin key or an app's token";

const opensOnly = (credential: string, workspace: string): Refusal =>
  new Refusal('FORBIDDEN', `This ${credential} opens only the workspace "${workspace}".`);

function asAdmin(view: WorkspaceView, role: Role): RecordsCaller {
  if (role === 'invoke') throw new Refusal('FORBIDDEN', `${NEEDED}, and yours is an invoke key.`);
  return { view, caller: { kind: 'admin', byOperator: role === 'operator' } };
}

async function asApp(services: Services, token: string, asked: string | undefined): Promise<RecordsCaller> {
  const found = await appCallerOf(services, token);
  if (typeof found === 'string') throw unauthenticated(found);
  const { workspace, appId, version, user = null, run } = found.claims;
  if (asked !== undefined && asked !== workspace.name) throw opensOnly('token', workspace.name);
  const isTrusted = getsServerVariables(workspace, version);
  return { view: found.view, caller: { kind: 'app', appId, user, run, isTrusted } };
}

export function createAuthenticate(services: Services): Authenticate {
  const { catalog, credentials } = services;
  /** The workspace of each key, by its hash. Whether the key is still good is for the workspace's view to say. */
  const homes = new LRUCache<string, string>({ max: 10_000 });

  return async (authorization, asked) => {
    const credential = bearerOf(authorization);
    if (credential === undefined) throw unauthenticated('notForRecords');
    if (isAppToken(credential)) return asApp(services, credential, asked);

    const hash = hashKey(credential);
    const view = await catalog.get(asked ?? homes.get(hash) ?? DEFAULT_WORKSPACE);
    const role = credentials.isServerKey(hash) ? 'operator' : view?.keyHashes.get(hash);
    if (view && role) return asAdmin(view, role);

    if (!role && !credential.startsWith(API_KEY_PREFIX)) {
      const user = view && (await credentials.caller(authorization, view.workspace, view.keyHashes));
      if (user && typeof user === 'object') throw new Refusal('FORBIDDEN', `${NEEDED}. A user token has no rights.`);
      throw unauthenticated('notForRecords');
    }
    const holder = await credentials.keyHolder(authorization, 'notForRecords');
    const name = asked ?? holder.workspace ?? DEFAULT_WORKSPACE;
    // Refused whether or not that workspace exists, so that a key cannot find out which others do.
    if (holder.workspace !== null && holder.workspace !== name) throw opensOnly('key', holder.workspace);
    if (holder.workspace !== null) homes.set(hash, holder.workspace);
    const own = await catalog.get(name);
    if (!own) throw new Refusal('NOT_FOUND', `There is no workspace "${name}".`);
    return asAdmin(own, holder.role);
  };
}
