import { hash } from 'node:crypto';
import type { Problem } from '../../builder/protocol.ts';
import { createMask, type Mask } from '../../executor/masking.ts';
import { DEFAULT_WORKSPACE, type Workspace } from '../workspaces/workspaces.ts';
import { closest } from './fields.ts';
import type { Manifest, VariableManifest, Version } from './manifest.ts';
import { callsTwentyApi, halfSetWarnings, POINTING_VARIABLES, suppliedNames } from './twenty-variables.ts';
import { MAX_VARIABLES_BYTES } from './variable-rules.ts';
import type { StoredVariable, VariableWrite } from './variables.ts';

/** A version with its variables: all that a run needs. */
export interface Deployment {
  workspace: Workspace;
  version: Version;
  manifest: Manifest;
  variables: ResolvedVariable[];
  env: Record<string, string>;
  /** Required variables that are unset or empty. */
  missing: string[];
  /** Whether its sandboxes also get the variables of Twenty's API, which `env` does not hold. */
  getsTwentyVariables: boolean;
  /** Ids of functions. */
  paused: ReadonlySet<string>;
  mask: Mask;
  tenant: string;
  sandboxKey: string;
}

export interface ResolvedVariable extends VariableManifest {
  isDeclared: boolean;
  isSet: boolean;
  /** The set value, or else the default. */
  value: string | undefined;
}

/** The operator owns the default workspace. Another may be a stranger's, whose own code must not see server variables. */
export const getsServerVariables = (workspace: Workspace, version: Pick<Version, 'byOperator'>): boolean =>
  workspace.name === DEFAULT_WORKSPACE || version.byOperator;

/** Through a variable such as a proxy's address, a stranger could make the operator's code give its secrets away. */
const takesOnlyDeclared = (workspace: Workspace, version: Version): boolean =>
  workspace.name !== DEFAULT_WORKSPACE &&
  version.byOperator &&
  version.manifest.variables.some(({ scope }) => scope === 'server');

function resolveVariables(workspace: Workspace, version: Version, stored: StoredVariable[]): ResolvedVariable[] {
  const visible = stored.filter(({ scope }) => scope === 'application' || getsServerVariables(workspace, version));
  const declarations = version.manifest.variables;
  const declared = declarations.map((variable): ResolvedVariable => {
    const set = visible.find(({ scope, name }) => scope === variable.scope && name === variable.name);
    const isSecret = variable.isSecret || (set?.isSecret ?? false);
    return {
      ...variable,
      isSecret,
      isDeclared: true,
      isSet: set !== undefined,
      value: set?.value ?? variable.defaultValue,
    };
  });
  if (takesOnlyDeclared(workspace, version)) return declared;
  const undeclared = visible
    .filter(({ scope, name }) => scope === 'application' && !declarations.some((variable) => variable.name === name))
    .map((variable): ResolvedVariable => ({ ...variable, isRequired: false, isDeclared: false, isSet: true }));
  return [...declared, ...undeclared];
}

export function deploymentOf(
  workspace: Workspace,
  version: Version,
  stored: StoredVariable[],
  paused: string[] = [],
): Deployment {
  const { manifest } = version;
  const variables = resolveVariables(workspace, version, stored);
  const entries = variables.flatMap(({ name, value }): [string, string][] =>
    value === undefined ? [] : [[name, value]],
  );
  entries.sort(([a], [b]) => (a < b ? -1 : 1));
  // On Lambda a stranger's code could stay behind in an environment and wait for the operator's version of the app.
  const trust = getsServerVariables(workspace, version) ? '' : '/own';
  const getsTwentyVariables = manifest.functions.some(callsTwentyApi);
  const supplied = getsTwentyVariables ? suppliedNames(variables) : [];
  return {
    workspace,
    version,
    manifest,
    variables,
    env: Object.fromEntries(entries),
    missing: variables
      .filter(({ name, isRequired, value }) => isRequired && !value && !supplied.includes(name))
      .map(({ name }) => name),
    getsTwentyVariables,
    paused: new Set(paused),
    mask: createMask(secretsOf(variables)),
    tenant: `${workspace.id}${trust}:${manifest.app.id}`,
    sandboxKey: hash('sha256', JSON.stringify([version.id, entries]), 'base64url').slice(0, 22),
  };
}

export const deploymentIn = (view: { deployments: Deployment[] } | undefined, appId: string): Deployment | undefined =>
  view?.deployments.find(({ manifest }) => manifest.app.id === appId);

/** The same code and variables, in sandboxes that the live app never uses or waits for. */
export const asTrial = (deployment: Deployment): Deployment => ({
  ...deployment,
  tenant: `trial/${deployment.tenant}`,
  sandboxKey: `trial/${deployment.sandboxKey}`,
});

export function missingVariablesMessage(names: string[]): string {
  return names.length === 1
    ? `The required variable ${names[0]} is not set. Set it with \`logicfn vars set ${names[0]}\`.`
    : `The required variables ${names.join(', ')} are not set. Set them with \`logicfn vars set\`.`;
}

/** `after` is the deployment with the writes applied. */
export function checkWrites(
  after: Deployment,
  writes: VariableWrite[],
  byOperator: boolean,
): { forbidden: Problem[]; problems: Problem[]; warnings: Problem[] } {
  const declared = after.manifest.variables.map(({ name }) => name);
  const isStrict = takesOnlyDeclared(after.workspace, after.version);
  const undeclared = writes
    .filter(({ name, value }) => value !== null && !declared.includes(name))
    .filter(({ name }) => isStrict || !(after.getsTwentyVariables && POINTING_VARIABLES.includes(name)))
    .map(({ name }) => {
      const guess = closest(name, declared);
      return guess ? `${name} (did you mean ${guess}?)` : name;
    });
  const notDeclared = `defineApplication does not declare ${undeclared.join(', ')}`;
  const bytes = Buffer.byteLength(JSON.stringify(after.env));

  const when = (applies: boolean, message: string): Problem[] => (applies ? [{ message }] : []);
  return {
    forbidden: writes.flatMap(({ scope, name }) =>
      when(scope === 'server' && !byOperator, `${name} is a server variable, which only an operator key can set.`),
    ),
    problems: [
      ...when(
        undeclared.length > 0 && isStrict,
        `${notDeclared}, and an app with server variables gets no others here.`,
      ),
      ...when(
        bytes > MAX_VARIABLES_BYTES,
        `The app's variables come to ${bytes} bytes, over the limit of ${MAX_VARIABLES_BYTES}.`,
      ),
    ],
    warnings: [
      ...when(undeclared.length > 0 && !isStrict, `${notDeclared}. An undeclared variable is treated as a secret.`),
      ...(after.getsTwentyVariables ? halfSetWarnings(after.variables) : []),
    ],
  };
}

export function secretsOf(variables: ResolvedVariable[]): string[] {
  return variables.flatMap(({ isSecret, value }) => (isSecret && value ? [value] : []));
}
