// Changes to an installed app that need no build.

import type { Problem } from '../../builder/protocol.ts';
import type { Database } from '../db/database.ts';
import { withLocks } from '../db/locks.ts';
import { Refusal } from '../errors.ts';
import { withRecords } from '../records/activation.ts';
import type { Apply } from '../records/app-change.ts';
import { cancelRuns } from '../runs/queue/cancel.ts';
import { followVersion } from '../runs/queue/follow.ts';
import type { SourceDependencies } from '../triggers/database/install.ts';
import { reconcile } from '../triggers/database/reconcile.ts';
import { changeWorkspace, type Workspace } from '../workspaces/workspaces.ts';
import { activate, appLock } from './activate.ts';
import { COLLECTION_LOCK } from './blobs.ts';
import { checkWrites, deploymentOf, missingVariablesMessage } from './deployment.ts';
import type { Version } from './manifest.ts';
import { type Plan, planChanges } from './plan.ts';
import type { VariableChanges } from './variable-rules.ts';
import { placeChanges, readVariables, withWrites, writeVariables } from './variables.ts';
import { appVersions, liveVersions, pickApp } from './versions.ts';

export interface ManageDependencies extends SourceDependencies {
  database: Database;
  collect(): void;
}

export interface AppRequest {
  workspace: Workspace;
  /** The app's name or universalIdentifier. */
  app: string;
  byOperator: boolean;
}

/**
 * Runs `work` with the app's live version, once no deploy of the app is under way, and then brings the app's database
 * triggers in line. What stands in their way is only a warning: they are tried again until they work.
 */
async function withApp<Result extends { warnings: Problem[] }>(
  deps: ManageDependencies,
  { workspace, app }: AppRequest,
  work: (live: Version) => Promise<Result>,
): Promise<Result> {
  const find = async (): Promise<Version> => pickApp(await liveVersions(deps.database.db, workspace), workspace, app);
  const { id } = (await find()).manifest.app;
  return withLocks(deps.database, async (locks) => {
    await locks.share(COLLECTION_LOCK);
    await locks.take(appLock(workspace.id, id));
    const result = await work(await find());
    const { problems, warnings } = await reconcile(deps, { workspaceId: workspace.id, appId: id });
    return { ...result, warnings: [...result.warnings, ...problems, ...warnings] };
  });
}

/** Without a number, goes to the version before the live one. Runs no hooks, and leaves variables as they are. */
export function rollback(
  deps: ManageDependencies,
  request: AppRequest,
  number: number | undefined,
): Promise<{ version: Version; previous: number; plan: Plan; warnings: Problem[] }> {
  const { db } = deps.database;
  const { workspace } = request;
  return withApp(deps, request, async (live) => {
    const { id, name } = live.manifest.app;
    const versions = await appVersions(db, workspace, id);
    const version = versions.find((kept) =>
      number === undefined ? kept.number < live.number : kept.number === number,
    );
    if (!version) {
      const wanted = number === undefined ? `before ${live.number}` : number;
      const kept = versions.map((other) => other.number).join(', ');
      throw new Refusal('NOT_FOUND', `The app "${name}" has no version ${wanted}. It has ${kept}.`);
    }
    const records = await withRecords(
      deps.database,
      { workspace, before: live.manifest, after: version.manifest },
      (applyRecords) =>
        changeWorkspace(db, workspace, async (trx) => {
          await activate(trx, workspace, version);
          await applyRecords(trx);
          return deploymentOf(workspace, version, await readVariables(trx, deps.masterKey, workspace, id));
        }),
    );
    const { missing } = records.result;
    await followVersion(deps.queue, { workspace, manifest: version.manifest }, live.manifest);
    const warnings = [
      ...records.warnings,
      ...(missing.length > 0 ? [{ message: missingVariablesMessage(missing) }] : []),
    ];
    const plan = { ...planChanges(live.manifest, version.manifest, []), records: records.changes };
    return { version, previous: live.number, plan, warnings };
  });
}

/** Removes the app's versions, variables, connections and stored values, and cancels its waiting runs. Its history and its records stay. */
export function uninstall(
  deps: ManageDependencies,
  request: AppRequest,
): Promise<{ app: string; warnings: Problem[] }> {
  const { workspace, byOperator } = request;
  return withApp(deps, request, async (live) => {
    const { id } = live.manifest.app;
    const remove = (applyRecords: Apply) =>
      changeWorkspace(deps.database.db, workspace, async (trx) => {
        await applyRecords(trx);
        await trx.deleteFrom('apps').where('workspaceId', '=', workspace.id).where('id', '=', id).execute();
        await trx.deleteFrom('kv').where('workspaceId', '=', workspace.id).where('appId', '=', id).execute();
        // What all workspaces share is the operator's, so only the operator's last uninstall takes it along.
        if (!byOperator || (await trx.selectFrom('apps').select('id').where('id', '=', id).executeTakeFirst())) return;
        for (const table of ['variables', 'kv'] as const) {
          await trx.deleteFrom(table).where('workspaceId', 'is', null).where('appId', '=', id).execute();
        }
      });
    const { warnings } = await withRecords(
      deps.database,
      { workspace, before: live.manifest, after: undefined },
      remove,
    );
    await cancelRuns(deps.queue, workspace, { appId: id, status: 'queued' }, 'Its app was uninstalled.');
    return { app: live.manifest.app.name, warnings };
  }).finally(deps.collect);
}

/** Applies all changes or none. */
export function changeVariables(
  deps: ManageDependencies,
  request: AppRequest,
  changes: VariableChanges,
): Promise<{ warnings: Problem[] }> {
  const { workspace, byOperator } = request;
  return withApp(deps, request, (live) => {
    const writes = placeChanges(live.manifest, changes);
    const scope = byOperator && writes.some((write) => write.scope === 'server') ? 'all' : workspace;
    return changeWorkspace(deps.database.db, scope, async (trx) => {
      const appId = live.manifest.app.id;
      const stored = await readVariables(trx, deps.masterKey, workspace, appId);
      const after = deploymentOf(workspace, live, withWrites(stored, writes));
      const { forbidden, problems, warnings } = checkWrites(after, writes, byOperator);
      const text = (list: Problem[]): string => list.map(({ message }) => message).join(' ');
      if (forbidden.length > 0) throw new Refusal('FORBIDDEN', text(forbidden));
      if (problems.length > 0) throw new Refusal('BAD_REQUEST', text(problems));

      await writeVariables(trx, deps.masterKey, workspace, appId, writes);
      const neverSet = writes.filter(
        ({ name, value }) => value === null && !stored.some((variable) => variable.name === name),
      );
      return {
        warnings: [
          ...warnings,
          ...neverSet.map(({ name }) => ({ message: `${name} was not set.` })),
          ...(after.missing.length > 0 ? [{ message: missingVariablesMessage(after.missing) }] : []),
        ],
      };
    });
  });
}
