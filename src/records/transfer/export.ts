import { LIMITS } from '../limits.ts';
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
  const page = await session.findMany(object.nameSingular, { ...args, first: LIMITS.page }, { fields });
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
