// Changing an app's variables through the metadata API.

import { TOKEN_VARIABLES } from '../../../executor/app-tokens.ts';
import {
  checkWrites,
  type Deployment,
  deploymentOf,
  getsServerVariables,
  type ResolvedVariable,
} from '../../apps/deployment.ts';
import { changeVariables, type ManageDependencies } from '../../apps/manage.ts';
import { POINTING_VARIABLES } from '../../apps/twenty-variables.ts';
import { variableValue } from '../../apps/variable-rules.ts';
import { placeChanges, readVariables, withWrites, writeVariables } from '../../apps/variables.ts';
import { liveVersions } from '../../apps/versions.ts';
import { Refusal } from '../../errors.ts';
import { changeWorkspace, DEFAULT_WORKSPACE } from '../../workspaces/workspaces.ts';
import { createGate } from '../db/gate.ts';
import { badInput, forbidden, RecordError, shown } from '../errors.ts';
import type { Session } from '../session.ts';
import { findApp, findAppBy, variableNode, variablesOf, variableUuid } from './applications.ts';
import { identifierFrom } from './ids.ts';

/** These decide where an app's calls and tokens go. */
const OPERATORS_VARIABLES = [...POINTING_VARIABLES, ...TOKEN_VARIABLES, 'TWENTY_FUNCTIONS_URL'];

/** Changes to a workspace take turns in the database too, but there each would hold a connection while it waits. */
const inTurn = createGate({ connections: 4, workspaceConnections: 1, workspaceWaiting: 100, waitMs: 30_000 });

/**
 * Unlike `changeVariables`, this does not wait for the app's lock, which a deploy holds while its post-install hook
 * runs. Only that lock's holder may move database triggers, so the database's URL cannot be changed here.
 */
function writeAsApp(
  deps: ManageDependencies,
  app: Deployment,
  variable: ResolvedVariable,
  value: string | null,
): Promise<void> {
  const { workspace } = app;
  const { name, scope } = variable;
  const appId = app.manifest.app.id;
  return changeWorkspace(deps.database.db, scope === 'server' ? 'all' : workspace, async (trx) => {
    const live = (await liveVersions(trx, workspace)).find(({ manifest }) => manifest.app.id === appId);
    if (!live) throw new RecordError('NOT_FOUND', 'The app is not installed.');
    if (OPERATORS_VARIABLES.includes(name) || name === live.manifest.database?.urlVariable)
      throw forbidden(`an app cannot change ${name}. Set it with \`logicfn vars set ${name}\`.`);
    const stored = await readVariables(trx, deps.masterKey, workspace, appId);
    const writes = placeChanges(live.manifest, { [name]: value });
    const after = deploymentOf(workspace, live, withWrites(stored, writes));
    // A deploy may have changed the variable's scope, or the trust in the app, since the caller was checked.
    const checked = checkWrites(after, writes, scope === 'server' && getsServerVariables(workspace, live));
    if (checked.forbidden[0]) throw forbidden(checked.forbidden[0].message);
    if (checked.problems[0]) throw badInput(checked.problems[0].message);
    await writeVariables(trx, deps.masterKey, workspace, appId, writes);
  });
}

async function writeAsAdmin(
  deps: ManageDependencies,
  app: Deployment,
  name: string,
  value: string | null,
  byOperator: boolean,
): Promise<void> {
  try {
    await changeVariables(deps, { workspace: app.workspace, app: app.manifest.app.id, byOperator }, { [name]: value });
  } catch (error) {
    if (error instanceof Refusal && error.code === 'FORBIDDEN') throw forbidden(error.message);
    throw error instanceof Refusal && error.code === 'BAD_REQUEST' ? badInput(error.message) : error;
  }
}

async function write(
  deps: ManageDependencies,
  session: Session,
  app: Deployment,
  variable: ResolvedVariable,
  value: string | null,
): Promise<void> {
  const { caller } = session;
  const problem = variableValue.nullable().safeParse(value).error?.issues[0];
  if (problem) throw badInput(`The value of ${variable.name} ${problem.message}.`);
  // An app may set the same value in every run, and each change makes every server read the workspace again.
  if (caller.kind === 'app' && variable.isSet && variable.value === value) return;
  if (caller.kind === 'app') await inTurn(app.workspace.id, () => writeAsApp(deps, app, variable, value));
  else await writeAsAdmin(deps, app, variable.name, value, caller.byOperator);
  await session.refresh();
}

export async function updateApplicationVariable(
  deps: ManageDependencies,
  session: Session,
  { key, value, applicationId }: { key: string; value: string; applicationId?: unknown },
): Promise<true> {
  const app = findApp(session, { id: applicationId });
  const variable = variablesOf(app, 'application').find(({ name }) => name === key);
  if (!variable) {
    const message = `The app "${app.manifest.app.name}" has no variable ${shown(key)} in its applicationVariables.`;
    throw new RecordError('NOT_FOUND', message);
  }
  await write(deps, session, app, variable, value);
  return true;
}

export async function updateServerVariable(
  deps: ManageDependencies,
  session: Session,
  { id, update }: { id: string; update: { value?: string | null; resetValue?: boolean | null } },
): Promise<object> {
  const { caller, view } = session;
  if (!(caller.kind === 'admin' ? caller.byOperator : caller.isTrusted))
    throw forbidden(
      'all workspaces share a server variable, so only an operator key or an app that one deployed can set it.',
    );
  const value = update.resetValue ? null : (update.value ?? undefined);
  if (value === undefined) throw badInput('Give the new value in update.value, or set update.resetValue.');
  const find = (): [Deployment, ResolvedVariable] => {
    const idsOf = (app: Deployment): string[] => variablesOf(app, 'server').map((one) => variableUuid(app, one));
    const app = findAppBy(session, 'server variable with the id', id, idsOf);
    return [app, variablesOf(app, 'server')[idsOf(app).indexOf(identifierFrom(id))] as ResolvedVariable];
  };
  const [app, variable] = find();
  // A workspace's admin can steer an app that has no server variables, even if the operator deployed it.
  if (caller.kind === 'app' && caller.appId !== app.manifest.app.id && view.workspace.name !== DEFAULT_WORKSPACE)
    throw forbidden('outside the default workspace, an app can set only its own server variables.');
  await write(deps, session, app, variable, value);
  return variableNode(...find());
}
