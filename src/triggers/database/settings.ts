import { z } from 'zod';
import { settingsObject, storableText } from '../../apps/fields.ts';
import { variableName } from '../../apps/variable-rules.ts';
import type { RecordsManifest } from '../../records/definitions/types.ts';

export const ACTIONS = ['created', 'updated', 'deleted', 'restored', 'destroyed'] as const;
export type Action = (typeof ACTIONS)[number];

const identifier = storableText.min(1).max(300);

export const subscriptionFields = {
  eventName: identifier.regex(
    new RegExp(`^.+\\.(${ACTIONS.join('|')}|upserted|\\*)$`, 's'),
    `must be <object>.<action>, where the action is ${ACTIONS.join(', ')}, upserted or *`,
  ),
  updatedFields: z.array(identifier).optional(),
  batchMode: z.boolean().default(false),
  ignoreOwnWrites: z.boolean().default(false),
};

export type Subscription = z.output<z.ZodObject<typeof subscriptionFields>>;

export const databaseSettings = settingsObject({
  urlVariable: variableName,
  tables: z.record(identifier, identifier).optional(),
  publishOutbox: z.boolean().optional(),
  excludeColumns: z.record(identifier, z.array(identifier)).optional(),
});

export type DatabaseSettings = z.output<typeof databaseSettings>;

/** An object's name may hold dots itself. */
export function splitEventName(name: string): { object: string; action: string } {
  const dot = name.lastIndexOf('.');
  return { object: name.slice(0, dot), action: name.slice(dot + 1) };
}

export function actionsOf({ eventName }: Subscription): readonly Action[] {
  const { action } = splitEventName(eventName);
  return action === '*' ? ACTIONS : action === 'upserted' ? ['created', 'updated'] : [action as Action];
}

export const coversObject = ({ eventName }: Subscription, object: string): boolean =>
  ['*', object].includes(splitEventName(eventName).object);

/** False for a subscription to one of the app's own objects, whose records are in logicfn's database. */
export const meansTables = (records: RecordsManifest | undefined, { eventName }: Subscription): boolean =>
  !records?.objects.some(({ nameSingular }) => nameSingular === splitEventName(eventName).object);

/** Looks a name up among users' own, where "constructor" is a name like any other. */
export const entryOf = <Value>(record: Record<string, Value> | undefined, name: string): Value | undefined =>
  record && Object.hasOwn(record, name) ? record[name] : undefined;
