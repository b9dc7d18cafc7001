// The variables through which Twenty apps find their API. That is this server, unless the operator names another.

import { hash } from 'node:crypto';
import type { Declaration, Problem } from '../../builder/protocol.ts';
import { TOKEN_VARIABLES } from '../../executor/app-tokens.ts';
import type { AppClaims, AppTokens } from '../auth/app-tokens.ts';
import { applicationUuid } from '../records/metadata/ids.ts';
import { DEFAULT_WORKSPACE } from '../workspaces/workspaces.ts';

const API_URL = 'TWENTY_API_URL';
const API_KEY = 'TWENTY_API_KEY';
const FUNCTIONS_URL = 'TWENTY_FUNCTIONS_URL';

/** An operator sets these to point an app at another server. The app need not declare them. */
export const POINTING_VARIABLES = [API_URL, API_KEY];

interface Variable {
  name: string;
  isSet: boolean;
  value: string | undefined;
}

export interface TwentyDependencies {
  appTokens: AppTokens;
  /** The origin at which sandboxes reach the runtime API and the records APIs. */
  runtimeOrigin(): string;
  /** Where functions' routes are served. */
  gatewayUrl(): string;
}

export interface TwentySandbox {
  sandboxKey: string;
  env: Record<string, string>;
}

export const callsTwentyApi = ({ dialect, usesTwentyApi }: Pick<Declaration, 'dialect' | 'usesTwentyApi'>): boolean =>
  dialect === 'twenty' || usesTwentyApi === true;

/** A declared default does not count: apps that declare the key too give one that points at Twenty's cloud. */
const setValue = (variables: Variable[], wanted: string): string | undefined =>
  variables.find(({ name, isSet }) => isSet && name === wanted)?.value || undefined;

/** A token that the operator has set is another server's, even if the address is the app's declared default. */
const pointingNames = (variables: Variable[]): string[] =>
  [API_URL, ...TOKEN_VARIABLES].filter((name) => setValue(variables, name) !== undefined);

/** An app that brings an address and declares none of the token variables keeps that server's key under a name of its own. */
const hasOwnAddress = (variables: Variable[]): boolean =>
  variables.some(({ name, value }) => name === API_URL && value) &&
  !variables.some(({ name }) => TOKEN_VARIABLES.includes(name));

export const isPointedElsewhere = (variables: Variable[]): boolean =>
  pointingNames(variables).length > 0 || hasOwnAddress(variables);

/** The variables to which logicfn gives a value. One that the operator has set keeps the operator's. */
export function suppliedNames(variables: Variable[]): string[] {
  const unset = (names: string[]): string[] => names.filter((name) => setValue(variables, name) === undefined);
  if (!isPointedElsewhere(variables)) return unset([API_URL, FUNCTIONS_URL, ...TOKEN_VARIABLES]);
  return setValue(variables, API_KEY) === undefined ? [] : unset(TOKEN_VARIABLES);
}

export function halfSetWarnings(variables: Variable[]): Problem[] {
  const [set, ...others] = pointingNames(variables);
  if (set === undefined && hasOwnAddress(variables)) {
    const advice = `To use this server's records instead, set it to nothing: \`logicfn vars set ${API_URL} ""\`.`;
    return [{ message: `The app gives ${API_URL} a default, so it calls that server. ${advice}` }];
  }
  if (set === undefined || (set === API_URL && others.length > 0)) return [];
  const unset = set === API_URL ? API_KEY : API_URL;
  const advice = `Set ${unset} too to call another server, or unset ${set} to use this server's records.`;
  return [{ message: `${set} is set, so the app gets no address or token of this server. ${advice}` }];
}

/** Adds the variables to those of a sandbox. Each of the token variables gets the load-time token. */
export function withTwentyVariables(
  deps: TwentyDependencies,
  { variables, ...claims }: Pick<AppClaims, 'workspace' | 'appId' | 'version'> & { variables: Variable[] },
  { sandboxKey, env }: TwentySandbox,
): TwentySandbox {
  const { workspace, appId } = claims;
  const gatewayUrl = deps.gatewayUrl();
  const token = setValue(variables, API_KEY) ?? deps.appTokens.sign({ ...claims, gatewayUrl });
  const added: Record<string, string> = {};
  for (const name of suppliedNames(variables)) {
    if (name === API_URL) added[name] = deps.runtimeOrigin();
    else if (name !== FUNCTIONS_URL) added[name] = token;
    else added[name] = `${gatewayUrl}${workspace.name === DEFAULT_WORKSPACE ? '' : `/w/${workspace.name}`}/s`;
  }
  // The name is common enough that an app may mean something else by it.
  if (!isPointedElsewhere(variables) && !variables.some(({ name }) => name === 'APPLICATION_ID'))
    added.APPLICATION_ID = applicationUuid(appId);
  return {
    // A sandbox gets its variables once, and these change when the master key is rotated.
    sandboxKey: `${sandboxKey}/${hash('sha256', JSON.stringify(added), 'base64url').slice(0, 11)}`,
    env: { ...env, ...added },
  };
}
