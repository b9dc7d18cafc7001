import { z } from 'zod';

const KIB = 1024;
const MIB = 1024 * KIB;

function count(fallback: number, min: number, max = 1024 * MIB): z.ZodType<number> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.coerce.number({ error }).int({ error }).min(min, { error }).max(max, { error }).default(fallback);
}

const secret = z.string().min(32, 'must have 32 characters or more; `openssl rand -hex 32` makes one');
const httpUrl = z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// address' });
const isOrigin = (text: string): boolean => text === '*' || URL.parse(text)?.origin === text;

const schema = z.object({
  LOGICFN_API_KEY: secret.regex(/^[\x21-\x7e]+$/, 'must be ASCII without spaces').optional(),
  LOGICFN_SECRET_KEY: secret.optional(),
  LOGICFN_SECRET_KEY_PREVIOUS: secret.optional(),
  LOGICFN_DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must start with postgres://')
    .optional(),
  LOGICFN_PUBLIC_URL: httpUrl.transform((url) => url.replace(/\/+$/, '')).optional(),
  LOGICFN_TRUST_PROXY: z.string().default('loopback'),
  LOGICFN_CORS_ORIGINS: z
    .string()
    .transform((list) => list.split(',').map((origin) => origin.trim().replace(/\/$/, '')))
    .refine((origins) => origins.every(isOrigin), 'must be * or origins such as https://app.example.com, with commas')
    .optional(),
  LOGICFN_ALLOWED_HOSTS: z
    .string()
    .regex(/^[\w.:/, -]+$/, 'must be host names, addresses and CIDR ranges, with commas')
    .transform((list) => list.split(',').map((entry) => entry.trim()))
    .default([]),
  LOGICFN_JWKS_URL: httpUrl.optional(),
  LOGICFN_JWT_ISSUER: z.string().optional(),
  LOGICFN_JWT_AUDIENCE: z
    .string()
    .transform((list) => list.split(',').map((entry) => entry.trim()))
    .refine((entries) => !entries.includes(''), 'must be one audience, or several with commas')
    .optional(),
  LOGICFN_NPM_REGISTRY: httpUrl.optional(),
  LOGICFN_LOG_FORMAT: z.enum(['text', 'json'], 'must be text or json').default('text'),

  LOGICFN_BUCKET: z.string().optional(),
  LOGICFN_BUILDER_FUNCTION: z.string().optional(),
  LOGICFN_EXECUTOR_FUNCTION: z.string().optional(),
  LOGICFN_TENANT_ISOLATION: z.stringbool('must be true or false').default(true),

  LOGICFN_MAX_BODY_BYTES: count(4 * MIB, 1, 256 * MIB),
  LOGICFN_MAX_WEBHOOK_BYTES: count(25 * MIB, 1, 256 * MIB),
  LOGICFN_MAX_FILE_BYTES: count(25 * MIB, 1, 128 * MIB),
  LOGICFN_MAX_RESULT_BYTES: count(4 * MIB, KIB, 256 * MIB),
  LOGICFN_MAX_JSON_DEPTH: count(200, 8, 1000),
  LOGICFN_MAX_LOG_BYTES: count(256 * KIB, 4 * KIB, 16 * MIB),
  LOGICFN_MEMORY_MB: count(512, 128, 64 * KIB),
  LOGICFN_LOAD_TIMEOUT_SECONDS: count(10, 1, 300),
  LOGICFN_OAUTH_TIMEOUT_SECONDS: count(10, 1, 20),
  LOGICFN_MAX_SOURCE_BYTES: count(50 * MIB, KIB),
  LOGICFN_MAX_SOURCE_FILES: count(20_000, 1),
  LOGICFN_MAX_SANDBOXES: count(32, 1, 4096),
  LOGICFN_MAX_WAITING: count(1000, 1),
  LOGICFN_QUEUE_CONCURRENCY: count(16, 0, 4096),
  LOGICFN_MAX_CHAIN_DEPTH: count(1000, 1),
  LOGICFN_MAX_CHAIN_JOBS: count(100_000, 1),
  LOGICFN_MAX_STEPS: count(10_000, 1, 20_000),
  LOGICFN_MAX_STEP_BYTES: count(32 * MIB, KIB, 256 * MIB),
  LOGICFN_WORKSPACE_CONCURRENCY: count(100, 0),
  LOGICFN_WORKSPACE_RATE: count(500, 0),
  LOGICFN_WORKSPACE_MAX_QUEUED: count(100_000, 0),
  LOGICFN_SANDBOX_IDLE_SECONDS: count(300, 1),
  LOGICFN_BUNDLE_CACHE_BYTES: count(64 * MIB, 0, 1024 * 1024 * MIB),
  LOGICFN_KEEP_VERSIONS: count(20, 2),
  LOGICFN_HISTORY_DAYS: count(30, 1, 10_000),
  LOGICFN_SHUTDOWN_SECONDS: count(25, 0, 1000),
});

export type Settings = z.output<typeof schema>;

export const SETTING_NAMES: string[] = Object.keys(schema.shape);

type Name = keyof Settings;

const NEEDS: Partial<Record<Name, Name>> = {
  LOGICFN_BUILDER_FUNCTION: 'LOGICFN_BUCKET',
  LOGICFN_EXECUTOR_FUNCTION: 'LOGICFN_BUCKET',
  LOGICFN_TENANT_ISOLATION: 'LOGICFN_EXECUTOR_FUNCTION',
  // All three or none: without an audience, a token for any other service would do.
  LOGICFN_JWKS_URL: 'LOGICFN_JWT_ISSUER',
  LOGICFN_JWT_ISSUER: 'LOGICFN_JWT_AUDIENCE',
  LOGICFN_JWT_AUDIENCE: 'LOGICFN_JWKS_URL',
};

/** Each of these is the Lambda function's own business once that function does the work. */
const REPLACED_BY: Partial<Record<Name, Name>> = {
  LOGICFN_NPM_REGISTRY: 'LOGICFN_BUILDER_FUNCTION',
  LOGICFN_MEMORY_MB: 'LOGICFN_EXECUTOR_FUNCTION',
  LOGICFN_MAX_SANDBOXES: 'LOGICFN_EXECUTOR_FUNCTION',
  LOGICFN_MAX_WAITING: 'LOGICFN_EXECUTOR_FUNCTION',
  LOGICFN_SANDBOX_IDLE_SECONDS: 'LOGICFN_EXECUTOR_FUNCTION',
  LOGICFN_BUNDLE_CACHE_BYTES: 'LOGICFN_EXECUTOR_FUNCTION',
};

/** What fits one Invoke. */
const LAMBDA_MAXIMUMS: Partial<Record<Name, number>> = {
  LOGICFN_MAX_BODY_BYTES: 4 * MIB,
  LOGICFN_MAX_RESULT_BYTES: 4 * MIB,
  LOGICFN_MAX_LOG_BYTES: 256 * KIB,
};

function clashes(given: Record<string, string | undefined>): string[] {
  const having = <Value>(table: Record<string, Value>): [string, Value][] =>
    Object.entries(table).filter(([name]) => name in given);
  return [
    ...having(NEEDS).flatMap(([name, other]) => (other in given ? [] : [`${name} needs ${other}.`])),
    ...having(REPLACED_BY).flatMap(([name, other]) => (other in given ? [`${name} has no effect with ${other}.`] : [])),
    ...having(LAMBDA_MAXIMUMS)
      .filter(([name, maximum]) => given.LOGICFN_EXECUTOR_FUNCTION && Number(given[name]) > maximum)
      .map(([name, maximum]) => `${name} can be at most ${maximum} with LOGICFN_EXECUTOR_FUNCTION.`),
  ];
}

function dependentDefaults(given: Record<string, string | undefined>): Partial<Settings> {
  if (given.LOGICFN_EXECUTOR_FUNCTION) return { LOGICFN_QUEUE_CONCURRENCY: 100 };
  // Half of the pool, so that a backlog leaves the rest to routes.
  const sandboxes = schema.shape.LOGICFN_MAX_SANDBOXES.safeParse(given.LOGICFN_MAX_SANDBOXES).data ?? 1;
  return { LOGICFN_QUEUE_CONCURRENCY: Math.max(1, Math.floor(sandboxes / 2)) };
}

/** Throws one error that names every bad setting. An empty variable counts as unset. */
export function readSettings(env: Record<string, string | undefined>): Settings {
  const given = Object.fromEntries(Object.entries(env).filter(([, value]) => value));
  const { data, error } = schema.safeParse({ ...dependentDefaults(given), ...given });
  const faults = [
    ...(error?.issues ?? []).map((issue) => `${issue.path.join('.')} ${issue.message}.`),
    ...clashes(given),
  ];
  if (!data || faults.length > 0) throw new Error([...new Set(faults)].join('\n'));
  return data;
}

/** Variables that look like settings and are none, most likely by a slip of the hand. */
export function unknownSettings(env: Record<string, string | undefined>): string[] {
  const known = [...SETTING_NAMES, 'LOGICFN_URL', 'LOGICFN_DATA_DIR'];
  return Object.keys(env).filter((name) => name.startsWith('LOGICFN_') && !known.includes(name));
}
