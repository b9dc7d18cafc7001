// Deletes the rows of files that nothing needs. Their blobs go with the next collection.

import type pg from 'pg';
import { quote, tableSql } from '../engine/sql.ts';
import { schemaNameOf } from '../model/model.ts';
import type { StoredModel } from '../model/types.ts';
import { fileKey } from './store.ts';

export interface FileCount {
  files: number;
  bytes: number;
}

/** The files of the workspace $1 that were attached once, and that no column of the model mentions, active or not. */
function unusedSql(workspaceId: string, { objects }: StoredModel): string {
  const mentions = objects.flatMap((object) =>
    object.fields
      .filter(({ type }) => type === 'FILES')
      .map(
        ({ columns }) =>
          `select lower(jsonb_path_query(${quote(columns[''] as string)}, '$[*].fileId') #>> '{}')
           from ${tableSql(schemaNameOf(workspaceId), object)}`,
      ),
  );
  return `select id, size, times_attached from logicfn.record_files file
    where workspace_id = $1 and times_attached > 0 and not exists (
      select from (${['select null::text', ...mentions].join(' union all ')}) mentioned(id) where mentioned.id = file.id::text)`;
}

const COUNT = 'select count(*)::int as files, coalesce(sum(size), 0)::float8 as bytes';

/** What `dropUnusedFiles` would delete. To count what a prune frees, pass the model as it will be afterwards. */
export async function unusedFiles(client: pg.ClientBase, workspaceId: string, stored: StoredModel): Promise<FileCount> {
  return (await client.query(`${COUNT} from (${unusedSql(workspaceId, stored)}) unused`, [workspaceId])).rows[0];
}

export async function dropUnusedFiles(
  client: pg.ClientBase,
  workspaceId: string,
  stored: StoredModel,
): Promise<FileCount> {
  // A write that attaches a file meanwhile raises its count. The delete waits for that write, and then spares the file.
  const { rows } = await client.query(
    `with unused as materialized (${unusedSql(workspaceId, stored)}),
     dropped as (
       delete from logicfn.record_files file using unused
       where file.id = unused.id and file.times_attached = unused.times_attached returning file.size)
     ${COUNT} from dropped`,
    [workspaceId],
  );
  return rows[0];
}

/** The blobs of all workspaces' files, for a backup. */
export async function fileBlobKeys(client: pg.ClientBase): Promise<string[]> {
  const { rows } = await client.query(
    `select workspace_id as "workspaceId", id from logicfn.record_files where state <> 'pending' order by 1, 2`,
  );
  return rows.map(fileKey);
}
