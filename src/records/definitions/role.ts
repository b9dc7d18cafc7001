import { z } from 'zod';
import { asRecord, checked, descriptionField, nameField } from '../../apps/fields.ts';
import type { Findings } from '../../apps/findings.ts';
import flagIds from '../../sdk/twenty/data/permission-flags.json' with { type: 'json' };
import { labelField, objectReference, shapeFor } from './field.ts';
import type { Declared, RoleDefinition } from './types.ts';

const MAX_ENTRIES = 1000;
const FLAG_NAMES = new Map(Object.entries(flagIds).map(([name, id]) => [id, name]));

const right = z.boolean().nullish();
const onObject = {
  object: objectReference.optional(),
  objectUniversalIdentifier: nameField.optional(),
  universalIdentifier: nameField.optional(),
};
const namesObject = (entry: { object?: string; objectUniversalIdentifier?: string }): boolean =>
  (entry.object ?? entry.objectUniversalIdentifier) !== undefined;

function schemaFor(declared: Declared) {
  const list = <Entry extends z.ZodType>(entry: Entry) => z.array(entry).max(MAX_ENTRIES).default([]);
  return shapeFor(declared, {
    universalIdentifier: nameField.optional(),
    label: labelField.optional(),
    description: descriptionField,
    icon: z.string().optional(),
    canReadAllObjectRecords: right,
    canUpdateAllObjectRecords: right,
    canSoftDeleteAllObjectRecords: right,
    canDestroyAllObjectRecords: right,
    canUpdateAllSettings: right,
    objectPermissions: list(
      shapeFor(declared, {
        ...onObject,
        // Twenty's first roles named objects so.
        objectNameSingular: nameField.optional(),
        canReadObjectRecords: right,
        canUpdateObjectRecords: right,
        canSoftDeleteObjectRecords: right,
        canDestroyObjectRecords: right,
      }).refine((entry) => namesObject(entry) || entry.objectNameSingular !== undefined, 'must name an object'),
    ),
    fieldPermissions: list(
      shapeFor(declared, {
        ...onObject,
        objectNameSingular: nameField.optional(),
        field: nameField.optional(),
        fieldName: nameField.optional(),
        fieldUniversalIdentifier: nameField.optional(),
        canReadFieldValue: right,
        canUpdateFieldValue: right,
      }).refine(
        (entry) =>
          (namesObject(entry) || entry.objectNameSingular) &&
          (entry.field ?? entry.fieldName ?? entry.fieldUniversalIdentifier),
        'must name an object and a field',
      ),
    ),
    permissionFlags: list(declared.dialect === 'twenty' ? z.unknown() : z.enum([...FLAG_NAMES.values()])),
    permissionFlagUniversalIdentifiers: list(z.unknown()),
    rowLevelPermissionPredicates: list(z.object(onObject).refine(namesObject, 'must name an object')),
    rowLevelPermissionPredicateGroups: list(z.unknown()),
  });
}

/** Apps give a flag as its name, as its identifier, or as `{flag, value}`. */
function flagNames(given: unknown): string[] {
  const pair = asRecord(given);
  const flag = pair ? pair.value !== false && pair.flag : given;
  return typeof flag === 'string' ? [FLAG_NAMES.get(flag) ?? flag] : [];
}

const objectOf = (entry: {
  object?: string;
  objectUniversalIdentifier?: string;
  objectNameSingular?: string;
}): string => (entry.object ?? entry.objectUniversalIdentifier ?? entry.objectNameSingular) as string;

export function checkRole(declared: Declared, config: unknown, findings: Findings): RoleDefinition | undefined {
  const { file, dialect } = declared;
  const role = checked(schemaFor(declared), config, { file }, findings.problems);
  if (!role) return undefined;
  const closedObjects = [...new Set(role.rowLevelPermissionPredicates.map(objectOf))];
  if (closedObjects.length > 0) {
    const message = `cannot be enforced, so the app gets no access to ${closedObjects.join(', ')} unless the object is its own`;
    findings.warnings.push({ file, field: 'rowLevelPermissionPredicates', message });
  }
  return {
    ...{ file, dialect, closedObjects },
    allObjects: {
      read: role.canReadAllObjectRecords === true,
      update: role.canUpdateAllObjectRecords === true,
      softDelete: role.canSoftDeleteAllObjectRecords === true,
      destroy: role.canDestroyAllObjectRecords === true,
    },
    objects: role.objectPermissions.map((entry) => ({
      object: objectOf(entry),
      read: entry.canReadObjectRecords ?? undefined,
      update: entry.canUpdateObjectRecords ?? undefined,
      softDelete: entry.canSoftDeleteObjectRecords ?? undefined,
      destroy: entry.canDestroyObjectRecords ?? undefined,
    })),
    fields: role.fieldPermissions.map((entry) => ({
      object: objectOf(entry),
      field: (entry.field ?? entry.fieldUniversalIdentifier ?? entry.fieldName) as string,
      read: entry.canReadFieldValue ?? undefined,
      update: entry.canUpdateFieldValue ?? undefined,
    })),
    flags: [...role.permissionFlags, ...role.permissionFlagUniversalIdentifiers].flatMap(flagNames),
    hasAllSettings: role.canUpdateAllSettings === true,
  };
}
