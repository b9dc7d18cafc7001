import type { ActiveObject } from '../model/model.ts';
import { toUtf8 } from './decode.ts';
import { FileError } from './findings.ts';
import { createPace } from './pace.ts';
import { readCsv } from './read-csv.ts';
import { readJsonLines } from './read-json-lines.ts';
import type { ReadOptions, ReadResult } from './types.ts';

const CSV_OPTIONS = ['delimiter', 'dateOrder', 'decimalMark', 'timezone', 'currency', 'clearEmpty', 'columns'] as const;

/** Reads a CSV or JSON Lines file as records of an object. It works in slices of time, so a server stays responsive. */
export async function readRecords(
  file: Uint8Array,
  object: ActiveObject,
  options: ReadOptions = {},
): Promise<ReadResult> {
  const pace = createPace();
  try {
    const text = await toUtf8(file, options.encoding, pace);
    const format = options.format ?? (/^\s*(\{|\[\s*\{)/.test(text.toString('utf8', 0, 1000)) ? 'jsonl' : 'csv');
    if (format === 'csv') return await readCsv(text, object, options, pace);
    const option = CSV_OPTIONS.find((name) => options[name]);
    if (option)
      throw new FileError({ message: 'This is JSON Lines, and an option was given that only CSV takes.', option });
    return await readJsonLines(text, object, pace);
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    const { finding } = error;
    const found =
      'choices' in finding ? { problems: [], questions: [finding] } : { problems: [finding], questions: [] };
    return { records: [], lines: [], warnings: [], ...found };
  }
}
