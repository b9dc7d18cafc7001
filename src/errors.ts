import type { Problem } from '../builder/protocol.ts';

/** Why a request was refused, with its HTTP status. Codes are public and never change. */
export const REFUSALS = {
  BAD_REQUEST: 400,
  BAD_BODY: 400,
  INVALID_APP: 400,
  UNAUTHENTICATED: 401,
  BAD_SIGNATURE: 401,
  RUN_ENDED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  CONFLICT: 409,
  BODY_TOO_LARGE: 413,
  PRE_INSTALL_FAILED: 422,
  CHAIN_LIMIT: 422,
  STEP_LIMIT: 422,
  EXECUTOR_BUSY: 429,
  WORKSPACE_LIMIT: 429,
  QUEUE_FULL: 429,
  INTERNAL_ERROR: 500,
  ANSWER_TOO_LARGE: 500,
  HOOK_FAILED: 500,
  FUNCTION_PAUSED: 503,
  WEBHOOK_SECRET_UNSET: 503,
  NOT_READY: 503,
  WRONG_MASTER_KEY: 503,
  IDENTITY_UNAVAILABLE: 503,
  PROVIDER_NOT_CONFIGURED: 503,
  PROVIDER_UNAVAILABLE: 503,
  DATABASE_UNAVAILABLE: 503,
  BUILDER_UNAVAILABLE: 503,
  EXECUTOR_UNAVAILABLE: 503,
} as const;

export type RefusalCode = keyof typeof REFUSALS;

export interface RefusalDetails {
  runId?: string;
  problems?: Problem[];
  headers?: Record<string, string>;
}

/** An error whose message is meant for whoever made the request. */
export class Refusal extends Error {
  readonly code: RefusalCode;
  readonly details: RefusalDetails;

  constructor(code: RefusalCode, message: string, details: RefusalDetails = {}) {
    super(message);
    this.code = code;
    this.details = details;
  }
}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node gives no message when every address of a host refuses a connection.
  return error instanceof AggregateError && error.message === '' ? messageOf(error.errors[0]) : error.message;
}
