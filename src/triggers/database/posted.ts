// Events that another system sends, in the shape in which handlers get them.
import { hash, randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { z } from 'zod';
import type { WorkspaceView } from '../../apps/catalog.ts';
import { settingsObject, storableText } from '../../apps/fields.ts';
import type { Db } from '../../db/database.ts';
import { changeQueue } from '../../runs/queue/queue.ts';
import { changedFields, type DatabaseEvent } from './event.ts';
import { countRuns, enqueueFanOut, fanOut } from './fan-out.ts';
import type { RelayDependencies } from './relay.ts';
import { rowOf } from './row.ts';
import { ACTIONS, type Action, splitEventName } from './settings.ts';

const record = z.record(z.string(), z.unknown());
const key = storableText.min(1).max(256);
const actorId = key.nullish().describe('Who made the change. Handlers get it, but their runs have no user.');

export const postedEvent = settingsObject({
  id: key.optional().describe('An event whose id the workspace has seen is dropped.'),
  idempotencyKey: key.optional().describe('Does that in place of the id.'),
  name: storableText
    .max(300)
    .regex(
      new RegExp(`^[^*]+\\.(${ACTIONS.join('|')})$`),
      `must be <object>.<action>, where the action is one of ${ACTIONS.join(', ')}`,
    ),
  recordId: z.union([key, z.int()], 'must be a string or a whole number'),
  userId: actorId,
  userWorkspaceId: actorId,
  workspaceMemberId: actorId,
  properties: settingsObject({
    before: record.optional(),
    after: record.optional(),
    updatedFields: z.array(z.string()).optional().describe('By default, those that differ.'),
    diff: z.record(z.string(), z.object({ before: z.unknown().optional(), after: z.unknown().optional() })).optional(),
  }).default({}),
  workspaceId: z
    .string()
    .optional()
    .describe("The sender's own. Handlers get the name of the workspace that it is sent to."),
  objectMetadata: z.unknown().optional().describe('Handlers get the one that follows from `name`.'),
});

export type PostedEvent = z.output<typeof postedEvent>;

function eventOf(posted: PostedEvent): DatabaseEvent {
  const { id, idempotencyKey, name, recordId, properties } = posted;
  const { object, action } = splitEventName(name);
  const diff = Object.entries(properties.diff ?? {});
  // A sender may give only the diff.
  const side = (which: 'before' | 'after') =>
    properties[which] || diff.length > 0
      ? rowOf({
          ...Object.fromEntries(diff.map(([field, change]) => [field, change[which] ?? null])),
          ...properties[which],
        })
      : undefined;
  const [before, after] = [side('before'), side('after')];
  const updatedFields =
    properties.updatedFields ??
    (before && after ? changedFields(before, after) : action === 'updated' ? [...(after?.keys() ?? [])] : undefined);
  return {
    id: id ?? idempotencyKey ?? randomUUID(),
    object,
    action: action as Action,
    recordId: String(recordId),
    before,
    after,
    updatedFields,
    actor: {
      userId: posted.userId ?? undefined,
      userWorkspaceId: posted.userWorkspaceId ?? undefined,
      workspaceMemberId: posted.workspaceMemberId ?? undefined,
    },
  };
}

/** Stores the runs of all the events, or of none. */
export async function acceptEvents(
  { queue, guardBacklog }: RelayDependencies,
  view: WorkspaceView,
  posted: PostedEvent[],
  /** The same event may be sent to each of several apps. */
  onlyApp: string | undefined,
): Promise<{ accepted: number; duplicates: number; runIds: string[] }> {
  const events = posted.map(eventOf);
  const keys = events.map(({ id }, index) =>
    hash('sha256', JSON.stringify([onlyApp, posted[index]?.idempotencyKey ?? id]), 'base64url'),
  );
  await guardBacklog(view, countRuns(fanOut(view.deployments, events)));
  return changeQueue(queue, async (change) => {
    const { rows } = await sql<{ key: string }>`
      insert into logicfn.event_keys select ${view.workspace.id}::uuid, unnest(${keys.toSorted()}::text[])
      on conflict do nothing returning key`.execute(change.trx);
    const unseen = new Set(rows.map((row) => row.key));
    const fresh = events.filter((_event, index) => unseen.delete(keys[index] as string));
    return {
      accepted: fresh.length,
      duplicates: events.length - fresh.length,
      runIds: await enqueueFanOut(change, fanOut(view.deployments, fresh)),
    };
  });
}

export async function pruneEventKeys(db: Db, before: Date): Promise<void> {
  await db.deleteFrom('eventKeys').where('createdAt', '<', before).execute();
}
