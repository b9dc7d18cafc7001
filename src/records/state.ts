// What a server holds in memory of one workspace's records. It follows the catalog's view of the workspace.

import type { WorkspaceView } from '../apps/catalog.ts';
import { deploymentIn } from '../apps/deployment.ts';
import type { Db } from '../db/database.ts';
import { forbidden } from './errors.ts';
import { type Listener, listenersOf } from './events.ts';
import { type Hook, hooksIn } from './hooks.ts';
import { type ActiveObject, type Model, modelOf } from './model/model.ts';
import { ALL_RIGHTS, rightsOf } from './rights.ts';
import { readModel } from './schema/store.ts';
import type { Caller, Rights } from './session.ts';

export interface State {
  view: WorkspaceView;
  model: Model;
  hooks: Hook[];
  rightsOf(caller: Caller): Rights;
  listenersOf(object: ActiveObject): Listener[];
}

const states = new WeakMap<WorkspaceView, Promise<State>>();
/** Most changes to a workspace leave its model alone, and the GraphQL schema that was built from it is then kept. */
const models = new WeakMap<Db, Map<string, { revision: number; model: WeakRef<Model> }>>();

async function modelFor(db: Db, workspaceId: string): Promise<Model> {
  const known = models.get(db) ?? new Map();
  models.set(db, known);
  const { revision, stored } = await readModel(db, workspaceId);
  const last = known.get(workspaceId);
  const model = (last?.revision === revision && last.model.deref()) || modelOf(workspaceId, stored);
  known.set(workspaceId, { revision, model: new WeakRef(model) });
  return model;
}

function memoized<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<Key, Value>();
  return (key) => {
    if (!made.has(key)) made.set(key, make(key));
    return made.get(key) as Value;
  };
}

async function readState(db: Db, view: WorkspaceView): Promise<State> {
  const rightsOfApp = memoized((appId: string): Rights => {
    const deployment = deploymentIn(view, appId);
    if (deployment) return rightsOf(deployment.manifest);
    throw forbidden('the app has no live version. In a first deploy, use records from the post-install hook.');
  });
  return {
    view,
    model: await modelFor(db, view.workspace.id),
    hooks: hooksIn(view.deployments),
    rightsOf: (caller) => (caller.kind === 'admin' ? ALL_RIGHTS : rightsOfApp(caller.appId)),
    listenersOf: memoized((object: ActiveObject) => listenersOf(view.deployments, object)),
  };
}

export function stateOf(db: Db, view: WorkspaceView): Promise<State> {
  let state = states.get(view);
  if (!state) {
    state = readState(db, view);
    states.set(view, state);
    state.catch(() => states.delete(view));
  }
  return state;
}
