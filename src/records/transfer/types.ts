import type { RecordValues } from '../engine/types.ts';

export const FORMATS = ['csv', 'jsonl'] as const;
export const DELIMITERS = [',', ';', '\t', '|'] as const;
export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export const DECIMAL_MARKS = ['.', ','] as const;

export type Format = (typeof FORMATS)[number];
export type Delimiter = (typeof DELIMITERS)[number];
export type DateOrder = (typeof DATE_ORDERS)[number];
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** An import is held in memory, and stored in one transaction. docs/records-import.md lists these. */
export const IMPORT_LIMITS = {
  bytes: 128 * 1024 * 1024,
  rows: 250_000,
  cells: 5_000_000,
  /** As `weightOf` counts them. */
  items: 5_000_000,
  rowBytes: 8 * 1024 * 1024,
  jsonDepth: 100,
  problems: 1000,
} as const;

/** What a file cannot say about itself. All but `format` and `encoding` concern CSV only. */
export interface ReadOptions {
  format?: Format;
  encoding?: string;
  delimiter?: Delimiter;
  dateOrder?: DateOrder;
  decimalMark?: DecimalMark;
  timezone?: string;
  currency?: string;
  /** An empty cell gives null, instead of leaving its field out. */
  clearEmpty?: boolean;
  /** By header, or by place such as `#3`: the field that a column fills, or null to leave the column out. */
  columns?: Record<string, string | null>;
}

/** A problem or a warning about a file. */
export interface Finding {
  /** As an editor counts them. A row that spans several lines is known by its first. */
  line?: number;
  column?: string;
  value?: string;
  message: string;
  /** The option that settles it. Each interface has its own name for that. */
  option?: keyof ReadOptions | 'upsert';
}

/** The file can be read in several ways, and only its owner knows which is right. */
export interface Question extends Finding {
  option: keyof ReadOptions;
  choices: { answer: string; reading: string }[];
}

export interface Findings {
  problems: Finding[];
  questions: Question[];
  warnings: Finding[];
}

export interface ReadResult extends Findings {
  /** Those without a problem, as the API takes them. */
  records: RecordValues[];
  /** The line of each record. */
  lines: number[];
  /** For CSV: the cell from which a record got a field, or a part such as `emails.primaryEmail`. */
  cellOf?(index: number, name: string): Pick<Finding, 'column' | 'value'> | undefined;
}
