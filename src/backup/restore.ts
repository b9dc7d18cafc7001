import { sql } from 'kysely';
import pg from 'pg';
import type { BlobStore } from '../../builder/blob-store.ts';
import { type Db, dbOn } from '../db/database.ts';
import { applyMigrations } from '../db/migrate.ts';
import { MIGRATIONS } from '../db/migrations.ts';
import type { Jobs } from '../runs/queue/jobs.ts';
import { type Manifest, readArchive, tableOf } from './archive.ts';
import { createLoader } from './copy.ts';
import { dropRecordSchemas, restoreRecords } from './records.ts';
import { ownObjects } from './schema.ts';

export interface RestoreTarget {
  /** On a database that has been migrated. */
  client: pg.Client;
  jobs: Jobs;
  blobsOn(db: Db): BlobStore;
}

const JOB_BATCH = 1000;

/** A server that has only been started leaves its database empty. */
export async function refuseUnlessEmpty(client: pg.Client): Promise<void> {
  const signs = {
    apps: '',
    runs: '',
    api_keys: '',
    variables: '',
    record_models: '',
    workspaces: `where name <> 'default'`,
  };
  for (const [table, condition] of Object.entries(signs)) {
    const { rows } = await client.query('select to_regclass($1) is not null as found', [`logicfn.${table}`]);
    if (!rows[0].found || (await client.query(`select from logicfn.${table} ${condition} limit 1`)).rowCount === 0)
      continue;
    throw new Error(
      `The target is not empty: it has ${table.replace('api_', 'API ').replace('_models', 's')}. Restore to a new data folder or database.`,
    );
  }
}

async function copyTables(client: pg.Client, file: string, manifest: Manifest): Promise<void> {
  const loader = createLoader(client);
  for await (const { path, bytes } of readArchive(file)) {
    const table = tableOf(path);
    if (table !== undefined)
      await loader.add(`logicfn.${pg.escapeIdentifier(table)}`, manifest.tables[table] ?? [], bytes);
  }
  await loader.finish();
  for (const [name, value] of Object.entries(manifest.sequences)) {
    await client.query('select setval($1, $2)', [`logicfn.${pg.escapeIdentifier(name)}`, value]);
  }
}

/** A job holds nothing that its run does not, so a backup does not depend on pg-boss's tables. A run that was running starts again. */
async function makeJobs(db: Db, jobs: Jobs): Promise<void> {
  const { rows } = await sql<{ queue: string; ids: string[]; delays: number[] }>`
    select queue, array_agg(id::text order by position) as ids,
      array_agg(greatest(0, 1000 * extract(epoch from due_at - clock_timestamp()))::float8 order by position) as delays
    from logicfn.runs where queue_state in ('job', 'slot') group by queue`.execute(db);
  for (const { queue, ids, delays } of rows) {
    const all = ids.map((id, index) => ({ id, delayMs: delays[index] }));
    for (let at = 0; at < all.length; at += JOB_BATCH) await jobs.add(db, queue, all.slice(at, at + JOB_BATCH));
  }
}

const named = (...which: Parameters<typeof ownObjects>): string[] =>
  ownObjects(...which).map((name) => `logicfn.${name}`);

/** In one transaction. The rows go into the schema that they came from, which is then migrated as any database would be. */
async function restoreTables(
  file: string,
  manifest: Manifest,
  { client, jobs, blobsOn }: RestoreTarget,
): Promise<void> {
  const db = dbOn(client);
  await client.query(`begin; set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0;
    lock table ${named('table')}`);
  await refuseUnlessEmpty(client);
  await client.query(
    `drop table ${named('table')}; drop sequence ${named('sequence')}; delete from logicfn.migrations`,
  );
  const earlier = MIGRATIONS.slice(0, manifest.schema);
  await applyMigrations(client, earlier, 0);
  // Migrations make some rows of their own, such as the default workspace.
  await client.query(`truncate ${named('table', earlier)}`);
  // What the triggers would write is in the archive already.
  const triggers = (action: string): string =>
    named('table', earlier)
      .map((name) => `alter table ${name} ${action} trigger user;`)
      .join('');
  await client.query(triggers('disable'));
  await copyTables(client, file, manifest);
  await client.query(triggers('enable'));
  await applyMigrations(client, MIGRATIONS, manifest.schema);

  const blobs = blobsOn(db);
  for await (const { path, bytes } of readArchive(file)) {
    if (path.startsWith('blobs/')) await blobs.put(path.slice('blobs/'.length), bytes);
  }
  await makeJobs(db, jobs);
  await client.query(`analyze ${named('table')}; commit`);
}

/** All or nothing: after a failure, the target is empty again. */
export async function restoreArchive(file: string, manifest: Manifest, target: RestoreTarget): Promise<void> {
  const { client } = target;
  const { recordWorkspaces } = manifest;
  if (recordWorkspaces.length === 0) return restoreTables(file, manifest, target);
  // Held for as long as the connection, so that no other restore can fill the target once it has been found empty.
  await client.query("select pg_advisory_lock(hashtextextended('logicfn:restore', 0))");
  await refuseUnlessEmpty(client);
  // A restore that was killed may have left some.
  await dropRecordSchemas(client, recordWorkspaces);
  try {
    await restoreRecords(client, file);
    await restoreTables(file, manifest, target);
  } catch (error) {
    // If the connection is lost or the commit got through, this drops nothing.
    await client
      .query('rollback')
      .then(() => refuseUnlessEmpty(client))
      .then(() => dropRecordSchemas(client, recordWorkspaces))
      .catch(() => {});
    throw error;
  }
}
