import { z } from 'zod';
import { schemaChangeSchema } from '../records/plan.ts';
import type { FunctionManifest, Manifest, Version } from './manifest.ts';
import type { VariableWrite } from './variables.ts';

const entry = z.object({
  name: z.string(),
  universalIdentifier: z.string(),
  file: z.string(),
  unsupportedApis: z.array(z.string()).optional().describe('The Twenty APIs that it can reach and logicfn lacks.'),
});

export const planSchema = z.object({
  create: z.array(entry),
  update: z.array(entry.extend({ changes: z.array(z.string()) })),
  delete: z.array(entry),
  unchanged: z.array(entry),
  /** What changed beyond the functions. */
  app: z.array(z.string()),
  variables: z.object({ set: z.array(z.string()), unset: z.array(z.string()) }),
  sql: z.array(z.string()).describe("The statements for the app's own database."),
  records: z.array(schemaChangeSchema).describe("The changes to the workspace's objects, fields and indexes."),
  skipped: z.array(z.object({ file: z.string(), what: z.string() })),
});

export type Plan = z.output<typeof planSchema>;

type Aspects<Subject> = Record<string, (subject: Subject) => unknown>;

const FUNCTION_ASPECTS: Aspects<FunctionManifest> = {
  name: (fn) => fn.name,
  // The bundle holds the settings too, so any other change also shows here.
  code: (fn) => [fn.hash, fn.mapHash],
  file: (fn) => fn.file,
  triggers: (fn) => [fn.routes, fn.webhook, fn.crons, fn.subscriptions, fn.tool, fn.hook, fn.queryHook],
  retry: (fn) => fn.retry,
  concurrency: (fn) => fn.concurrency,
  onFailure: (fn) => fn.onFailure,
  description: (fn) => fn.description,
  timeoutSeconds: (fn) => fn.timeoutSeconds,
  recordPayloads: (fn) => fn.recordPayloads,
};

const APP_ASPECTS: Aspects<Manifest> = {
  name: ({ app }) => app.name,
  description: ({ app }) => [app.displayName, app.description],
  'package version': (manifest) => manifest.label,
  'variable declarations': (manifest) => manifest.variables,
  database: (manifest) => manifest.database,
  'connection providers': (manifest) => manifest.providers,
  'record definitions': ({ records }) => records && [records.objects, records.fields, records.indexes],
  role: (manifest) => manifest.records?.role,
  'skipped definitions': (manifest) => manifest.skipped,
};

function changesOf<Subject>(aspects: Aspects<Subject>, before: Subject, after: Subject): string[] {
  return Object.entries(aspects)
    .filter(([, read]) => JSON.stringify(read(before)) !== JSON.stringify(read(after)))
    .map(([name]) => name);
}

const entryOf = ({ name, id, file, unsupportedApis }: FunctionManifest): z.output<typeof entry> => ({
  name,
  universalIdentifier: id,
  file,
  ...(unsupportedApis && { unsupportedApis }),
});

/** Functions are paired by universalIdentifier, so a rename that keeps it is an update. */
export function planChanges(live: Manifest | undefined, next: Manifest, writes: VariableWrite[]): Plan {
  const before = new Map(live?.functions.map((fn) => [fn.id, fn]));
  const names = (isUnset: boolean): string[] =>
    writes.filter(({ value }) => (value === null) === isUnset).map(({ name }) => name);
  const plan: Plan = {
    create: [],
    update: [],
    delete: [],
    unchanged: [],
    app: live ? changesOf(APP_ASPECTS, live, next) : [],
    variables: { set: names(false), unset: names(true) },
    sql: [],
    records: [],
    skipped: next.skipped,
  };
  for (const fn of next.functions) {
    const old = before.get(fn.id);
    before.delete(fn.id);
    const changes = old ? changesOf(FUNCTION_ASPECTS, old, fn) : [];
    if (!old) plan.create.push(entryOf(fn));
    else if (changes.length > 0) plan.update.push({ ...entryOf(fn), changes });
    else plan.unchanged.push(entryOf(fn));
  }
  plan.delete = [...before.values()].map(entryOf);
  return plan;
}

export const needsNewVersion = (plan: Plan): boolean =>
  plan.create.length + plan.update.length + plan.delete.length + plan.app.length > 0;

export const differenceSchema = z.object({
  from: z.int().nullable().describe('The version that it is compared with.'),
  added: z.array(z.string()),
  changed: z.array(z.object({ name: z.string(), changes: z.array(z.string()) })),
  removed: z.array(z.string()),
  app: z.array(z.string()).describe('What changed beyond the functions.'),
});

/** A plan in brief, between two stored versions. */
export function differenceOf(from: Version | undefined, to: Version): z.output<typeof differenceSchema> {
  const plan = planChanges(from?.manifest, to.manifest, []);
  return {
    from: from?.number ?? null,
    added: plan.create.map(({ name }) => name),
    changed: plan.update.map(({ name, changes }) => ({ name, changes })),
    removed: plan.delete.map(({ name }) => name),
    app: plan.app,
  };
}
