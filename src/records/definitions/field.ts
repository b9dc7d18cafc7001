// Checks a field as either SDK declares it.

import { z } from 'zod';
import { asRecord, checked, descriptionField, nameField, settingsObject, storableText } from '../../apps/fields.ts';
import type { Findings } from '../../apps/findings.ts';
import { isSearchableType } from '../engine/search-vector.ts';
import { LIMITS } from '../limits.ts';
import { FIELD_TYPES, isComposite, isRelationType } from '../model/field-types.ts';
import { capitalized, labelFor } from '../model/names.ts';
import { ON_DELETE, type SelectOption } from '../model/types.ts';
import { defaultOf } from './default-value.ts';
import type { Declared, FieldDefinition, Reference, RelationDefinition } from './types.ts';

export const recordName = z
  .string()
  .max(63)
  .regex(/^[a-z][a-zA-Z0-9]*$/, 'must be letters and digits that start with a lower-case letter, such as dueDate');

/** An object's name, or its imported definition. */
export const objectReference = z.union(
  [
    nameField,
    z.object({ config: z.object({ nameSingular: nameField }) }).transform(({ config }) => config.nameSingular),
  ],
  "must be an object's singular name, or its imported definition",
);

export const labelField = storableText.min(1).max(200);

/** Twenty's settings change from version to version, so only our own are checked for unknown ones. */
export const shapeFor = <Shape extends z.ZodRawShape>({ dialect }: Declared, shape: Shape): z.ZodObject<Shape> =>
  dialect === 'twenty' ? z.object(shape) : (settingsObject(shape) as unknown as z.ZodObject<Shape>);

/** These have a meaning of their own in filters and orders. */
const RESERVED = ['and', 'or', 'not', 'aggregate'];

/** It becomes a value of a GraphQL enum. */
const optionValue = z
  .string()
  .max(63)
  .regex(/^(?!__|(true|false|null)$)[A-Za-z_]\w*$/, 'must be letters, digits and underscores, such as IN_PROGRESS');

const option = z.preprocess(
  (given) => (typeof given === 'string' ? { value: given } : given),
  z.object({
    id: nameField.optional(),
    value: optionValue,
    label: labelField.optional(),
    position: z.number().optional(),
    color: nameField.optional(),
  }),
);

const relationType = z.enum(['MANY_TO_ONE', 'ONE_TO_MANY']);

const FIELD = {
  name: recordName.refine((name) => !RESERVED.includes(name), `cannot be ${RESERVED.join(', ')}`),
  type: z.enum(FIELD_TYPES),
  label: labelField.optional(),
  universalIdentifier: nameField.optional(),
  description: descriptionField.nullable(),
  icon: z.string().max(200).nullish(),
  isNullable: z.boolean().nullish(),
  isUnique: z.boolean().nullish(),
  isSearchable: z.boolean().optional(),
  defaultValue: z.unknown().optional(),
  options: z.array(option).max(LIMITS.options).nullish(),
  universalSettings: z
    .looseObject({
      dataType: z.enum(['float', 'int', 'bigint']).optional(),
      maxNumberOfValues: z.int().min(1).optional(),
      relationType: relationType.optional(),
      onDelete: z.enum(ON_DELETE).nullish(),
      junctionTargetFieldUniversalIdentifier: nameField.nullish(),
    })
    .nullish(),
  relationTargetObjectMetadataUniversalIdentifier: nameField.nullish(),
  relationTargetFieldMetadataUniversalIdentifier: nameField.nullish(),
  morphId: nameField.nullish(),
  target: objectReference.optional(),
  targets: z.array(objectReference).min(1).max(LIMITS.objects).optional(),
  inverse: recordName.optional(),
  relationType: relationType.optional(),
  onDelete: z.enum(ON_DELETE).optional(),
  junctionTarget: recordName.optional(),
};

type Given = z.output<z.ZodObject<typeof FIELD>>;
type Fault = [setting: string, message: string];

function faultsOf(given: Given, { dialect }: Declared): Fault[] {
  const { type, options, isUnique } = given;
  const isOwn = dialect === 'logicfn';
  const hasOptions = type === 'SELECT' || type === 'MULTI_SELECT';
  const values = (options ?? []).map(({ value }) => value);
  const optionIds = (options ?? []).flatMap(({ id }) => id ?? []);
  const hasSides =
    given.relationTargetObjectMetadataUniversalIdentifier && given.relationTargetFieldMetadataUniversalIdentifier;
  const targetKey = type === 'RELATION' ? 'target' : 'targets';
  const shortKeys = ['target', 'targets', 'inverse', 'relationType', 'onDelete', 'junctionTarget'] as const;
  const unused = shortKeys.filter(
    (key) => given[key] !== undefined && (!isRelationType(type) || (key.startsWith('target') && key !== targetKey)),
  );
  // A relation is declared in our short form or in Twenty's. The settings of the other form would have no effect.
  const ofOtherForm =
    given[targetKey] === undefined
      ? shortKeys.filter((key) => hasSides && !key.startsWith('target') && given[key] !== undefined)
      : (['relationType', 'onDelete', 'junctionTargetFieldUniversalIdentifier'] as const)
          .filter((key) => given.universalSettings?.[key])
          .map((key) => `universalSettings.${key}`);
  const isToMany = (given.relationType ?? given.universalSettings?.relationType) === 'ONE_TO_MANY';
  const faults: [boolean, ...Fault][] = [
    [hasOptions && values.length === 0, 'options', `must list at least one option for a ${type}`],
    [new Set(values).size < values.length, 'options', 'has one value twice'],
    [isOwn && new Set(optionIds).size < optionIds.length, 'options', 'has one id twice'],
    [isOwn && !hasOptions && values.length > 0, 'options', `does not apply to a ${type}`],
    [
      isUnique === true && (isRelationType(type) || type === 'FILES' || type === 'TS_VECTOR'),
      'isUnique',
      `does not apply to a ${type}. Use defineIndex`,
    ],
    [
      isOwn && given.isNullable === false && (isComposite(type) || isToMany || type === 'MORPH_RELATION'),
      'isNullable',
      'cannot be false on a composite, a morph or a to-many field',
    ],
    [isOwn && given.isSearchable === true && !isSearchableType(type), 'isSearchable', `does not apply to a ${type}`],
    [
      isRelationType(type) && !hasSides && given[targetKey] === undefined,
      isOwn ? targetKey : 'relationTargetFieldMetadataUniversalIdentifier',
      'is required',
    ],
    [
      isRelationType(type) && Boolean(hasSides) && !given.universalSettings?.relationType,
      'universalSettings.relationType',
      'is required',
    ],
    [
      type === 'MORPH_RELATION' && given.relationType === 'ONE_TO_MANY',
      'relationType',
      'must be MANY_TO_ONE for a morph',
    ],
    ...unused.map((key): [boolean, ...Fault] => [true, key, `does not apply to a ${type}`]),
    ...ofOtherForm.map((key): [boolean, ...Fault] => [
      isOwn && isRelationType(type),
      key,
      `does not apply to a relation ${given[targetKey] === undefined ? 'without' : 'with'} ${targetKey}`,
    ]),
  ];
  return faults.flatMap(([applies, ...fault]) => (applies ? [fault] : []));
}

/** The names of the object that a field is declared on, where the declaration tells them. */
export interface ObjectNames {
  nameSingular: string;
  namePlural?: string;
}

function relationsOf(given: Given, names: ObjectNames): { suffix: string; relation: RelationDefinition }[] | Fault {
  const { universalSettings: settings, inverse, onDelete, junctionTarget } = given;
  const targets = given.targets ?? (given.target === undefined ? [] : [given.target]);
  if (targets.length === 0) {
    const relation = {
      type: settings?.relationType as RelationDefinition['type'],
      targetObject: given.relationTargetObjectMetadataUniversalIdentifier as string,
      targetField: given.relationTargetFieldMetadataUniversalIdentifier as string,
      onDelete: settings?.onDelete ?? undefined,
      junctionTargetField: settings?.junctionTargetFieldUniversalIdentifier ?? undefined,
    };
    return [{ suffix: '', relation }];
  }
  const type = given.relationType ?? 'MANY_TO_ONE';
  const targetField = inverse ?? (type === 'MANY_TO_ONE' ? names.namePlural : names.nameSingular);
  if (targetField === undefined) return ['inverse', "is required: it names the field on the relation's other side"];
  if (given.targets?.some((target) => !recordName.safeParse(given.name + capitalized(target)).success))
    return ['targets', 'must be names that, after the name of the field, come to 63 letters and digits at most'];
  return targets.map((targetObject) => ({
    suffix: given.targets ? capitalized(targetObject) : '',
    relation: {
      type,
      targetObject,
      targetField,
      declaresOtherSide: true,
      onDelete,
      junctionTargetField: junctionTarget,
    },
  }));
}

const optionsOf = ({ type, options }: Given): SelectOption[] | undefined =>
  type === 'SELECT' || type === 'MULTI_SELECT'
    ? options?.map((one, index) => ({
        ...one,
        label: one.label ?? labelFor(one.value),
        position: one.position ?? index,
      }))
    : undefined;

/** Gives one definition, or for a morph one for each target, or none if it has problems. `path` leads to it in its file. */
export function checkField(
  declared: Declared,
  config: unknown,
  object: Reference | ObjectNames,
  path: string,
  findings: Findings,
): FieldDefinition[] {
  const { file, dialect } = declared;
  const placeOf = (setting: string): { file: string; field: string } => ({
    file,
    field: [path, setting].filter(Boolean).join('.'),
  });
  const fields = asRecord(config);
  // An older name of the same type.
  const input = fields?.type === 'RICH_TEXT_V2' ? { ...fields, type: 'RICH_TEXT' } : config;
  const given = checked(shapeFor(declared, FIELD), input, placeOf(''), findings.problems);
  if (!given) return [];
  const { name, type, label = labelFor(name), universalIdentifier, isSearchable } = given;
  const names = typeof object === 'string' ? { nameSingular: object } : object;
  const faults = faultsOf(given, declared);
  const relations = faults.length === 0 && isRelationType(type) ? relationsOf(given, names) : [];
  if (typeof relations[0] === 'string') faults.push(relations as Fault);
  for (const [setting, message] of faults) findings.problems.push({ ...placeOf(setting), message });
  if (faults.length > 0) return [];

  const definition: FieldDefinition = {
    ...{ file, dialect, object: names.nameSingular, universalIdentifier, name, label, type, isSearchable },
    description: given.description ?? undefined,
    icon: given.icon ?? undefined,
    isNullable: given.isNullable !== false || isComposite(type) || type === 'MORPH_RELATION',
    isUnique: given.isUnique === true,
    options: optionsOf(given),
    settings: given.universalSettings ?? undefined,
  };
  const fallback = defaultOf(definition, given.defaultValue);
  if (fallback.fault)
    (dialect === 'twenty' ? findings.warnings : findings.problems).push({
      ...placeOf('defaultValue'),
      message: fallback.fault,
    });
  definition.default = fallback.value;
  // An empty value is stored as NULL, so a field that is empty by default must take it.
  if (fallback.isEmpty) definition.isNullable = true;
  if (!isRelationType(type)) return [definition];

  return (relations as Exclude<typeof relations, Fault>).map(({ suffix, relation }) => ({
    ...definition,
    name: name + suffix,
    universalIdentifier: universalIdentifier && universalIdentifier + suffix,
    isNullable: definition.isNullable || relation.type === 'ONE_TO_MANY',
    morphId: type === 'MORPH_RELATION' ? (given.morphId ?? universalIdentifier ?? name) : undefined,
    relation,
  }));
}
