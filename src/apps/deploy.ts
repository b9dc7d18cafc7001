import type { Builder, Problem, Source, SourceLimits } from '../../builder/protocol.ts';
import { type Locks, withLocks } from '../db/locks.ts';
import { messageOf, Refusal } from '../errors.ts';
import { withRecords } from '../records/activation.ts';
import { followVersion } from '../runs/queue/follow.ts';
import type { FinishedRun } from '../runs/record.ts';
import type { Runner } from '../runs/runner.ts';
import { installTriggers, removeRetired, type SourceDependencies } from '../triggers/database/install.ts';
import { installationOf } from '../triggers/database/sources.ts';
import { changeWorkspace } from '../workspaces/workspaces.ts';
import { activate, appLock, invalidApp } from './activate.ts';
import { COLLECTION_LOCK, trackBlobs } from './blobs.ts';
import { asTrial, type Deployment, deploymentIn, getsServerVariables } from './deployment.ts';
import type { Findings } from './findings.ts';
import { identify } from './identity.ts';
import type { FunctionManifest, Version } from './manifest.ts';
import { needsNewVersion, type Plan, planChanges } from './plan.ts';
import { loadApplication, type StageDependencies, type Staged, type StageRequest, stage } from './stage.ts';
import { writeVariables } from './variables.ts';
import { blobKeysOf, insertVersion } from './versions.ts';

export interface DeployDependencies extends StageDependencies, SourceDependencies {
  builder: Builder;
  runner: Runner;
  sourceLimits: SourceLimits;
  /** Called when a deploy may have left blobs or versions to collect. */
  collect(): void;
}

export interface DeployRequest extends StageRequest {
  source: Source;
  /** Names an app that does not name itself. */
  app?: string;
  fallbackName?: string;
  dryRun: boolean;
}

export interface DeployOutcome {
  status: 'deployed' | 'unchanged' | 'planned';
  deployment: Deployment;
  /** The number that is live, or would be. */
  version: number;
  plan: Plan;
  warnings: Problem[];
  preInstall?: FinishedRun;
  postInstall?: FinishedRun;
}

const labelOf = ({ manifest, number }: Version): string => manifest.label ?? String(number);

async function check(deps: DeployDependencies, request: DeployRequest, locks: Locks): Promise<Staged & Findings> {
  const { workspace, source, onProgress } = request;
  const build = await deps.builder
    .build({ workspace: workspace.id, source, limits: deps.sourceLimits }, onProgress)
    .catch((error) => {
      throw new Refusal('BUILDER_UNAVAILABLE', `The build could not run: ${messageOf(error)}`);
    });
  await trackBlobs(deps.database.db, blobKeysOf(build.declarations));
  const findings = { problems: [...build.problems], warnings: [...build.warnings], skipped: [...build.skipped] };
  if (build.declarations.length + build.skipped.length + build.problems.length === 0) {
    // Most likely the wrong folder, and deploying it would delete every function.
    findings.problems.push({
      message: 'No file has a default export of defineLogicFunction(…). To remove an app, use `logicfn uninstall`.',
    });
  }

  const application = await loadApplication(deps, request, build, findings);
  const names = { packageName: build.package.name, given: request.app, fallback: request.fallbackName };
  const app = identify(application, names, findings);
  if (!app && findings.problems.length === 0) {
    findings.problems.push({
      message: 'The app has no name. Give it one in defineApplication or in package.json, or pass --app.',
    });
  }

  if (app && !request.dryRun && !(await locks.tryTake(appLock(workspace.id, app.id)))) {
    onProgress('Waiting for another deploy of this app');
    await locks.take(appLock(workspace.id, app.id));
  }
  // A nameless app is staged too, to find its other problems.
  const staged = await stage(deps, request, { build, app: app ?? { id: '', name: '' }, application }, findings);
  if (findings.problems.length > 0) throw invalidApp(findings.problems);
  return { ...staged, ...findings };
}

const hookOf = (
  { manifest }: Deployment,
  when: 'preInstall' | 'postInstall',
  previous: Version | undefined,
): FunctionManifest | undefined =>
  manifest.functions.find(({ hook }) => hook?.when === when && (!previous || hook.onUpgrade));

async function runHook(
  { runner }: DeployDependencies,
  when: 'preInstall' | 'postInstall',
  deployment: Deployment,
  previous: Version | undefined,
  onProgress: (message: string) => void,
): Promise<FinishedRun | undefined> {
  const fn = hookOf(deployment, when, previous);
  if (!fn) return undefined;
  onProgress(`Running the ${when === 'preInstall' ? 'pre' : 'post'}-install hook ${fn.name}`);
  const payload = { previousVersion: previous && labelOf(previous), newVersion: labelOf(deployment.version) };
  return runner.run({ deployment, fn, trigger: when, user: null, body: Buffer.from(JSON.stringify(payload)) });
}

async function deployLocked(deps: DeployDependencies, request: DeployRequest, locks: Locks): Promise<DeployOutcome> {
  const { workspace, onProgress } = request;
  await locks.share(COLLECTION_LOCK);
  const { deployment, live, writes, warnings } = await check(deps, request, locks);
  const { manifest, version } = deployment;
  const plan = planChanges(live?.manifest, manifest, writes);
  if (live && !getsServerVariables(workspace, live) && version.byOperator) plan.app.push('deployed by the operator');

  const kept = live && !needsNewVersion(plan) ? live : undefined;
  const { paused } = deploymentIn(await deps.catalog.get(workspace.name), manifest.app.id) ?? deployment;
  const outcome = { deployment: { ...deployment, paused }, version: (kept ?? version).number, plan, warnings };
  const recordChange = { workspace, before: live?.manifest, after: manifest, onProgress };
  if (request.dryRun) {
    const records = await withRecords(deps.database, { ...recordChange, isDryRun: true }, () =>
      installTriggers(deps, deployment),
    );
    const triggers = records.result;
    // The hook may be what creates the tables.
    if (triggers.problems.length > 0 && (kept || !hookOf(deployment, 'preInstall', live)))
      throw invalidApp(triggers.problems);
    const unless = triggers.problems.map((problem) => ({
      ...problem,
      message: `${problem.message} (Unless the pre-install hook sees to it.)`,
    }));
    return {
      ...outcome,
      status: 'planned',
      plan: { ...plan, sql: triggers.sql, records: records.changes },
      warnings: [...warnings, ...records.warnings, ...triggers.warnings, ...unless],
    };
  }

  const trial = asTrial(deployment);
  const preInstall = kept
    ? undefined
    : await runHook(deps, 'preInstall', trial, live, onProgress).finally(() => deps.executor.retire(trial.sandboxKey));
  if (preInstall?.error) {
    const { request: run, error, id } = preInstall;
    const message = `The pre-install hook ${run.fn.name} failed, so the version did not go live: ${error.message}`;
    throw new Refusal('PRE_INSTALL_FAILED', message, { runId: id });
  }

  const scope = writes.some((write) => write.scope === 'server') ? 'all' : workspace;
  const records = await withRecords(deps.database, recordChange, (applyRecords) =>
    installTriggers(deps, deployment, (recordSource) =>
      changeWorkspace(deps.database.db, scope, async (trx) => {
        if (!kept) {
          await activate(trx, workspace, version);
          await insertVersion(trx, workspace, version);
        }
        await writeVariables(trx, deps.masterKey, workspace, manifest.app.id, writes);
        await applyRecords(trx);
        await recordSource(trx);
      }),
    ),
  );
  const triggers = records.result;
  if (triggers.problems.length > 0) throw invalidApp(triggers.problems);
  await deps.catalog.sync();
  if (live && !kept) await followVersion(deps.queue, deployment, live.manifest);
  plan.sql = triggers.sql;
  plan.records = records.changes;
  warnings.push(...records.warnings, ...triggers.warnings, ...(await removeRetired(deps, installationOf(deployment))));
  if (kept) return { ...outcome, status: 'unchanged' };
  const postInstall = await runHook(deps, 'postInstall', deployment, live, onProgress);
  return { ...outcome, status: 'deployed', preInstall, postInstall };
}

/** Throws a Refusal if the app has problems or its pre-install hook fails. What is live is then as it was. */
export function deploy(deps: DeployDependencies, request: DeployRequest): Promise<DeployOutcome> {
  return withLocks(deps.database, (locks) => deployLocked(deps, request, locks)).finally(deps.collect);
}
