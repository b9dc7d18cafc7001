// The types of `groupBy`.

import type { ByValue, Each, Field, Flat, ToMany, ToOne, Untyped } from './fields.ts';
import type { Direction } from './queries.ts';
import type { Composites, Output, Unset } from './values.ts';

interface Period {
  granularity:
    | ('DAY' | 'WEEK' | 'MONTH' | 'QUARTER' | 'YEAR')
    | ('DAY_OF_THE_WEEK' | 'MONTH_OF_THE_YEAR' | 'QUARTER_OF_THE_YEAR');
  /** An IANA name. UTC by default. */
  timeZone?: string;
  /** `MONDAY` by default. */
  weekStartDay?: 'MONDAY' | 'SUNDAY' | 'SATURDAY';
}

type Grouping<Fields> = {
  [One in Exclude<Each<Fields>, ToMany> as One['name']]?: One extends ByValue
    ? Untyped
    : One extends ToOne<infer Target>
      ? Grouping<Target>
      : One['type'] extends keyof Composites
        ? { [Part in keyof Composites[One['type']]]?: true }
        : One['type'] extends 'DATE' | 'DATE_TIME'
          ? true | Period
          : true;
};

/** A field's name, or an object that leads to a part of a composite, a field of a related record, or a period. */
export type GroupKey<Fields> =
  Exclude<Each<Fields>, ToOne | ToMany | { type: keyof Composites }>['name'] | Grouping<Fields>;

type Arithmetic = 'min' | 'max' | 'avg' | 'sum';

type AggregatesOf<One, Name extends string> =
  | [`count${'Empty' | 'NotEmpty' | 'UniqueValues'}${Name}`, number]
  | [`percentage${'Empty' | 'NotEmpty'}${Name}`, number]
  | (One extends { type: 'NUMBER' | 'NUMERIC' | 'POSITION' } ? [`${Arithmetic}${Name}`, number | null] : never)
  | (One extends { type: 'CURRENCY' } ? [`${Arithmetic}${Name}AmountMicros`, number | null] : never)
  | (One extends { type: 'DATE' | 'DATE_TIME' } ? [`${'min' | 'max'}${Name}`, string | null] : never)
  | (One extends { type: 'BOOLEAN' } ? [`count${'True' | 'False'}${Name}`, number] : never)
  | (One extends ByValue ? [`${Arithmetic | 'countTrue' | 'countFalse'}${Name}${string}`, Untyped] : never);

/** Pairs of a name and the type of its value. */
type Aggregates<One> =
  | ['totalCount', number]
  | (One extends ToOne | ToMany ? never : One extends Field ? AggregatesOf<One, Capitalize<One['name']>> : never);

export type AggregateName<Fields> = Aggregates<Fields>[0];

type AggregateValue<Pair, Name> = Pair extends [infer Pattern, infer Value]
  ? Name extends Pattern
    ? Value
    : never
  : never;

type Intersection<Union> = (Union extends unknown ? (value: Union) => void : never) extends (value: infer All) => void
  ? All
  : never;

/** All keys as one object, such as `{species: true} & {createdAt: {granularity: 'WEEK'}}`. */
type Merged<Key> = Intersection<Key extends string ? Record<Key, true> : Key>;

/** Unlike in a record, text or a list that is not set is null. */
type Dimension<One, How> = [One] extends [never]
  ? Untyped
  : One extends ToOne<infer Target>
    ? Dimensions<Target, How, null>
    : How extends Period
      ? string | null
      : One extends ByValue
        ? How extends true
          ? Output<One> | null
          : Untyped
        : One extends Field
          ? How extends true
            ? Output<One> | Unset<One>
            : { [Part in keyof How & keyof Output<One>]: Output<One>[Part] | null }
          : never;

/** `Missing` is what the fields of a related record hold for the records that have none. */
type Dimensions<Fields, Keys, Missing = never> = {
  -readonly [Name in keyof Keys]: Dimension<Extract<Fields, { name: Name }>, Keys[Name]> | Missing;
};

export type Group<Fields, Key, Name extends string> = Flat<
  Dimensions<Fields, Merged<Key>> & { [One in Name | 'totalCount']: AggregateValue<Aggregates<Fields>, One> }
>;

type KeyOrder<Keys> = { [Name in keyof Keys]?: Keys[Name] extends true | Period ? Direction : KeyOrder<Keys[Name]> };

export type GroupOrder<Fields, Key> = KeyOrder<Merged<Key>> & { [Name in AggregateName<Fields>]?: Direction };
