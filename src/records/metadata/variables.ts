// Changing an app's variables through the metadata API.

import { TOKEN_VARIABLES } from '../../../executor/app-tokens.ts';
import type { Catalog } from '../../apps/catalog.ts';
import {
  checkWrites,
  type Deployment,
  deploymentIn,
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
import { changeWorkspace } from '../../workspaces/workspaces.ts';
import { badInput, forbidden, RecordError, shown } from '../errors.ts';
import type { Session } from '../session.ts';
import { findApp, findAppBy, variableNode, variablesOf, variableUuid } from './applications.ts';
import { identifierFrom } from './ids.ts';

export interface VariableDependencies extends ManageDependencies {
  catalog: Catalog;
}

/** These decide where an app's calls and tokens go. */
const OPERATORS_VARIABLES = [...POINTING_VARIABLES, ...TOKEN_VARIABLES, 'TWENTY_FUNCTIONS_URL'];

const MAX_WAITING = 100;

const turns = new Map<string, { last: Promise<unknown>; waiting: number }>();

/** Changes to a workspace take turns in the database too, but there each would hold a connection while it waits. */
async function inTurn(workspaceId: string, work: () => Promise<void>): Promise<void> {
  const line = turns.get(workspaceId) ?? { last: Promise.resolve(), waiting: 0 };
  if (line.waiting >= MAX_WAITING)
    throw new RecordError('RATE_LIMITED', `${MAX_WAITING} changes of the workspace's variables are waiting already.`);
  turns.set(workspaceId, line);
  line.waiting++;
  const turn = line.last.then(work, work);
  line.last = turn;
  try {
    await turn;
  } finally {
    if (--line.waiting === 0) turns.delete(workspaceId);
  }
}

/**
 * Unlike `changeVariables`, this does not wait for the app's lock, which a deploy holds while its post-install hook
 * runs. Only that lock's holder may move database triggers, so the database's URL cannot be changed here.
 */
function writeAsApp(
  deps: VariableDependencies,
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
  deps: VariableDependencies,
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
  deps: VariableDependencies,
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
  await inTurn(app.workspace.id + caller.kind, () =>
    caller.kind === 'app'
      ? writeAsApp(deps, app, variable, value)
      : writeAsAdmin(deps, app, variable.name, value, caller.byOperator),
  );
  await deps.catalog.sync();
  await session.refresh();
}

export async function updateApplicationVariable(
  deps: VariableDependencies,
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

function isTrusted({ caller, view }: Session): boolean {
  if (caller.kind === 'admin') return caller.byOperator;
  const own = deploymentIn(view, caller.appId);
  return own !== undefined && getsServerVariables(view.workspace, own.version);
}

export async function updateServerVariable(
  deps: VariableDependencies,
  session: Session,
  { id, update }: { id: string; update: { value?: string | null; resetValue?: boolean | null } },
): Promise<object> {
  if (!isTrusted(session))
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
  await write(deps, session, ...find(), value);
  return variableNode(...find());
}
