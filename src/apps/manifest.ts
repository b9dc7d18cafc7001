// What a version is made of. It is stored as JSON, so a field added later must be optional.

import type { Declaration, Skipped } from '../../builder/protocol.ts';
import type { ProviderManifest } from '../connections/settings.ts';
import type { RecordsManifest } from '../records/definitions/types.ts';
import type { QueryHookSettings } from '../records/hook-settings.ts';
import type { CronSettings } from '../triggers/cron/settings.ts';
import type { DatabaseSettings, Subscription } from '../triggers/database/settings.ts';
import type { RouteSettings } from '../triggers/routes/settings.ts';
import type { ToolSettings } from '../triggers/tools/settings.ts';
import type { WebhookSettings } from '../triggers/webhooks/settings.ts';

export interface VariableManifest {
  name: string;
  scope: 'application' | 'server';
  description?: string;
  isSecret: boolean;
  isRequired: boolean;
  defaultValue?: string;
}

export interface FunctionManifest extends Omit<Declaration, 'kind'> {
  /** The universalIdentifier. */
  id: string;
  name: string;
  description?: string;
  timeoutSeconds: number;
  recordPayloads: boolean;
  hook?: { when: 'preInstall' | 'postInstall'; onUpgrade: boolean };
  routes: RouteSettings[];
  webhook?: WebhookSettings;
  crons: CronSettings[];
  subscriptions: Subscription[];
  tool?: ToolSettings;
  queryHook?: QueryHookSettings;
  retry?: { limit: number; delayMs: number };
  concurrency?: { limit: number; key?: string };
  /** The id of a function of the same version. */
  onFailure?: string;
}

export interface Manifest {
  app: { id: string; name: string; displayName?: string; description?: string };
  /** The version in package.json. */
  label?: string;
  variables: VariableManifest[];
  database?: DatabaseSettings;
  functions: FunctionManifest[];
  providers?: ProviderManifest[];
  /** Present if the app declares an object, a field, an index, a role or a query hook. */
  records?: RecordsManifest;
  skipped: Skipped[];
}

export interface Version {
  id: string;
  number: number;
  manifest: Manifest;
  /** Deployed with an operator key. Outside the default workspace, only such a version gets server variables. */
  byOperator: boolean;
}

/** Every method and path that a function holds under /s. */
export function addressesOf({
  routes,
  webhook,
}: FunctionManifest): { method: string; path: string; route?: RouteSettings }[] {
  return [
    ...routes.map((route) => ({ method: route.httpMethod, path: route.path, route })),
    ...(webhook ? [{ method: 'POST', path: webhook.path }] : []),
  ];
}
