// Moves a table's rows between Postgres and the entries of an archive.
import { once } from 'node:events';
import { finished } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import type { Entry } from './archive.ts';

/** A tar entry needs its size up front, so a table comes in parts. */
const PART_BYTES = 4 * 1024 * 1024;

/** `table` is SQL, and `folder` is where its parts go in the archive. */
export async function* partsOf(
  client: pg.Client,
  table: string,
  columns: string[],
  folder: string,
): AsyncGenerator<Entry> {
  let chunks: Buffer[] = [];
  let size = 0;
  let count = 0;
  function take(): Entry {
    const bytes = Buffer.concat(chunks);
    [chunks, size] = [[], 0];
    return { path: `${folder}/${String(count++).padStart(6, '0')}`, bytes };
  }
  for await (const chunk of client.query(copyTo(`copy ${table} (${columns.map(pg.escapeIdentifier)}) to stdout`))) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= PART_BYTES) yield take();
  }
  if (size > 0) yield take();
}

export interface Loader {
  /** A table's parts must come one after another. */
  add(table: string, columns: string[], part: Uint8Array): Promise<void>;
  /** Ends the last table. The client can then be used again. */
  finish(): Promise<void>;
}

export function createLoader(client: pg.Client): Loader {
  let copying: { table: string; stream: NodeJS.WritableStream; done: Promise<void> } | undefined;

  async function finish(): Promise<void> {
    const last = copying;
    copying = undefined;
    last?.stream.end();
    await last?.done;
  }

  return {
    finish,
    async add(table, columns, part) {
      if (copying?.table !== table) {
        await finish();
        const stream = client.query(copyFrom(`copy ${table} (${columns.map(pg.escapeIdentifier)}) from stdin`));
        copying = { table, stream, done: finished(stream) };
        // It is awaited later. A refused row must not count as unhandled before then.
        copying.done.catch(() => {});
      }
      if (!copying.stream.write(part)) await Promise.race([once(copying.stream, 'drain'), copying.done]);
    },
  };
}
