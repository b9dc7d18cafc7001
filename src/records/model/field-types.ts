// How each type of field is stored.

/** The kinds of value that one column can hold. */
export type ValueType =
  | 'text'
  | 'uuid'
  | 'boolean'
  | 'number'
  /** Exact, and read as a string. */
  | 'numeric'
  /** Exact, and read as a number. */
  | 'amount'
  | 'dateTime'
  | 'date'
  | 'select'
  | 'multiSelect'
  | 'array'
  | 'json'
  /** JSON that reads as an empty list when it is not set. */
  | 'jsonList'
  | 'files';

export const SQL_TYPES: Record<ValueType, string> = {
  text: 'text',
  uuid: 'uuid',
  boolean: 'boolean',
  number: 'float8',
  numeric: 'numeric',
  amount: 'numeric',
  // As exact as the API's times, so that what is read can be compared with what is stored.
  dateTime: 'timestamptz(3)',
  date: 'date',
  select: 'text',
  multiSelect: 'text[]',
  array: 'text[]',
  json: 'jsonb',
  jsonList: 'jsonb',
  files: 'jsonb',
};

const SIMPLE_TYPES = {
  TEXT: 'text',
  UUID: 'uuid',
  BOOLEAN: 'boolean',
  NUMBER: 'number',
  NUMERIC: 'numeric',
  DATE_TIME: 'dateTime',
  DATE: 'date',
  SELECT: 'select',
  RATING: 'select',
  MULTI_SELECT: 'multiSelect',
  ARRAY: 'array',
  RAW_JSON: 'json',
  FILES: 'files',
  POSITION: 'number',
} as const satisfies Record<string, ValueType>;

export const COMPOSITE_TYPES = {
  FULL_NAME: { firstName: 'text', lastName: 'text' },
  EMAILS: { primaryEmail: 'text', additionalEmails: 'jsonList' },
  PHONES: {
    primaryPhoneNumber: 'text',
    primaryPhoneCountryCode: 'text',
    primaryPhoneCallingCode: 'text',
    additionalPhones: 'jsonList',
  },
  LINKS: { primaryLinkLabel: 'text', primaryLinkUrl: 'text', secondaryLinks: 'jsonList' },
  CURRENCY: { amountMicros: 'amount', currencyCode: 'text' },
  ADDRESS: {
    addressStreet1: 'text',
    addressStreet2: 'text',
    addressCity: 'text',
    addressPostcode: 'text',
    addressState: 'text',
    addressCountry: 'text',
    addressLat: 'amount',
    addressLng: 'amount',
  },
  RICH_TEXT: { markdown: 'text', tiptap: 'text', blocknote: 'text' },
  ACTOR: { source: 'select', workspaceMemberId: 'uuid', name: 'text', context: 'json' },
} as const satisfies Record<string, Record<string, ValueType>>;

export type CompositeType = keyof typeof COMPOSITE_TYPES;
export type FieldType = keyof typeof SIMPLE_TYPES | CompositeType | 'RELATION' | 'MORPH_RELATION' | 'TS_VECTOR';

export const FIELD_TYPES = [
  ...Object.keys(SIMPLE_TYPES),
  ...Object.keys(COMPOSITE_TYPES),
  ...['RELATION', 'MORPH_RELATION', 'TS_VECTOR'],
] as [FieldType, ...FieldType[]];

export const isComposite = (type: FieldType): type is CompositeType => Object.hasOwn(COMPOSITE_TYPES, type);

export const isRelationType = (type: FieldType): boolean => type === 'RELATION' || type === 'MORPH_RELATION';

export const ACTOR_SOURCES = [
  ...['MANUAL', 'API', 'APPLICATION', 'SYSTEM', 'IMPORT'],
  ...['WORKFLOW', 'AGENT', 'WEBHOOK', 'EMAIL', 'CALENDAR'],
];

export const RATINGS = ['RATING_1', 'RATING_2', 'RATING_3', 'RATING_4', 'RATING_5'];

/** The type of each column of a field, by part. A to-many field and a search vector have none. */
export function partsOf({
  type,
  relation,
}: {
  type: FieldType;
  relation?: { type: string };
}): Readonly<Record<string, ValueType>> {
  if (isComposite(type)) return COMPOSITE_TYPES[type];
  if (type === 'RELATION' || type === 'MORPH_RELATION') return relation?.type === 'MANY_TO_ONE' ? { '': 'uuid' } : {};
  return type === 'TS_VECTOR' ? {} : { '': SIMPLE_TYPES[type] };
}

const UNIQUE_PARTS: Partial<Record<FieldType, string[]>> = {
  EMAILS: ['primaryEmail'],
  PHONES: ['primaryPhoneNumber', 'primaryPhoneCountryCode', 'primaryPhoneCallingCode'],
  LINKS: ['primaryLinkUrl'],
  ADDRESS: ['addressStreet1', 'addressCity', 'addressPostcode'],
  RICH_TEXT: ['markdown'],
  ACTOR: ['source', 'name'],
};

/** The parts that tell two values of a field apart, in an index. */
export const keyPartsOf = (field: Parameters<typeof partsOf>[0]): string[] =>
  UNIQUE_PARTS[field.type] ?? Object.keys(partsOf(field));

const COMPARISONS = ['eq', 'neq', 'gt', 'gte', 'lt', 'lte', 'in', 'is'];
const JSON_OPERATORS = ['is', 'like', 'ilike'];

/** What a filter may ask of each type of value. A search vector takes `search` alone. */
export const OPERATORS: Record<ValueType, string[]> = {
  text: [...COMPARISONS, 'like', 'ilike', 'startsWith', 'endsWith', 'regex', 'iregex'],
  uuid: COMPARISONS,
  boolean: ['eq', 'neq', 'is'],
  number: COMPARISONS,
  numeric: COMPARISONS,
  amount: COMPARISONS,
  dateTime: COMPARISONS,
  date: COMPARISONS,
  select: COMPARISONS,
  multiSelect: ['containsAny', 'is', 'isEmptyArray'],
  array: ['containsIlike', 'containsAny', 'is', 'isEmptyArray'],
  json: JSON_OPERATORS,
  jsonList: JSON_OPERATORS,
  files: JSON_OPERATORS,
};
