// Searching matches the starts of words, whatever their case and accents. The vector is an indexed expression and not a
// column, so a change of the searchable fields never rewrites a table.

import type { FieldType } from '../model/field-types.ts';
import type { Column } from '../model/model.ts';
import type { RecordObject } from '../model/types.ts';

/** Postgres refuses a vector of over 1 MB. */
const MAX_CHARACTERS = 10_000;
const MAX_WORDS = 20;

const SEARCHED_PARTS: Partial<Record<FieldType, string[]>> = {
  TEXT: [''],
  FULL_NAME: ['firstName', 'lastName'],
  EMAILS: ['primaryEmail'],
  PHONES: ['primaryPhoneNumber'],
  LINKS: ['primaryLinkLabel', 'primaryLinkUrl'],
  ADDRESS: ['addressStreet1', 'addressStreet2', 'addressCity', 'addressPostcode', 'addressState', 'addressCountry'],
  RICH_TEXT: ['markdown'],
};

export const isSearchableType = (type: FieldType): boolean => Object.hasOwn(SEARCHED_PARTS, type);

export const searchedColumns = ({ labelFieldId }: RecordObject, columns: Column[]): Column[] =>
  columns.filter(
    ({ field, part }) =>
      (field.isSearchable ?? field.id === labelFieldId) && SEARCHED_PARTS[field.type]?.includes(part),
  );

/** ASCII punctuation parts words, so that an email address or a URL is found by its pieces. */
const wordsSql = (text: string): string =>
  String.raw`regexp_replace(regexp_replace(normalize(lower(${text}), NFD), '[\u0300-\u036f]', '', 'g'), '[\x01-/:-@[-\x60{-\x7f]+', ' ', 'g')`;

export function vectorSql(columns: string[]): string {
  const text = columns.map((column) => `coalesce(${column}, '')`).join(" || ' ' || ") || "''";
  return `to_tsvector('simple', ${wordsSql(`left(${text}, ${MAX_CHARACTERS})`)})`;
}

/** Undefined if the input has no word. */
export function querySql(input: string, param: (value: string, sqlType: string) => string): string | undefined {
  const words = input.slice(0, 1000).match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu);
  if (!words) return undefined;
  const text = wordsSql(param(words.slice(0, MAX_WORDS).join(' '), 'text'));
  return `to_tsquery('simple', replace(${text}, ' ', ':* & ') || ':*')`;
}
