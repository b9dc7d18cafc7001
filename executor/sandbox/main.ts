// The entry of a sandbox: a process that loads the bundles of one app version and serves one run at a time.

import { BadBodyError } from '../body.ts';
import type { LoadRequest, RunRequest } from '../messages.ts';
import { payloadOf } from '../payload.ts';
import type { ExecutionLimits } from '../protocol.ts';
import { installAppTokens, setAppTokens } from './app-tokens.ts';
import { captureOutput, holdLogs, limitLogs, releaseLogs } from './capture.ts';
import { listen, send } from './channel.ts';
import { installGuards } from './guards.ts';
import { encodeResult, responseFor } from './output.ts';
import { installRuntime, setRuntimeAccess } from './runtime.ts';
import { begin, finish } from './scope.ts';
import { durableSteps } from './steps/durable.ts';
import { immediateSteps } from './steps/immediate.ts';
import type { Execution, Steps } from './steps/steps.ts';
import { describeThrown, RunFailure } from './thrown.ts';

interface Loaded {
  config: { handler(payload: unknown, context: unknown): unknown };
  limits: ExecutionLimits;
}

/** The kill at the timeout is not catchable, so `context.signal` fires this much earlier. */
const ABORT_NOTICE_MS = 50;

const { stringify } = JSON;
const { setTimeout, clearTimeout } = globalThis;
const now = performance.now.bind(performance);
const loaded = new Map<string, Loaded>();

/** Functions become `{$function: true}`, so that validation can tell a handler from a missing one. */
const settingsJson = (config: unknown): string =>
  stringify(config ?? null, (_key, value) => (typeof value === 'function' ? { $function: true } : value));

async function load({ id, hash, file, describe, env, limits }: LoadRequest): Promise<void> {
  try {
    // The role's token would spoil an app's own key.
    if (env?.AWS_ACCESS_KEY_ID) delete process.env.AWS_SESSION_TOKEN;
    if (env) {
      Object.assign(process.env, env);
      installAppTokens(env);
    }
    setRuntimeAccess(undefined);
    limitLogs(limits.logBytes);
    const definition = (await import(file)).default;
    if (typeof definition !== 'object' || definition === null || !('config' in definition)) {
      throw new RunFailure('LOAD_FAILED', 'The default export is not the result of a define… call.');
    }
    loaded.set(hash, { config: definition.config, limits });
    if (describe) finish(id, { output: { type: 'json' } }, settingsJson(definition.config));
    else finish(id, { output: { type: 'empty' } });
  } catch (thrown) {
    finish(id, { error: describeThrown('LOAD_FAILED', thrown) });
  }
}

function readPayload({ task }: RunRequest, body: Buffer, limits: ExecutionLimits): unknown {
  try {
    return payloadOf(task, body, task.context.userWorkspaceId, limits.jsonDepth);
  } catch (error) {
    throw error instanceof BadBodyError ? new RunFailure('BAD_BODY', error.message) : error;
  }
}

async function run(request: RunRequest, body: Buffer): Promise<void> {
  const { config, limits } = loaded.get(request.hash) as Loaded;
  setRuntimeAccess(request.task.runtime);
  setAppTokens(request.task.appTokens);
  const abortAt = now() + request.task.timeoutMs - ABORT_NOTICE_MS;
  const timedOut = (): string => `The function ran past its timeout of ${request.task.timeoutMs / 1000} s.`;
  let controller: AbortController | undefined;
  let timer: NodeJS.Timeout | undefined;
  let isOver = false;
  let steps: Steps | undefined;

  function end(outcome: Parameters<Execution['end']>[0], result?: Uint8Array | string): void {
    if (isOver) return;
    isOver = true;
    clearTimeout(timer);
    steps?.close?.();
    setAppTokens(undefined);
    releaseLogs(!('output' in outcome && outcome.output.resumeInMs !== undefined));
    finish(request.id, outcome, result);
  }

  const context = {
    ...request.task.context,
    // Made on first use: most handlers never read it, and it costs more than the rest of a warm run.
    get signal(): AbortSignal {
      if (!controller) {
        controller = new AbortController();
        const abort = (): void => controller?.abort(new DOMException(timedOut(), 'TimeoutError'));
        if (!isOver) timer = setTimeout(abort, abortAt - now());
      }
      return controller.signal;
    },
    get step(): Steps['step'] {
      steps ??= (request.task.isQueued ? durableSteps : immediateSteps)({ task: request.task, endsAt: abortAt, end });
      return steps.step;
    },
  };

  if (request.task.isResumed) holdLogs();
  try {
    let result: unknown;
    try {
      result = await config.handler(readPayload(request, body, limits), context);
    } catch (thrown) {
      result = (request.task.route || context.trigger === 'tool') && responseFor(thrown);
      if (!result) throw thrown;
    }
    if (!isOver) steps?.afterReturn?.();
    const encoded = await encodeResult(result, limits);
    end({ output: encoded.output }, encoded.body);
  } catch (thrown) {
    const error = describeThrown('HANDLER_ERROR', thrown);
    const isLate = controller?.signal.aborted;
    if (!isOver) await steps?.afterFailure?.(thrown);
    end({ error: isLate ? { ...error, code: 'TIMEOUT', message: timedOut() } : error });
  }
}

// Room for the user's own frames above those of their dependencies.
Error.stackTraceLimit = 30;
captureOutput();
installGuards();
installRuntime();
listen((request, body) => {
  if (request.type === 'load') begin(request.id, undefined, () => load(request));
  else begin(request.id, request.task.context.runId, () => run(request, body));
});
send({ type: 'ready' });
