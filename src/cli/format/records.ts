import type { ObjectView, PruneView, RecordPageView } from '../../gateway/admin/records-views.ts';
import { oneLine } from '../../log.ts';
import type { Finding, Question } from '../../records/transfer/types.ts';
import { bold, columns, counted, dim, lines, localTime, shortened, table, yellow } from './style.ts';

type FieldView = ObjectView['fields'][number];
type Parts = Record<string, unknown>;

const CELL_WIDTH = 40;

const inactive = ({ isActive }: { isActive: boolean }): string => (isActive ? '' : yellow(' (inactive)'));

function headingOf(object: ObjectView): string {
  const owner = object.isStandard
    ? 'standard'
    : object.app === null
      ? 'its app is uninstalled'
      : `app ${oneLine(object.app)}`;
  return lines(`${bold(object.nameSingular)}${inactive(object)}  ${dim(owner)}`, `  Table   ${object.table}`);
}

export function objectsText(objects: ObjectView[]): string {
  if (objects.length === 0) return 'No objects. An app declares them with defineObject.';
  const fieldsOf = ({ fields, isActive }: ObjectView): string =>
    fields
      .filter(({ isSystem }) => !isSystem)
      .map((field) => field.name + (isActive ? inactive(field) : ''))
      .join(', ');
  return objects.map((object) => lines(headingOf(object), `  Fields  ${fieldsOf(object)}`)).join('\n\n');
}

export function fieldsText(object: ObjectView): string {
  const rows = object.fields.map((field) => [
    field.name + inactive(field),
    oneLine(field.label),
    field.relation
      ? `to ${field.relation.type === 'MANY_TO_ONE' ? 'one' : 'many'} ${field.relation.object}`
      : field.type + (field.isUnique ? ', unique' : ''),
    oneLine(field.app ?? ''),
    field.columns.join(', '),
  ]);
  return `${headingOf(object)}\n\n${table(['FIELD', 'LABEL', 'TYPE', 'APP', 'COLUMNS'], rows, '')}`;
}

function money({ amountMicros, currencyCode }: Parts): string {
  if (amountMicros === null || amountMicros === undefined) return '';
  const currency = /^[A-Z]{3}$/.test(String(currencyCode)) ? String(currencyCode) : undefined;
  const style = currency ? ({ style: 'currency', currency } as const) : {};
  return (Number(amountMicros) / 1e6).toLocaleString('en-US', { ...style, maximumFractionDigits: 6 });
}

const joined = (parts: unknown[], separator: string): string => parts.filter(Boolean).join(separator);

function andMore(first: unknown, others: unknown): string {
  const count = Array.isArray(others) ? others.length : 0;
  return joined([first, count > 0 && `(+${count})`], ' ');
}

function valueText(value: unknown, { type, options }: FieldView): string {
  if (value === null || value === undefined) return '';
  const parts = value as Parts;
  const labelOf = (one: unknown): string => options?.find((option) => option.value === one)?.label ?? String(one);
  switch (type) {
    case 'BOOLEAN':
      return value ? 'Yes' : 'No';
    case 'DATE_TIME':
      return localTime(value as string);
    case 'RATING':
      return `${String(value).slice(-1)} of 5`;
    case 'MULTI_SELECT':
    case 'ARRAY':
      return (value as unknown[]).map(labelOf).join(', ');
    case 'FILES':
      return (value as Parts[]).map(({ label }) => label).join(', ');
    case 'RAW_JSON':
      return JSON.stringify(value);
    case 'CURRENCY':
      return money(parts);
    case 'FULL_NAME':
      return joined([parts.firstName, parts.lastName], ' ');
    case 'EMAILS':
      return andMore(parts.primaryEmail, parts.additionalEmails);
    case 'PHONES':
      return andMore(
        parts.primaryPhoneNumber && joined([parts.primaryPhoneCallingCode, parts.primaryPhoneNumber], ' '),
        parts.additionalPhones,
      );
    case 'LINKS':
      return andMore(parts.primaryLinkUrl, parts.secondaryLinks);
    case 'ADDRESS':
      return joined([parts.addressStreet1, parts.addressCity, parts.addressCountry], ', ');
    case 'RICH_TEXT':
      return String(parts.markdown ?? '');
    case 'ACTOR':
      return String(parts.name || parts.source || '');
    default:
      return labelOf(value);
  }
}

export function recordsText(
  object: ObjectView,
  { records, totalCount, nextCursor }: Omit<RecordPageView, 'object'>,
): string {
  const total = counted(totalCount, 'record');
  if (records.length === 0) return totalCount === 0 ? 'No records.' : `${total} in all.`;
  const isLabel = ({ name }: FieldView): boolean => name === object.labelField && name !== 'id';
  const all = object.fields
    .filter(
      (field) =>
        (!field.isSystem || isLabel(field) || field.name === 'deletedAt') && field.relation?.type !== 'ONE_TO_MANY',
    )
    .sort((a, b) => Number(isLabel(b)) - Number(isLabel(a)))
    .map((field) => ({
      field,
      cells: records.map((record) => valueText(record[field.relation ? `${field.name}Id` : field.name], field)),
    }));
  // A standard object has many fields that most workspaces never fill.
  const shown = all.filter(({ cells }) => cells.some((cell) => cell !== ''));
  const empty = all.filter((column) => !shown.includes(column) && !column.field.isSystem);
  const cell = (text = ''): string => (text === '' ? dim('-') : oneLine(shortened(text, CELL_WIDTH)));
  const rows = records.map(({ id }, at) => [...shown.map(({ cells }) => cell(cells[at])), dim(String(id))]);
  return lines(
    table([...shown.map(({ field }) => cell(field.label.toUpperCase())), 'ID'], rows, ''),
    `\n${records.length < totalCount ? `${counted(records.length)} of ${total}` : total}.`,
    empty.length > 0 && `Not set in any of these: ${oneLine(empty.map(({ field }) => field.label).join(', '))}.`,
    nextCursor && `For the next page, add --after ${nextCursor}`,
  );
}

export function pruneText({ objects, fields, files }: PruneView, verb: string): string {
  const rows = [
    ...objects.map(({ name, records }) => [`object ${name}`, counted(records, 'record')]),
    ...fields.map(({ object, name, values }) => [`field ${object}.${name}`, counted(values, 'value')]),
    ...(files > 0 ? [['files that no record uses', counted(files, 'file')]] : []),
  ];
  return rows.length === 0 ? 'There is nothing to prune.' : `${verb}:\n${columns(rows, '  ')}`;
}

const HINTS: Partial<Record<NonNullable<Finding['option']>, string>> = {
  columns: 'Use --column HEADER=FIELD or --ignore-column HEADER.',
  upsert: 'To update it instead, add --upsert.',
  clearEmpty: 'Leave out --clear-empty.',
};

const flagOf = (option: string): string => `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

export const answerOf = (answer: string): string => (answer === '.' ? 'point' : answer === ',' ? 'comma' : answer);

export function findingText(file: string, { line, column, value, message, option }: Finding): string {
  const place = joined(
    [file, line && `line ${line}`, column && `column "${column}"`, value && `value "${value}"`],
    ', ',
  );
  return oneLine(joined([`${place}:`, message, option && (HINTS[option] ?? `See ${flagOf(option)}.`)], ' '));
}

/** Code pages often read a sample alike, and then only the file's language tells them apart. */
const LANGUAGES: Partial<Record<string, string>> = {
  'windows-1252': 'Western European',
  'windows-1250': 'Central European',
  'windows-1251': 'Cyrillic',
  'windows-1254': 'Turkish',
  macintosh: 'Western European, Mac',
  shift_jis: 'Japanese',
  gb18030: 'Simplified Chinese',
  big5: 'Traditional Chinese',
  'euc-kr': 'Korean',
};

export function questionText(file: string, { option, choices, ...finding }: Question, isNumbered: boolean): string {
  const rows = choices.map(({ answer, reading }, at) => [
    `${isNumbered ? `${at + 1}) ` : ''}${flagOf(option)} ${answerOf(answer)}`,
    joined([LANGUAGES[answer] && `(${LANGUAGES[answer]})`, `reads it as ${oneLine(reading)}`], ' '),
  ]);
  return lines(findingText(file, finding), columns(rows, '  '));
}
