import { sql } from 'kysely';
import { liveKeyHashes, type Role } from '../auth/api-keys.ts';
import { activeKey, type MasterKey } from '../auth/master-key.ts';
import type { Db } from '../db/database.ts';
import type { Settings } from '../settings.ts';
import type { RouteSettings } from '../triggers/routes/settings.ts';
import { createRouteTable, type RouteTable } from '../triggers/routes/table.ts';
import { LIMIT_COLUMNS, type Limits, limitsOf } from '../workspaces/limits.ts';
import { findWorkspace, type Workspace } from '../workspaces/workspaces.ts';
import { type Deployment, deploymentOf } from './deployment.ts';
import { addressesOf, type FunctionManifest } from './manifest.ts';
import { readVariables } from './variables.ts';
import { findVersion, liveVersions } from './versions.ts';

export interface RouteTarget {
  method: string;
  path: string;
  /** Undefined for the function's webhook. */
  route?: RouteSettings;
  fn: FunctionManifest;
  deployment: Deployment;
}

/** All that serving a workspace needs, as of one moment. */
export interface WorkspaceView {
  workspace: Workspace;
  revision: number;
  limits: Limits;
  deployments: Deployment[];
  routes: RouteTable<RouteTarget>;
  keyHashes: ReadonlyMap<string, Role>;
}

export interface Revision {
  name: string;
  revision: number;
}

/** What is live, held in memory so that a warm route asks the database nothing. */
export interface Catalog {
  get(workspace: string): WorkspaceView | Promise<WorkspaceView | undefined>;
  /** The same, but no older than a revision that the caller has read. */
  atRevision(workspace: Revision): Promise<WorkspaceView | undefined>;
  /** A stored version, live or not, with the variables as they are now. Undefined once it has been uninstalled. */
  version(workspace: Revision, appId: string, versionId: string): Promise<Deployment | undefined>;
  bySandboxKey(sandboxKey: string): Deployment | undefined;
  /** Resolves once the catalog shows every change that was committed before the call. */
  sync(): Promise<void>;
}

function readView(db: Db, key: MasterKey, settings: Settings, name: string): Promise<WorkspaceView | undefined> {
  return db
    .transaction()
    .setIsolationLevel('repeatable read')
    .execute(async (trx) => {
      const row = await trx
        .selectFrom('workspaces')
        .select(['id', 'name', 'revision', ...LIMIT_COLUMNS])
        .where('name', '=', name)
        .executeTakeFirst();
      if (!row) return undefined;
      // A rotation changes every workspace, so this is where a server hears of it.
      await activeKey(trx, key);
      const workspace = { id: row.id, name };
      const pauses = await trx
        .selectFrom('pauses')
        .select(['appId', 'functionId'])
        .where('workspaceId', '=', row.id)
        .execute();
      const deployments: Deployment[] = [];
      for (const version of await liveVersions(trx, workspace)) {
        const { id } = version.manifest.app;
        const paused = pauses.filter(({ appId }) => appId === id).map(({ functionId }) => functionId);
        deployments.push(deploymentOf(workspace, version, await readVariables(trx, key, workspace, id), paused));
      }
      const targets = deployments.flatMap((deployment) =>
        deployment.manifest.functions.flatMap((fn) =>
          addressesOf(fn).map((address) => ({ ...address, fn, deployment })),
        ),
      );
      const keyHashes = await liveKeyHashes(trx, workspace);
      return {
        workspace,
        revision: row.revision,
        limits: limitsOf(row, settings),
        deployments,
        routes: createRouteTable(targets),
        keyHashes,
      };
    });
}

export function createCatalog(
  db: Db,
  key: MasterKey,
  settings: Settings,
  onReplaced: (deployment: Deployment) => void,
): Catalog {
  const views = new Map<string, WorkspaceView>();
  let lastTurn: Promise<unknown> = Promise.resolve();
  let nextSync: Promise<void> | undefined;

  /** Reads take turns, so that an older one can never replace a newer. */
  function inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const turn = lastTurn.then(work, work);
    lastTurn = turn;
    return turn;
  }

  async function load(name: string): Promise<WorkspaceView | undefined> {
    const view = await readView(db, key, settings, name);
    const before = views.get(name);
    if (view) views.set(name, view);
    else views.delete(name);
    for (const old of before?.deployments ?? []) {
      if (!view?.deployments.some(({ sandboxKey }) => sandboxKey === old.sandboxKey)) onReplaced(old);
    }
    return view;
  }

  async function loadFirst(name: string): Promise<WorkspaceView | undefined> {
    // Asked out of turn, so that calls to workspaces that do not exist hold up nobody.
    if (!(await findWorkspace(db, name))) return undefined;
    return inTurn(async () => views.get(name) ?? load(name));
  }

  async function reloadChanged(): Promise<void> {
    nextSync = undefined;
    const held = [...views.values()];
    if (held.length === 0) return;
    const rows = await db
      .selectFrom('workspaces')
      .select(['id', 'revision'])
      .where('id', '=', sql<string>`any(${held.map(({ workspace }) => workspace.id)}::uuid[])`)
      .execute();
    const revisions = new Map(rows.map(({ id, revision }) => [id, revision]));
    for (const { workspace, revision } of held)
      if (revisions.get(workspace.id) !== revision) await load(workspace.name);
  }

  const get: Catalog['get'] = (name) => views.get(name) ?? loadFirst(name);

  function sync(): Promise<void> {
    nextSync ??= inTurn(reloadChanged);
    return nextSync;
  }

  async function atRevision({ name, revision }: Revision): Promise<WorkspaceView | undefined> {
    if (views.get(name)?.revision !== revision) await sync();
    return get(name);
  }

  /** Versions that only unfinished runs are still on. They go with the view whose variables they have. */
  const retired = new WeakMap<WorkspaceView, Map<string, Promise<Deployment | undefined>>>();

  async function readRetired(
    { workspace }: WorkspaceView,
    appId: string,
    versionId: string,
  ): Promise<Deployment | undefined> {
    const version = await findVersion(db, workspace, versionId);
    return version && deploymentOf(workspace, version, await readVariables(db, key, workspace, appId));
  }

  return {
    get,
    sync,
    atRevision,
    bySandboxKey: (wanted) =>
      [...views.values()]
        .flatMap((view) => view.deployments)
        .find(({ sandboxKey }) => sandboxKey === wanted.split('/')[0]),
    async version(workspace, appId, versionId) {
      const view = await atRevision(workspace);
      const live = view?.deployments.find(({ version }) => version.id === versionId);
      if (!view || live) return live;
      const held = retired.get(view) ?? new Map<string, Promise<Deployment | undefined>>();
      const reading = held.get(versionId) ?? readRetired(view, appId, versionId);
      retired.set(view, held.set(versionId, reading));
      // A version that was missing may be about to be stored, and a failed read may succeed.
      if (!(await reading.catch(() => undefined))) held.delete(versionId);
      return reading;
    },
  };
}
