// From a build to a checked version that is ready to go live. Nothing here changes what is live.

import { randomUUID } from 'node:crypto';
import { type BuildResult, type Declaration, isRecordKind, type Problem } from '../../builder/protocol.ts';
import { createMask } from '../../executor/masking.ts';
import type { MasterKey } from '../auth/master-key.ts';
import { providersOf, unsetMessage, unsetVariables } from '../connections/provider.ts';
import type { Database } from '../db/database.ts';
import { refuseNewlyBroken } from '../records/definitions/newly-broken.ts';
import type { Workspace } from '../workspaces/workspaces.ts';
import { checkAcross } from './check-across.ts';
import { type Application, checkApplication } from './check-application.ts';
import { checkFunction } from './check-function.ts';
import { checkProvider } from './check-provider.ts';
import {
  asTrial,
  checkWrites,
  type Deployment,
  deploymentOf,
  getsServerVariables,
  missingVariablesMessage,
} from './deployment.ts';
import type { Findings } from './findings.ts';
import { link } from './link.ts';
import type { Manifest, Version } from './manifest.ts';
import { type TrialDependencies, trialLoad } from './trial.ts';
import { callsTwentyApi } from './twenty-variables.ts';
import type { VariableChanges } from './variable-rules.ts';
import { effectiveWrites, placeChanges, readVariables, type VariableWrite, withWrites } from './variables.ts';
import { liveVersions, nextVersionNumber } from './versions.ts';

export interface StageDependencies extends TrialDependencies {
  database: Database;
  masterKey: MasterKey;
  /** The longest that this platform lets a function run. */
  maxTimeoutSeconds: number;
}

export interface StageRequest {
  workspace: Workspace;
  byOperator: boolean;
  variables: VariableChanges;
  onProgress(message: string): void;
  /** May give the URL of a database for an app that is given none. `current` is the URL that it has. */
  offerDatabase?(appId: string, current: string | undefined): Promise<string | undefined>;
}

export interface Staged {
  /** The new version, with the variables as they will be. */
  deployment: Deployment;
  live: Version | undefined;
  writes: VariableWrite[];
}

/** It declares the app's variables, so it is the one file that loads without the stored ones. */
export async function loadApplication(
  deps: TrialDependencies,
  { workspace, byOperator, variables }: StageRequest,
  build: BuildResult,
  findings: Findings,
): Promise<Application | undefined> {
  const [declaration, ...extra] = build.declarations.filter(({ kind }) => kind === 'application');
  if (!declaration) return undefined;
  for (const { file } of extra) {
    findings.problems.push({ file, message: `An app has one defineApplication, and ${declaration.file} has one too.` });
  }

  const given = Object.entries(variables).filter((entry): entry is [string, string] => entry[1] !== null);
  const sandbox = {
    workspace,
    getsTwentyVariables: build.declarations.some(callsTwentyApi),
    tenant: `trial/${workspace.id}${getsServerVariables(workspace, { byOperator }) ? '' : '/own'}`,
    sandboxKey: randomUUID(),
    env: Object.fromEntries(given),
    mask: createMask(given.map(([, value]) => value)),
    missing: [],
  };
  try {
    const loaded = await trialLoad(deps, sandbox, declaration, findings.problems);
    return loaded && checkApplication(declaration, loaded.settings, findings);
  } finally {
    deps.executor.retire(sandbox.sandboxKey);
  }
}

async function schemaProblems({ functions }: Manifest): Promise<Problem[]> {
  if (!functions.some(({ tool }) => tool)) return [];
  // Loaded only when needed, since it is large.
  const { schemaFault } = await import('../triggers/tools/arguments.ts');
  return functions.flatMap(({ file, tool }) => {
    const fault = tool && schemaFault(tool.inputSchema);
    return fault
      ? [{ file, field: 'toolTriggerSettings.inputSchema', message: `is not valid JSON Schema: ${fault}` }]
      : [];
  });
}

function unsetWarnings(deployment: Deployment): Problem[] {
  const { manifest, env, missing } = deployment;
  const unsigned = manifest.functions.flatMap(({ webhook, file }) =>
    webhook && !env[webhook.secretVariable] && !missing.includes(webhook.secretVariable)
      ? [
          {
            file,
            message: `Its webhook answers 503 until you set its secret: \`logicfn vars set ${webhook.secretVariable}\`.`,
          },
        ]
      : [],
  );
  return [
    ...(missing.length > 0 ? [{ message: `${missingVariablesMessage(missing)} Until then, calls get a 503.` }] : []),
    ...unsigned,
    ...providersOf(deployment)
      .filter((provider) => unsetVariables(deployment, provider).length > 0)
      .map((provider) => ({ file: provider.file, message: unsetMessage(deployment, provider) })),
  ];
}

export async function stage(
  deps: StageDependencies,
  { workspace, byOperator, variables: given, onProgress, offerDatabase }: StageRequest,
  { build, app, application }: { build: BuildResult; app: Manifest['app']; application: Application | undefined },
  findings: Findings,
): Promise<Staged> {
  const { db } = deps.database;
  const manifest: Manifest = {
    app,
    label: build.package.version,
    variables: application?.variables ?? [],
    database: application?.database,
    functions: [],
    skipped: findings.skipped,
  };
  const version = { id: randomUUID(), number: await nextVersionNumber(db, workspace, app.id), manifest, byOperator };

  const stored = await readVariables(db, deps.masterKey, workspace, app.id);
  const variables = { ...given };
  const withStaged = (): Deployment =>
    deploymentOf(workspace, version, withWrites(stored, placeChanges(manifest, variables)));

  const urlVariable = manifest.database?.urlVariable;
  if (urlVariable && offerDatabase && !given[urlVariable]) {
    const offered = await offerDatabase(app.id, withStaged().env[urlVariable] || undefined);
    if (offered) variables[urlVariable] = offered;
  }

  const declarations = build.declarations.filter(({ kind }) => kind !== 'application' && !isRecordKind(kind));
  const trial = { ...asTrial(withStaged()), getsTwentyVariables: declarations.some(callsTwentyApi) };
  if (declarations.length > 0)
    onProgress(`Loading ${declarations.length} function${declarations.length === 1 ? '' : 's'}`);
  try {
    for (const declaration of declarations) {
      const loaded = await trialLoad(deps, trial, declaration, findings.problems);
      if (!loaded) continue;
      if (declaration.kind !== 'connectionProvider')
        manifest.functions.push(checkFunction(declaration, loaded.settings, findings));
      else
        manifest.providers = [...(manifest.providers ?? []), ...checkProvider(declaration, loaded.settings, findings)];
    }
    const declared = build.declarations.filter(({ kind }) => isRecordKind(kind));
    if (declared.length > 0 || manifest.functions.some(({ queryHook }) => queryHook)) {
      const { loadDefinitions } = await import('../records/definitions/check.ts');
      const load = (declaration: Declaration, problems: Problem[]) => trialLoad(deps, trial, declaration, problems);
      manifest.records = await loadDefinitions(declared, load, application?.roleId, findings);
    }
  } finally {
    deps.executor.retire(trial.sandboxKey);
  }
  link(manifest, application, findings);
  findings.problems.push(...(await schemaProblems(manifest)));
  for (const fn of manifest.functions.filter(({ timeoutSeconds }) => timeoutSeconds > deps.maxTimeoutSeconds)) {
    const message = `is ${fn.timeoutSeconds}, but here a function can run for ${deps.maxTimeoutSeconds} s at most, and gets that`;
    findings.warnings.push({ file: fn.file, field: 'timeoutSeconds', message });
    fn.timeoutSeconds = deps.maxTimeoutSeconds;
  }

  // Only now are all variables known: a webhook adds its secret.
  const deployment = withStaged();
  const asked = placeChanges(manifest, variables);
  const writes = effectiveWrites(stored, asked);
  const { forbidden, problems } = checkWrites(deployment, asked, byOperator);
  findings.problems.push(...forbidden, ...problems);
  findings.warnings.push(...checkWrites(deployment, writes, byOperator).warnings, ...unsetWarnings(deployment));

  const all = await liveVersions(db, workspace);
  const live = all.find((other) => other.manifest.app.id === app.id);
  if (live) refuseNewlyBroken(live.manifest, findings);
  const others = all.filter((other) => other !== live).map((other) => other.manifest);
  findings.problems.push(...checkAcross(manifest, others));
  return { deployment, live, writes };
}
