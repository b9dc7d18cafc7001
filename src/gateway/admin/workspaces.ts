import { z } from 'zod';
import { settingsObject } from '../../apps/fields.ts';
import { Refusal } from '../../errors.ts';
import { withRecordsDropped } from '../../records/schema/drop.ts';
import { cancelRuns } from '../../runs/queue/cancel.ts';
import type { Services } from '../../services.ts';
import { limitsOf, setLimits } from '../../workspaces/limits.ts';
import {
  createWorkspace,
  deleteWorkspace,
  listWorkspaces,
  type WorkspaceRow,
  workspaceName,
} from '../../workspaces/workspaces.ts';
import { type Endpoint, endpoint } from './endpoint.ts';

const workspaceSchema = z.object({
  name: z.string(),
  createdAt: z.iso.datetime(),
  limits: z.object({ concurrency: z.int(), rate: z.int(), maxQueued: z.int() }).describe('0 is no limit.'),
});

export type WorkspaceSummary = z.output<typeof workspaceSchema>;

const limit = z.int().min(0).max(1e9).nullable().optional();

const summaryOf = (row: WorkspaceRow, { settings }: Services): WorkspaceSummary => ({
  name: row.name,
  createdAt: row.createdAt.toISOString(),
  limits: limitsOf(row, settings),
});

async function named({ database }: Services, name: string): Promise<WorkspaceRow> {
  const found = (await listWorkspaces(database.db)).find((row) => row.name === name);
  if (!found) throw new Refusal('NOT_FOUND', `There is no workspace "${name}".`);
  return found;
}

export const workspaceEndpoints: Endpoint[] = [
  endpoint({
    id: 'listWorkspaces',
    summary: 'List the workspaces that the key opens',
    method: 'GET',
    path: '/workspaces',
    role: 'admin',
    result: z.array(workspaceSchema),
    async handle({ services, workspace, byOperator }) {
      const all = await listWorkspaces(services.database.db);
      return all.filter(({ id }) => byOperator || id === workspace.id).map((row) => summaryOf(row, services));
    },
  }),

  endpoint({
    id: 'createWorkspace',
    summary: 'Make a workspace',
    method: 'POST',
    path: '/workspaces',
    role: 'operator',
    body: settingsObject({ name: workspaceName }),
    status: 201,
    result: workspaceSchema,
    handle: async ({ services, body }) => summaryOf(await createWorkspace(services.database.db, body.name), services),
  }),

  endpoint({
    id: 'setWorkspaceLimits',
    summary: "Set a workspace's limits. 0 is no limit, and null goes back to the server's default",
    method: 'PATCH',
    path: '/workspaces/{name}',
    role: 'operator',
    body: settingsObject({ concurrency: limit, rate: limit, maxQueued: limit }).refine(
      (given) => Object.keys(given).length > 0,
      'names no limit',
    ),
    result: workspaceSchema,
    async handle({ services, params: { name }, body }) {
      await setLimits(services.database.db, await named(services, name), body);
      await services.catalog.sync();
      return summaryOf(await named(services, name), services);
    },
  }),

  endpoint({
    id: 'deleteWorkspace',
    summary: 'Delete a workspace with its apps, records, variables and keys',
    method: 'DELETE',
    path: '/workspaces/{name}',
    role: 'operator',
    result: z.object({ name: z.string() }),
    async handle({ services, params: { name } }) {
      const workspace = await named(services, name);
      await withRecordsDropped(services.database, workspace, (drop) =>
        deleteWorkspace(services.database.db, workspace, drop),
      );
      await cancelRuns(services.queue, workspace, {}, 'Its workspace was deleted.');
      await services.catalog.sync();
      services.collect();
      return { name };
    },
  }),
];
