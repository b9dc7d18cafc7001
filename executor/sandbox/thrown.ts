import { inspect, types } from 'node:util';
import { cutMiddle } from '../cut.ts';
import { maskAppTokens } from '../masking.ts';
import type { RunError, RunErrorCode } from '../protocol.ts';
import { MAX_SLEEP_MS } from '../step-wire.ts';

const MAX_LENGTH = 16_000;
const MAX_CAUSES = 5;

/** A failure that the sandbox itself found, and that has its own code. */
export class RunFailure extends Error {
  readonly code: RunErrorCode;

  constructor(code: RunErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** Masks first, since a cut could take away the start by which a token is known. */
const shorten = (text: string): string => cutMiddle(maskAppTokens(text), MAX_LENGTH);

const isError = (value: unknown): value is Error => types.isNativeError(value) || value instanceof Error;

function stackWithCauses(error: Error): string {
  let stack = String(error.stack ?? error);
  let cause = error.cause;
  for (let depth = 0; cause !== undefined && depth < MAX_CAUSES; depth++) {
    stack += `\nCaused by: ${isError(cause) ? (cause.stack ?? cause) : inspect(cause)}`;
    cause = isError(cause) ? cause.cause : undefined;
  }
  return stack;
}

/** Node's own message names a flag that the user cannot set. */
function denial({ permission = '', resource = '' }: { permission?: string; resource?: string }): string {
  if (!permission.startsWith('FileSystem'))
    return 'A function may not start processes or workers, or load native addons.';
  return `A function may not ${permission.endsWith('Write') ? 'write' : 'read'} ${resource}. Its own folder is os.tmpdir().`;
}

function messageOf(error: Error): string {
  if (Reflect.get(error, 'code') === 'ERR_ACCESS_DENIED') return denial(error as object);
  // A connection that fails on every address of a host throws an AggregateError with no message.
  const inner: unknown = error instanceof AggregateError ? error.errors[0] : undefined;
  return String(error.message || (isError(inner) && inner.message) || error.name);
}

/** Survives any thrown value, even one whose getters throw. */
export function describeThrown(code: RunErrorCode, thrown: unknown): RunError {
  try {
    if (thrown instanceof RunFailure) return { code: thrown.code, message: shorten(thrown.message) };
    if (isError(thrown)) {
      const retry: unknown = Reflect.get(thrown, '__logicfnRetry');
      const wait: unknown = retry === true && Reflect.get(thrown, 'retryAfterMs');
      return {
        code,
        retryAfterMs: typeof wait === 'number' && wait > 0 ? Math.min(wait, MAX_SLEEP_MS) : undefined,
        retry: typeof retry === 'boolean' ? retry : undefined,
        message: shorten(messageOf(thrown)),
        stack: shorten(stackWithCauses(thrown)),
      };
    }
    const isText = typeof thrown === 'string' && thrown !== '';
    const message = isText ? thrown : `Threw a value that is not an Error: ${inspect(thrown)}`;
    return { code, message: shorten(message) };
  } catch {
    return { code, message: 'Threw a value that cannot be read.' };
  }
}
