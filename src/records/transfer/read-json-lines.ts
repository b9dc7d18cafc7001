import { asRecord } from '../../apps/fields.ts';
import type { RecordValues } from '../engine/types.ts';
import type { ActiveObject } from '../model/model.ts';
import { readJson, writableFiles } from './cells.ts';
import { linesOf } from './decode.ts';
import { CellError, counted, FileError } from './findings.ts';
import { isReadOnly } from './headers.ts';
import type { Pace } from './pace.ts';
import { IMPORT_LIMITS, type ReadResult } from './types.ts';
import { createWeightLimit } from './weight-limit.ts';

/** Drops what an export has and only the server sets. The engine checks the rest. */
function dropReadOnly(record: RecordValues, object: ActiveObject): void {
  for (const { field, part } of object.columns.filter(isReadOnly)) {
    const value = Object.hasOwn(record, field.name) ? asRecord(record[field.name]) : undefined;
    if (!value) continue;
    delete value[part];
    if (Object.keys(value).length === 0) delete record[field.name];
  }
  for (const { name, type } of object.fields)
    if (type === 'FILES' && Object.hasOwn(record, name)) record[name] = writableFiles(record[name]);
}

function readLine(bytes: Buffer): RecordValues | undefined {
  if (bytes.length > IMPORT_LIMITS.rowBytes)
    throw new CellError(`This line is larger than ${counted(IMPORT_LIMITS.rowBytes)} bytes.`);
  // This also drops the byte-order mark of a file that was appended.
  const text = bytes.toString().trim();
  if (text === '') return undefined;
  const isOneDocument = text.startsWith('[') || text === '{';
  const record = isOneDocument ? undefined : asRecord(readJson(text));
  if (record) return record;
  const message = 'JSON Lines has one whole object on each line.';
  throw isOneDocument
    ? new FileError({ message: `${message} \`jq -c '.[]'\` turns a JSON list into that.` })
    : new CellError(message);
}

export async function readJsonLines(text: Buffer, object: ActiveObject, pace: Pace): Promise<ReadResult> {
  const result: ReadResult = { records: [], lines: [], problems: [], questions: [], warnings: [] };
  const addWeight = createWeightLimit();
  for (const { line, start, end } of linesOf(text)) {
    if (result.problems.length >= IMPORT_LIMITS.problems) break;
    try {
      const record = readLine(text.subarray(start, end));
      if (record) {
        dropReadOnly(record, object);
        addWeight(record);
        result.records.push(record);
        result.lines.push(line);
      }
    } catch (error) {
      if (error instanceof FileError) throw new FileError({ line, ...error.finding });
      if (!(error instanceof CellError)) throw error;
      result.problems.push({ line, message: error.message });
    }
    if (result.records.length > IMPORT_LIMITS.rows || line > IMPORT_LIMITS.cells)
      throw new FileError({ message: `One import takes up to ${counted(IMPORT_LIMITS.rows)} rows. Split the file.` });
    await pace();
  }
  return result;
}
