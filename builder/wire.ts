import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { BlobStore } from './blob-store.ts';
import { type Builder, type BuildRequest, type BuildResult, DECLARATION_KINDS } from './protocol.ts';

const WIRE_VERSION = 1;
/** Lambda takes 6 MB each way. Anything larger than this goes through the blob store. */
const MAX_INLINE_BYTES = 5_000_000;

/** Deleted after use. One that a crash left behind can be expired by its prefix. */
const transferKey = (extension: string): string => `transfers/${randomUUID()}.${extension}`;

const version = z.literal(WIRE_VERSION, {
  error: ({ input }) =>
    `the format's version is ${JSON.stringify(input)}, not ${WIRE_VERSION}. Deploy the server and the builder from one release`,
});

const requestSchema = z.object({
  version,
  workspace: z.string().min(1),
  source: z.union([z.strictObject({ archive: z.base64() }), z.strictObject({ blobKey: z.string() })], {
    error: 'expected an archive in base64, or a blobKey. A folder cannot be built remotely',
  }),
  limits: z.object({ unpackedBytes: z.int().positive(), files: z.int().positive() }),
});

export const problemSchema = z.object({
  message: z.string(),
  file: z.string().optional(),
  field: z.string().optional(),
  line: z.int().optional(),
  column: z.int().optional(),
  frame: z.string().optional(),
});
const sha256 = z.string().regex(/^[0-9a-f]{64}$/);
const resultSchema: z.ZodType<BuildResult> = z.object({
  package: z.object({ name: z.string().optional(), version: z.string().optional() }),
  declarations: z.array(
    z.object({
      file: z.string(),
      kind: z.enum(DECLARATION_KINDS),
      dialect: z.enum(['logicfn', 'twenty']),
      hash: sha256,
      mapHash: sha256,
      bundleBytes: z.int(),
      usesRuntime: z.boolean().optional(),
      usesTwentyApi: z.boolean().optional(),
      unsupportedApis: z.array(z.string()).optional(),
    }),
  ),
  skipped: z.array(z.object({ file: z.string(), what: z.string() })),
  problems: z.array(problemSchema),
  warnings: z.array(problemSchema),
});
const answerSchema = z.object({ version, result: resultSchema.optional(), resultKey: z.string().optional() });

function check<Value>(what: string, schema: z.ZodType<Value>, value: unknown): Value {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  // The version is checked first, and explains whatever else is wrong.
  const [issue] = parsed.error.issues;
  throw new Error(`The ${what} is not valid at ${issue?.path.join('.') || 'its root'}: ${issue?.message}`);
}

/** The builder's side: answers one request. */
export async function answerBuild(
  builder: Builder,
  blobs: BlobStore,
  event: unknown,
): Promise<z.infer<typeof answerSchema>> {
  const { workspace, source, limits } = check('build request', requestSchema, event);
  const decoded = 'archive' in source ? { archive: Buffer.from(source.archive, 'base64') } : source;
  const result = await builder.build({ workspace, source: decoded, limits });
  const json = Buffer.from(JSON.stringify(result));
  if (json.length <= MAX_INLINE_BYTES) return { version: WIRE_VERSION, result };
  const resultKey = transferKey('json');
  await blobs.put(resultKey, json);
  return { version: WIRE_VERSION, resultKey };
}

/** The caller's side. `send` carries a request's JSON to `answerBuild`, and gives back its answer's. */
export async function requestBuild(
  send: (json: string) => Promise<Uint8Array>,
  blobs: BlobStore,
  {
    workspace,
    source,
    limits,
  }: Omit<BuildRequest, 'source'> & { source: { archive: Uint8Array } | { blobKey: string } },
): Promise<BuildResult> {
  const transfers: string[] = [];
  try {
    let encoded: z.infer<typeof requestSchema>['source'];
    if (!('archive' in source)) {
      encoded = { blobKey: source.blobKey };
    } else if ((source.archive.length * 4) / 3 <= MAX_INLINE_BYTES) {
      encoded = { archive: Buffer.from(source.archive).toString('base64') };
    } else {
      encoded = { blobKey: transferKey('tgz') };
      transfers.push(encoded.blobKey);
      await blobs.put(encoded.blobKey, source.archive);
    }
    const answer = await send(JSON.stringify({ version: WIRE_VERSION, workspace, source: encoded, limits }));
    const { result, resultKey } = check("builder's answer", answerSchema, parseJson(answer));
    if (result) return result;
    if (resultKey) transfers.push(resultKey);
    const stored = resultKey && (await blobs.get(resultKey));
    if (!stored) throw new Error("The builder's result is not in the blob store. Do both use the same bucket?");
    return check("builder's result", resultSchema, parseJson(stored));
  } finally {
    // A blob left over is no reason to lose the result, or to hide an earlier error.
    await Promise.allSettled(transfers.map((key) => blobs.delete(key)));
  }
}

const parseJson = (bytes: Uint8Array): unknown => JSON.parse(new TextDecoder().decode(bytes));
