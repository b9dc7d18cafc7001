// The fields that an object has without declaring them.

import { generateDefaultFieldUniversalIdentifier, getFieldUniversalIdentifier } from '../../sdk/twenty/identifiers.ts';
import type { FieldDefinition, ObjectDefinition } from '../definitions/types.ts';
import { isUuid } from '../engine/scalars.ts';
import { capitalized, labelFor } from './names.ts';
import { STANDARD_APP_ID } from './standard.ts';
import { standardFieldId, standardMorphId } from './standard-ids.ts';

const NOW = { isNullable: false, default: { computed: 'now' } } as const;
/** For rows that are written straight in SQL. */
const ACTOR = { type: 'ACTOR', default: { value: { source: 'SYSTEM', name: 'System' } } } as const;

const SYSTEM_FIELDS: Record<string, Partial<FieldDefinition> & Pick<FieldDefinition, 'type'>> = {
  id: { type: 'UUID', isNullable: false, default: { computed: 'uuid' } },
  createdAt: { type: 'DATE_TIME', ...NOW },
  updatedAt: { type: 'DATE_TIME', ...NOW },
  deletedAt: { type: 'DATE_TIME' },
  createdBy: ACTOR,
  updatedBy: ACTOR,
  position: { type: 'POSITION', isNullable: false, default: { value: 0 } },
  searchVector: { type: 'TS_VECTOR' },
};

/** The standard objects that can point at any custom object, by the names of their fields on it. */
const LINKED_OBJECTS = {
  noteTargets: 'noteTarget',
  taskTargets: 'taskTarget',
  attachments: 'attachment',
  timelineActivities: 'timelineActivity',
};

export const isSystemFieldName = (name: string): boolean => Object.hasOwn(SYSTEM_FIELDS, name);

/** The identifiers that Twenty gives a field of its own making, the present one first. Apps refer to them. */
export function derivedIdentifiers(appId: string | null, object: ObjectDefinition, name: string): string[] {
  const [applicationUniversalIdentifier, objectUniversalIdentifier] = [
    appId ?? STANDARD_APP_ID,
    object.universalIdentifier,
  ];
  if (appId === null) return [standardFieldId(object.nameSingular, name)];
  if (!isUuid(applicationUniversalIdentifier) || !isUuid(objectUniversalIdentifier)) return [];
  return [
    getFieldUniversalIdentifier({ applicationUniversalIdentifier, objectUniversalIdentifier, name }),
    generateDefaultFieldUniversalIdentifier({ objectUniversalIdentifier, fieldName: name }),
  ];
}

const plainField = ({ file, dialect, nameSingular }: ObjectDefinition, name: string): FieldDefinition => ({
  ...{ file, dialect, name, object: nameSingular },
  ...{ type: 'TEXT', label: labelFor(name), isNullable: true, isUnique: false },
});

export const systemFieldsOf = (object: ObjectDefinition): FieldDefinition[] =>
  Object.entries(SYSTEM_FIELDS).map(([name, details]) => ({ ...plainField(object, name), isSystem: true, ...details }));

export const nameFieldOf = (object: ObjectDefinition): FieldDefinition => plainField(object, 'name');

/** Both sides of each relation by which notes, tasks, attachments and activities attach to a custom object. */
export function linkFieldsOf(object: ObjectDefinition): [FieldDefinition, FieldDefinition][] {
  const target = `target${capitalized(object.nameSingular)}`.slice(0, 61);
  return Object.entries(LINKED_OBJECTS).map(([name, linked]) => [
    {
      ...plainField(object, name),
      type: 'RELATION',
      relation: { type: 'ONE_TO_MANY', targetObject: linked, targetField: target },
    },
    {
      ...plainField(object, target),
      object: linked,
      // By the object's identifier, so that the field follows when the object is renamed.
      universalIdentifier: `${object.universalIdentifier}:target`,
      label: object.labelSingular,
      type: 'MORPH_RELATION',
      morphId: standardMorphId(linked),
      relation: { type: 'MANY_TO_ONE', targetObject: object.nameSingular, targetField: name, onDelete: 'SET_NULL' },
    },
  ]);
}
