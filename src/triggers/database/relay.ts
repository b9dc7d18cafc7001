// Moves a source's outbox rows into runs, exactly once across two databases. The transaction that stores a batch's
// runs also stores which rows it was, and whoever reads next deletes those first.
import { sql } from 'kysely';
import type pg from 'pg';
import type { Catalog } from '../../apps/catalog.ts';
import type { BacklogGuard } from '../../runs/queue/backlog.ts';
import { changeQueue, type Queue } from '../../runs/queue/queue.ts';
import { LAYOUT } from './capture-sql.ts';
import { actionOf, changedFields, type DatabaseEvent } from './event.ts';
import { countRuns, enqueueFanOut, fanOut } from './fan-out.ts';
import { loopSeed, readOrigin } from './origin.ts';
import { quoteNumbers, type Row, splitRow } from './row.ts';
import { type Source, schemaOf } from './sources.ts';
import { SHAPE_COLUMNS, type Shape } from './tables.ts';

export interface RelayDependencies {
  queue: Queue;
  catalog: Catalog;
  guardBacklog: BacklogGuard;
}

interface OutboxRow {
  id: string;
  event_id: string;
  layout: number;
  relation: number;
  object: string;
  origin: string | null;
  before: string | null;
  after: string | null;
}

/** How far the source had been relayed when this server last looked. */
interface Progress {
  turn: string;
  /** The last batch. The event ids guard against an outbox that has been made anew, and counts from 1 again. */
  relayed: { ids: string[]; eventIds: string[] };
  workspace: string | null;
}

const BATCH_ROWS = 600;
const BATCH_BYTES = 4 * 1024 * 1024;

/** No cursor: ids are handed out before commit, so a low one can appear late. */
const readSql = (schema: string): string => `
  select id, event_id, layout, relation, object, origin, before, after from (
    select *, sum(size) over (order by id) - size as bytes_before from (
      select *, coalesce(octet_length(before), 0)::bigint + coalesce(octet_length(after), 0) as size
      from ${schema}.outbox order by id limit $1
    ) as head
  ) as sized where bytes_before < ${BATCH_BYTES} and exists (select from ${schema}.source where source.id = $2) order by id`;

// The delete must be on disk before the next batch takes this one's place in the record.
const deleteSql = (schema: string): string => `
  delete from ${schema}.outbox where id = any($1::bigint[]) and event_id = any($2::uuid[])
  and set_config('synchronous_commit', 'on', true) is not null`;

/** `shapes` has the table as it is now and as it was at the deploy, since the row may be of either time. */
function eventOf(
  { event_id: id, layout, object, origin, ...row }: OutboxRow,
  shapes: Shape[],
  batchId: string,
): DatabaseEvent {
  if (layout > LAYOUT) throw new Error(`The outbox has rows of layout ${layout}. Upgrade this server.`);
  const read = (json: string | null): Row | undefined => {
    if (json === null) return undefined;
    const columns = splitRow(json);
    for (const [name, value] of columns) {
      if (
        shapes.find(({ exact }) => exact.includes(name)) ||
        (/^-?\d+$/.test(value) && !Number.isSafeInteger(Number(value)))
      )
        columns.set(name, quoteNumbers(value));
    }
    return columns;
  };
  const [before, after] = [read(row.before), read(row.after)];
  const latest = (after ?? before) as Row;
  const key = shapes.find((shape) => shape.key.length > 0 && shape.key.every((name) => latest.has(name)))?.key ?? [];
  const parts = key.map((name) => latest.get(name) as string);
  const [only = ''] = parts;
  // New records share the seed of their batch.
  const seed = (): string => (before ? loopSeed(object, parts) : batchId);
  const { tag, cause } = readOrigin(origin, seed);
  return {
    ...{ id, object, before, after, cause },
    action: actionOf(before, after),
    recordId: parts.length > 1 ? `[${parts.join(',')}]` : only.startsWith('"') ? JSON.parse(only) : only,
    updatedFields: before && after && changedFields(before, after),
    writerTag: tag,
  };
}

async function eventsOf(client: pg.Client, source: Source, rows: OutboxRow[]): Promise<DatabaseEvent[]> {
  const relations = [...new Set(rows.map(({ relation }) => relation))];
  const now = await client.query<Shape & { oid: number }>(
    `select oid, ${SHAPE_COLUMNS} from pg_class c where oid = any($1)`,
    [relations],
  );
  return rows.map((row) => {
    const shapes = [
      now.rows.find(({ oid }) => oid === row.relation),
      source.watches.find(({ object }) => object === row.object),
    ];
    return eventOf(
      row,
      shapes.filter((shape) => shape !== undefined),
      rows[0]?.event_id ?? '',
    );
  });
}

/** Returns a function that relays one batch, and resolves to false when the outbox was empty. Servers may race. */
export function createRelay({
  queue,
  catalog,
  guardBacklog,
}: RelayDependencies): (client: pg.Client, source: Source) => Promise<boolean> {
  let progress: Progress | undefined;
  let batchRows = BATCH_ROWS;

  const readProgress = (source: Source): Promise<Progress | undefined> =>
    queue.db
      .selectFrom('sources')
      .leftJoin('workspaces', 'workspaces.id', 'workspaceId')
      .select(['turn', 'relayed', 'workspaces.name as workspace'])
      .$narrowType<Pick<Progress, 'relayed'>>()
      .where('sources.id', '=', source.id)
      .executeTakeFirst();

  return async (client, source) => {
    const schema = schemaOf(source);
    progress ??= await readProgress(source);
    if (!progress) return false;
    const { turn, relayed, workspace } = progress;
    if (relayed.ids.length > 0) await client.query(deleteSql(schema), [relayed.ids, relayed.eventIds]);
    progress.relayed = { ids: [], eventIds: [] };
    const { rows } = await client.query<OutboxRow>(readSql(schema), [batchRows, source.id]);
    if (rows.length === 0) return false;

    // Whatever fails from here on, it is not known whether the turn has moved.
    progress = undefined;
    const view = workspace === null ? undefined : await catalog.get(workspace);
    const fanned = fanOut(
      view?.deployments.filter(({ manifest }) => manifest.app.id === source.appId) ?? [],
      await eventsOf(client, source, rows),
    );
    try {
      if (view) await guardBacklog(view, countRuns(fanned));
      batchRows = Math.min(BATCH_ROWS, batchRows * 2);
    } catch (error) {
      // The rows wait in the outbox. A smaller batch may fit.
      batchRows = Math.ceil(rows.length / 4);
      throw error;
    }

    const batch = { ids: rows.map(({ id }) => id), eventIds: rows.map(({ event_id }) => event_id) };
    const next = await changeQueue(queue, async (change) => {
      // With an old view of the workspace, a new subscriber would miss these events.
      const moved = await change.trx
        .updateTable('sources')
        .set({ turn: sql`turn + 1`, relayed: JSON.stringify(batch) })
        .where(({ and }) => and({ id: source.id, turn }))
        .where(
          sql<boolean>`(select revision from logicfn.workspaces where id = workspace_id) is not distinct from ${view?.revision ?? null}`,
        )
        .returning('turn')
        .executeTakeFirst();
      if (moved) await enqueueFanOut(change, fanned);
      return moved;
    });
    if (next) progress = { turn: next.turn, relayed: batch, workspace };
    else await catalog.sync();
    return true;
  };
}
