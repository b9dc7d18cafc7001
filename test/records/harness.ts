import { randomBytes } from 'node:crypto';
import type { WorkspaceView } from '../../src/apps/catalog.ts';
import { openSession } from '../../src/records/open.ts';
import type { Caller } from '../../src/records/session.ts';
import { application, type Json, OPERATOR_KEY, type TestServer } from '../support/server.ts';

/** The source of a file whose default export is a definition, such as `definition('defineObject', {…})`. */
export const definition = (name: string, config: object, from = 'logicfn') =>
  `import { ${name} } from '${from}';\nexport default ${name}(${JSON.stringify(config)});\n`;

/** The source of an object whose plural name ends in s. */
export const object = (name: string, fields: object[] = [], settings: object = {}) =>
  definition('defineObject', { nameSingular: name, namePlural: `${name}s`, fields, ...settings });

export const ALL_OBJECTS = {
  canReadAllObjectRecords: true,
  canUpdateAllObjectRecords: true,
  canSoftDeleteAllObjectRecords: true,
  canDestroyAllObjectRecords: true,
};

/** A new workspace, so that the tests of a file can share a server and still have records of their own. */
export async function newWorkspace(server: TestServer) {
  const name = `w${randomBytes(6).toString('hex')}`;
  await server.ok('POST', '/workspaces', { name });
  const view = async () => (await server.services.catalog.get(name)) as WorkspaceView;
  const { id } = (await view()).workspace;
  const withName = (files: Record<string, string>, app: string) => ({ 'app.ts': application({ name: app }), ...files });

  /** Calls /graphql, /metadata or /rest/… with the operator's key. */
  async function send(method: string, path: string, body?: unknown) {
    const response = await server.call(`/w/${name}${path}`, {
      method,
      headers: { authorization: `Bearer ${OPERATOR_KEY}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    return { status: response.status, body: (await response.json()) as Json };
  }

  return {
    name,
    id,
    /** The Postgres schema. */
    schema: `records_${id.replaceAll('-', '')}`,
    send,
    /** Calls the admin API. */
    ok: (method: string, path: string, body?: unknown) =>
      server.ok(method, `${path}${path.includes('?') ? '&' : '?'}workspace=${name}`, body),
    /** `files` may replace app.ts, which only names the app. */
    deploy: (files: Record<string, string>, { app = 'pets', ...options }: Json = {}) =>
      server.deploy(withName(files, app), { workspace: name, ...options }),
    tryDeploy: (files: Record<string, string>, { app = 'pets', ...options }: Json = {}) =>
      server.tryDeploy(withName(files, app), { workspace: name, ...options }),
    /** The engine itself, for an admin or for the app with this id. */
    async session(appId?: string): Promise<Json> {
      const caller: Caller = appId ? { kind: 'app', appId, user: null } : { kind: 'admin', byOperator: true };
      return openSession(server.services, await view(), caller, server.url);
    },
  };
}

export type TestWorkspace = Awaited<ReturnType<typeof newWorkspace>>;
