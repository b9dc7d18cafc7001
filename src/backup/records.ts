// The records of each workspace, in an archive: records/<workspace>/tables.json, then the parts of each table.
import type pg from 'pg';
import { quote, tableSql } from '../records/engine/sql.ts';
import { schemaNameOf } from '../records/model/model.ts';
import type { StoredModel } from '../records/model/types.ts';
import { ddlBetween } from '../records/schema/ddl.ts';
import { layoutOf } from '../records/schema/layout.ts';
import { type Entry, readArchive } from './archive.ts';
import { createLoader, partsOf } from './copy.ts';

interface Tables {
  model: StoredModel;
  /** By the id of the object. */
  columns: Record<string, string[]>;
}

const PATH = /^records\/([\da-f-]{36})\/(?:tables\.json|([\da-f-]{36})\/\d+)$/;

export async function* recordEntries(client: pg.Client, workspaceId: string): AsyncGenerator<Entry> {
  const { rows } = await client.query('select model from logicfn.record_models where workspace_id = $1', [workspaceId]);
  const model: StoredModel = rows[0].model;
  const columns = Object.fromEntries(
    model.objects.map(({ id, fields }) => [id, fields.flatMap((field) => Object.values(field.columns))]),
  );
  const folder = `records/${workspaceId}`;
  yield { path: `${folder}/tables.json`, bytes: Buffer.from(JSON.stringify({ model, columns } satisfies Tables)) };
  // Postgres has room for only some thousand locks. Going back to the savepoint frees these, and keeps the snapshot.
  await client.query('savepoint workspace');
  for (const object of model.objects) {
    const table = tableSql(schemaNameOf(workspaceId), object);
    yield* partsOf(client, table, columns[object.id] as string[], `${folder}/${object.id}`);
  }
  await client.query('rollback to workspace; release workspace');
}

export async function dropRecordSchemas(client: pg.Client, workspaceIds: string[]): Promise<void> {
  for (const id of workspaceIds) await client.query(`drop schema if exists ${quote(schemaNameOf(id))} cascade`);
}

/**
 * Each workspace has a transaction of its own, for want of room for all their locks at once. Nothing leads to these
 * schemas until the rest of the archive has been restored.
 */
export async function restoreRecords(client: pg.Client, file: string): Promise<void> {
  const loader = createLoader(client);
  let open: (Tables & { schema: string; constraints: string[] }) | undefined;

  async function commit(): Promise<void> {
    if (!open) return;
    const { schema, model, constraints } = open;
    await loader.finish();
    const analyses = model.objects.map((object) => `analyze ${tableSql(schema, object)}`);
    await client.query([...constraints, ...analyses, 'commit'].join('; '));
  }

  for await (const { path, bytes } of readArchive(file)) {
    const [, workspaceId, objectId] = PATH.exec(path) ?? [];
    const object = open?.model.objects.find(({ id }) => id === objectId);
    if (open && object) await loader.add(tableSql(open.schema, object), open.columns[object.id] as string[], bytes);
    else if (workspaceId !== undefined) {
      await commit();
      const tables: Tables = JSON.parse(Buffer.from(bytes).toString());
      const schema = schemaNameOf(workspaceId);
      const ddl = ddlBetween(schema, new Map(), layoutOf(tables.model));
      open = { ...tables, schema, constraints: ddl.constraints };
      const begin = 'begin; set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0';
      await client.query([begin, `create schema ${quote(schema)}`, ...ddl.tables].join('; '));
    }
  }
  await commit();
}
