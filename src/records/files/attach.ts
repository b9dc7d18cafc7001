import { posix } from 'node:path';
import type pg from 'pg';
import { isUuid } from '../engine/scalars.ts';

/**
 * Marks files as in use, inside the transaction of the write that mentions them. The result has only those that are
 * complete and belong to the workspace, by the ids as they were given. An extension starts with its dot, or is empty.
 */
export async function attachFiles(
  client: pg.ClientBase,
  workspaceId: string,
  fileIds: string[],
): Promise<Map<string, { extension: string }>> {
  const ids = fileIds.filter(isUuid);
  if (ids.length === 0) return new Map();
  // Locked in order, so that two writes of the same files cannot deadlock.
  const { rows } = await client.query<{ id: string; name: string }>(
    `update logicfn.record_files set times_attached = times_attached + 1
     where id in (
       select id from logicfn.record_files
       where id = any($2::uuid[]) and workspace_id = $1 and state = 'complete' order by id for update)
     returning id, name`,
    [workspaceId, ids],
  );
  const names = new Map(rows.map(({ id, name }) => [id, name]));
  return new Map(
    ids.flatMap((id) => {
      const name = names.get(id.toLowerCase());
      return name === undefined ? [] : [[id, { extension: posix.extname(name) }]];
    }),
  );
}
