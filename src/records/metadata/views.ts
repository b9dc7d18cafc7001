// Objects and fields as Twenty's metadata API shows them, in GraphQL and in REST.

import { isComposite } from '../model/field-types.ts';
import { joinNameOf } from '../model/model.ts';
import type { Entity, Field, RecordObject, StoredModel } from '../model/types.ts';
import { applicationUuid, derivedUuid } from './ids.ts';

export type View = { id: string } & Record<string, unknown>;

export interface PlacedField {
  object: RecordObject;
  field: Field;
}

const fieldIndexes = new WeakMap<StoredModel, Map<string, PlacedField>>();

/** All fields, inactive ones included. */
export function fieldsById(stored: StoredModel): ReadonlyMap<string, PlacedField> {
  let index = fieldIndexes.get(stored);
  if (!index) {
    index = new Map(stored.objects.flatMap((object) => object.fields.map((field) => [field.id, { object, field }])));
    fieldIndexes.set(stored, index);
  }
  return index;
}

// In Twenty everything belongs to an app: standard objects to one, and what users add to another.
const STANDARD_APPLICATION = derivedUuid('standard');
const CUSTOM_APPLICATION = derivedUuid('custom');

/** What the metadata API can filter on. */
export const attributesOf = (entity: Entity & Pick<Field, 'isSearchable' | 'isCreatedAtRunTime'>): View => ({
  id: entity.id,
  universalIdentifier: entity.universalIdentifier,
  isCustom: !entity.isSystem && (entity.appId !== null || entity.isCreatedAtRunTime === true),
  isActive: entity.isActive,
  isSystem: entity.isSystem,
  isSearchable: entity.isSearchable ?? false,
  isUIReadOnly: false,
  isUIEditable: true,
});

function entityView(entity: RecordObject | Field): View {
  const attributes = attributesOf(entity);
  const unowned = attributes.isCustom ? CUSTOM_APPLICATION : STANDARD_APPLICATION;
  return {
    ...attributes,
    applicationId: entity.appId === null ? unowned : applicationUuid(entity.appId),
    description: entity.description ?? null,
    icon: entity.icon ?? null,
    createdAt: entity.createdAt,
    updatedAt: entity.updatedAt,
    isAuditLogged: false,
    isLabelSyncedWithName: false,
  };
}

/** Without its fields. */
export const objectView = (object: RecordObject): View => ({
  ...entityView(object),
  nameSingular: object.nameSingular,
  namePlural: object.namePlural,
  labelSingular: object.labelSingular,
  labelPlural: object.labelPlural,
  color: null,
  shortcut: null,
  isRemote: false,
  isUICreatable: true,
  labelIdentifierFieldMetadataId: object.labelFieldId,
  imageIdentifierFieldMetadataId: object.imageFieldId ?? null,
});

const quoted = (value: unknown): unknown => (typeof value === 'string' ? `'${value}'` : value);

/** Twenty tells a literal text from a computed value by quotes inside the text. */
function defaultView({ type, default: given }: Field): unknown {
  if (!given) return null;
  if ('computed' in given) return given.computed;
  const { value } = given;
  if (value === null || type === 'RAW_JSON') return value;
  if (Array.isArray(value)) return value.map(quoted);
  if (!isComposite(type)) return quoted(value);
  return Object.fromEntries(Object.entries(value as object).map(([part, one]) => [part, quoted(one)]));
}

function settingsView(field: Field): unknown {
  const { settings, relation } = field;
  if (!relation) return settings ?? null;
  const { type, onDelete, junctionTargetFieldId } = relation;
  const joinColumnName = type === 'MANY_TO_ONE' ? joinNameOf(field) : undefined;
  return { ...settings, relationType: type, joinColumnName, onDelete, junctionTargetFieldId };
}

function relationView(stored: StoredModel, source: PlacedField): unknown {
  const { relation } = source.field;
  const target = relation && fieldsById(stored).get(relation.targetFieldId);
  if (!target) return null;
  const objectOf = ({ object: { id, nameSingular, namePlural } }: PlacedField): View => ({
    id,
    nameSingular,
    namePlural,
  });
  const fieldOf = ({ field: { id, name } }: PlacedField): View => ({ id, name });
  return {
    type: relation.type,
    sourceObjectMetadata: objectOf(source),
    sourceFieldMetadata: fieldOf(source),
    targetObjectMetadata: objectOf(target),
    targetFieldMetadata: fieldOf(target),
  };
}

export const fieldView = (stored: StoredModel, object: RecordObject, field: Field): View => ({
  ...entityView(field),
  objectMetadataId: object.id,
  name: field.name,
  label: field.label,
  type: field.type,
  isNullable: field.isNullable,
  isUnique: field.isUnique,
  morphId: field.morphId ?? null,
  defaultValue: defaultView(field),
  options: field.options ?? null,
  settings: settingsView(field),
  relation: relationView(stored, { object, field }),
});
