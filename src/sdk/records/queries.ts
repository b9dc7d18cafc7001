// The types of filters, orders and `include`.

import type { ByValue, Each, Field, Flat, ToMany, ToOne, UnknownFields, Untyped } from './fields.ts';
import type { Choice, Composites, Values } from './values.ts';

interface Presence {
  /** Empty text and an empty list count as `NULL`. */
  is?: 'NULL' | 'NOT_NULL';
}

interface Comparison<Value> extends Presence {
  eq?: Value;
  /** Leaves out records in which the field is not set. */
  neq?: Value;
  gt?: Value;
  gte?: Value;
  lt?: Value;
  lte?: Value;
  in?: readonly Value[];
}

interface Pattern extends Presence {
  /** `%` matches any text, and `_` one character. */
  like?: string;
  /** As `like`, in any letter case. */
  ilike?: string;
}

interface TextCondition<Value = string> extends Comparison<Value>, Pattern {
  startsWith?: string;
  endsWith?: string;
  regex?: string;
  iregex?: string;
}

interface BooleanCondition extends Presence {
  eq?: boolean;
  neq?: boolean;
}

interface ListCondition<Item> extends Presence {
  containsAny?: readonly Item[];
  isEmptyArray?: boolean;
}

type PartConditions<Parts> = {
  [Part in keyof Parts]?: [Parts[Part]] extends [string | null]
    ? TextCondition
    : [Parts[Part]] extends [number | null]
      ? Comparison<number>
      : Pattern;
};

type CompositeConditions = { [Type in keyof Composites]: PartConditions<Composites[Type]> };

interface Conditions<One> extends CompositeConditions {
  TEXT: TextCondition;
  UUID: Comparison<string>;
  BOOLEAN: BooleanCondition;
  NUMBER: Comparison<number>;
  POSITION: Comparison<number>;
  NUMERIC: Comparison<string | number>;
  DATE_TIME: Comparison<string | Date>;
  DATE: Comparison<string | Date>;
  SELECT: Comparison<Choice<One>>;
  RATING: Comparison<Choice<One>>;
  MULTI_SELECT: ListCondition<Choice<One>>;
  ARRAY: ListCondition<string> & { containsIlike?: string };
  RAW_JSON: Pattern;
  FILES: Pattern;
}

/** A string may be text, a time or an exact number. */
type ConditionByValue<Value> = unknown extends Value
  ? Untyped
  : [Value] extends [string | null | undefined]
    ? TextCondition<string extends Value ? string | number | Date : NonNullable<Value>>
    : [Value] extends [number | null | undefined]
      ? Comparison<number>
      : [Value] extends [boolean | null | undefined]
        ? BooleanCondition
        : Record<string, Untyped>;

type Condition<One extends Field> =
  One extends ByValue<infer Value>
    ? ConditionByValue<Value>
    : One extends ToOne<infer Target>
      ? Filter<Target>
      : Conditions<One>[One['type'] & keyof Conditions<One>];

/** All conditions must hold. Reads leave deleted records out, unless the filter names `deletedAt`. */
export type Filter<Fields> = { [One in Exclude<Each<Fields>, ToMany> as One['name']]?: Condition<One> } & {
  and?: readonly Filter<Fields>[];
  or?: readonly Filter<Fields>[];
  not?: Filter<Fields>;
  searchVector?: { search: string };
};

/** `asc` and `desc` put records without a value last. */
export type Direction = 'asc' | 'desc' | `${'Asc' | 'Desc'}Nulls${'First' | 'Last'}`;

type Order<Fields> = {
  [One in Exclude<Each<Fields>, ToMany> as One['name']]?: One extends ByValue<infer Value>
    ? unknown extends Value
      ? Untyped
      : Direction | Record<string, Untyped>
    : One extends ToOne<infer Target>
      ? Order<Target>
      : One['type'] extends keyof Composites
        ? { [Part in keyof Composites[One['type']]]?: Direction }
        : Direction;
};

export type OrderBy<Fields> = Order<Fields> | readonly Order<Fields>[];

interface ToOneOptions<Target> {
  include?: Include<Target>;
}

interface ToManyOptions<Target> extends ToOneOptions<Target> {
  filter?: Filter<Target>;
  orderBy?: OrderBy<Target>;
  /** At most 60, which is also the default. To read more, query the target's own records. */
  first?: number;
}

type Inclusion<One> =
  One extends ToOne<infer Target>
    ? boolean | ToOneOptions<Target>
    : One extends ToMany<infer Target>
      ? boolean | ToManyOptions<Target>
      : One extends ByValue
        ? UnknownInclusion
        : never;

/** The other side of a relation is declared by the other object, so the definition knows nothing of it. */
type UnknownInclusion = boolean | { include?: Untyped; filter?: Untyped; orderBy?: Untyped; first?: number };

/** The relations to read with each record. A to-one comes as a record or null, and a to-many as an array of at most 60. */
export type Include<Fields> = { [One in Each<Fields> as One['name']]?: Inclusion<One> } & Record<
  string,
  UnknownInclusion | undefined
>;

type Nested<Options> = Options extends { include: infer Inner } ? Inner : unknown;

type UnknownRecord = Values<UnknownFields>;

type Related<One, Options> = [One] extends [never]
  ? UnknownRecord[] & UnknownRecord
  : One extends ToOne<infer Target>
    ? // Even a required relation reads as null while its target is deleted.
      Found<Target, Nested<Options>> | null
    : One extends ToMany<infer Target>
      ? Found<Target, Nested<Options>>[]
      : One extends ByValue<infer Value>
        ? Exclude<Value, undefined>
        : never;

export type Found<Fields, Included> = [keyof Included] extends [never]
  ? Values<Fields>
  : Flat<
      Values<Fields> & {
        -readonly [Name in keyof Included as Included[Name] extends false | undefined ? never : Name]:
          | Related<Extract<Fields, { name: Name }>, Included[Name]>
          | (false extends Included[Name] ? undefined : never);
      }
    >;
