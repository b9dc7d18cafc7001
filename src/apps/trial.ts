import { hash as digest } from 'node:crypto';
import type { LRUCache } from 'lru-cache';
import type { Declaration, Problem } from '../../builder/protocol.ts';
import { asBuffer } from '../../executor/body.ts';
import { NO_BYTES } from '../../executor/frames.ts';
import type { ExecutionLimits, Executor } from '../../executor/protocol.ts';
import { Refusal } from '../errors.ts';
import type { StackMapper } from '../runs/stack-traces.ts';
import { type Deployment, missingVariablesMessage } from './deployment.ts';
import {
  callsTwentyApi,
  type TwentyDependencies,
  type TwentySandbox,
  withTwentyVariables,
} from './twenty-variables.ts';

export interface TrialDependencies extends TwentyDependencies {
  executor: Executor;
  mapStacks: StackMapper;
  limits: ExecutionLimits;
  /** For `dev`: a bundle that has loaded with the same variables is not tried again on every save. */
  provenLoads?: LRUCache<string, Uint8Array>;
}

/** The application's file loads before there is a version, or any variable but those that the deploy gives. */
export type TrialSandbox = Pick<Deployment, 'workspace' | 'tenant' | 'sandboxKey' | 'env' | 'mask' | 'missing'> &
  Partial<Pick<Deployment, 'version' | 'variables' | 'getsTwentyVariables'>>;

const NO_VERSION = { id: '', number: 0, byOperator: false };

/** The token is for a version that is not live, so it opens nothing. A module may still insist on finding one. */
function withTrialVariables(deps: TwentyDependencies, sandbox: TrialSandbox): TwentySandbox {
  const { workspace, version, env } = sandbox;
  const variables = sandbox.variables ?? Object.entries(env).map(([name, value]) => ({ name, value, isSet: true }));
  const app = { workspace, appId: version?.manifest.app.id ?? '', version: version ?? NO_VERSION };
  return withTwentyVariables(deps, { ...app, variables }, sandbox);
}

/**
 * Loads a bundle in a sandbox, which proves that it loads, and gives the settings that it exports.
 * If it does not load, adds a problem and gives undefined.
 */
export async function trialLoad(
  deps: TrialDependencies,
  sandbox: TrialSandbox,
  declaration: Declaration,
  problems: Problem[],
): Promise<{ settings: unknown } | undefined> {
  const { executor, mapStacks, limits, provenLoads } = deps;
  const { tenant, mask, missing } = sandbox;
  const { file, hash } = declaration;
  const getsTwentyVariables = sandbox.getsTwentyVariables || callsTwentyApi(declaration);
  const { sandboxKey, env } = getsTwentyVariables ? withTrialVariables(deps, sandbox) : sandbox;
  const key = provenLoads ? digest('sha256', JSON.stringify([hash, sandbox.env, getsTwentyVariables])) : '';
  const proven = provenLoads?.get(key);
  if (proven) return { settings: JSON.parse(asBuffer(proven).toString()) };
  const { output, error } = await executor.execute({
    tenant,
    sandboxKey,
    env,
    hash,
    task: { kind: 'describe' },
    body: NO_BYTES,
    limits,
  });
  if (output) {
    try {
      const settings = JSON.parse(asBuffer(output.body).toString());
      provenLoads?.set(key, Buffer.from(output.body));
      return { settings };
    } catch {
      problems.push({ file, message: 'Its settings cannot be read as JSON.' });
      return undefined;
    }
  }

  if (error.code === 'EXECUTOR_BUSY') throw new Refusal(error.code, error.message);
  if (error.code === 'EXECUTOR_UNAVAILABLE' || error.code === 'INTERRUPTED') {
    throw new Refusal('EXECUTOR_UNAVAILABLE', error.message);
  }
  const map = await mapStacks(declaration);
  const frames = (error.stack ?? '').split('\n').filter((line) => /^ +at |^Caused by: /.test(line));
  const hint = missing.length > 0 ? `\n${missingVariablesMessage(missing)} On a first deploy, pass --vars.` : '';
  const trace = mask(map(['', ...frames].join('\n'))).slice(1);
  problems.push({ file, message: `It failed to load: ${mask(map(error.message))}${hint}`, frame: trace || undefined });
  return undefined;
}
