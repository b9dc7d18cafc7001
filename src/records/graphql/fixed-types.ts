// The types that do not depend on a workspace's objects, and how a column's type is named.

import { ACTOR_SOURCES, COMPOSITE_TYPES, type CompositeType, OPERATORS, type ValueType } from '../model/field-types.ts';
import { COMPOSITE_SUFFIXES, compositeNameOf, type FIXED_TYPES, SCALARS } from './names.ts';
import { enumOf, type FieldEntry, input, output, type TypeDefinition, type TypeEntry } from './type-definition.ts';

export interface ValueTypeNames {
  output: string;
  input: string;
  filter: string;
}

export const namesFor = (type: string, filter: string): ValueTypeNames => ({ output: type, input: type, filter });

const JSON_NAMES = namesFor('JSON', 'RawJsonFilter');
const BIG_FLOAT_NAMES = namesFor('BigFloat', 'BigFloatFilter');

/** A select field has types of its own. The one select that is part of a composite is an actor's source. */
export const VALUE_TYPES: Record<Exclude<ValueType, 'multiSelect'>, ValueTypeNames> = {
  text: namesFor('String', 'StringFilter'),
  uuid: namesFor('UUID', 'UUIDFilter'),
  boolean: namesFor('Boolean', 'BooleanFilter'),
  number: namesFor('Float', 'FloatFilter'),
  numeric: BIG_FLOAT_NAMES,
  amount: BIG_FLOAT_NAMES,
  dateTime: namesFor('DateTime', 'DateTimeFilter'),
  date: namesFor('Date', 'DateFilter'),
  select: namesFor('ActorSourceEnum', 'ActorSourceEnumFilter'),
  array: namesFor('[String]', 'ArrayFilter'),
  json: JSON_NAMES,
  jsonList: JSON_NAMES,
  files: { output: '[FileObject]', input: '[FileItemInput]', filter: 'RawJsonFilter' },
};

function operandOf(operator: string, scalar: string): string {
  if (operator === 'is') return 'FilterIs';
  if (operator === 'isEmptyArray') return 'Boolean';
  return operator === 'in' || operator === 'containsAny' ? `[${scalar}!]` : scalar;
}

export const filterOf = (type: ValueType, scalar: string): TypeDefinition =>
  input(() => OPERATORS[type].map((operator) => [operator, operandOf(operator, scalar)]));

export const logicalFields = (filter: string): FieldEntry[] => [
  ['and', `[${filter}]`],
  ['or', `[${filter}]`],
  ['not', filter],
];

const GRANULARITY = { granularity: 'DateGranularityEnum', weekStartDay: 'FirstDayOfTheWeek', timeZone: 'String' };

const FIXED: Record<(typeof FIXED_TYPES)[number], TypeDefinition> = {
  PageInfo: output({
    hasNextPage: 'Boolean!',
    hasPreviousPage: 'Boolean!',
    startCursor: 'ConnectionCursor',
    endCursor: 'ConnectionCursor',
  }),
  OrderByDirection: enumOf(['AscNullsFirst', 'AscNullsLast', 'DescNullsFirst', 'DescNullsLast']),
  FilterIs: enumOf(['NULL', 'NOT_NULL']),
  ActorSourceEnum: enumOf(ACTOR_SOURCES),
  ActorSourceEnumFilter: filterOf('select', 'ActorSourceEnum'),
  StringFilter: filterOf('text', 'String'),
  UUIDFilter: filterOf('uuid', 'UUID'),
  BooleanFilter: filterOf('boolean', 'Boolean'),
  IntFilter: filterOf('number', 'Int'),
  FloatFilter: filterOf('number', 'Float'),
  BigFloatFilter: filterOf('numeric', 'BigFloat'),
  DateTimeFilter: filterOf('dateTime', 'DateTime'),
  DateFilter: filterOf('date', 'Date'),
  ArrayFilter: filterOf('array', 'String'),
  RawJsonFilter: filterOf('json', 'String'),
  TSVectorFilter: input({ search: 'String' }),
  DateGranularityEnum: enumOf([
    ...['DAY', 'WEEK', 'MONTH', 'QUARTER', 'YEAR', 'NONE'],
    ...['DAY_OF_THE_WEEK', 'MONTH_OF_THE_YEAR', 'QUARTER_OF_THE_YEAR'],
  ]),
  FirstDayOfTheWeek: enumOf(['MONDAY', 'SUNDAY', 'SATURDAY']),
  GroupByDateGranularityInput: input(GRANULARITY),
  OrderByDateGranularityInput: input({ orderBy: 'OrderByDirection', ...GRANULARITY }),
  FileObject: output({ fileId: 'UUID!', label: 'String!', extension: 'String', url: 'String' }),
  FileItemInput: input({ fileId: 'UUID!', label: 'String!' }),
  SecondaryLink: output({ label: 'String', url: 'String' }),
  AdditionalPhone: output({ number: 'String', countryCode: 'String', callingCode: 'String' }),
  ActorContext: output({ provider: 'String', applicationId: 'String' }),
  ObjectRecordFilterInput: input({
    ...Object.fromEntries(logicalFields('ObjectRecordFilterInput')),
    id: 'UUIDFilter',
    createdAt: 'DateTimeFilter',
    updatedAt: 'DateTimeFilter',
    deletedAt: 'DateTimeFilter',
  }),
  SearchRecord: output({
    recordId: 'UUID!',
    objectNameSingular: 'String!',
    objectLabelSingular: 'String!',
    label: 'String!',
    imageUrl: 'String',
    tsRank: 'Float!',
    tsRankCD: 'Float!',
  }),
  SearchResultEdge: output({ node: 'SearchRecord!', cursor: 'String!' }),
  SearchResultPageInfo: output({ endCursor: 'String', hasNextPage: 'Boolean!' }),
  SearchResultConnection: output({ edges: '[SearchResultEdge!]!', pageInfo: 'SearchResultPageInfo!' }),
};

/** Older versions of Twenty have these parts as JSON, and newer ones as objects. Queries for both work. */
const SHAPES: Record<string, string> = {
  secondaryLinks: '[SecondaryLink]',
  additionalPhones: '[AdditionalPhone]',
  context: 'ActorContext',
};

function typesOfComposite(type: CompositeType): TypeEntry[] {
  const parts = Object.entries<keyof typeof VALUE_TYPES>(COMPOSITE_TYPES[type]);
  const writable = parts.filter(([part]) => type !== 'ACTOR' || part === 'source' || part === 'context');
  const data = input(() => writable.map(([part, one]) => [part, VALUE_TYPES[one].input]));
  const types: Record<(typeof COMPOSITE_SUFFIXES)[number], TypeDefinition> = {
    '': output(() => parts.map(([part, one]) => [part, { type: VALUE_TYPES[one].output, shape: SHAPES[part] }])),
    CreateInput: data,
    UpdateInput: data,
    FilterInput: input(() => parts.map(([part, one]) => [part, VALUE_TYPES[one].filter])),
    OrderByInput: input(() => parts.map(([part]) => [part, 'OrderByDirection'])),
    GroupByInput: input(() => parts.map(([part]) => [part, 'Boolean'])),
  };
  return COMPOSITE_SUFFIXES.map((suffix) => [compositeNameOf(type) + suffix, types[suffix]]);
}

export const FIXED_DEFINITIONS: TypeEntry[] = [
  ...Object.entries(FIXED),
  ...(Object.keys(COMPOSITE_TYPES) as CompositeType[]).flatMap(typesOfComposite),
  ...SCALARS.map((name): TypeEntry => [name, { kind: 'scalar' }]),
];
