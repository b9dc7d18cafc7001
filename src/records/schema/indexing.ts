// Builds the new indexes of tables that have rows ahead of a change, without blocking writes. An index may be on a column
// that the change adds, so such a column is added first, under a pending name.

import type pg from 'pg';
import { quote, tableSql } from '../engine/sql.ts';
import { LIMITS } from '../limits.ts';
import { columnDefinition, createIndexSql } from './ddl.ts';
import { INDEX_NAME, type Layout, nameFor, type TableLayout } from './layout.ts';
import { writeLockSql } from './locks.ts';

const PENDING = '_pending';
/** A concurrent build blocks nobody, but it waits for every older transaction in the database. */
const BUILD_WAIT_MS = 60_000;

/** Runs statements that need a table to themselves, and gives up soon rather than hold up its readers. */
const briefly = (client: pg.Client, workspaceId: string, statements: string[]): Promise<unknown> =>
  client
    .query(
      `begin; set local lock_timeout = ${LIMITS.lockMs}; ${writeLockSql(workspaceId, '')}; ${statements.join('; ')}; commit`,
    )
    .catch(async (error) => {
      await client.query('rollback');
      throw error;
    });

/** Drops what a change that failed, or whose server died, has built ahead. None of it holds data. */
export async function dropLeftovers(
  client: pg.Client,
  workspaceId: string,
  schema: string,
  layout: Layout,
): Promise<void> {
  const { rows } = await client.query<{ table: string; name: string; kind: string }>(
    `select '' as table, relname as name, 'index' as kind from pg_class where relnamespace = to_regnamespace($1) and relkind = 'i'
     union all
     select relname, attname, 'column' from pg_attribute join pg_class on pg_class.oid = attrelid
     where relnamespace = to_regnamespace($1) and relkind = 'r' and starts_with(attname::text, $2)`,
    [schema, PENDING],
  );
  const known = new Set([...layout.values()].flatMap(({ indexes }) => [...indexes.keys()]));
  const statements = rows.flatMap(({ table, name, kind }) => {
    if (kind === 'column') return [`alter table ${tableSql(schema, { table })} drop column ${quote(name)}`];
    return INDEX_NAME.test(name) && !known.has(name) ? [`drop index if exists ${quote(schema)}.${quote(name)}`] : [];
  });
  if (statements.length > 0) await briefly(client, workspaceId, statements);
}

/** Gives the layout that the schema has afterwards. */
export async function buildIndexesAhead(
  client: pg.Client,
  workspaceId: string,
  schema: string,
  { before, after }: { before: Layout; after: Layout },
  onProgress: (message: string) => void,
): Promise<Layout> {
  const layout = new Map(before);
  for (const [id, old] of before) {
    const wanted = [...(after.get(id)?.indexes ?? [])].filter(([name]) => !old.indexes.has(name));
    const name = tableSql(schema, old.object);
    if (wanted.length === 0 || (await client.query(`select from ${name} limit 1`)).rowCount === 0) continue;

    const table: TableLayout = { ...old, columns: new Map(old.columns), indexes: new Map([...old.indexes, ...wanted]) };
    const additions: string[] = [];
    for (const column of wanted.flatMap(([, index]) => index.columns)) {
      if (table.columns.has(column.key)) continue;
      const pending = { ...column, name: nameFor(PENDING, column.key), isRequired: false };
      table.columns.set(column.key, pending);
      additions.push(`alter table ${name} add column ${columnDefinition(pending)}`);
    }
    if (additions.length > 0) await briefly(client, workspaceId, additions);

    onProgress(`Indexing ${old.object.namePlural}`);
    // Such a build cannot be in a transaction, so this has to be a setting of the session.
    await client.query(`set lock_timeout = ${BUILD_WAIT_MS}`);
    try {
      for (const [indexName, index] of wanted)
        await client.query(createIndexSql(schema, table, indexName, index, 'concurrently'));
    } finally {
      await client.query('reset lock_timeout');
    }
    layout.set(id, table);
  }
  return layout;
}
