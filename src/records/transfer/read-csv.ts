import { asRecord } from '../../apps/fields.ts';
import type { RecordValues } from '../engine/types.ts';
import type { ActiveObject } from '../model/model.ts';
import { type CellContext, cellReader, readNumber } from './cells.ts';
import { choicesOf, type MappedColumn, mapColumns } from './columns.ts';
import { dateOrders, decimalMarks, settle } from './conventions.ts';
import { isBlank, type Row, readTable } from './csv-rows.ts';
import { currencyFor } from './currencies.ts';
import { CellError, counted, excerpt, type Warn } from './findings.ts';
import { unescapeFormula } from './formulas.ts';
import { headersOf, type Target } from './headers.ts';
import { toMicros } from './numbers.ts';
import type { Pace } from './pace.ts';
import { type Finding, IMPORT_LIMITS, type Question, type ReadOptions, type ReadResult } from './types.ts';
import { createWeightLimit } from './weight-limit.ts';

type Fill = (record: RecordValues, cell: string) => void;

/** What databases and spreadsheets write for a missing number or date. */
const NO_VALUE = /^(null|\\N|#?n\/a)$/i;
const TOTAL = /^((grand |sub)?totals?|sum|summe|gesamt|totale|totaal):?$/i;

const kindOf = ({ column: { type } }: Target): 'number' | 'date' | undefined =>
  type === 'date' || type === 'dateTime'
    ? 'date'
    : ['number', 'numeric', 'amount'].includes(type)
      ? 'number'
      : undefined;

/** The object in a record that holds the last key of a path. A field may be named `constructor`. */
function holderOf(record: RecordValues, path: string[]): RecordValues {
  let holder = record;
  for (const key of path.slice(0, -1)) {
    if (!Object.hasOwn(holder, key)) holder[key] = {};
    holder = holder[key] as RecordValues;
  }
  return holder;
}

/** Puts a value that is not empty where it belongs. */
function valueFiller(
  { path, column, form }: Target,
  context: CellContext,
): (holder: RecordValues, text: string) => void {
  if (form === 'fullName') {
    return (holder, text) => {
      const [firstName = ''] = text.trim().split(/\s/, 1);
      Object.assign(holder, { firstName, lastName: text.trim().slice(firstName.length).trim() });
    };
  }
  if (form === 'money') {
    const { currency: given } = context.options;
    const byDefault = asRecord(asRecord(column.field.default)?.value)?.currencyCode;
    return (holder, text) => {
      const { decimal, currency } = readNumber(text, context);
      holder.amountMicros = toMicros(decimal);
      if (!Number.isFinite(holder.amountMicros)) throw new CellError('This number is too large.');
      const code = currency ? currencyFor(currency, holder.currencyCode, [given, byDefault], context.warn) : given;
      if (code) holder.currencyCode ??= code;
    };
  }
  const [key, read] = [path.at(-1) as string, cellReader(column, context)];
  return (holder, text) => {
    holder[key] = read(text);
  };
}

function filler(target: Target, context: CellContext): Fill {
  const { path, column, form, joinName } = target;
  const fillValue = valueFiller(target, context);
  const mayClear = context.options.clearEmpty && column.field.isNullable && column.field.name !== 'id';
  const hasNoWords = kindOf(target) !== undefined || column.type === 'boolean' || column.type === 'uuid';
  return (record, cell) => {
    const unescaped = unescapeFormula(cell);
    const text = column.type === 'text' ? unescaped : unescaped.trim();
    if (text !== '' && !(hasNoWords && NO_VALUE.test(text))) fillValue(holderOf(record, path), text);
    else if (cell === "'" || (joinName ? context.options.clearEmpty : mayClear)) {
      if (joinName) record[joinName] ??= null;
      else if (form === 'fullName') record[path[0] as string] = null;
      else holderOf(record, path)[path.at(-1) as string] = null;
    }
  };
}

/** A relation that one column clears and another finds is found. */
function dropOverruledJoins(record: RecordValues, columns: MappedColumn[]): void {
  for (const { target } of columns) {
    if (target.joinName && record[target.joinName] === null && Object.hasOwn(record, target.path[0] as string))
      delete record[target.joinName];
  }
}

/** Rows that are imported, but may not be what their owner thinks. */
function rowWarnings(header: Row, rows: Row[], titleLines: number[]): Finding[] {
  const warnings: Finding[] = [];
  if (titleLines.length > 0)
    warnings.push({
      line: header.line,
      message: 'This line was read as the header, and the text above it was left out.',
    });
  const short = rows.filter(({ width }) => width < header.cells.length);
  if (short[0]) {
    const which = short.length === 1 ? 'This row has' : `This row and ${counted(short.length - 1)} more have`;
    warnings.push({
      line: short[0].line,
      message: `${which} fewer cells than the header. The missing ones were read as empty.`,
    });
  }
  return warnings;
}

/** A spreadsheet's last row often sums the others. It has gaps, which tells it from a record named "Total". */
function isTotal(row: Row, header: Row): boolean {
  const [first = '', ...others] = row.cells.filter((cell) => !isBlank(cell));
  const hasGaps = others.length + 1 < header.cells.length;
  return (
    TOTAL.test(first) &&
    hasGaps &&
    others.length > 0 &&
    others.every((cell) => /^\P{L}*\d\P{L}*$/u.test(cell.slice(0, 40)))
  );
}

export async function readCsv(
  text: Buffer,
  object: ActiveObject,
  options: ReadOptions,
  pace: Pace,
): Promise<ReadResult> {
  const headers = await headersOf(object, pace);
  const choices = choicesOf(options.columns);
  const isKnown = (header: string): boolean => choices.get(header) !== undefined || headers.find(header).length > 0;
  const table = await readTable(text, options.delimiter, isKnown, pace);
  const { header, titleLines } = table;
  // Files that were joined end to end repeat their header.
  const isHeader = ({ cells }: Row): boolean =>
    cells.length > 1 && cells.length === header.cells.length && cells.every((cell, at) => cell === header.cells[at]);
  const rows = table.rows.filter((row) => !isHeader(row));

  const { columns, problems } = await mapColumns({ ...table, rows }, object, headers, choices, pace);
  const warnings = rowWarnings(header, rows, titleLines);
  const result: ReadResult = { records: [], lines: [], problems, questions: [], warnings };
  if (problems.length > 0) return result;

  let place: Omit<Finding, 'message'> = {};
  const fills: (MappedColumn & { fill: Fill })[] = [];
  // An amount's currency sign is checked against the row's currency, so amounts come last.
  for (const column of columns.toSorted(
    (a, b) => Number(a.target.form === 'money') - Number(b.target.form === 'money'),
  )) {
    const kind = kindOf(column.target);
    const dateOrder = kind === 'date' ? await settle(dateOrders(options.dateOrder), rows, column.index, pace) : 'dmy';
    const decimalMark =
      kind === 'number' ? await settle(decimalMarks(options.decimalMark), rows, column.index, pace) : '.';
    if (typeof dateOrder !== 'string' || typeof decimalMark !== 'string') {
      const question = (typeof dateOrder === 'string' ? decimalMark : dateOrder) as Question;
      result.questions.push({ ...question, column: column.label });
      continue;
    }
    const said = new Set<string>();
    const warn: Warn = (message, option) => {
      if (!said.has(message)) warnings.push({ ...place, message, option });
      said.add(message);
    };
    fills.push({ ...column, fill: filler(column.target, { dateOrder, decimalMark, options, warn }) });
  }

  const goodRows: Row[] = [];
  result.cellOf = (index, name) => {
    const cells = goodRows[index]?.cells ?? [];
    const named = columns.filter(({ target }) => target.name === name || target.path[0] === name);
    const column = named.find((one) => cells[one.index]) ?? named[0];
    return column && { column: column.label, value: excerpt(cells[column.index] ?? '') };
  };

  const addWeight = createWeightLimit();
  for (const row of rows) {
    if (problems.length >= IMPORT_LIMITS.problems) break;
    const { line, cells } = row;
    const extra = cells.slice(header.width).find((cell) => !isBlank(cell));
    if (extra !== undefined) {
      const message = `This row has ${counted(cells.length)} cells, and the header has ${counted(header.width)}. A cell that holds the delimiter needs quotes.`;
      problems.push({ line, value: excerpt(extra), message });
      continue;
    }
    if (row === rows.at(-1) && isTotal(row, header)) {
      problems.push({
        line,
        message: 'This row looks like a total of the others. Remove it, or move it up if it is a record.',
      });
      continue;
    }
    const record: RecordValues = {};
    const problemsBefore = problems.length;
    for (const { index, label, fill } of fills) {
      const cell = cells[index] ?? '';
      place = { line, column: label, value: excerpt(cell) };
      try {
        fill(record, cell);
      } catch (error) {
        if (!(error instanceof CellError)) throw error;
        problems.push({ ...place, message: error.message, option: error.option });
      }
      // A long cell can take a while by itself.
      if (cell.length > 1000) await pace();
    }
    dropOverruledJoins(record, columns);
    // A row may have text only in columns that are left out.
    if (problems.length === problemsBefore && columns.some(({ index }) => !isBlank(cells[index] ?? ''))) {
      addWeight(record);
      result.records.push(record);
      result.lines.push(line);
      goodRows.push(row);
    }
    await pace();
  }
  return result;
}
