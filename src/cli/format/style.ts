import { stripVTControlCharacters } from 'node:util';

const hasColor = process.stdout.isTTY && process.stderr.isTTY && process.stdout.hasColors();

const style =
  (open: number, close: number) =>
  (text: string): string =>
    hasColor ? `\x1b[${open}m${text}\x1b[${close}m` : text;

export const bold = style(1, 22);
export const dim = style(2, 22);
export const red = style(31, 39);
export const green = style(32, 39);
export const yellow = style(33, 39);

const widthOf = (text: string): number => [...stripVTControlCharacters(text)].length;

/** Aligns rows whose cells are already safe to print. */
export function columns(rows: string[][], indent = ''): string {
  const widths: number[] = [];
  for (const row of rows)
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, widthOf(cell));
  const padded = (cell: string, index: number): string => cell + ' '.repeat((widths[index] ?? 0) - widthOf(cell));
  return rows.map((row) => indent + row.map(padded).join('  ').trimEnd()).join('\n');
}

export const table = (headings: string[], rows: string[][], ifEmpty: string): string =>
  rows.length === 0 ? ifEmpty : columns([headings.map(dim), ...rows]);

/** Joins the parts that have something to say. */
export const lines = (...parts: (string | false | null | undefined)[]): string => parts.filter(Boolean).join('\n');

export const shortened = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length - 1)}…` : text;

/** With separators between the thousands. */
export function counted(count: number, noun?: string): string {
  const number = count.toLocaleString('en-US');
  return noun ? `${number} ${noun}${count === 1 ? '' : 's'}` : number;
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function size(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export const duration = (ms: number): string => (ms < 1000 ? `${ms} ms` : `${(ms / 1000).toFixed(1)} s`);

/** In the reader's own time zone. */
export function localTime(iso: string): string {
  const time = new Date(iso);
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace('T', ' ');
}
