// Short ways to write the definitions in standard.ts.

import type { Definitions, FieldDefinition, IndexDefinition, ObjectDefinition } from '../definitions/types.ts';
import type { FieldType } from './field-types.ts';
import { capitalized, labelFor } from './names.ts';
import { standardFieldId, standardMorphId, standardObjectId } from './standard-ids.ts';
import type { OnDelete } from './types.ts';

const DECLARED = { file: 'Twenty', dialect: 'twenty' } as const;

type FieldDetails = Partial<FieldDefinition> & { type: FieldType };

/** Gives the definitions that one entry of an object stands for. A relation has one on each side. */
export type Entry = (object: string, name: string) => FieldDefinition[];

const define = (object: string, name: string, details: FieldDetails): FieldDefinition => ({
  ...DECLARED,
  object,
  universalIdentifier: standardFieldId(object, name),
  name,
  label: labelFor(name),
  isNullable: true,
  isUnique: false,
  ...details,
});

export const field =
  (type: FieldType, details?: Partial<FieldDefinition>): Entry =>
  (object, name) => [define(object, name, { type, ...details })];

export const withDefault = (value: unknown): Partial<FieldDefinition> => ({ isNullable: false, default: { value } });

export const flag = (value: boolean): Entry => field('BOOLEAN', withDefault(value));

export const files = (maxNumberOfValues: number): Entry => field('FILES', { settings: { maxNumberOfValues } });

/** `colors` has the color of each value, in the order of the options. */
export const select = (colors: Record<string, string>, details?: Partial<FieldDefinition>): Entry =>
  field('SELECT', {
    options: Object.entries(colors).map(([value, color], position) => ({
      value,
      label: labelFor(value),
      position,
      color,
    })),
    ...details,
  });

/** A to-one field, and the to-many field `reverse` that leads back from the target. */
export const toOne =
  (target: string, reverse: string, onDelete: OnDelete, details?: Partial<FieldDefinition>): Entry =>
  (object, name) => [
    define(object, name, {
      type: 'RELATION',
      relation: { type: 'MANY_TO_ONE', targetObject: target, targetField: reverse, onDelete },
      ...details,
    }),
    define(target, reverse, {
      type: 'RELATION',
      relation: { type: 'ONE_TO_MANY', targetObject: object, targetField: name },
    }),
  ];

/** A morph relation: `targetPerson` and so on, each also under its older name, such as `person`. */
export const morph =
  (reverse: string, targets: Record<string, OnDelete>): Entry =>
  (object, prefix) =>
    Object.entries(targets).flatMap(([target, onDelete]) => {
      const name = `${prefix}${capitalized(target)}`;
      const details = { type: 'MORPH_RELATION', label: labelFor(target), morphId: standardMorphId(object) } as const;
      const sides = toOne(target, reverse, onDelete, details)(object, name);
      return [...sides, define(object, target, { type: 'RELATION', relation: sides[0]?.relation, aliasOf: name })];
    });

/** A field type alone stands for a field of that type with nothing else to say. */
export type Entries = Record<string, Entry | FieldType>;

type ObjectDetails = Partial<ObjectDefinition> & {
  /** The fields that a search looks at. The default is the label field, unless that is the id. */
  search?: string[];
  /** Lists of fields that are unique together among the records that are not deleted. */
  unique?: string[][];
};

export function object(
  name: string,
  { search, unique = [], ...details }: ObjectDetails,
  entries: Entries,
): Definitions {
  const { namePlural = `${name}s`, labelField = 'id' } = details;
  const searched = search ?? [labelField];
  const fields = Object.entries(entries)
    .flatMap(([key, entry]) => (typeof entry === 'string' ? field(entry) : entry)(name, key))
    .map((one) => (one.object === name && searched.includes(one.name) ? { ...one, isSearchable: true } : one));
  const indexes = unique.map(
    (names): IndexDefinition => ({
      ...DECLARED,
      object: name,
      fields: names.map((one) => ({ field: one })),
      isUnique: true,
      type: 'BTREE',
      skipsDeleted: true,
    }),
  );
  const definition: ObjectDefinition = {
    ...DECLARED,
    universalIdentifier: standardObjectId(name),
    nameSingular: name,
    namePlural,
    labelSingular: labelFor(name),
    labelPlural: labelFor(namePlural),
    isSearchable: !details.isSystem,
    labelField,
    ...details,
  };
  return { objects: [definition], fields, indexes };
}

export const systemObject: typeof object = (name, details, entries) =>
  object(name, { isSystem: true, ...details }, entries);
