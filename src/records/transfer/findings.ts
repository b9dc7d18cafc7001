import type { Finding, Question } from './types.ts';

/** A fault after which the rest of the file cannot be read. */
export class FileError extends Error {
  readonly finding: Finding | Question;

  constructor(finding: Finding | Question) {
    super(finding.message);
    this.finding = finding;
  }
}

/** A fault of one cell. Whoever catches it knows the line and the column. */
export class CellError extends Error {
  readonly option: Finding['option'];

  constructor(message: string, option?: Finding['option']) {
    super(message);
    this.option = option;
  }
}

/** Says something about the current cell, once for each column. */
export type Warn = (message: string, option?: Finding['option']) => void;

export const excerpt = (text: string): string => (text.length > 80 ? `${text.slice(0, 79)}…` : text);

export const counted = (count: number): string => count.toLocaleString('en-US');
