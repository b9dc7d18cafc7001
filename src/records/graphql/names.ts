// The names in the GraphQL schema, which are Twenty's. A deploy checks them for clashes, so this file must not load graphql.

import { COMPOSITE_TYPES, type CompositeType, isComposite } from '../model/field-types.ts';
import { capitalized } from '../model/names.ts';
import type { Field, RecordObject } from '../model/types.ts';

type Named = Pick<RecordObject, 'nameSingular' | 'namePlural'>;

export const SCALARS = [
  ...['UUID', 'DateTime', 'Date', 'BigFloat', 'JSON'],
  ...['Position', 'TSVector', 'Cursor', 'ConnectionCursor'],
];

/** The types that every workspace's schema has, besides scalars and those of composites. */
export const FIXED_TYPES = [
  ...['PageInfo', 'OrderByDirection', 'FilterIs', 'ActorSourceEnum', 'ActorSourceEnumFilter'],
  ...['StringFilter', 'UUIDFilter', 'BooleanFilter', 'IntFilter', 'FloatFilter', 'BigFloatFilter'],
  ...['DateTimeFilter', 'DateFilter', 'ArrayFilter', 'RawJsonFilter', 'TSVectorFilter'],
  ...['DateGranularityEnum', 'FirstDayOfTheWeek', 'GroupByDateGranularityInput', 'OrderByDateGranularityInput'],
  ...['FileObject', 'FileItemInput', 'SecondaryLink', 'AdditionalPhone', 'ActorContext'],
  ...['ObjectRecordFilterInput', 'SearchRecord', 'SearchResultEdge', 'SearchResultPageInfo', 'SearchResultConnection'],
] as const;

/** What follows a composite's name in the names of its types. */
export const COMPOSITE_SUFFIXES = [
  '',
  'CreateInput',
  'UpdateInput',
  'FilterInput',
  'OrderByInput',
  'GroupByInput',
] as const;

/** What follows an object's name in the names of its types. */
export const OBJECT_SUFFIXES = [
  ...COMPOSITE_SUFFIXES,
  ...['Edge', 'Connection', 'GroupByConnection', 'OrderByWithGroupByInput', 'OrderByWithGroupByAggregateInput'],
  ...['RelationInput', 'ConnectInput', 'WhereUniqueInput'],
] as const;

export const WRITES = ['create', 'update', 'delete', 'restore', 'destroy'] as const;

export const typeNameOf = ({ nameSingular }: Named): string => capitalized(nameSingular);

/** `FullName` for `FULL_NAME`. */
export const compositeNameOf = (type: CompositeType): string => type.toLowerCase().split('_').map(capitalized).join('');

export const enumNameOf = (object: Named, field: Pick<Field, 'name'>): string =>
  `${typeNameOf(object)}${capitalized(field.name)}Enum`;

/** The input that finds a record by a composite field that is unique. */
export const whereNameOf = (object: Named, field: Pick<Field, 'name'>): string =>
  `${typeNameOf(object)}${capitalized(field.name)}WhereInput`;

export const hasChoices = ({ type }: Pick<Field, 'type'>): boolean =>
  type === 'SELECT' || type === 'MULTI_SELECT' || type === 'RATING';

export const queryNamesOf = ({ nameSingular, namePlural }: Named): string[] => [
  nameSingular,
  namePlural,
  `${namePlural}GroupBy`,
];

export const mutationNamesOf = ({ nameSingular, namePlural }: Named): string[] =>
  WRITES.flatMap((write) => [write + capitalized(nameSingular), write + capitalized(namePlural)]);

const COMPOSITE_NAMES = (Object.keys(COMPOSITE_TYPES) as CompositeType[]).map(compositeNameOf);

/** The names that no object may take, in the form that `graphqlNamesOf` gives. */
export const FIXED_NAMES: ReadonlySet<string> = new Set([
  ...[
    ...['Query', 'Mutation', 'Subscription', 'String', 'Int', 'Float', 'Boolean', 'ID'],
    ...SCALARS,
    ...FIXED_TYPES,
    ...COMPOSITE_NAMES.flatMap((name) => COMPOSITE_SUFFIXES.map((suffix) => name + suffix)),
  ].map((name) => `type ${name}`),
  'query search',
]);

function typesOfField(object: Named, field: Field): string[] {
  if (hasChoices(field)) return [enumNameOf(object, field), `${enumNameOf(object, field)}Filter`];
  return isComposite(field.type) ? [whereNameOf(object, field)] : [];
}

/**
 * Every name that the object takes, such as `type Pet`, `query pets` and `mutation createPet`. A name that is listed
 * twice clashes within the object, as when its singular and plural names are the same.
 */
export function graphqlNamesOf(object: Pick<RecordObject, 'nameSingular' | 'namePlural' | 'fields'>): string[] {
  const types = [
    ...OBJECT_SUFFIXES.map((suffix) => typeNameOf(object) + suffix),
    ...object.fields.filter(({ isActive }) => isActive).flatMap((field) => typesOfField(object, field)),
  ];
  return [
    ...types.map((name) => `type ${name}`),
    ...queryNamesOf(object).map((name) => `query ${name}`),
    ...mutationNamesOf(object).map((name) => `mutation ${name}`),
  ];
}
