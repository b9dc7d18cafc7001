import { STATUS_CODES } from 'node:http';
import { BadBodyError } from '../../../executor/body.ts';
import { REFUSALS, Refusal } from '../../errors.ts';
import { RecordError, type RecordErrorCode } from '../errors.ts';
import { jsonResponse } from '../json-response.ts';

const STATUSES: Record<RecordErrorCode, number> = {
  BAD_USER_INPUT: 400,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  RATE_LIMITED: 429,
  TIMEOUT: 504,
};

/** An error in the shape of Twenty's REST API. */
export const restError = (status: number, message: string, headers?: Record<string, string>): Response =>
  jsonResponse({ statusCode: status, error: STATUS_CODES[status], messages: [message] }, status, {
    ...((status === 429 || status === 503) && { 'retry-after': '1' }),
    ...headers,
  });

export const notImplemented = (what: string): Response => restError(501, `logicfn does not have Twenty's ${what}.`);

/** Calls the handler for the method, or says which methods there are. */
export function byMethod(
  method: string,
  handlers: Record<string, () => Promise<Response>>,
): Promise<Response> | Response {
  const name = method === 'HEAD' ? 'GET' : method;
  if (Object.hasOwn(handlers, name)) return (handlers[name] as () => Promise<Response>)();
  const allow = Object.keys(handlers).join(', ');
  return restError(405, `This path takes ${allow}, and not ${method}.`, { allow });
}

/** Throws what is not meant for the caller. */
export function responseFor(error: unknown): Response {
  if (error instanceof RecordError) return restError(STATUSES[error.code], error.message);
  if (error instanceof Refusal) return restError(REFUSALS[error.code], error.message, error.details.headers);
  if (error instanceof BadBodyError) return restError(400, error.message);
  throw error;
}
