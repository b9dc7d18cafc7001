// The active part of a stored model, arranged for looking names up.

import { closest } from '../../apps/fields.ts';
import { badInput, shown } from '../errors.ts';
import { ACTOR_SOURCES, isComposite, partsOf, RATINGS, type ValueType } from './field-types.ts';
import type { Field, RecordObject, StoredModel } from './types.ts';

export interface Column {
  field: Field;
  /** Empty unless the field is a composite. */
  part: string;
  type: ValueType;
  /** In Postgres. */
  name: string;
  /** In the API, such as `age`, `companyId` or `emails.primaryEmail`. */
  path: string;
  /** The values that a select or a multi-select may have. */
  choices?: ReadonlySet<string>;
}

/** A name that a record has in the API. A to-one relation gives two: `company`, and the value `companyId`. */
export type Member = { name: string; field: Field } & (
  | { kind: 'value'; column: Column }
  | { kind: 'composite'; parts: Map<string, Column> }
  | { kind: 'toOne'; target: ActiveObject; column: Column }
  /** `column` is the target's, and points back here. */
  | { kind: 'toMany'; target: ActiveObject; column: Column }
  | { kind: 'searchVector' }
);

export interface ActiveObject extends RecordObject {
  members: Map<string, Member>;
  /** Those of its active fields. */
  columns: Column[];
}

export interface Model {
  /** With what is inactive. One object for each revision of the model, so it can be the key of a cache. */
  stored: StoredModel;
  /** The Postgres schema. */
  schema: string;
  /** By singular name. */
  objects: Map<string, ActiveObject>;
  byPluralName: Map<string, ActiveObject>;
}

/** By id, which unlike a name is never used again. */
export const schemaNameOf = (workspaceId: string): string => `records_${workspaceId.replaceAll('-', '')}`;

export const joinNameOf = (field: Pick<Field, 'name'>): string => `${field.name}Id`;

function choicesOf({ type, options }: Field, valueType: ValueType): Set<string> | undefined {
  if (valueType !== 'select' && valueType !== 'multiSelect') return undefined;
  return new Set(type === 'ACTOR' ? ACTOR_SOURCES : type === 'RATING' ? RATINGS : options?.map(({ value }) => value));
}

export const columnsOf = (field: Field): Column[] =>
  field.aliasOf
    ? []
    : Object.entries(partsOf(field)).map(([part, type]) => ({
        field,
        part,
        type,
        name: field.columns[part] as string,
        path: field.relation ? joinNameOf(field) : part ? `${field.name}.${part}` : field.name,
        choices: choicesOf(field, type),
      }));

function membersOf(field: Field, columnsById: Map<string, Column[]>, byId: Map<string, ActiveObject>): Member[] {
  const { name, relation } = field;
  const columns = columnsById.get(field.aliasOf ?? field.id) as Column[];
  const column = columns[0] as Column;
  if (field.type === 'TS_VECTOR') return [{ name, field, kind: 'searchVector' }];
  if (isComposite(field.type))
    return [{ name, field, kind: 'composite', parts: new Map(columns.map((one) => [one.part, one])) }];
  if (!relation) return [{ name, field, kind: 'value', column }];

  const target = byId.get(relation.targetObjectId) as ActiveObject;
  if (relation.type === 'MANY_TO_ONE') {
    return [
      { name, field, kind: 'toOne', target, column },
      { name: joinNameOf(field), field, kind: 'value', column },
    ];
  }
  const back = columnsById.get(relation.targetFieldId)?.[0] as Column;
  return [{ name, field, kind: 'toMany', target, column: back }];
}

export function modelOf(workspaceId: string, stored: StoredModel): Model {
  const columnsById = new Map<string, Column[]>();
  const objects = stored.objects
    .filter(({ isActive }) => isActive)
    .map((object): ActiveObject => {
      const fields = object.fields.filter(({ isActive }) => isActive);
      for (const field of fields) columnsById.set(field.id, columnsOf(field));
      const columns = fields.flatMap(({ id }) => columnsById.get(id) as Column[]);
      return { ...object, fields, members: new Map(), columns };
    });
  const byId = new Map(objects.map((object) => [object.id, object]));
  for (const object of objects) {
    for (const member of object.fields.flatMap((field) => membersOf(field, columnsById, byId)))
      object.members.set(member.name, member);
  }
  return {
    stored,
    schema: schemaNameOf(workspaceId),
    objects: new Map(objects.map((object) => [object.nameSingular, object])),
    byPluralName: new Map(objects.map((object) => [object.namePlural, object])),
  };
}

function suggestion(name: string, known: Iterable<string>): string {
  const guess = closest(name, [...known]);
  return guess ? ` Did you mean "${guess}"?` : '';
}

export function objectNamed(model: Model, name: string): ActiveObject {
  const object = model.objects.get(name);
  if (object) return object;
  const singular = model.byPluralName.get(name)?.nameSingular;
  const hint = singular ? ` Its singular name is "${singular}".` : suggestion(name, model.objects.keys());
  throw badInput(`The workspace has no object ${shown(name)}.${hint}`);
}

export function memberNamed(object: ActiveObject, name: string): Member {
  const member = object.members.get(name);
  if (member) return member;
  throw badInput(
    `Object ${object.nameSingular} doesn't have any ${shown(name)} field.${suggestion(name, object.members.keys())}`,
  );
}

export function partNamed({ name, parts }: Member & { kind: 'composite' }, part: string): Column {
  const column = parts.get(part);
  if (column) return column;
  throw badInput(`The field "${name}" has no part ${shown(part)}. It has ${[...parts.keys()].join(', ')}.`);
}

/** The column of a system field that is no composite, such as `id`. */
export const systemColumn = (object: ActiveObject, name: 'id' | 'updatedAt' | 'deletedAt' | 'position'): Column =>
  (object.members.get(name) as Member & { kind: 'value' }).column;
