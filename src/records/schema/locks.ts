// The advisory locks of a workspace's records, in the order in which a change of the schema takes them.

import { Refusal } from '../../errors.ts';

/** Held while the next model is worked out and applied, so that changes take turns. */
export const modelLock = (workspaceId: string): string => `records:model:${workspaceId}`;

/** Held while the tables change. A backup shares it. */
export const tablesLock = (workspaceId: string): string => `records:tables:${workspaceId}`;

/** Writers of records share this one, so none is under way when a change commits. The id is a UUID of our own making. */
export const writeLockSql = (workspaceId: string, mode: '' | '_shared'): string =>
  `select pg_advisory_xact_lock${mode}(hashtextextended('logicfn:records:write:${workspaceId}', 0))`;

export const tablesHeld = (): Refusal =>
  new Refusal(
    'CONFLICT',
    "The records' tables are held by a long query, an import or a backup, so nothing was changed. Try again soon.",
  );
