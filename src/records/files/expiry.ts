import { sql } from 'kysely';
import type { Db } from '../../db/database.ts';

/** Deletes the uploads that no record has used within a day. Their blobs go with the next collection. */
export async function pruneUploads(db: Db): Promise<void> {
  await sql`delete from logicfn.record_files where times_attached = 0 and created_at < now() - interval '1 day'`.execute(
    db,
  );
}
