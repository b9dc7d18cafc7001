import type { Manifest } from '../apps/manifest.ts';
import type { Reference, RoleDefinition } from './definitions/types.ts';
import type { ActiveObject } from './model/model.ts';
import type { Field } from './model/types.ts';
import type { Right, Rights } from './session.ts';

export const ALL_RIGHTS: Rights = { allows: () => true, allowsField: () => true, hasFlag: () => true };

const isObject = (
  reference: Reference,
  { nameSingular, universalIdentifier, hasOwnIdentifier }: ActiveObject,
): boolean => reference === nameSingular || (hasOwnIdentifier && reference === universalIdentifier);

const isField = (reference: Reference, { name, universalIdentifier, hasOwnIdentifier }: Field): boolean =>
  reference === name || (hasOwnIdentifier && reference === universalIdentifier);

/** Twenty's first apps had no role. They declared this variable, and were given an administrator's key. */
export const wasWrittenForKey = ({ functions, variables, records }: Manifest): boolean =>
  !records?.role &&
  functions.some(({ dialect }) => dialect === 'twenty') &&
  variables.some(({ name }) => name === 'TWENTY_API_KEY');

/** An app has all rights on its own objects. On the others, its role decides. */
export function rightsOf(manifest: Manifest): Rights {
  const role = manifest.records?.role;
  const isOwn = (object: ActiveObject): boolean => object.appId === manifest.app.id;
  const isForKey = wasWrittenForKey(manifest);
  const hasFlag = (flag: string): boolean =>
    role ? role.hasAllSettings || role.flags.includes(flag) : isForKey && flag === 'DATA_MODEL';

  function roleAllows(
    { closedObjects, objects, allObjects }: RoleDefinition,
    right: Right,
    object: ActiveObject,
  ): boolean {
    if (closedObjects.some((reference) => isObject(reference, object))) return false;
    const isStandard = object.appId === null;
    if (isStandard && object.nameSingular === 'workspaceMember')
      return right === 'read' || hasFlag('WORKSPACE_MEMBERS');
    const entry = objects.find((candidate) => isObject(candidate.object, object));
    return entry?.[right] ?? ((isStandard && object.isSystem) || allObjects[right]);
  }

  function allowsField(right: 'read' | 'update', object: ActiveObject, field: Field): boolean {
    if (!role || role.fields.length === 0 || isOwn(object)) return true;
    const real = field.aliasOf ? (object.fields.find(({ id }) => id === field.aliasOf) as Field) : field;
    const entry = role.fields.find((one) => isField(one.field, real) && isObject(one.object, object));
    return entry?.read !== false && entry?.[right] !== false;
  }

  return {
    allows: (right, object) =>
      isOwn(object) || (role ? roleAllows(role, right, object) : isForKey && object.appId === null),
    allowsField,
    hasFlag,
  };
}
