import { weightOf } from '../engine/weight.ts';
import { counted, FileError } from './findings.ts';
import { IMPORT_LIMITS } from './types.ts';

/** Gives a function to call with each record, which throws once the records would fill too much memory. */
export function createWeightLimit(): (record: unknown) => void {
  let weight = 0;
  return (record) => {
    weight += weightOf(record);
    if (weight <= IMPORT_LIMITS.items) return;
    throw new FileError({
      message: `One import takes about ${counted(IMPORT_LIMITS.items)} list items and JSON objects in all. Split the file.`,
    });
  };
}
