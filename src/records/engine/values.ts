// From a field's value in the API to the values of its columns.

import { asRecord } from '../../apps/fields.ts';
import { badInput, shown } from '../errors.ts';
import type { Column } from '../model/model.ts';
import { contactList, normalizedPhone, normalizedText } from './contact-values.ts';
import { invalidValue, isUuid, scalarValue, textValue } from './scalars.ts';

/** What is to be stored. A column that is absent is left alone. */
export type ColumnValues = Map<Column, unknown>;

export interface StoredFile {
  fileId: string;
  label: string;
  extension?: string;
}

const MAX_FILES = 60;

/** Empty values are stored as NULL, so that they never clash in a unique index. */
const isEmpty = (value: unknown): boolean =>
  value === null || value === '' || (typeof value === 'object' && Object.keys(value).length === 0);

function fileList(column: Column, value: unknown): StoredFile[] {
  const most = Math.min(MAX_FILES, Number(column.field.settings?.maxNumberOfValues) || MAX_FILES);
  if (!Array.isArray(value) || value.length > most)
    throw invalidValue(column, value, `a list of at most ${most} files`);
  return value.map((item) => {
    const { fileId, label = '' } = asRecord(item) ?? {};
    if (!isUuid(fileId)) throw invalidValue(column, item, '{fileId, label}');
    return { fileId: fileId.toLowerCase(), label: textValue(column, label) };
  });
}

function filledValue(column: Column, value: unknown): unknown {
  switch (column.type) {
    case 'text':
      return normalizedText(column, textValue(column, value));
    case 'multiSelect':
    case 'array':
      return (Array.isArray(value) ? value : [value]).map((item) => scalarValue(column, item));
    case 'jsonList':
      return contactList(column, value);
    case 'files':
      return fileList(column, value);
    case 'number': {
      const { dataType } = column.field.settings ?? {};
      if ((dataType === 'int' || dataType === 'bigint') && !Number.isInteger(value))
        throw invalidValue(column, value, 'a whole number');
      return scalarValue(column, value);
    }
    default:
      return scalarValue(column, value);
  }
}

function columnValue(column: Column, value: unknown): unknown {
  if (value === null || (value === '' && column.type !== 'number' && column.type !== 'boolean')) return null;
  const stored = filledValue(column, value);
  return isEmpty(stored) ? null : stored;
}

/** The number decides the two codes, so the three are written together. */
function splitPhone([number, country, calling]: Column[], values: ColumnValues): void {
  if (!number || !country || !calling || ![number, country, calling].some((column) => values.get(column))) return;
  const text = (column: Column): string => (values.get(column) ?? '') as string;
  const given = { number: text(number), countryCode: text(country), callingCode: text(calling) };
  const phone = normalizedPhone(number.field.name, given);
  if (phone.number === '') return;
  values.set(number, phone.number);
  values.set(country, phone.countryCode || null);
  values.set(calling, phone.callingCode);
}

/** Adds the value of the field that has these columns. A composite sets only the parts that it names. */
export function setField(values: ColumnValues, columns: Column[], value: unknown): void {
  const first = columns[0] as Column;
  if (first.part === '' || value === null) {
    for (const column of columns) values.set(column, columnValue(column, value));
    return;
  }
  const { name, type } = first.field;
  const parts = (): string => columns.map(({ part }) => part).join(', ');
  const given = asRecord(value);
  if (!given) throw invalidValue({ path: name }, value, `an object with ${parts()}`);
  for (const [part, partValue] of Object.entries(given)) {
    const column = columns.find((candidate) => candidate.part === part);
    if (!column) throw badInput(`The field "${name}" has no part ${shown(part)}. It has ${parts()}.`);
    if (partValue !== undefined) values.set(column, columnValue(column, partValue));
  }
  if (type === 'PHONES') splitPhone(columns, values);
}

/** The columns' values for a field's literal default. Throws a RecordError if the field does not take it. */
export function defaultValues(columns: Column[]): ColumnValues {
  const values: ColumnValues = new Map();
  const fallback = columns[0]?.field.default;
  if (fallback && 'value' in fallback) setField(values, columns, fallback.value);
  return values;
}
