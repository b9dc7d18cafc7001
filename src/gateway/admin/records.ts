// The engine and the file formats load on first use, so that a server without records does not pay for them.

import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { trackBlobs } from '../../apps/blobs.ts';
import { asRecord, settingsObject } from '../../apps/fields.ts';
import { Refusal, type RefusalCode } from '../../errors.ts';
import { RecordError, type RecordErrorCode } from '../../records/errors.ts';
import { LIMITS } from '../../records/limits.ts';
import type { Session } from '../../records/session.ts';
import { DATE_ORDERS, DECIMAL_MARKS, DELIMITERS, FORMATS, IMPORT_LIMITS } from '../../records/transfer/types.ts';
import { zoneOf } from '../../triggers/cron/zone.ts';
import type { Workspace } from '../../workspaces/workspaces.ts';
import { type Call, type Endpoint, endpoint } from './endpoint.ts';
import { importSchema, objectSchema, objectView, pruneSchema, recordPageSchema } from './records-views.ts';

const UPLOAD_KEEP_MS = 60 * 60 * 1000;

const REFUSAL_CODES: Record<RecordErrorCode, RefusalCode> = {
  BAD_USER_INPUT: 'BAD_REQUEST',
  NOT_FOUND: 'NOT_FOUND',
  FORBIDDEN: 'FORBIDDEN',
  TIMEOUT: 'CONFLICT',
  RATE_LIMITED: 'WORKSPACE_LIMIT',
};

function refuse(error: unknown): never {
  throw error instanceof RecordError ? new Refusal(REFUSAL_CODES[error.code], error.message) : error;
}

async function withSession<Result>(
  {
    services,
    workspace,
    byOperator,
    baseUrl,
  }: Pick<Call<'', never, never>, 'services' | 'workspace' | 'byOperator' | 'baseUrl'>,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const { openSession } = await import('../../records/open.ts');
  // A deploy may just have ended on another server.
  await services.catalog.sync();
  const view = await services.catalog.get(workspace.name);
  if (!view) throw new Refusal('NOT_FOUND', `There is no workspace "${workspace.name}".`);
  return work(await openSession(services, view, { kind: 'admin', byOperator }, baseUrl)).catch(refuse);
}

/** The workspaces that are importing. An import holds its whole file in memory, so each gets one at a time. */
const importing = new Set<string>();

async function alone<Result>({ id }: Workspace, work: () => Promise<Result>): Promise<Result> {
  if (importing.has(id))
    throw new Refusal('CONFLICT', 'The workspace has an import under way. Try again when it has ended.');
  importing.add(id);
  return work().finally(() => importing.delete(id));
}

const uploadKey = (workspace: Workspace, id: string): string => `transfers/${workspace.id}/${id}`;

const accepts = (use: (text: string) => unknown) => (text: string) => {
  try {
    return use(text) !== false;
  } catch {
    return false;
  }
};

function isColumnMap(text: string): boolean {
  const map = asRecord(JSON.parse(text));
  return map !== undefined && Object.values(map).every((field) => field === null || typeof field === 'string');
}

const importQuery = settingsObject({
  upsert: z
    .stringbool()
    .default(false)
    .describe('Updates the record with the same id or unique value, if there is one.'),
  dryRun: z.stringbool().default(false).describe('Checks every row, and stores none.'),
  format: z.enum(FORMATS).optional().describe('By default, the content tells.'),
  encoding: z
    .string()
    .refine(
      accepts((name) => new TextDecoder(name)),
      'must be an encoding such as windows-1252',
    )
    .optional(),
  delimiter: z.enum(DELIMITERS).optional(),
  dateOrder: z.enum(DATE_ORDERS).optional(),
  decimalMark: z.enum(DECIMAL_MARKS).optional(),
  timezone: z
    .string()
    .refine(accepts(zoneOf), 'must be a time zone such as Europe/Berlin')
    .optional()
    .describe('For times without one. UTC by default.'),
  currency: z
    .string()
    .regex(/^[A-Z]{3}$/, 'must be a code such as EUR')
    .optional()
    .describe('For amounts without one.'),
  clearEmpty: z.stringbool().optional().describe('An empty cell clears its field, instead of leaving it alone.'),
  columns: z
    .string()
    .refine(accepts(isColumnMap), 'must be a JSON object such as {"Mail": "emails", "Notes": null}')
    .optional()
    .describe('A JSON object. For a header, or a place such as #3, it has a field, or null to leave the column out.'),
  upload: z
    .string()
    .regex(/^[0-9a-f]{32}$/, 'must be an id from /records/upload-urls')
    .optional()
    .describe('In place of the body.'),
});

const paging = {
  filter: z.record(z.string(), z.unknown()).optional().describe('As in GraphQL.'),
  orderBy: z.array(z.record(z.string(), z.unknown())).optional().describe('As in GraphQL.'),
  after: z.string().optional().describe('The `nextCursor` of the page before.'),
};

export const recordEndpoints: Endpoint[] = [
  endpoint({
    id: 'listObjects',
    summary: "List the workspace's objects with their fields and tables, inactive ones included",
    method: 'GET',
    path: '/records/objects',
    role: 'admin',
    result: z.array(objectSchema),
    handle: (call) =>
      withSession(call, async (session) => session.model.stored.objects.map((object) => objectView(session, object))),
  }),

  endpoint({
    id: 'findRecords',
    summary: "Read a page of an object's records",
    method: 'POST',
    path: '/records/objects/{object}/find',
    role: 'admin',
    body: settingsObject({ ...paging, first: z.int().min(0).max(LIMITS.page).default(20) }),
    result: recordPageSchema,
    handle: (call) =>
      withSession(call, async (session) => {
        const { findObject } = await import('../../records/transfer/objects.ts');
        const object = await findObject(session, call.params.object);
        const selection = { fields: session.readableFields(object), aggregates: ['totalCount'] };
        const { records, aggregates, hasNextPage, cursorAt } = await session.findMany(
          object.nameSingular,
          call.body,
          selection,
        );
        const nextCursor = hasNextPage ? cursorAt(records.length - 1) : null;
        return {
          object: objectView(session, object),
          records,
          totalCount: aggregates.totalCount as number,
          nextCursor,
        };
      }),
  }),

  endpoint({
    id: 'importRecords',
    summary: 'Store all rows of a CSV or JSON Lines file, or none. The file may be gzipped',
    method: 'POST',
    path: '/records/objects/{object}/import',
    role: 'admin',
    query: importQuery,
    rawBody: 'application/gzip',
    bodyLimit: () => ({ bytes: IMPORT_LIMITS.bytes }),
    result: importSchema,
    reportsProgress: true,
    handle: ({ query: { upload, columns, ...options }, body, params, onProgress, ...call }) =>
      alone(call.workspace, async () => {
        if (upload && body.length > 0) throw new Refusal('BAD_REQUEST', 'Send either a body or upload, not both.');
        const file = upload ? await call.services.blobs.get(uploadKey(call.workspace, upload)) : body;
        if (!file)
          throw new Refusal('NOT_FOUND', `The workspace has no upload "${upload}". Uploads are kept for an hour.`);
        const { importFile } = await import('../../records/transfer/import.ts');
        const given = { ...options, columns: columns && JSON.parse(columns) };
        return withSession(call, (session) => importFile(session, params.object, file, given, onProgress));
      }),
  }),

  endpoint({
    id: 'createImportUrl',
    summary: 'Get a URL to PUT a file of over 4 MiB to, on a server that cannot take it with the import',
    method: 'POST',
    path: '/records/upload-urls',
    role: 'admin',
    body: settingsObject({ bytes: z.int().min(1).max(IMPORT_LIMITS.bytes) }),
    result: z
      .object({ upload: z.string(), url: z.string() })
      .nullable()
      .describe('Null if the server takes it with the import.'),
    async handle({ services: { uploadUrl, database }, workspace, body: { bytes } }) {
      if (!uploadUrl) return null;
      const upload = randomBytes(16).toString('hex');
      await trackBlobs(database.db, [uploadKey(workspace, upload)], UPLOAD_KEEP_MS);
      return { upload, url: await uploadUrl(uploadKey(workspace, upload), bytes) };
    },
  }),

  endpoint({
    id: 'exportRecords',
    summary: "Read a page of an object's records as CSV or JSON Lines. A file is `header`, then each page's `text`",
    method: 'POST',
    path: '/records/objects/{object}/export',
    role: 'admin',
    body: settingsObject({
      format: z.enum(FORMATS).default('csv'),
      delimiter: z.enum(DELIMITERS).optional().describe('With a semicolon, numbers get a decimal comma.'),
      ...paging,
      first: z.int().min(1).max(LIMITS.page).default(LIMITS.page).describe('A page of large records has fewer.'),
    }).refine(({ format, delimiter }) => format === 'csv' || !delimiter, {
      path: ['delimiter'],
      error: 'is only for CSV',
    }),
    result: z.object({ header: z.string(), text: z.string(), count: z.int(), nextCursor: z.string().nullable() }),
    async handle(call) {
      const { exportPage } = await import('../../records/transfer/export.ts');
      return withSession(call, (session) => exportPage(session, call.params.object, call.body));
    },
  }),

  endpoint({
    id: 'getRecordsSchema',
    summary: "Read the workspace's GraphQL schema",
    method: 'GET',
    path: '/records/schema',
    role: 'admin',
    result: z.object({ schema: z.string() }),
    async handle(call) {
      const { schemaText } = await import('../../records/graphql/schema.ts');
      return withSession(call, async ({ model }) => ({ schema: schemaText(model) }));
    },
  }),

  endpoint({
    id: 'pruneRecords',
    summary: 'Drop inactive objects and fields, with their data',
    method: 'POST',
    path: '/records/prune',
    role: 'admin',
    body: settingsObject({
      dryRun: z.boolean().describe('Only counts what would be dropped.'),
      object: z.string().optional().describe('Only this object, or its inactive fields.'),
    }),
    result: pruneSchema,
    async handle(call) {
      const { pruneRecords } = await import('../../records/schema/prune.ts');
      return pruneRecords(call.services, call.workspace, call.body).catch(refuse);
    },
  }),
];
