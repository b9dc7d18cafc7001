// From UTF-8 to rows of cells: finds the delimiter and the header, and knows the line of each row.

import { CsvError, type Options, Parser } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { linesOf } from './decode.ts';
import { counted, FileError } from './findings.ts';
import type { Pace } from './pace.ts';
import { DELIMITERS, IMPORT_LIMITS } from './types.ts';

export interface Row {
  line: number;
  /** Without the empty ones at the end. */
  cells: string[];
  /** With them. */
  width: number;
}

export interface Table {
  header: Row;
  /** Without the empty ones. */
  rows: Row[];
  /** The lines above the header that hold text. */
  titleLines: number[];
}

const CHUNK_BYTES = 16 * 1024;
const HEADER_BYTES = 128 * 1024;
/** How far down a header is looked for. */
const HEADER_LINES = 100;
/** Excel's own limit. It can save that many empty columns. */
const MAX_COLUMNS = 16_384;

/** Decoding has refused any text that holds it. */
const NO_DELIMITER = '\0';

const QUOTE_FAULTS: Record<string, string> = {
  CSV_QUOTE_NOT_CLOSED: 'A quote is opened in this row and never closed.',
  CSV_MAX_RECORD_SIZE: `This row is larger than ${counted(IMPORT_LIMITS.rowBytes)} bytes, or a quote in it is never closed.`,
};

const parserOptions = (delimiter: string, allowsBareQuotes: boolean): Options => ({
  delimiter,
  record_delimiter: ['\r\n', '\n', '\r'],
  relax_column_count: true,
  relax_quotes: allowsBareQuotes,
  // Only outside quotes.
  trim: true,
  ignore_last_delimiters: MAX_COLUMNS + 1,
  max_record_size: IMPORT_LIMITS.rowBytes,
});

export const isBlank = (cell: string): boolean => cell.trim() === '';

function firstRow(bytes: Buffer, delimiter: string): string[] {
  try {
    return parse(bytes, { ...parserOptions(delimiter, true), to: 1 })[0] ?? [];
  } catch {
    // A title need not be valid CSV.
    return [];
  }
}

interface Layout {
  line: number;
  start: number;
  delimiter: string;
  /** How many of the row's cells name a field, and how many hold text. */
  known: number;
  filled: number;
}

/** The header is the row that names the most fields, and the delimiter is the one with which it does. */
async function findLayout(
  text: Buffer,
  given: string | undefined,
  isKnown: (header: string) => boolean,
  pace: Pace,
): Promise<Layout & { titleLines: number[] }> {
  let delimiters: readonly string[] = given ? [given] : DELIMITERS;
  let best: Layout | undefined;
  const filledLines: number[] = [];
  for (const { line, start, end } of linesOf(text)) {
    if (line > HEADER_LINES) break;
    const content = text.toString('utf8', start, Math.min(end, start + HEADER_BYTES));
    const [, declared] = /^"?sep=([^"])"?[,;\t]*$/i.exec(content) ?? [];
    if (declared && !given) delimiters = [declared];
    if (declared || /^[\s,;|"]*$/.test(content)) continue;
    filledLines.push(line);
    for (const delimiter of delimiters) {
      const cells = firstRow(text.subarray(start, start + HEADER_BYTES), delimiter).filter((cell) => !isBlank(cell));
      const [known, filled] = [cells.filter(isKnown).length, cells.length];
      const isWider = known === 0 && best?.known === 0 && filled > best.filled;
      if (!best || known > best.known || isWider) best = { line, start, delimiter, known, filled };
      await pace();
    }
    if (best && best.known >= 2 && best.known * 2 > best.filled) break;
  }
  if (!best)
    throw new FileError({ message: 'The file is empty. It needs a row of headers, and a row for each record.' });
  const headerLine = best.line;
  // A file of one column does not show its delimiter, and a spreadsheet leaves the other ones unquoted.
  if (
    delimiters.length > 1 &&
    firstRow(text.subarray(best.start, best.start + HEADER_BYTES), best.delimiter).length === 1
  )
    best.delimiter = NO_DELIMITER;
  return { ...best, titleLines: filledLines.filter((line) => line < headerLine) };
}

const breaksIn = (cell: string): number => (/[\r\n]/.test(cell) ? cell.split(/\r\n|\r|\n/).length - 1 : 0);

async function parseRows(text: Buffer, layout: Layout, allowsBareQuotes: boolean, pace: Pace): Promise<Row[]> {
  const rows: Row[] = [];
  // The parser's own count takes a CRLF inside quotes for two lines.
  let { line } = layout;
  let cellCount = 0;
  const parser = new Parser(parserOptions(layout.delimiter, allowsBareQuotes));
  const addRow = (all: string[]): void => {
    const cells = all.slice(0, all.findLastIndex((cell) => cell !== '') + 1);
    if (!cells.every(isBlank)) rows.push({ line, cells, width: all.length });
    line += cells.reduce((sum, cell) => sum + breaksIn(cell), 1);
    // An empty row counts too, since it takes time to read.
    cellCount += Math.max(cells.length, 4);
  };
  // Errors come through the callbacks below.
  parser.on('error', () => {}).on('data', addRow);
  await new Promise((resolve) => parser.once('resume', resolve));

  for (let at = layout.start, isLast = false; !isLast; at += CHUNK_BYTES) {
    isLast = at >= text.length;
    const error = await new Promise<unknown>((resolve) =>
      isLast ? parser.end(resolve) : parser.write(text.subarray(at, at + CHUNK_BYTES), resolve),
    );
    if (error instanceof CsvError) {
      // Such as 5" disk. It is allowed only where needed, because it also hides a quote that was left open.
      if (error.code === 'INVALID_OPENING_QUOTE') return parseRows(text, layout, true, pace);
      const message =
        QUOTE_FAULTS[error.code] ?? 'A quoted cell goes on after its closing quote. Write a quote inside it as "".';
      throw new FileError({ line, message });
    }
    if (error) throw error;
    if (rows.length > IMPORT_LIMITS.rows + 1 || cellCount > IMPORT_LIMITS.cells) {
      const [maxRows, maxCells] = [counted(IMPORT_LIMITS.rows), counted(IMPORT_LIMITS.cells)];
      throw new FileError({ message: `One import takes up to ${maxRows} rows and ${maxCells} cells. Split the file.` });
    }
    await pace();
  }
  return rows;
}

export async function readTable(
  text: Buffer,
  delimiter: string | undefined,
  isKnown: (header: string) => boolean,
  pace: Pace,
): Promise<Table> {
  const layout = await findLayout(text, delimiter, isKnown, pace);
  const rows = await parseRows(text, layout, false, pace);
  const header = rows.shift() ?? { line: layout.line, cells: [], width: 0 };
  // Text that was copied from a chat or a README ends with its code fence.
  if (layout.titleLines.length > 0 && rows.at(-1)?.cells.join() === '```') rows.pop();
  return { header, rows, titleLines: layout.titleLines };
}
