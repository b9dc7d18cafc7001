// How apps and functions appear in the admin API.

import { z } from 'zod';
import { problemSchema } from '../../../builder/wire.ts';
import type { DeployOutcome } from '../../apps/deploy.ts';
import type { Deployment, ResolvedVariable } from '../../apps/deployment.ts';
import type { FunctionManifest } from '../../apps/manifest.ts';
import { planSchema } from '../../apps/plan.ts';
import { finishedRunView, runSchema } from '../../runs/view.ts';
import { scheduleOf } from '../../triggers/cron/schedule.ts';
import { HTTP_METHODS } from '../../triggers/routes/settings.ts';
import { toolName } from '../../triggers/tools/settings.ts';
import { PROVIDER_NAMES } from '../../triggers/webhooks/providers.ts';
import { DEFAULT_WORKSPACE, type Workspace } from '../../workspaces/workspaces.ts';

const triggerSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('route'),
    httpMethod: z.enum(HTTP_METHODS),
    path: z.string(),
    url: z.string(),
    isAuthRequired: z.boolean(),
    forwardedRequestHeaders: z.array(z.string()),
  }),
  z.object({
    type: z.literal('webhook'),
    path: z.string(),
    url: z.string(),
    provider: z.enum(PROVIDER_NAMES),
    secretVariable: z.string(),
    events: z.array(z.string()).optional(),
  }),
  z.object({
    type: z.literal('cron'),
    pattern: z.string(),
    timezone: z.string(),
    catchUp: z.enum(['latest', 'all', 'none']),
    allowOverlap: z.boolean(),
    nextAt: z.iso.datetime(),
  }),
  z.object({
    type: z.literal('database'),
    eventName: z.string(),
    updatedFields: z.array(z.string()).optional(),
    batchMode: z.boolean(),
    ignoreOwnWrites: z.boolean(),
  }),
  z.object({
    type: z.literal('tool'),
    name: z.string(),
    url: z.string(),
    inputSchema: z.record(z.string(), z.unknown()),
  }),
  z.object({ type: z.literal('queryHook'), key: z.string(), stage: z.enum(['pre', 'post']) }),
  z.object({ type: z.enum(['preInstall', 'postInstall']), shouldRunOnVersionUpgrade: z.boolean() }),
]);

export const functionSchema = z.object({
  name: z.string(),
  app: z.string(),
  universalIdentifier: z.string(),
  description: z.string().nullable(),
  file: z.string(),
  hash: z.string(),
  bundleBytes: z.int(),
  timeoutSeconds: z.number(),
  isPaused: z.boolean(),
  triggers: z.array(triggerSchema),
});

export const appSchema = z.object({
  name: z.string(),
  universalIdentifier: z.string(),
  displayName: z.string().nullable(),
  description: z.string().nullable(),
  version: z.int(),
  functions: z.int(),
  missingVariables: z.array(z.string()),
});

export const variableSchema = z.object({
  name: z.string(),
  scope: z.enum(['application', 'server']),
  description: z.string().nullable(),
  isDeclared: z.boolean(),
  isRequired: z.boolean(),
  isSecret: z.boolean(),
  isSet: z.boolean(),
  value: z.string().nullable().describe('The set value or the default. Always null for a secret.'),
});

export const deploySchema = z.object({
  status: z.enum(['deployed', 'unchanged', 'planned']),
  workspace: z.string(),
  app: z.string(),
  version: z.int().describe('The version that is live, or after a dry run would be.'),
  plan: planSchema,
  warnings: z.array(problemSchema),
  functions: z.array(functionSchema),
  preInstall: runSchema.nullable(),
  postInstall: runSchema.nullable().describe('The version is live even if this run failed.'),
});

export type TriggerView = z.output<typeof triggerSchema>;
export type FunctionView = z.output<typeof functionSchema>;
export type AppView = z.output<typeof appSchema>;
export type VariableView = z.output<typeof variableSchema>;
export type DeployView = z.output<typeof deploySchema>;

export const routesUrl = ({ name }: Workspace, baseUrl: string): string =>
  name === DEFAULT_WORKSPACE ? `${baseUrl}/s` : `${baseUrl}/w/${name}/s`;

function triggersView(
  { name, routes, webhook, crons, subscriptions, tool, queryHook, hook }: FunctionManifest,
  base: string,
): TriggerView[] {
  return [
    ...routes.map((route) => ({ type: 'route' as const, ...route, url: base + route.path })),
    ...(webhook ? [{ type: 'webhook' as const, ...webhook, url: base + webhook.path }] : []),
    ...crons.map((cron) => {
      const nextAt = new Date(scheduleOf(cron.pattern, cron.timezone)(Date.now()) as number).toISOString();
      return { type: 'cron' as const, ...cron, nextAt };
    }),
    ...subscriptions.map((subscription) => ({ type: 'database' as const, ...subscription })),
    ...(queryHook ? [{ type: 'queryHook' as const, ...queryHook }] : []),
    ...(tool ? [{ type: 'tool' as const, name: toolName(name), url: base.replace(/s$/, 'mcp'), ...tool }] : []),
    ...(hook ? [{ type: hook.when, shouldRunOnVersionUpgrade: hook.onUpgrade }] : []),
  ];
}

export function functionsView({ manifest, workspace, paused }: Deployment, baseUrl: string): FunctionView[] {
  return manifest.functions.map((fn) => ({
    name: fn.name,
    app: manifest.app.name,
    universalIdentifier: fn.id,
    description: fn.description ?? null,
    file: fn.file,
    hash: fn.hash,
    bundleBytes: fn.bundleBytes,
    timeoutSeconds: fn.timeoutSeconds,
    isPaused: paused.has(fn.id),
    triggers: triggersView(fn, routesUrl(workspace, baseUrl)),
  }));
}

export const appView = ({ manifest: { app, functions }, version, missing }: Deployment): AppView => ({
  name: app.name,
  universalIdentifier: app.id,
  displayName: app.displayName ?? null,
  description: app.description ?? null,
  version: version.number,
  functions: functions.length,
  missingVariables: missing,
});

export function variableView(variable: ResolvedVariable): VariableView {
  const { name, scope, description, isDeclared, isRequired, isSecret, isSet, value } = variable;
  return {
    name,
    scope,
    description: description ?? null,
    isDeclared,
    isRequired,
    isSecret,
    isSet,
    value: isSecret ? null : (value ?? null),
  };
}

export function deployView(outcome: DeployOutcome, baseUrl: string): DeployView {
  const { status, deployment, version, plan, warnings, preInstall, postInstall } = outcome;
  const { workspace, manifest } = deployment;
  return {
    status,
    workspace: workspace.name,
    app: manifest.app.name,
    version,
    plan,
    warnings,
    functions: functionsView(deployment, baseUrl),
    preInstall: preInstall ? finishedRunView(preInstall) : null,
    postInstall: postInstall ? finishedRunView(postInstall) : null,
  };
}
