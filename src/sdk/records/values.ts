// What a record holds when it is read, and what a write takes.

import type { ObjectDefinition } from './definitions.ts';
import type { ByValue, Each, Field, FieldsOf, Flat, ToMany, ToOne } from './fields.ts';

type Texts<Part extends string> = Record<Part, string>;

export interface Composites {
  FULL_NAME: Texts<'firstName' | 'lastName'>;
  EMAILS: { primaryEmail: string; additionalEmails: string[] };
  PHONES: Flat<
    Texts<`primaryPhone${'Number' | 'CountryCode' | 'CallingCode'}`> & {
      additionalPhones: Texts<'number' | 'countryCode' | 'callingCode'>[];
    }
  >;
  LINKS: { primaryLinkLabel: string; primaryLinkUrl: string; secondaryLinks: Texts<'label' | 'url'>[] };
  CURRENCY: { amountMicros: number | null; currencyCode: string | null };
  ADDRESS: Flat<
    Texts<`address${'Street1' | 'Street2' | 'City' | 'Postcode' | 'State' | 'Country'}`> &
      Record<`address${'Lat' | 'Lng'}`, number | null>
  >;
  RICH_TEXT: Texts<'markdown' | 'tiptap' | 'blocknote'>;
  ACTOR: { source: string | null; name: string; workspaceMemberId: string | null; context: unknown };
}

type OptionValue<Option> = Option extends { value: infer Value } ? Value : Option;
export type Choice<One> = One extends { options: readonly (infer Option)[] }
  ? OptionValue<Option>
  : `RATING_${1 | 2 | 3 | 4 | 5}`;

export type Unset<One> = One extends { isNullable: false } ? never : null;

interface Outputs<One> extends Composites {
  TEXT: string;
  UUID: string | Unset<One>;
  BOOLEAN: boolean | Unset<One>;
  NUMBER: number | Unset<One>;
  POSITION: number | Unset<One>;
  NUMERIC: string | Unset<One>;
  DATE_TIME: string | Unset<One>;
  DATE: string | Unset<One>;
  SELECT: Choice<One> | Unset<One>;
  RATING: Choice<One> | Unset<One>;
  MULTI_SELECT: Choice<One>[];
  ARRAY: string[];
  RAW_JSON: unknown;
  FILES: Texts<'fileId' | 'label' | 'extension' | 'url'>[];
}

export type Output<One extends Field> =
  One extends ByValue<infer Value> ? Value : Outputs<One>[One['type'] & keyof Outputs<One>];

export type Values<Fields> = {
  [One in Exclude<Each<Fields>, ToOne | ToMany> as One['name']]: Output<One>;
} & {};

/** A record of an object as it is read, without its relations: `RecordOf<typeof pet>`. */
export type RecordOf<Definition extends ObjectDefinition> = Values<FieldsOf<Definition>>;

type PartInput<Part> = Part extends (infer Item)[] ? readonly (Item extends object ? Partial<Item> : Item)[] : Part;

type CompositeInputs = {
  [Type in keyof Composites]: { [Part in keyof Composites[Type]]?: PartInput<Composites[Type][Part]> | null };
};

interface Inputs<One> extends CompositeInputs {
  TEXT: string;
  UUID: string;
  BOOLEAN: boolean;
  NUMBER: number;
  POSITION: number | 'first' | 'last';
  NUMERIC: string | number;
  DATE_TIME: string | Date;
  DATE: string | Date;
  SELECT: Choice<One>;
  RATING: Choice<One>;
  MULTI_SELECT: readonly Choice<One>[];
  ARRAY: readonly string[];
  RAW_JSON: unknown;
  FILES: readonly Texts<'fileId' | 'label'>[];
}

type InputByValue<Value> = Value extends readonly unknown[]
  ? Readonly<Value>
  : Value extends object
    ? Partial<Value>
    : string extends Value
      ? Value | Date
      : Value;

type Link<Target> =
  /** `where` holds the target's `id`, or a unique field of it. */
  { connect: { where: UpdateData<Exclude<Target, ToOne>> } } | { create: CreateData<Target> };

type Input<One extends Field> =
  One extends ByValue<infer Value>
    ? InputByValue<Value> | null
    : One extends ToOne<infer Target>
      ? Link<Target> | (One extends { isNullable: false } ? never : { disconnect: true })
      : Inputs<One>[One['type'] & keyof Inputs<One>] | Unset<One>;

export type UpdateData<Fields> = { [One in Exclude<Each<Fields>, ToMany> as One['name']]?: Input<One> };

type Needed<Fields> = Exclude<
  Extract<Each<Fields>, { isNullable: false }>,
  { defaultValue: NonNullable<unknown> } | { isJoinField: true } | ToMany
>;

/** Infers from parameters, which gives the intersection of what each field needs. */
type Demands<One> = (
  One extends ToOne<infer Target>
    ? (data: Record<`${One['name']}Id`, string> | Record<One['name'], Link<Target>>) => void
    : One extends Field
      ? (data: Record<One['name'], Input<One>>) => void
      : never
) extends (data: infer All) => void
  ? All
  : never;

export type CreateData<Fields> = UpdateData<Fields> & Demands<Needed<Fields>>;
