import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type pg from 'pg';
import type { BlobStore } from '../../builder/blob-store.ts';
import { COLLECTION_LOCK } from '../apps/blobs.ts';
import type { Database } from '../db/database.ts';
import { withLocks } from '../db/locks.ts';
import { newerSchema } from '../db/migrate.ts';
import { MIGRATIONS } from '../db/migrations.ts';
import { fileBlobKeys } from '../records/files/prune.ts';
import { tablesLock } from '../records/schema/locks.ts';
import { VERSION } from '../version.ts';
import { type Entry, FORMAT, MANIFEST, type Manifest, packEntries } from './archive.ts';
import { partsOf } from './copy.ts';
import { recordEntries } from './records.ts';
import { BLOB_TABLE, ownObjects } from './schema.ts';

async function manifestOf(client: pg.Client): Promise<Manifest> {
  const one = async (text: string, values?: unknown[]) => (await client.query(text, values)).rows[0];
  const { now, schema, key } = await one(
    'select now(), (select max(number) from logicfn.migrations) as schema, (select id from logicfn.master_keys) as key',
  );
  // Another server may have migrated since this one started, and this one would leave its new tables out.
  if (schema !== MIGRATIONS.length) throw newerSchema(schema, MIGRATIONS.length);
  const manifest: Manifest = {
    ...{ format: FORMAT, logicfn: VERSION, createdAt: now.toISOString(), schema, masterKeyId: key },
    ...{ tables: {}, sequences: {}, recordWorkspaces: await workspacesWithRecords(client) },
  };
  for (const table of ownObjects('table').filter((name) => name !== BLOB_TABLE)) {
    const { names } = await one(
      `select array_agg(attname::text order by attnum) as names from pg_attribute
       where attrelid = $1::regclass and attnum > 0 and not attisdropped and attgenerated = ''`,
      [`logicfn.${table}`],
    );
    manifest.tables[table] = names;
  }
  for (const name of ownObjects('sequence')) {
    manifest.sequences[name] = (await one(`select last_value::text from logicfn.${name}`)).last_value;
  }
  return manifest;
}

async function workspacesWithRecords(client: pg.Client): Promise<string[]> {
  const { rows } = await client.query('select workspace_id from logicfn.record_models order by workspace_id');
  return rows.map((row) => row.workspace_id);
}

async function* entriesOf(client: pg.Client, blobs: BlobStore): AsyncGenerator<Entry> {
  await client.query(`begin isolation level repeatable read, read only; set local datestyle = 'ISO'; set local extra_float_digits = 1;
    set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0`);
  const manifest = await manifestOf(client);
  yield { path: MANIFEST, bytes: Buffer.from(JSON.stringify(manifest, null, 2)) };
  for (const [table, columns] of Object.entries(manifest.tables))
    yield* partsOf(client, `logicfn.${table}`, columns, `tables/${table}`);
  for (const workspaceId of manifest.recordWorkspaces) yield* recordEntries(client, workspaceId);
  const bundles = await client.query('select distinct key from logicfn.version_blobs order by key');
  for (const key of [...bundles.rows.map((row) => row.key), ...(await fileBlobKeys(client))]) {
    const bytes = await blobs.get(key);
    // One lost bundle must not stand in the way of saving all the rest.
    yield bytes ? { path: `blobs/${key}`, bytes } : { path: `missing/${key}`, bytes: new Uint8Array() };
  }
}

/** One snapshot of the database, with the blobs that it needs. Destroying the stream lets go of both. */
export function backupStream(database: Database, blobs: BlobStore): Readable {
  // The fastest level, since the server goes on serving.
  const gzip = createGzip({ level: 1 });
  withLocks(database, async (locks) => {
    await locks.share(COLLECTION_LOCK);
    const client = await database.connect();
    try {
      // A snapshot does not hold a table's columns still, so changes of the schema have to wait.
      for (const id of await workspacesWithRecords(client)) await locks.share(tablesLock(id));
      await pipeline(packEntries(entriesOf(client, blobs)), gzip);
    } finally {
      await client.end();
    }
  }).catch((error) => gzip.destroy(error));
  return gzip;
}
