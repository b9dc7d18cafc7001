import { sql } from 'kysely';
import type { Db } from '../../db/database.ts';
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
