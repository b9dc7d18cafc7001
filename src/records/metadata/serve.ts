// POST /metadata.

import type { ManageDependencies } from '../../apps/manage.ts';
import { DEFAULT_WORKSPACE } from '../../workspaces/workspaces.ts';
import { forbidden } from '../errors.ts';
import { completeFileUpload, createFileUpload, type NewUpload, type UploadDependencies } from '../files/upload.ts';
import type { Values } from '../graphql/inputs.ts';
import { serveApi } from '../graphql/request.ts';
import type { RecordsRequest, Session } from '../session.ts';
import {
  applicationNode,
  findApp,
  findAppBy,
  registrationNode,
  registrationUuid,
  variableNode,
  variablesOf,
  visibleApps,
} from './applications.ts';
import type { ConnectionArgs } from './connections.ts';
import {
  createField,
  findField,
  findObject,
  listFields,
  listObjects,
  updateField,
  withStandardObjects,
} from './objects.ts';
import { METADATA_SCHEMA, type RootName } from './schema.ts';
import { updateApplicationVariable, updateServerVariable } from './variables.ts';

export type MetadataDependencies = ManageDependencies & UploadDependencies & { gatewayUrl(): string };

function workspaceNode(deps: MetadataDependencies, { view: { workspace } }: Session): object {
  const { id, name } = workspace;
  // Apps build the addresses of their webhooks from it.
  const subdomainUrl = deps.gatewayUrl() + (name === DEFAULT_WORKSPACE ? '' : `/w/${name}`);
  return { id, displayName: name, workspaceUrls: { subdomainUrl } };
}

function userNode(deps: MetadataDependencies, session: Session): object {
  const user = session.caller.kind === 'app' ? session.caller.user : null;
  if (!user)
    throw forbidden('this call is made for no user, so it has no currentUser. It can ask for currentWorkspace.');
  const workspaceMember = { id: user.memberId, userId: user.id };
  return { id: user.id, workspaceMember, currentWorkspace: workspaceNode(deps, session) };
}

/** The schema has checked the arguments, so each function states the type that it takes. */
function rootFields(deps: MetadataDependencies, request: RecordsRequest): Record<RootName, (args: never) => unknown> {
  const { session } = request;
  const none = (): never[] => [];
  return {
    objects: async (args: ConnectionArgs) => listObjects(await withStandardObjects(session), args),
    fields: async (args: ConnectionArgs) => listFields(await withStandardObjects(session), args),
    object: ({ id }: Values) => findObject(session.model.stored, id),
    field: ({ id }: Values) => findField(session.model.stored, id),
    createOneField: ({ input }: { input: { field: Values } }) => createField(session, input.field),
    updateOneField: ({ input }: { input: { id: unknown; update: Values } }) =>
      updateField(session, input.id, input.update),

    currentUser: () => userNode(deps, session),
    currentWorkspace: () => workspaceNode(deps, session),
    findOneApplication: (args: Values) => applicationNode(session, findApp(session, args)),
    findManyApplications: () => visibleApps(session).map((app) => applicationNode(session, app)),
    findApplicationRegistrationByUniversalIdentifier: (args: Values) => registrationNode(findApp(session, args)),
    findApplicationRegistrationVariables({ applicationRegistrationId: id }: Values) {
      const app = findAppBy(session, 'app registration with the id', id, (one) => [registrationUuid(one)]);
      return variablesOf(app, 'server').map((variable) => variableNode(app, variable));
    },
    updateOneApplicationVariable: (args: never) => updateApplicationVariable(deps, session, args),
    updateApplicationRegistrationVariable: ({ input }: { input: never }) => updateServerVariable(deps, session, input),

    createFileUpload: (args: NewUpload) => createFileUpload(deps, request, args),
    completeFileUpload: (args: { fileId: string }) => completeFileUpload(deps, request, args),

    myCalendarChannels: none,
    frontComponents: none,
    getPageLayouts: none,
    getPageLayoutTabs: none,
    commandMenuItems: none,
  };
}

export async function serveMetadata(deps: MetadataDependencies, request: RecordsRequest): Promise<Response> {
  // The answers come from memory, and a caller may have just made a change through another server.
  await request.session.refresh();
  const fields = rootFields(deps, request);
  return serveApi(
    { schema: () => METADATA_SCHEMA, resolve: ({ name, args }) => fields[name as RootName](args as never) },
    request,
  );
}
