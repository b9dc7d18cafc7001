// Warns of subscriptions, hooks and roles that name records which the app will never get.

import type { Problem } from '../../builder/protocol.ts';
import type { FunctionManifest, Manifest } from '../apps/manifest.ts';
import { splitEventName } from '../triggers/database/settings.ts';
import { OPERATIONS } from './engine/types.ts';
import { hearsRecordsOf } from './events.ts';
import { hookedObject, hooksOperation } from './hook-settings.ts';
import { mayHook } from './hooks.ts';
import type { ActiveObject, Model } from './model/model.ts';
import { createGuesser } from './model/names.ts';
import { isStandardObject } from './model/workspace-model.ts';

/** The model, and a way to suggest one of its names. */
type Known = Model & { closest: ReturnType<typeof createGuesser> };

function noObject(model: Known, name: string): string {
  const guess = model.byPluralName.get(name)?.nameSingular ?? model.closest(name, [...model.objects.keys()]);
  return `names ${name}, which is no object of the workspace${guess ? `. Did you mean ${guess}?` : '.'}`;
}

/** The standard objects are made when something first uses them. */
const isYetToCome = (model: Model, name: string): boolean => !model.stored.hasStandardObjects && isStandardObject(name);

function subscriptionWarnings(manifest: Manifest, model: Known, { file, subscriptions }: FunctionManifest): Problem[] {
  return subscriptions.flatMap(({ eventName, updatedFields = [] }): Problem[] => {
    const field = 'databaseEventTriggerSettings.eventName';
    const { object: name } = splitEventName(eventName);
    const object = model.objects.get(name);
    const isTable = manifest.database !== undefined && object?.appId !== manifest.app.id;
    if (name === '*' || isTable || (!object && isYetToCome(model, name))) return [];
    const posted = 'Only events sent to /api/v1/events reach the function.';
    if (!object) return [{ file, field, message: `${noObject(model, name)} ${posted}` }];
    if (!hearsRecordsOf(manifest, object))
      return [{ file, field, message: `names ${name}, which the app's role may not read. ${posted}` }];
    return updatedFields
      .filter((updated) => !object.members.has(updated))
      .map((updated) => ({
        file,
        field: 'databaseEventTriggerSettings.updatedFields',
        message: `names ${updated}, which ${name} lacks`,
      }));
  });
}

function hookWarnings(manifest: Manifest, model: Known, { file, queryHook }: FunctionManifest): Problem[] {
  const name = queryHook && hookedObject(queryHook);
  if (!queryHook || !name || name === '*' || (!model.objects.has(name) && isYetToCome(model, name))) return [];
  const field = 'queryHookTriggerSettings.key';
  const object: ActiveObject | undefined = model.objects.get(name);
  if (!object) return [{ file, field, message: noObject(model, name) }];
  const refused = OPERATIONS.filter(
    (one) => hooksOperation(queryHook, one) && !mayHook(manifest, queryHook, object, one),
  );
  const message = `does not apply to ${refused.join(', ')}: the app's role lacks those rights on ${name}, or on one of its fields`;
  return refused.length > 0 ? [{ file, field, message }] : [];
}

function roleWarnings({ records }: Manifest, model: Known): Problem[] {
  const role = records?.role;
  // A Twenty app's role names objects that only Twenty has, and nothing can be done about that.
  if (role?.dialect !== 'logicfn') return [];
  const find = (name: string): ActiveObject | undefined =>
    model.objects.get(name) ??
    [...model.objects.values()].find(({ universalIdentifier }) => universalIdentifier === name);
  const { file } = role;
  const unknown = [...role.objects, ...role.fields].filter(
    ({ object }) => !find(object) && !isYetToCome(model, object),
  );
  const lacking = role.fields.filter(({ object, field }) =>
    find(object)?.fields.every(({ name, universalIdentifier }) => field !== name && field !== universalIdentifier),
  );
  return [
    ...unknown.map(({ object }) => ({ file, message: `The role ${noObject(model, object)}` })),
    ...lacking.map(({ object, field }) => ({
      file,
      message: `The role names the field ${field}, which ${object} lacks.`,
    })),
  ];
}

export function referenceWarnings(manifest: Manifest, model: Model): Problem[] {
  const known = { ...model, closest: createGuesser() };
  return [
    ...manifest.functions.flatMap((fn) => [
      ...subscriptionWarnings(manifest, known, fn),
      ...hookWarnings(manifest, known, fn),
    ]),
    ...roleWarnings(manifest, known),
  ];
}
