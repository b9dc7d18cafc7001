// From the text of one cell to the value that the API takes.

import { nestsDeeperThan } from '../../../executor/json-depth.ts';
import { asRecord, closest } from '../../apps/fields.ts';
import { messageOf } from '../../errors.ts';
import { zoneOf } from '../../triggers/cron/zone.ts';
import { LIMITS } from '../limits.ts';
import type { Column } from '../model/model.ts';
import { FIRST_SHORT_YEAR, instantsIn, type ParsedDate, parseDate } from './dates.ts';
import { CellError, counted, excerpt, type Warn } from './findings.ts';
import { fold } from './fold.ts';
import { type ParsedNumber, parseNumber } from './numbers.ts';
import { DATE_ORDERS, type DateOrder, type DecimalMark, IMPORT_LIMITS, type ReadOptions } from './types.ts';

/** How one column is written. */
export interface CellContext {
  dateOrder: DateOrder;
  decimalMark: DecimalMark;
  options: ReadOptions;
  warn: Warn;
}

// What Excel writes in its common languages, and what people type.
const TRUE =
  'true t yes y 1 on x ✓ ✔ checked wahr ja j vrai oui verdadero verdadeiro vero si sí sì sim waar sant sand sann tosi prawda tak истина да';
const FALSE =
  'false f no n 0 off ✗ ✘ unchecked falsch nein faux non falso não nao onwaar nee falskt falsk usann nej nei epätosi fałsz nie ложь нет';
const BOOLEANS = new Map([
  ...TRUE.split(' ').map((word): [string, boolean] => [word, true]),
  ...FALSE.split(' ').map((word): [string, boolean] => [word, false]),
]);

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const ORDER_NAMES = { dmy: 'day first', mdy: 'month first', ymd: 'year first' };

export function readNumber(text: string, { decimalMark }: CellContext): ParsedNumber {
  const parsed = parseNumber(text, decimalMark);
  if (parsed) return parsed;
  if (!parseNumber(text, decimalMark === '.' ? ',' : '.')) throw new CellError('This is not a number.');
  throw new CellError(`This number does not fit its column, whose decimal mark is "${decimalMark}".`);
}

function readDate(text: string, { dateOrder, options, warn }: CellContext): ParsedDate {
  const parsed = parseDate(text, dateOrder, dateOrder === options.dateOrder);
  if (parsed?.hasShortYear) warn(`Two-digit years were read as ${FIRST_SHORT_YEAR} to ${FIRST_SHORT_YEAR + 99}.`);
  if (parsed) return parsed;
  if (DATE_ORDERS.some((order) => parseDate(text, order, true)))
    throw new CellError(`This date does not fit its column, which has the ${ORDER_NAMES[dateOrder]}.`, 'dateOrder');
  if (/^\d{5}([.,]\d+)?$/.test(text))
    throw new CellError(
      "This looks like a spreadsheet's number for a date. Format the column as dates, and save it again.",
    );
  throw new CellError(
    'This is not a date that exists, or not in a known form such as 2024-12-31 or 2024-12-31 14:30 +01:00.',
  );
}

export function readJson(text: string): unknown {
  if (nestsDeeperThan(text, IMPORT_LIMITS.jsonDepth))
    throw new CellError(`The JSON nests deeper than ${IMPORT_LIMITS.jsonDepth} levels.`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new CellError(`This is not valid JSON: ${messageOf(error)}`);
  }
}

/** A JSON list, or items between line breaks, semicolons, bars or commas: the first of those that the cell has. */
function readList(text: string): unknown[] {
  const separator = ['\n', ';', '|'].find((one) => text.includes(one)) ?? ',';
  const items = /^\[\s*["{\]]/.test(text)
    ? (readJson(text) as unknown[])
    : text
        .split(separator, LIMITS.listValues + 1)
        .map((item) => item.trim())
        .filter(Boolean);
  if (items.length > LIMITS.listValues)
    throw new CellError(`A list can have up to ${counted(LIMITS.listValues)} items.`);
  return items;
}

/** An export gives a file's address too, which cannot be written. */
export const writableFiles = (files: unknown): unknown =>
  Array.isArray(files)
    ? files.map((file) => (asRecord(file) ? { fileId: file.fileId, label: file.label } : file))
    : files;

function optionReader({ field, choices = new Set() }: Column): {
  find(text: string): string | undefined;
  read(text: unknown): string;
} {
  const labels = (field.options ?? []).map(({ label, value }): [string, string] => [label, value]);
  if (field.type === 'RATING')
    labels.push(
      ...[...choices].flatMap((value, at): [string, string][] => [
        [`${at + 1}`, value],
        ['★'.repeat(at + 1), value],
      ]),
    );
  const spellings = [...labels, ...[...choices].map((value): [string, string] => [value, value])];
  // "C++" and "C#" fold to the same, so a spelling that two options share names neither.
  const indexBy = (keyOf: (text: string) => string): ((text: string) => string | undefined) => {
    const index = new Map<string, string | undefined>();
    for (const [spelling, value] of spellings) {
      const key = keyOf(spelling);
      index.set(key, key === '' || (index.has(key) && index.get(key) !== value) ? undefined : value);
    }
    return (text) => index.get(keyOf(text));
  };
  const byCase = indexBy((text) => text.normalize().toLowerCase());
  // Other signs stay, since "A+" is not "A", nor "1.5" "15".
  const byWords = indexBy((text) => text.slice(0, 500).replace(/[\p{L}\p{M}\s_]+|(?<=\p{L})-(?=\p{L})/gu, fold));
  const find = (text: string): string | undefined => (choices.has(text) ? text : (byCase(text) ?? byWords(text)));
  return {
    find,
    read(item) {
      const value = find(String(item));
      if (value !== undefined) return value;
      const known = [...choices];
      const guess =
        known.length <= 100 &&
        closest(
          String(item),
          spellings.map(([spelling]) => spelling),
        );
      const hint = guess ? `Did you mean "${guess}"?` : `It has ${excerpt(known.join(', '))}.`;
      throw new CellError(`The field has no option "${excerpt(String(item))}". ${hint}`);
    },
  };
}

function readUuid(text: string, { field }: Column): string {
  if (UUID.test(text)) return text.toLowerCase();
  if (field.relation)
    throw new CellError(
      `This is not a record's id. To find the record by a unique field, name the column ${field.name}.<field>.`,
      'columns',
    );
  throw new CellError('This is not a UUID.', field.name === 'id' ? 'columns' : undefined);
}

/** Gives a function that reads a cell that is not empty, and throws a CellError for one that it cannot read. */
export function cellReader(column: Column, context: CellContext): (text: string) => unknown {
  const { options, warn } = context;
  switch (column.type) {
    case 'text': {
      const isCode = column.part === 'currencyCode' || column.part === 'primaryPhoneCountryCode';
      return (text) => (isCode && /^[a-z]{2,3}$/i.test(text) ? text.toUpperCase() : text);
    }
    case 'uuid':
      return (text) => readUuid(text, column);
    case 'boolean':
      return (text) => {
        const value = BOOLEANS.get(text.normalize().toLowerCase());
        if (value === undefined) throw new CellError('This is neither yes nor no. Write true or false.');
        return value;
      };
    case 'numeric':
      return (text) => readNumber(text, context).decimal;
    case 'number':
    case 'amount':
      return (text) => {
        const value = Number(readNumber(text, context).decimal);
        if (!Number.isFinite(value)) throw new CellError('This number is too large.');
        return value;
      };
    case 'date':
      return (text) => {
        const { day, time } = readDate(text, context);
        if (time !== 0) warn('The field holds days, so times of day were left out.');
        return day;
      };
    case 'dateTime': {
      const instantOf = instantsIn(zoneOf(options.timezone ?? 'UTC'));
      return (text) => {
        const parsed = readDate(text, context);
        if (parsed.offset === undefined && !options.timezone)
          warn('Times without a zone were read as UTC.', 'timezone');
        return instantOf(parsed);
      };
    }
    case 'select':
      return optionReader(column).read;
    case 'multiSelect': {
      const { find, read } = optionReader(column);
      // A label may itself hold a comma.
      return (text) => [...new Set((find(text) ? [text] : readList(text)).map(read))];
    }
    case 'array':
      return readList;
    case 'jsonList': {
      const key = { additionalPhones: 'number', secondaryLinks: 'url' }[column.part];
      return (text) => readList(text).map((item) => (key && typeof item === 'string' ? { [key]: item } : item));
    }
    case 'json':
      return readJson;
    case 'files':
      return (text) => writableFiles(readJson(text));
  }
}
