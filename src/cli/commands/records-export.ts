import { createWriteStream, rmSync } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { messageOf } from '../../errors.ts';
import { LIMITS } from '../../records/limits.ts';
import type { ExportPage } from '../../records/transfer/export.ts';
import type { Delimiter, Format } from '../../records/transfer/types.ts';
import { path } from '../client.ts';
import { counted } from '../format/style.ts';
import { connect, print, progress } from '../session.ts';

interface ExportOptions {
  output?: string;
  format?: Format;
  delimiter?: Delimiter;
  filter?: unknown;
  order?: unknown[];
}

const PROGRESS_MS = 1000;

/** The server cuts a page of large records short, so asking for far more than it last gave would only waste its reads. */
const sizeAfter = ({ count }: ExportPage): number => Math.min(LIMITS.page, count * 2);

/** An older file of that name stays until the new one is whole. */
async function writeWhole(file: string, text: AsyncIterable<string>): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  // A rename would replace a device or a pipe, such as /dev/null.
  if (existing && !existing.isFile()) return pipeline(text, createWriteStream(file));
  const partial = `${file}.${process.pid}.partial`;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.once(signal, () => {
      rmSync(partial, { force: true });
      process.kill(process.pid, signal);
    });
  }
  try {
    await pipeline(text, createWriteStream(partial, { mode: existing?.mode }));
    await rename(partial, file);
  } finally {
    await rm(partial, { force: true });
  }
}

export async function exportRecords(
  object: string,
  { output = '-', order, ...given }: ExportOptions,
  command: Command,
): Promise<void> {
  const { api, options } = await connect(command);
  if (options.json && output === '-')
    throw new Error('With --json, name a file with --output. For records as JSON, use --format jsonl.');
  const format = given.format ?? (/\.(jsonl|ndjson)$/i.test(output) ? 'jsonl' : 'csv');
  const delimiter = given.delimiter ?? (format === 'csv' && /\.tsv$/i.test(output) ? '\t' : undefined);
  const readPage = (after?: string, first?: number): Promise<ExportPage> =>
    api('POST', path`/records/objects/${object}/export`, {
      body: { ...given, format, delimiter, orderBy: order, after, first },
    });

  const first = await readPage();
  let records = 0;
  async function* text(): AsyncGenerator<string> {
    yield first.header;
    let reportedAt = performance.now();
    for (let page = first; ; page = await readPage(page.nextCursor, sizeAfter(page))) {
      if (page.header !== first.header)
        throw new Error("A deploy changed the object's fields during the export. Run it again.");
      yield page.text;
      records += page.count;
      if (page.nextCursor === null) return;
      if (performance.now() - reportedAt < PROGRESS_MS) continue;
      reportedAt = performance.now();
      progress(counted(records, 'record'));
    }
  }

  try {
    await (output === '-' ? pipeline(text(), process.stdout, { end: false }) : writeWhole(output, text()));
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    // A reader that has gone, such as `head`, is no fault.
    if (code === 'EPIPE') return;
    throw syscall ? new Error(`${output} could not be written: ${messageOf(error)}.`) : error;
  }
  if (output !== '-')
    print(command, { file: output, records }, () => `Wrote ${counted(records, 'record')} to ${output}.`);
}
