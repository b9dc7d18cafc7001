/** Stored with every version. An executor must go on running the bundles of every earlier number. */
export const PROTOCOL = 1;

/** The ways a run can fail that a sandbox may report about itself. */
export const SANDBOX_ERROR_CODES = [
  'HANDLER_ERROR',
  'UNCAUGHT_ERROR',
  'LOAD_FAILED',
  'PROCESS_EXIT',
  'TIMEOUT',
  'INVALID_RESULT',
  'RESULT_TOO_LARGE',
  'BAD_BODY',
  'STEP_LIMIT',
  'INTERRUPTED',
] as const;

export const RUN_ERROR_CODES = [
  ...SANDBOX_ERROR_CODES,
  'OUT_OF_MEMORY',
  'SANDBOX_CRASHED',
  // With these two the handler certainly did not start.
  'EXECUTOR_BUSY',
  'EXECUTOR_UNAVAILABLE',
] as const;

export type RunErrorCode = (typeof RUN_ERROR_CODES)[number];

export interface RunError {
  code: RunErrorCode;
  message: string;
  stack?: string;
  /** Set when what was thrown asks for another attempt, or rules one out. */
  retry?: boolean;
  /** The least time that it asks to wait for that. */
  retryAfterMs?: number;
}

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogEntry {
  /** Milliseconds since the epoch. */
  at: number;
  level: LogLevel;
  message: string;
}

export interface RunContext {
  runId: string;
  trigger: string;
  retryCount: number;
  maxRetries: number;
  workspaceId: string;
  userWorkspaceId: string | null;
  workspaceMemberId: string | null;
}

/** All of an HTTP request that a handler may see, but for its body. */
export interface RouteRequest {
  method: string;
  path: string;
  headers: Record<string, string>;
  /** Without the question mark. */
  query: string;
  pathParameters: Record<string, string>;
  contentType: string;
}

export interface WebhookRequest {
  provider: string;
  event: string;
  deliveryId: string;
  headers: Record<string, string>;
}

/** How to make the payload from the body. With neither field, the body is the payload as JSON. */
export interface RunInput {
  route?: RouteRequest;
  webhook?: WebhookRequest;
}

/** Where the runtime API is, and the run token that opens it. */
export interface RuntimeAccess {
  url: string;
  token: string;
}

/** What replaces an app's load-time token during a run. Both name the run. */
export interface RunAppTokens {
  application: string;
  /** Absent if the run has no user. */
  user?: string;
}

export interface RunTask extends RunInput {
  kind: 'run';
  context: RunContext;
  timeoutMs: number;
  runtime?: RuntimeAccess;
  appTokens?: RunAppTokens;
  /** Such a run can be cancelled, or taken over by another server. */
  isQueued?: boolean;
  /** The attempt has yielded before. */
  isResumed?: boolean;
}

export type Task =
  /** Loads the bundle and returns its settings as JSON. */
  { kind: 'describe' } | RunTask;

export interface ExecutionLimits {
  resultBytes: number;
  logBytes: number;
  jsonDepth: number;
  loadMs: number;
}

export interface ExecutionRequest {
  /** A workspace's app. Tenants share the pool fairly, and on Lambda never share an environment. */
  tenant: string;
  /** Requests with one key may share a sandbox, so the key must change whenever `env` or the version does. */
  sandboxKey: string;
  env: Record<string, string>;
  hash: string;
  task: Task;
  body: Uint8Array;
  limits: ExecutionLimits;
}

export const BODY_TYPES = ['empty', 'text', 'json', 'bytes'] as const;

export interface OutputHead {
  type: (typeof BODY_TYPES)[number];
  /** Present when the handler returned a Response. */
  http?: { status: number; headers: [string, string][] };
  /** Present when a queued run has not ended, but yields between steps. Above 0 if it sleeps. */
  resumeInMs?: number;
}

export interface Output extends OutputHead {
  body: Uint8Array;
}

export type Outcome = { output: Output; error?: undefined } | { error: RunError; output?: undefined };

/** Milliseconds, but for `payloadBytes`. A field that does not apply is null. */
export interface ExecutionTiming {
  buildExecutorMs: number | null;
  getBuiltCodeMs: number | null;
  payloadBytes: number | null;
  invokeSendMs: number | null;
  importMs: number | null;
  handlerMs: number | null;
  reportDurationMs: number | null;
  billedMs: number | null;
  initDurationMs: number | null;
  coldStart: boolean;
}

export type ExecutionResult = Outcome & { logs: LogEntry[]; timing: ExecutionTiming };

export interface Executor {
  /** Never rejects: every failure is an error in the result. Once `signal` aborts, the run is soon interrupted. */
  execute(request: ExecutionRequest, signal?: AbortSignal): Promise<ExecutionResult>;
  /** A hint that no more requests will come with this key, or with it and a `/` and more. Runs in flight finish. */
  retire(sandboxKey: string): void;
  close(): Promise<void>;
}

export function emptyTiming(): ExecutionTiming {
  return {
    buildExecutorMs: null,
    getBuiltCodeMs: null,
    payloadBytes: null,
    invokeSendMs: null,
    importMs: null,
    handlerMs: null,
    reportDurationMs: null,
    billedMs: null,
    initDurationMs: null,
    coldStart: false,
  };
}
