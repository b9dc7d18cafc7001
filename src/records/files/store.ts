// A file is a row of logicfn.record_files and a blob. Deleting the row queues the blob for collection, by a trigger.

import { hash } from 'node:crypto';
import { type Selectable, sql } from 'kysely';
import type { BlobStore } from '../../../builder/blob-store.ts';
import type { MasterKey } from '../../auth/master-key.ts';
import type { Database, Db } from '../../db/database.ts';
import type { Tables } from '../../db/tables.ts';
import { Refusal } from '../../errors.ts';
import { isUuid } from '../engine/scalars.ts';
import type { FileAddress } from './urls.ts';

export interface FileDependencies {
  database: Database;
  masterKey: MasterKey;
  blobs: BlobStore;
}

export type StoredFile = Selectable<Tables['recordFiles']>;

export const fileKey = ({ workspaceId, id }: FileAddress): string => `files/${workspaceId}/${id}`;

export async function findFile(db: Db, { workspaceId, id }: FileAddress): Promise<StoredFile | undefined> {
  if (!isUuid(id)) return undefined;
  return db
    .selectFrom('recordFiles')
    .selectAll()
    .where('id', '=', id)
    .where('workspaceId', '=', workspaceId)
    .executeTakeFirst();
}

/** The first content that arrives is the file's for good. The same bytes may come again, as they do on a retry. */
export async function storeContent(
  { database: { db }, blobs }: FileDependencies,
  file: StoredFile,
  bytes: Uint8Array,
): Promise<void> {
  if (bytes.length !== file.size) {
    throw new Refusal(
      'BAD_BODY',
      `The upload has ${bytes.length} bytes, but it was created with a size of ${file.size}.`,
    );
  }
  const sha256 = hash('sha256', bytes);
  const updating = db.updateTable('recordFiles').where('id', '=', file.id);
  const claimed = await updating
    .set({ sha256: sql`coalesce(sha256, ${sha256})` })
    .returning('sha256')
    .executeTakeFirst();
  if (!claimed) throw new Refusal('NOT_FOUND', 'The file has been deleted.');
  if (claimed.sha256 !== sha256)
    throw new Refusal('CONFLICT', 'The file has other content already. Start a new upload.');
  await blobs.put(fileKey(file), bytes);
  await updating.set({ state: 'stored' }).where('state', '=', 'pending').execute();
}
