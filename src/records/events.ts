// From changed records to the runs of the functions that subscribe to them.

import { randomUUID } from 'node:crypto';
import type { Deployment } from '../apps/deployment.ts';
import type { Manifest } from '../apps/manifest.ts';
import { actionOf, changedFields, type DatabaseEvent } from '../triggers/database/event.ts';
import { type FanOut, fanOut } from '../triggers/database/fan-out.ts';
import { causeOfWrite, installationTag, loopSeed } from '../triggers/database/origin.ts';
import { type Row, rowOf } from '../triggers/database/row.ts';
import { coversObject } from '../triggers/database/settings.ts';
import type { RecordChange } from './engine/rows.ts';
import type { RecordValues } from './engine/types.ts';
import type { ActiveObject } from './model/model.ts';
import { rightsOf } from './rights.ts';
import type { Caller } from './session.ts';

/** An app that hears an object's events, and the names in a record that its role hides from it. */
export interface Listener {
  deployment: Deployment;
  hidden: string[];
}

/** Every write changes these, so they are no reason for an event. */
const UNREPORTED = new Set(['updatedAt', 'updatedBy', 'position']);

/** An app with a database of its own means that database's tables by all other names. */
export const hearsRecordsOf = (manifest: Manifest, object: ActiveObject): boolean =>
  manifest.database ? object.appId === manifest.app.id : rightsOf(manifest).allows('read', object);

export function listenersOf(deployments: Deployment[], object: ActiveObject): Listener[] {
  return deployments
    .filter(({ manifest }) =>
      manifest.functions.some((fn) => fn.subscriptions.some((one) => coversObject(one, object.nameSingular))),
    )
    .filter(({ manifest }) => hearsRecordsOf(manifest, object))
    .map((deployment) => {
      const rights = rightsOf(deployment.manifest);
      const members = [...object.members.values()].filter(({ field }) => !rights.allowsField('read', object, field));
      return { deployment, hidden: members.map(({ name }) => name) };
    });
}

function metadataOf(object: ActiveObject): Record<string, unknown> {
  const { id, universalIdentifier, nameSingular, namePlural, labelSingular, labelPlural, isSystem, isSearchable } =
    object;
  const flags = { isActive: true, isCustom: object.appId !== null, isRemote: false, isSystem, isSearchable };
  return { id, universalIdentifier, nameSingular, namePlural, labelSingular, labelPlural, ...flags };
}

/** A changed relation is reported under both of its names, as `company` and as `companyId`. */
function diffOf(object: ActiveObject, before: Row, after: Row): Row {
  const diff: Row = new Map();
  for (const name of changedFields(before, after).filter((changed) => !UNREPORTED.has(changed))) {
    const [from, to] = [before.get(name), after.get(name)];
    const member = object.members.get(name);
    if (member?.field.relation) diff.set(member.field.name, `{"before":{"id":${from}},"after":{"id":${to}}}`);
    diff.set(name, `{"before":${from},"after":${to}}`);
  }
  return diff;
}

function without(record: RecordValues | undefined, hidden: string[]): Row | undefined {
  const row = record && rowOf(record);
  for (const name of hidden) row?.delete(name);
  return row;
}

/** One run, or one place in a batch, for each change and each function that wants it. */
export function fanOutChanges(
  changes: RecordChange[],
  caller: Caller,
  listenersOfObject: (object: ActiveObject) => Listener[],
): FanOut[] {
  const app = caller.kind === 'app' ? caller : undefined;
  const user = app?.user ?? undefined;
  const writeId = randomUUID();
  const byListener = new Map<Deployment, DatabaseEvent[]>();
  for (const change of changes) {
    const { object } = change;
    const id = randomUUID();
    const recordId = (change.after ?? change.before)?.id as string;
    for (const { deployment, hidden } of listenersOfObject(object)) {
      const [before, after] = [without(change.before, hidden), without(change.after, hidden)];
      const diff = before && after && diffOf(object, before, after);
      if (diff?.size === 0) continue;
      const seed = (): string => `${deployment.workspace.id} ${before ? loopSeed(object.id, [recordId]) : writeId}`;
      const events = byListener.get(deployment) ?? [];
      byListener.set(deployment, events);
      events.push({
        ...{ id, recordId, before, after, diff, user },
        object: object.nameSingular,
        objectMetadata: metadataOf(object),
        action: actionOf(before, after),
        updatedFields: diff && [...diff.keys()],
        actor: user && { userId: user.id, userWorkspaceId: user.id, workspaceMemberId: user.memberId },
        writerTag: app && installationTag(deployment.workspace.id, app.appId),
        cause: app && causeOfWrite(app.run?.chain.cause, seed),
      });
    }
  }
  return [...byListener].flatMap(([deployment, events]) => fanOut([deployment], events));
}
