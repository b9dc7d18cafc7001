// The model of a whole workspace, from its apps' manifests.

import type { Manifest } from '../../apps/manifest.ts';
import type { Definitions } from '../definitions/types.ts';
import { FIXED_NAMES, graphqlNamesOf } from '../graphql/names.ts';
import { LIMITS } from '../limits.ts';
import type { Owner, Report } from './gather.ts';
import { resolveModel } from './resolve.ts';
import { STANDARD } from './standard.ts';
import type { RecordObject, StoredModel } from './types.ts';

const STANDARD_REFERENCES = new Set(
  STANDARD.objects.flatMap((object) => [object.nameSingular, object.universalIdentifier]),
);

export const isStandardObject = (reference: string): boolean => STANDARD_REFERENCES.has(reference);

/** Twenty's objects take notes, tasks and attachments. Other definitions need the standard objects only if they name one. */
function needsStandardObjects(all: Definitions[]): boolean {
  const declared = new Set(all.flatMap(({ objects }) => objects.map(({ nameSingular }) => nameSingular)));
  const isStandard = (reference = ''): boolean => isStandardObject(reference) && !declared.has(reference);
  return all.some(
    ({ objects, fields, indexes }) =>
      objects.some(({ dialect }) => dialect === 'twenty') ||
      fields.some(({ object, relation }) => isStandard(object) || isStandard(relation?.targetObject)) ||
      indexes.some(({ object }) => isStandard(object)),
  );
}

/**
 * An app may have a `task` of its own. The standard one is then left out, unless the workspace had that first. It stays
 * out while the app's is inactive, since the app's could otherwise never come back.
 */
function standardOwner(stored: StoredModel, apps: Owner[]): Owner {
  const namesOf = ({ nameSingular, namePlural }: { nameSingular: string; namePlural: string }): string[] => [
    nameSingular,
    namePlural,
  ];
  const held = new Set(stored.objects.filter(({ appId, isActive }) => appId === null && isActive).flatMap(namesOf));
  const own = [
    ...apps.flatMap(({ definitions }) => definitions.objects),
    ...stored.objects.filter(({ appId }) => appId !== null),
  ].flatMap(namesOf);
  const taken = new Set(own.filter((name) => !held.has(name)));
  const objects = STANDARD.objects.filter((object) => !namesOf(object).some((name) => taken.has(name)));
  const names = new Set(objects.map(({ nameSingular }) => nameSingular));
  const fields = STANDARD.fields.filter(
    ({ object, relation }) => names.has(object) && names.has(relation?.targetObject ?? object),
  );
  const indexes = STANDARD.indexes.filter(({ object }) => names.has(object));
  return { appId: null, name: 'Twenty', definitions: { objects, fields, indexes } };
}

/** `manifests` are in the order of their claims to a name that no app has yet. */
export function workspaceModel(
  stored: StoredModel,
  manifests: Manifest[],
  report: Report,
  wantsStandardObjects = false,
): StoredModel {
  const apps = manifests.flatMap(({ app, records }): Owner[] =>
    records ? [{ appId: app.id, name: app.name, definitions: records }] : [],
  );
  const hasStandard =
    wantsStandardObjects ||
    stored.hasStandardObjects ||
    needsStandardObjects(apps.map(({ definitions }) => definitions));
  return resolveModel(stored, hasStandard ? [standardOwner(stored, apps), ...apps] : apps, report);
}

function graphqlClash(objects: RecordObject[]): string | undefined {
  const holders = new Map<string, string>([...FIXED_NAMES].map((name) => [name, 'the API itself']));
  for (const object of objects.filter(({ isActive }) => isActive)) {
    for (const name of graphqlNamesOf(object)) {
      const holder = holders.get(name);
      if (holder)
        return `In GraphQL, the object ${object.nameSingular} and ${holder} would both have the ${name}. Rename the object or its field.`;
      holders.set(name, `the object ${object.nameSingular}`);
    }
  }
  return undefined;
}

/** Why the workspace cannot have this model, if it cannot. */
export function faultOfModel(model: StoredModel): string | undefined {
  const { objects } = model;
  const over = (what: string, limit: number): string =>
    `${what} would be over the limit of ${limit}. Inactive ones count, until \`logicfn records prune\` drops them.`;
  if (objects.length > LIMITS.objects) return over("The workspace's objects", LIMITS.objects);
  for (const { nameSingular, fields } of objects) {
    if (fields.length > LIMITS.fields) return over(`The fields of ${nameSingular}`, LIMITS.fields);
    if (fields.flatMap(({ columns }) => Object.keys(columns)).length > LIMITS.columns)
      return over(`The columns of ${nameSingular}`, LIMITS.columns);
  }
  if (objects.flatMap(({ fields }) => fields).length > LIMITS.workspaceFields)
    return over("The workspace's fields", LIMITS.workspaceFields);
  if (JSON.stringify(model).length > LIMITS.modelBytes)
    return over("The size of the workspace's objects and fields", LIMITS.modelBytes);
  return graphqlClash(objects);
}
