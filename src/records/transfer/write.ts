// Records as lines of a file, in a form that an import reads back without a question.

import { stringify } from 'csv-stringify/sync';
import { asRecord } from '../../apps/fields.ts';
import type { RecordValues } from '../engine/types.ts';
import type { ActiveObject, Column } from '../model/model.ts';
import { writableFiles } from './cells.ts';
import { escapeFormula } from './formulas.ts';
import { fromMicros } from './numbers.ts';
import type { Delimiter, Format } from './types.ts';

export interface Writer {
  /** The members to read for each record. */
  fields: string[];
  /** What the file starts with. */
  header: string;
  line(record: RecordValues): string;
}

const isEmpty = (value: unknown): boolean =>
  value === null || value === undefined || value === '' || (Array.isArray(value) && value.length === 0);

const partOf = (value: unknown, part: string): unknown => (part ? asRecord(value)?.[part] : value);

function numberText(text: string, { type }: Column, delimiter: Delimiter): string {
  // 1.234 could be read as a thousand and more. A NUMERIC would keep an added zero, so it gets an exponent.
  const clear = /^-?[1-9]\d{0,2}\.\d{3}$/.test(text) ? text + (type === 'numeric' ? 'E0' : '0') : text;
  // Spreadsheets separate with semicolons where the comma marks decimals.
  return delimiter === ';' ? clear.replace('.', ',') : clear;
}

const isPlainItem = (item: unknown): boolean =>
  typeof item === 'string' && /^[^\s,;|[](?:[^\n,;|]*[^\s,;|])?$/.test(item);

function cellText(value: unknown, column: Column, delimiter: Delimiter): string {
  const { type, field, part } = column;
  if (type === 'json' && value !== null && value !== undefined) return JSON.stringify(value);
  if (isEmpty(value)) {
    // On import, an empty cell would bring the default back.
    const hasDefault = field.default && ('computed' in field.default || !isEmpty(partOf(field.default.value, part)));
    return hasDefault ? escapeFormula('') : '';
  }
  if (part === 'amountMicros') return numberText(fromMicros(value as number), column, delimiter);
  if (type === 'number' || type === 'numeric' || type === 'amount') return numberText(String(value), column, delimiter);
  if (type === 'files') return JSON.stringify(writableFiles(value));
  if (!Array.isArray(value)) return escapeFormula(String(value));
  return value.every(isPlainItem) ? escapeFormula(value.join(', ')) : JSON.stringify(value);
}

const LAST_FIELDS = ['position', 'createdAt', 'updatedAt', 'deletedAt', 'createdBy', 'updatedBy'];

const memberOf = ({ field, part, path }: Column): string => (part ? field.name : path);

export function writerFor(object: ActiveObject, format: Format, delimiter: Delimiter = ','): Writer {
  const rank = ({ field }: Column): number =>
    field.name === 'id' ? -3 : field.id === object.labelFieldId ? -2 : LAST_FIELDS.indexOf(field.name);
  const all = object.columns.toSorted((a, b) => rank(a) - rank(b));
  // Who wrote a record would take eight columns, which an import cannot set.
  const columns = format === 'csv' ? all.filter(({ field }) => !/^(created|updated)By$/.test(field.name)) : all;
  const fields = [...new Set(columns.map(memberOf))];
  if (format === 'jsonl') {
    const inOrder = (record: RecordValues): RecordValues =>
      Object.fromEntries(fields.map((name) => [name, record[name]]));
    return { fields, header: '', line: (record) => `${JSON.stringify(inOrder(record))}\n` };
  }

  // Spaces at the ends of a cell survive an import only inside quotes.
  const row = (cells: string[]): string =>
    stringify([cells], { delimiter, record_delimiter: '\r\n', quoted_match: /^\s|\s$|[\r\n\t,;]/ });
  const names = columns.map(({ path, field, part }) => (part === 'amountMicros' ? `${field.name}.amount` : path));
  return {
    fields,
    // Excel reads UTF-8 only after a byte-order mark.
    header: `\uFEFF${row(names)}`,
    line: (record) =>
      row(columns.map((column) => cellText(partOf(record[memberOf(column)], column.part), column, delimiter))),
  };
}
