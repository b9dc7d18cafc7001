import {
  type ExecutionLimits,
  type ExecutionResult,
  type Executor,
  emptyTiming,
  type RunAppTokens,
  type RunTask,
  type RuntimeAccess,
} from '../../executor/protocol.ts';
import { type Deployment, getsServerVariables, missingVariablesMessage } from '../apps/deployment.ts';
import { isPointedElsewhere, type TwentyDependencies, withTwentyVariables } from '../apps/twenty-variables.ts';
import type { RunTokens } from '../auth/run-tokens.ts';
import { Refusal } from '../errors.ts';
import type { Logger } from '../log.ts';
import { sandboxFor } from '../triggers/database/origin.ts';
import { newRunId } from './ids.ts';
import type { Chain, FinishedRun, RunFailure, RunRequest, StartedRun } from './record.ts';
import type { Recorder } from './recorder.ts';
import { holdsStack, type StackMapper } from './stack-traces.ts';
import { runTiming, timingLine } from './timing.ts';

export interface QueuedAttempt {
  attemptId: string;
  retryCount: number;
  maxRetries: number;
  chain: Chain | undefined;
  isResumed: boolean;
  signal: AbortSignal;
}

/** Every trigger ends here. */
export interface Runner {
  /** Runs and records a call that someone waits for. A failed run is a result: a Refusal means that there was no run. */
  run(request: RunRequest): Promise<FinishedRun>;
  /** One attempt of a queued run, which the queue records. */
  attempt(run: StartedRun, queued: QueuedAttempt): Promise<FinishedRun>;
  /** Resolves once no call is in flight. */
  settled(): Promise<void>;
}

export interface RunnerDependencies extends TwentyDependencies {
  executor: Executor;
  recorder: Recorder;
  mapStacks: StackMapper;
  logger: Logger;
  limits: ExecutionLimits;
  runTokens: RunTokens;
  /** Where sandboxes reach the runtime API. */
  runtimeUrl(): string;
  onRun(run: FinishedRun): void;
}

type Attempt = ExecutionResult | (Pick<ExecutionResult, 'logs' | 'timing'> & { error: RunFailure; output?: undefined });

/** The wait for a sandbox and for its bundle, which come before the run's own time. */
const TOKEN_SLACK_MS = 60_000;

export function createRunner(deps: RunnerDependencies): Runner {
  const { executor, recorder, mapStacks, logger, limits } = deps;
  let inFlight = 0;
  const onSettled: (() => void)[] = [];

  const tokenLifeMs = ({ fn }: RunRequest): number => fn.timeoutSeconds * 1000 + limits.loadMs + TOKEN_SLACK_MS;

  function runtimeAccess({ id, request }: StartedRun, chain: Chain, attemptId: string | undefined): RuntimeAccess {
    const { workspace, version, manifest } = request.deployment;
    const claims = {
      runId: id,
      attemptId,
      workspace,
      appId: manifest.app.id,
      isTrusted: getsServerVariables(workspace, version),
      user: request.user,
      chain,
      gatewayUrl: deps.gatewayUrl(),
    };
    return { url: deps.runtimeUrl(), token: deps.runTokens.sign(claims, tokenLifeMs(request)) };
  }

  function appTokensOf({ id, request }: StartedRun, chain: Chain): RunAppTokens | undefined {
    const { deployment, trigger, user } = request;
    const { workspace, version, manifest, variables, getsTwentyVariables } = deployment;
    if (!getsTwentyVariables || isPointedElsewhere(variables)) return undefined;
    const run = { id, chain, isPreInstall: trigger === 'preInstall' || undefined };
    const claims = { workspace, appId: manifest.app.id, version, run, gatewayUrl: deps.gatewayUrl() };
    return {
      application: deps.appTokens.sign(claims, tokenLifeMs(request)),
      user: user ? deps.appTokens.sign({ ...claims, user }, tokenLifeMs(request)) : undefined,
    };
  }

  /** Rotating the master key replaces every deployment, so a token in here is never out of date. */
  const twentyDeployments = new WeakMap<Deployment, { gatewayUrl: string; deployment: Deployment }>();

  function withTwenty(deployment: Deployment): Deployment {
    if (!deployment.getsTwentyVariables) return deployment;
    const gatewayUrl = deps.gatewayUrl();
    const known = twentyDeployments.get(deployment);
    if (known?.gatewayUrl === gatewayUrl) return known.deployment;
    const { workspace, version, manifest, variables } = deployment;
    const app = { workspace, appId: manifest.app.id, version, variables };
    const extended = { ...deployment, ...withTwentyVariables(deps, app, deployment) };
    twentyDeployments.set(deployment, { gatewayUrl, deployment: extended });
    return extended;
  }

  function execute(run: StartedRun, queued: QueuedAttempt | undefined): Attempt | Promise<Attempt> {
    const { deployment, fn, trigger, user, route, webhook, body } = run.request;
    const chain = queued?.chain ?? run.request.chain ?? { rootId: run.id, depth: 0 };
    // An unset variable is only a warning at deploy, so it cannot stop an install hook.
    if (deployment.missing.length > 0 && trigger !== 'preInstall' && trigger !== 'postInstall') {
      const message = missingVariablesMessage(deployment.missing);
      return { error: { code: 'MISSING_VARIABLE', message }, logs: [], timing: emptyTiming() };
    }
    const task: RunTask = {
      kind: 'run',
      context: {
        runId: run.id,
        trigger,
        retryCount: queued?.retryCount ?? 0,
        maxRetries: queued?.maxRetries ?? 0,
        workspaceId: deployment.workspace.name,
        userWorkspaceId: user?.id ?? null,
        workspaceMemberId: user?.memberId ?? null,
      },
      route,
      webhook,
      timeoutMs: fn.timeoutSeconds * 1000,
      runtime: queued || fn.usesRuntime ? runtimeAccess(run, chain, queued?.attemptId) : undefined,
      appTokens: appTokensOf(run, chain),
      isQueued: queued && true,
      isResumed: queued?.isResumed || undefined,
    };
    const { tenant, sandboxKey, env } = sandboxFor(withTwenty(deployment), chain.cause);
    return executor.execute({ tenant, sandboxKey, env, hash: fn.hash, task, body, limits }, queued?.signal);
  }

  /** Points stack traces at the source, and masks secrets. */
  async function makeReadable({ error, logs }: Attempt, { deployment, fn }: RunRequest): Promise<void> {
    const hasStack = holdsStack(error?.stack ?? '') || logs.some((entry) => holdsStack(entry.message));
    const map = hasStack ? await mapStacks(fn) : undefined;
    const clean = (text: string): string => deployment.mask(map ? map(text) : text);
    for (const entry of logs) entry.message = clean(entry.message);
    if (!error) return;
    error.message = clean(error.message);
    error.stack &&= clean(error.stack);
  }

  async function perform(started: StartedRun, queued?: QueuedAttempt): Promise<FinishedRun> {
    const { id, request, createdAt } = started;
    const clock = performance.now();
    const attempt = await execute(started, queued);
    const { output, logs } = attempt;
    // A copy, since the executor may give one error to many runs.
    const error = attempt.error && { ...attempt.error };
    if (error || logs.length > 0) await makeReadable({ ...attempt, error } as Attempt, request);

    const timing = runTiming(performance.now() - clock, attempt.timing);
    const startedAt = createdAt + (timing.buildExecutorMs ?? 0);
    const finishedAt = createdAt + timing.totalMs;
    return { id, request, createdAt, startedAt, finishedAt, logs, timing, output, error } as FinishedRun;
  }

  function announce(run: FinishedRun): void {
    const { id, request, timing } = run;
    deps.onRun(run);
    logger.info(timingLine(request.fn.name, id, timing), () => ({ fnId: request.fn.name, runId: id, ...timing }));
  }

  return {
    async run(request) {
      const createdAt = Date.now();
      const started = { id: newRunId(createdAt), request, createdAt };
      recorder.begin(started);
      inFlight++;
      try {
        const run = await perform(started);
        if (run.error?.code === 'BAD_BODY' || run.error?.code === 'EXECUTOR_BUSY') {
          recorder.abandon(started);
          throw new Refusal(run.error.code, run.error.message);
        }
        recorder.end(run);
        announce(run);
        return run;
      } finally {
        if (--inFlight === 0) for (const resolve of onSettled.splice(0)) resolve();
      }
    },

    async attempt(started, queued) {
      const run = await perform(started, queued);
      if (run.error?.code !== 'EXECUTOR_BUSY' && run.error?.code !== 'EXECUTOR_UNAVAILABLE') announce(run);
      return run;
    },

    settled: () => (inFlight === 0 ? Promise.resolve() : new Promise((resolve) => onSettled.push(resolve))),
  };
}
