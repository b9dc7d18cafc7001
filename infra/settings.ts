// A bad value would deploy, and then stop every Lambda as it starts. The construct is compiled apart from the
// server, so the server's rules are repeated here, and a test keeps the two alike.
import { Token } from 'aws-cdk-lib';

const KIB = 1024;
const MIB = 1024 * KIB;
const GIB = 1024 * MIB;

export const RANGES: Record<string, [min: number, max: number]> = {
  LOGICFN_MAX_BODY_BYTES: [1, 4 * MIB],
  LOGICFN_MAX_WEBHOOK_BYTES: [1, 4 * MIB],
  LOGICFN_MAX_FILE_BYTES: [1, 128 * MIB],
  LOGICFN_MAX_RESULT_BYTES: [KIB, 4 * MIB],
  LOGICFN_MAX_JSON_DEPTH: [8, 1000],
  LOGICFN_MAX_LOG_BYTES: [4 * KIB, 256 * KIB],
  LOGICFN_LOAD_TIMEOUT_SECONDS: [1, 300],
  LOGICFN_OAUTH_TIMEOUT_SECONDS: [1, 20],
  LOGICFN_MAX_SOURCE_BYTES: [KIB, GIB],
  LOGICFN_MAX_SOURCE_FILES: [1, GIB],
  LOGICFN_QUEUE_CONCURRENCY: [1, 4096],
  LOGICFN_MAX_CHAIN_DEPTH: [1, GIB],
  LOGICFN_MAX_CHAIN_JOBS: [1, GIB],
  LOGICFN_MAX_STEPS: [1, 20_000],
  LOGICFN_MAX_STEP_BYTES: [KIB, 256 * MIB],
  LOGICFN_WORKSPACE_CONCURRENCY: [0, GIB],
  LOGICFN_WORKSPACE_RATE: [0, GIB],
  LOGICFN_WORKSPACE_MAX_QUEUED: [0, GIB],
  LOGICFN_KEEP_VERSIONS: [2, GIB],
  LOGICFN_HISTORY_DAYS: [1, 10_000],
};

const isOrigin = (text: string): boolean => text === '*' || URL.parse(text)?.origin === text.replace(/\/$/, '');

type Rule = [expected: string, fits: (value: string) => boolean];

const HTTP_URL: Rule = ['an http:// or https:// address', (url) => /^https?:$/.test(URL.parse(url)?.protocol ?? '')];
const IDENTITY = ['LOGICFN_JWKS_URL', 'LOGICFN_JWT_ISSUER', 'LOGICFN_JWT_AUDIENCE'];

const TEXTS: Record<string, Rule> = {
  LOGICFN_CORS_ORIGINS: [
    '* or origins such as https://app.example.com, with commas',
    (list) => list.split(',').every((origin) => isOrigin(origin.trim())),
  ],
  LOGICFN_ALLOWED_HOSTS: ['host names, addresses and CIDR ranges, with commas', (list) => /^[\w.:/, -]+$/.test(list)],
  LOGICFN_NPM_REGISTRY: HTTP_URL,
  LOGICFN_JWKS_URL: HTTP_URL,
  LOGICFN_JWT_ISSUER: ['the issuer of the tokens', (issuer) => issuer !== ''],
  LOGICFN_JWT_AUDIENCE: [
    'one audience, or several with commas',
    (list) => list.split(',').every((entry) => entry.trim() !== ''),
  ],
};

const OWNED = 'the stack sets it';
const NO_POOL = 'Lambda starts and stops the sandboxes';
const REFUSED: Record<string, string> = {
  LOGICFN_API_KEY: 'the stack keeps the key in Secrets Manager',
  LOGICFN_SECRET_KEY: 'the stack keeps the key in Secrets Manager',
  LOGICFN_SECRET_KEY_PREVIOUS: "it goes on the second line of the master key's secret",
  LOGICFN_DATABASE_URL: 'use databaseSecret',
  LOGICFN_PUBLIC_URL: 'use domain',
  LOGICFN_TENANT_ISOLATION: 'use executor.tenantIsolation',
  LOGICFN_MEMORY_MB: 'use executor.memoryMb',
  LOGICFN_STACK: 'use name',
  LOGICFN_API_KEY_ARN: OWNED,
  LOGICFN_SECRET_KEY_ARN: OWNED,
  LOGICFN_DATABASE_SECRET_ARN: OWNED,
  LOGICFN_WAKE_QUEUE_URL: OWNED,
  LOGICFN_RUNTIME_URL: OWNED,
  LOGICFN_GATEWAY_URL: OWNED,
  LOGICFN_BUCKET: OWNED,
  LOGICFN_BUILDER_FUNCTION: OWNED,
  LOGICFN_EXECUTOR_FUNCTION: OWNED,
  LOGICFN_MAX_SANDBOXES: NO_POOL,
  LOGICFN_MAX_WAITING: NO_POOL,
  LOGICFN_SANDBOX_IDLE_SECONDS: NO_POOL,
  LOGICFN_SHUTDOWN_SECONDS: NO_POOL,
  LOGICFN_BUNDLE_CACHE_BYTES: "the executor's cache has a fixed size",
  LOGICFN_TRUST_PROXY: "Lambda reports the caller's address",
  LOGICFN_LOG_FORMAT: 'the Lambdas always log JSON',
};

/** Lambda allows 4 KB of variables. The stack's own take up to 1.5 KB. */
const MAX_BYTES = 2500;

function faultOf(name: string, value: string): string | undefined {
  if (REFUSED[name]) return `${name} cannot be set here: ${REFUSED[name]}.`;
  const [range, text] = [RANGES[name], TEXTS[name]];
  if (!range && !text) return `${name} is not a setting of the stack.`;
  if (Token.isUnresolved(value)) return undefined;
  if (range && !(/^\d+$/.test(value) && Number(value) >= range[0] && Number(value) <= range[1])) {
    return `${name} must be a whole number from ${range[0]} to ${range[1]}, not "${value}".`;
  }
  return text && !text[1](value) ? `${name} must be ${text[0]}.` : undefined;
}

export function settingFaults(settings: Readonly<Record<string, string>>): string[] {
  const faults = Object.entries(settings).flatMap(([name, value]) => faultOf(name, value) ?? []);
  const given = IDENTITY.filter((name) => name in settings).length;
  if (given > 0 && given < IDENTITY.length) faults.push(`${IDENTITY.join(', ')} go together.`);
  const bytes = Buffer.byteLength(JSON.stringify(settings));
  if (bytes > MAX_BYTES) faults.push(`settings take ${bytes} bytes, and Lambda leaves room for ${MAX_BYTES}.`);
  return faults;
}
