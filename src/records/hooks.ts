// Query hooks: functions that run before or after an operation on records.

import { randomUUID } from 'node:crypto';
import { asBuffer } from '../../executor/body.ts';
import type { Deployment } from '../apps/deployment.ts';
import { asRecord } from '../apps/fields.ts';
import type { Manifest } from '../apps/manifest.ts';
import { Refusal } from '../errors.ts';
import type { Target } from '../runs/queue/enqueue.ts';
import { type Chain, failureForOutsiders, type RunRequest } from '../runs/record.ts';
import type { Runner } from '../runs/runner.ts';
import type { FanOut } from '../triggers/database/fan-out.ts';
import type { RecordValues } from './engine/types.ts';
import { badInput } from './errors.ts';
import { hookedObject, hooksOperation, type QueryHookSettings } from './hook-settings.ts';
import type { ActiveObject } from './model/model.ts';
import { rightsOf } from './rights.ts';
import type { Caller, Right } from './session.ts';

export interface Hook extends Target, QueryHookSettings {}

export interface HookedCall {
  object: ActiveObject;
  operation: string;
  args: Record<string, unknown>;
  caller: Caller;
}

const RIGHTS: [verb: string, Right][] = [
  ['create', 'update'],
  ['update', 'update'],
  ['delete', 'softDelete'],
  ['restore', 'softDelete'],
  ['destroy', 'destroy'],
];

/**
 * A hook sees every field of a call, and a pre hook can make the call do something else with the caller's rights. So
 * its app must be able to read the whole object, and for a pre hook to make that call itself.
 */
export function mayHook(
  manifest: Manifest,
  { stage }: QueryHookSettings,
  object: ActiveObject,
  operation: string,
): boolean {
  const rights = rightsOf(manifest);
  const right = (stage === 'pre' && RIGHTS.find(([verb]) => operation.startsWith(verb))?.[1]) || 'read';
  const fieldRight = right === 'update' ? right : 'read';
  return (
    rights.allows('read', object) &&
    rights.allows(right, object) &&
    object.fields.every((field) => rights.allowsField(fieldRight, object, field))
  );
}

/** In the order of the apps' names, then of the functions' files. */
export const hooksIn = (deployments: Deployment[]): Hook[] =>
  deployments.flatMap((deployment) =>
    deployment.manifest.functions.flatMap((fn) => (fn.queryHook ? [{ deployment, fn, ...fn.queryHook }] : [])),
  );

const idOf = ({ deployment, fn }: Hook): string => `${deployment.manifest.app.id}/${fn.id}`;

const chainOf = (caller: Caller): Chain | undefined => (caller.kind === 'app' ? caller.run?.chain : undefined);

const hooksFor = (hooks: Hook[], stage: Hook['stage'], { object, operation, caller }: HookedCall): Hook[] =>
  hooks.filter(
    (hook) =>
      hook.stage === stage &&
      ['*', object.nameSingular].includes(hookedObject(hook)) &&
      hooksOperation(hook, operation) &&
      !chainOf(caller)?.hooks?.includes(idOf(hook)) &&
      mayHook(hook.deployment.manifest, hook, object, operation),
  );

function runFor(
  hook: Hook,
  { object, operation, args, caller }: HookedCall,
  result?: unknown,
): Omit<RunRequest, keyof Target> {
  const user = caller.kind === 'app' ? caller.user : null;
  const chain = chainOf(caller) ?? { rootId: randomUUID(), depth: 0 };
  const payload = { object: object.nameSingular, operation, args, userWorkspaceId: user?.id ?? null, result };
  return {
    trigger: 'queryHook',
    user,
    body: Buffer.from(JSON.stringify(payload)),
    chain: { ...chain, hooks: [...(chain.hooks ?? []), idOf(hook)] },
  };
}

/** The caller's own run holds a sandbox meanwhile. If hooks shared the app's places, a full house would wait for itself. */
const inOwnSandboxes = (deployment: Deployment): Deployment => ({
  ...deployment,
  tenant: `hook/${deployment.tenant}`,
  sandboxKey: `${deployment.sandboxKey}/hook`,
});

/** Gives the arguments to go on with. Throws if a hook refuses the call, or cannot run. */
export async function runPreHooks(runner: Runner, hooks: Hook[], call: HookedCall): Promise<HookedCall['args']> {
  let { args } = call;
  for (const hook of hooksFor(hooks, 'pre', call)) {
    const { deployment, fn } = hook;
    if (deployment.paused.has(fn.id)) throw new Refusal('FUNCTION_PAUSED', `The query hook ${fn.name} is paused.`);
    const request = { deployment: inOwnSandboxes(deployment), fn, ...runFor(hook, { ...call, args }) };
    const { id, output, error } = await runner.run(request);
    if (error?.code === 'HANDLER_ERROR') throw badInput(error.message);
    if (error) {
      const message = `The query hook ${fn.name} failed, so nothing was done. ${failureForOutsiders(error).message}`;
      throw new Refusal('HOOK_FAILED', message, { runId: id });
    }
    if (output.type === 'empty') continue;
    const returned: unknown =
      output.type === 'json' && !output.http ? JSON.parse(asBuffer(output.body).toString()) : false;
    if (returned === null) continue;
    const changed = asRecord(returned);
    if (!changed)
      throw new Refusal('HOOK_FAILED', `The query hook ${fn.name} must return new args, or nothing.`, { runId: id });
    args = changed;
  }
  return args;
}

/** Without related records, which the hook's app may have no right to. */
function ownFieldsOf(object: ActiveObject, result: RecordValues | RecordValues[] | null): unknown {
  if (Array.isArray(result)) return result.map((record) => ownFieldsOf(object, record));
  const isOwn = (name: string): boolean => ['value', 'composite'].includes(object.members.get(name)?.kind ?? '');
  return result && Object.fromEntries(Object.entries(result).filter(([name]) => isOwn(name)));
}

export const postHookRuns = (hooks: Hook[], call: HookedCall, result: RecordValues | RecordValues[] | null): FanOut[] =>
  hooksFor(hooks, 'post', call).map((hook) => ({
    target: hook,
    runs: [runFor(hook, call, ownFieldsOf(call.object, result))],
  }));
