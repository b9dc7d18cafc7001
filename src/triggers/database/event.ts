import type { User } from '../../auth/user-tokens.ts';
import type { Cause } from './origin.ts';
import { joinRow, type Row } from './row.ts';
import { type Action, actionsOf, coversObject, type Subscription } from './settings.ts';

export interface DatabaseEvent {
  id: string;
  object: string;
  action: Action;
  recordId: string;
  before?: Row;
  after?: Row;
  updatedFields?: string[];
  /** Given where it does not follow from `before` and `after`. */
  diff?: Row;
  /** The user that the event's runs are for. Only logicfn itself can vouch for one, so a posted event has none. */
  user?: User;
  /** Who made the change, as handlers are told. */
  actor?: { userId?: string; userWorkspaceId?: string; workspaceMemberId?: string };
  /** What handlers get in place of `{nameSingular}`. */
  objectMetadata?: Record<string, unknown>;
  /** The installation whose function made the write, if one did. */
  writerTag?: string;
  cause?: Cause;
}

const SOFT_DELETE_COLUMNS = ['deletedAt', 'deleted_at'];

const isSoftDeleted = (row: Row): boolean => SOFT_DELETE_COLUMNS.some((name) => (row.get(name) ?? 'null') !== 'null');

export const changedFields = (before: Row, after: Row): string[] =>
  [...new Set([...after.keys(), ...before.keys()])].filter((name) => before.get(name) !== after.get(name));

export function actionOf(before: Row | undefined, after: Row | undefined): Action {
  if (!before || !after) return after ? 'created' : 'destroyed';
  if (isSoftDeleted(before) === isSoftDeleted(after)) return 'updated';
  return isSoftDeleted(after) ? 'deleted' : 'restored';
}

/** `ownTag` is that of the subscriber's installation. */
export function isWanted(subscription: Subscription, event: DatabaseEvent, ownTag: string): boolean {
  const { action, before, updatedFields = [] } = event;
  if (!coversObject(subscription, event.object) || (subscription.ignoreOwnWrites && event.writerTag === ownTag))
    return false;
  const actions = actionsOf(subscription);
  // Where rows cannot be marked as deleted, this is the only way to delete one.
  if (action === 'destroyed' && actions.includes('deleted') && !SOFT_DELETE_COLUMNS.some((name) => before?.has(name)))
    return true;
  const fields = subscription.updatedFields ?? [];
  return (
    actions.includes(action) &&
    (action !== 'updated' || fields.length === 0 || fields.some((name) => updatedFields.includes(name)))
  );
}

function propertiesJson({ before, after, updatedFields, diff }: DatabaseEvent): string {
  const changeOf = (name: string): [string, string] => [
    name,
    `{"before":${before?.get(name) ?? 'null'},"after":${after?.get(name) ?? 'null'}}`,
  ];
  const members = {
    before: before && joinRow(before),
    after: after && joinRow(after),
    updatedFields: JSON.stringify(updatedFields),
    diff: updatedFields && joinRow(diff ?? updatedFields.map(changeOf)),
  };
  return joinRow(Object.entries(members).filter((member): member is [string, string] => member[1] !== undefined));
}

/** The members that an event and a batch of such events share. */
export const headJson = (
  { object, action, objectMetadata = { nameSingular: object } }: DatabaseEvent,
  workspaceId: string,
): string => JSON.stringify({ name: `${object}.${action}`, workspaceId, objectMetadata }).slice(1, -1);

/** The members that name the actor, each followed by a comma. */
export function actorJson({ actor }: DatabaseEvent): string {
  if (!actor) return '';
  const { userId, userWorkspaceId, workspaceMemberId } = actor;
  const members = JSON.stringify({ userId, userWorkspaceId, workspaceMemberId }).slice(1, -1);
  return members && `${members},`;
}

export const eventJson = (event: DatabaseEvent, workspaceId: string): string =>
  `{"id":${JSON.stringify(event.id)},${headJson(event, workspaceId)},"recordId":${JSON.stringify(event.recordId)},${actorJson(event)}"properties":${propertiesJson(event)}}`;
