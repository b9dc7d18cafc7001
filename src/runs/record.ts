import { type LogEntry, type Output, RUN_ERROR_CODES, type RunError, type RunInput } from '../../executor/protocol.ts';
import type { Deployment } from '../apps/deployment.ts';
import type { FunctionManifest } from '../apps/manifest.ts';
import type { User } from '../auth/user-tokens.ts';
import type { Timing } from './timing.ts';

export const TRIGGERS = [
  'route',
  'invoke',
  'tool',
  'webhook',
  'cron',
  'database',
  'job',
  'onFailure',
  'preInstall',
  'postInstall',
  'queryHook',
] as const;
export const STATUSES = ['queued', 'running', 'succeeded', 'failed', 'cancelled', 'skipped'] as const;
export const FAILURE_CODES = [
  ...RUN_ERROR_CODES,
  'MISSING_VARIABLE',
  'CANCELLED',
  'CRON_OVERLAP',
  'CRON_MISSED',
  'EVENT_LOOP',
] as const;

export interface RunFailure extends Omit<RunError, 'code'> {
  code: (typeof FAILURE_CODES)[number];
}

/** Where a job stands among all that descend from one first run. */
export interface Chain {
  rootId: string;
  depth: number;
  /** Set if a function's write to a database led to the first run. */
  cause?: string;
  /** The query hooks that led to this run, which its own calls skip. */
  hooks?: string[];
}

export interface RunRequest extends RunInput {
  deployment: Deployment;
  fn: FunctionManifest;
  trigger: (typeof TRIGGERS)[number];
  user: User | null;
  body: Uint8Array;
  /** For a run that another run waits for, such as a `pre` query hook. A queued run gets its chain from the queue. */
  chain?: Chain;
}

export interface StartedRun {
  id: string;
  request: RunRequest;
  /** Times are milliseconds since the epoch. */
  createdAt: number;
}

export type FinishedRun = StartedRun & {
  startedAt: number;
  finishedAt: number;
  logs: LogEntry[];
  timing: Timing;
} & ({ output: Output; error?: undefined } | { error: RunFailure; output?: undefined });

/** Stored beside a run's payload. */
export interface StoredInput extends RunInput {
  user?: User | null;
}

/** Only these have messages that hold nothing of the function's, or of the server's insides. */
const TELLABLE: ReadonlySet<string> = new Set(['TIMEOUT', 'OUT_OF_MEMORY', 'RESULT_TOO_LARGE', 'MISSING_VARIABLE']);

/** What a caller who may not read history is told. */
export function failureForOutsiders({ code, message }: RunFailure): RunFailure {
  return { code, message: TELLABLE.has(code) ? message : "The function failed. The run's record has the cause." };
}
