// Who made a write. A sandbox's connections carry a tag as their application_name, and the trigger records it.
// Pooled connections keep the name that they opened with, so runs with different causes get different sandboxes.
import { hash } from 'node:crypto';
import type { Deployment } from '../../apps/deployment.ts';

/**
 * Why a run is happening. Undefined if no function's write led to it; "1" to "4" for the number of such writes in a
 * row; and from then on an id, under which all further runs are counted.
 */
export type Cause = string | undefined;

const HOPS = 4;
const LOOP_WINDOW_MS = 10 * 60 * 1000;
/** With the hops before them, that makes 100 runs. */
export const MAX_RUNS_OF_CAUSE = 95;

export const isCounted = (cause: Cause): cause is string => cause !== undefined && cause.length > 1;

/** Tells one installation of an app from every other, also of another logicfn. */
export const installationTag = (workspaceId: string, appId: string): string =>
  hash('sha256', `${workspaceId}:${appId}`).slice(0, 12);

const causeFrom = (seed: string): string =>
  hash('sha256', seed)
    .slice(0, 32)
    .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** A loop that writes many rows must not get a count for each write, so the changes of one record share a seed. */
export const loopSeed = (object: string, key: string[]): string =>
  JSON.stringify([object, key, Math.floor(Date.now() / LOOP_WINDOW_MS)]);

/** The cause of what a run with this cause writes. `seed` gives the id, should runs be counted from this write on. */
export function causeOfWrite(cause: Cause, seed: () => string): string {
  if (isCounted(cause)) return cause;
  const hops = Number(cause ?? 0) + 1;
  return hops > HOPS ? causeFrom(seed()) : String(hops);
}

export function readOrigin(
  applicationName: string | null,
  seed: () => string,
): { tag: string | undefined; cause: Cause } {
  const [, tag, cause] =
    /^logicfn:([0-9a-f]{12})(?::(\d|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}))?$/.exec(applicationName ?? '') ?? [];
  return { tag, cause: tag === undefined ? cause : causeOfWrite(cause, () => `${tag} ${seed()}`) };
}

/** The sandbox for a run, with its tag in the place where Postgres drivers look for a name. */
export function sandboxFor(deployment: Deployment, cause: Cause): Pick<Deployment, 'tenant' | 'sandboxKey' | 'env'> {
  const { workspace, manifest, tenant, sandboxKey, env } = deployment;
  if (!manifest.database) return deployment;
  const name = `logicfn:${installationTag(workspace.id, manifest.app.id)}${cause === undefined ? '' : `:${cause}`}`;
  const { urlVariable } = manifest.database;
  // Some drivers read only the URL, and in the others a name there would win over the variable.
  const url = env[urlVariable]?.replace(
    /^(postgres(?:ql)?:\/\/[^?]*)\??(.*)$/s,
    (_all, address: string, query: string) => {
      const others = query.split('&').filter((part) => part !== '' && !part.startsWith('application_name='));
      return `${address}?${[...others, `application_name=${name}`].join('&')}`;
    },
  );
  return {
    // On Lambda an environment has one sandbox, which runs of two causes would keep replacing.
    tenant: cause === undefined ? tenant : `${tenant}/${isCounted(cause) ? 'deep' : cause}`,
    sandboxKey: cause === undefined ? sandboxKey : `${sandboxKey}/${cause}`,
    env: { ...env, PGAPPNAME: name, ...(url !== undefined && { [urlVariable]: url }) },
  };
}
