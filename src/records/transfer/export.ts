import type { Page } from '../engine/types.ts';
import { RecordError } from '../errors.ts';
import type { Session } from '../session.ts';
import { findObject } from './objects.ts';
import { createPace } from './pace.ts';
import type { Delimiter, Format } from './types.ts';
import { writerFor } from './write.ts';

export interface ExportRequest {
  format: Format;
  delimiter?: Delimiter;
  filter?: unknown;
  orderBy?: unknown;
  after?: string;
  first: number;
}

export interface ExportPage {
  header: string;
  text: string;
  count: number;
  nextCursor: string | null;
}

/** Lambda answers with up to 6 MB, and a page is escaped twice on its way. */
const PAGE_BYTES = 1024 * 1024;

/** A file is the header, and then the text of each page. */
export async function exportPage(
  session: Session,
  name: string,
  { format, delimiter, ...args }: ExportRequest,
): Promise<ExportPage> {
  const object = await findObject(session, name);
  const { fields, header, line } = writerFor(object, format, delimiter);
  const read = (first: number): Promise<Page> =>
    session.findMany(object.nameSingular, { ...args, first }, { fields }).catch((error) => {
      const isTooLarge = error instanceof RecordError && error.message.startsWith('The records come to over');
      if (isTooLarge && first > 1) return read(Math.ceil(first / 10));
      throw error;
    });
  const page = await read(args.first);
  const pace = createPace();
  const lines: string[] = [];
  let bytes = 0;
  for (const record of page.records) {
    const text = line(record);
    bytes += Buffer.byteLength(text);
    if (bytes > PAGE_BYTES && lines.length > 0) break;
    lines.push(text);
    await pace();
  }
  const hasMore = page.hasNextPage || lines.length < page.records.length;
  return {
    header,
    text: lines.join(''),
    count: lines.length,
    nextCursor: hasMore ? page.cursorAt(lines.length - 1) : null,
  };
}
