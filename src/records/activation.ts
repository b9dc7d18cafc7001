import type { Database } from '../db/database.ts';
import type { AppChange, Apply, RecordsOutcome } from './app-change.ts';

/** As `withRecordChanges`, which it loads only for an app that uses records. */
export async function withRecords<Result>(
  database: Database,
  change: AppChange,
  commit: (apply: Apply) => Promise<Result>,
): Promise<RecordsOutcome & { result: Result }> {
  if (!change.before?.records && !change.after?.records)
    return { changes: [], warnings: [], result: await commit(async () => {}) };
  return (await import('./deploy.ts')).withRecordChanges(database, change, commit);
}
