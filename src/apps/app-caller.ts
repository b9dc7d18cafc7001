import type { AppClaims, AppTokens } from '../auth/app-tokens.ts';
import type { Denial } from '../auth/credentials.ts';
import type { Catalog, WorkspaceView } from './catalog.ts';
import { deploymentIn } from './deployment.ts';

export interface AppCallerDependencies {
  appTokens: AppTokens;
  catalog: Catalog;
}

/** Who calls with an app's token, or why it is refused. A warm call asks the database nothing. */
export async function appCallerOf(
  { appTokens, catalog }: AppCallerDependencies,
  token: string,
): Promise<{ view: WorkspaceView; claims: AppClaims } | Denial> {
  const claims = await appTokens.verify(token);
  if (typeof claims === 'string') return claims;
  const { workspace, appId, version, run } = claims;

  let view = await catalog.get(workspace.name);
  let live = deploymentIn(view, appId)?.version;
  // Another server may have just deployed or rolled back. A run may stay on an older version, which needs no look.
  if (live?.id !== version.id && !(run && live && live.number > version.number)) {
    await catalog.sync();
    view = await catalog.get(workspace.name);
    live = deploymentIn(view, appId)?.version;
  }
  // A workspace may have been deleted, and its name taken again.
  if (view?.workspace.id !== workspace.id) return 'invalid';
  if (!run) return live?.id === version.id ? { view, claims } : 'notLive';
  return live || run.isPreInstall ? { view, claims } : 'uninstalled';
}
