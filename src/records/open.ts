// The way into a workspace's records. Import it with import(): a server that uses no records never loads the engine.

import type { Catalog, WorkspaceView } from '../apps/catalog.ts';
import { deploymentIn } from '../apps/deployment.ts';
import type { MasterKey } from '../auth/master-key.ts';
import { Refusal } from '../errors.ts';
import { fileUrl } from './files/urls.ts';
import { type Context, createEngine, type OperationDependencies } from './operations.ts';
import { addStandardObjects, createField, setFieldActive } from './schema/run-time.ts';
import type { Caller, Session } from './session.ts';
import { stateOf } from './state.ts';

export interface RecordDependencies extends OperationDependencies {
  catalog: Catalog;
  masterKey: MasterKey;
}

/** `baseUrl` starts the addresses of files. */
export async function openSession(
  deps: RecordDependencies,
  view: WorkspaceView,
  caller: Caller,
  baseUrl: string,
): Promise<Session> {
  const { workspace } = view;
  let state = await stateOf(deps.database.db, view);

  async function refresh(): Promise<boolean> {
    await deps.catalog.sync();
    const current = await deps.catalog.get(workspace.name);
    if (current?.workspace.id !== workspace.id) throw new Refusal('NOT_FOUND', 'The workspace has been deleted.');
    if (current === state.view) return false;
    state = await stateOf(deps.database.db, current);
    return true;
  }

  async function changing<Result>(change: Promise<Result>): Promise<Result> {
    const result = await change;
    await refresh();
    return result;
  }

  // The app may be one that this server has not heard of yet.
  if (caller.kind === 'app' && !deploymentIn(view, caller.appId)) await refresh();
  const context: Context = {
    caller,
    get state() {
      return state;
    },
    fileUrl: (fileId) => fileUrl(deps.masterKey, baseUrl, workspace, fileId),
    refresh,
  };

  return {
    ...createEngine(deps, context),
    caller,
    get view() {
      return state.view;
    },
    get model() {
      return state.model;
    },
    get rights() {
      return state.rightsOf(caller);
    },
    refresh,
    addStandardObjects: async () =>
      !state.model.stored.hasStandardObjects && changing(addStandardObjects(deps.database, workspace).then(() => true)),
    createField: (objectId, field) =>
      changing(createField(deps.database, workspace, { caller, rights: state.rightsOf(caller) }, objectId, field)),
    setFieldActive: (fieldId, isActive) =>
      changing(setFieldActive(deps.database, workspace, { caller, rights: state.rightsOf(caller) }, fieldId, isActive)),
    readableFields(object) {
      const rights = state.rightsOf(caller);
      if (!rights.allows('read', object)) return ['id'];
      return [...object.members.values()]
        .filter(
          ({ kind, field }) => (kind === 'value' || kind === 'composite') && rights.allowsField('read', object, field),
        )
        .map(({ name }) => name);
    },
  };
}
