// The types of records are all computed from a union with one member for each field: its `name`, its `type`, and
// whatever else its declaration has. This file makes that union.

import type { ObjectDefinition } from './definitions.ts';

// biome-ignore lint/suspicious/noExplicitAny: without a definition, a handler would have to cast every value
export type Untyped = any;

export interface Field {
  name: string;
  type: string;
}

export interface ToOne<Target = unknown> extends Field {
  type: 'TO_ONE';
  /** The union of the target's fields. */
  target: Target;
}

export interface ToMany<Target = unknown> extends Field {
  type: 'TO_MANY';
  target: Target;
}

/** A field that is known only by the type of its values. */
export interface ByValue<Value = unknown> extends Field {
  type: 'BY_VALUE';
  value: Value;
}

type SystemField =
  | { name: 'id'; type: 'UUID'; isNullable: false; defaultValue: 'uuid' }
  | { name: 'createdAt'; type: 'DATE_TIME'; isNullable: false; defaultValue: 'now' }
  | { name: 'updatedAt'; type: 'DATE_TIME'; isNullable: false; defaultValue: 'now' }
  | { name: 'deletedAt'; type: 'DATE_TIME' }
  | { name: 'createdBy'; type: 'ACTOR' }
  | { name: 'updatedBy'; type: 'ACTOR' }
  | { name: 'position'; type: 'POSITION'; isNullable: false; defaultValue: 0 };

/** The fields of an object that is known only by its name. */
export type UnknownFields = SystemField | ByValue<Untyped>;

type TargetFields<Target> = Target extends ObjectDefinition ? FieldsOf<Target> : UnknownFields;

type MorphSide<Name extends string, Target> = Target extends { config: { nameSingular: infer Singular extends string } }
  ? { name: `${Name}${Capitalize<Singular>}`; type: 'TO_ONE'; target: TargetFields<Target> }
  : Target extends string
    ? { name: `${Name}${Capitalize<Target>}`; type: 'TO_ONE'; target: UnknownFields }
    : never;

type DeclaresToMany = { relationType: 'ONE_TO_MANY' } | { universalSettings: { relationType: 'ONE_TO_MANY' } };

type Resolved<Declared> = Declared extends { name: infer Name extends string; targets: readonly (infer Target)[] }
  ? MorphSide<Name, Target>
  : Declared extends { name: infer Name; type: 'RELATION' | 'MORPH_RELATION' }
    ? {
        name: Name;
        type: Declared extends DeclaresToMany ? 'TO_MANY' : 'TO_ONE';
        target: Declared extends { target: infer Target } ? TargetFields<Target> : UnknownFields;
        isNullable: Declared extends { isNullable: false } ? false : true;
      }
    : Declared;

/** A to-one relation also gives a field for the target's id, such as `ownerId`. Either of the two sets the relation. */
type WithJoinField<One> = One extends ToOne
  ?
      | One
      | {
          name: `${One['name']}Id`;
          type: 'UUID';
          isNullable: One extends { isNullable: false } ? false : true;
          isJoinField: true;
        }
  : One;

type WithImpliedFields<Declared> =
  | Declared
  | SystemField
  | ([Extract<Declared, { name: 'name' }>] extends [never] ? { name: 'name'; type: 'TEXT' } : never);

export type FieldsOf<Definition extends ObjectDefinition> = Definition['config'] extends {
  fields: readonly (infer Declared extends Field)[];
}
  ? // The names of fields that were computed at run time are not known here.
    string extends Declared['name']
    ? UnknownFields
    : WithImpliedFields<WithJoinField<Resolved<Declared>>>
  : 'fields' extends keyof Definition['config']
    ? UnknownFields
    : WithImpliedFields<never>;

/** The fields of an object whose records have the type `Row`. */
export type FieldsOfRow<Row> =
  | Exclude<SystemField, { name: keyof Row }>
  | { [Name in keyof Row & string]: { name: Name; type: 'BY_VALUE'; value: Row[Name] } }[keyof Row & string];

/** One object type for each field that `Fields` has, to be mapped over. */
export type Each<Fields> = Extract<Fields, Field>;

/** Makes an editor show an intersection as one object. */
export type Flat<Type> = { [Key in keyof Type]: Type[Key] } & {};
