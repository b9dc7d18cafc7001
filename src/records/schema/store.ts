import { sql } from 'kysely';
import type pg from 'pg';
import type { Db } from '../../db/database.ts';
import { schemaNameOf } from '../model/model.ts';
import { EMPTY_MODEL, type StoredModel } from '../model/types.ts';

/** The revision is 0 for a workspace that has never had records. */
export async function readModel(db: Db, workspaceId: string): Promise<{ revision: number; stored: StoredModel }> {
  const row = await db
    .selectFrom('recordModels')
    .select(['revision', 'model'])
    .where('workspaceId', '=', workspaceId)
    .executeTakeFirst();
  return row ? { revision: row.revision, stored: row.model as StoredModel } : { revision: 0, stored: EMPTY_MODEL };
}

export async function writeModel(trx: Db, workspaceId: string, stored: StoredModel): Promise<void> {
  await trx
    .insertInto('recordModels')
    .values({ workspaceId, revision: 1, model: JSON.stringify(stored) })
    .onConflict((conflict) =>
      conflict
        .column('workspaceId')
        .doUpdateSet({ revision: sql`record_models.revision + 1`, model: sql`excluded.model` }),
    )
    .execute();
}

/** Every workspace that has records. */
export async function readAllModels(client: pg.ClientBase): Promise<{ schema: string; stored: StoredModel }[]> {
  const { rows } = await client.query('select workspace_id, model from logicfn.record_models order by workspace_id');
  return rows.map((row) => ({ schema: schemaNameOf(row.workspace_id), stored: row.model }));
}
