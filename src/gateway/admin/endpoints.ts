import { accessEndpoints } from './access.ts';
import { appEndpoints } from './apps.ts';
import { backupEndpoints } from './backups.ts';
import { connectionEndpoints } from './connections.ts';
import { deployEndpoints } from './deploys.ts';
import type { Endpoint } from './endpoint.ts';
import { eventEndpoints } from './events.ts';
import { functionEndpoints } from './functions.ts';
import { overviewEndpoints } from './overview.ts';
import { recordEndpoints } from './records.ts';
import { runPartEndpoints } from './run-parts.ts';
import { runEndpoints } from './runs.ts';
import { webhookEndpoints } from './webhooks.ts';
import { workspaceEndpoints } from './workspaces.ts';

export const ENDPOINTS: Endpoint[] = [
  ...deployEndpoints,
  ...appEndpoints,
  ...functionEndpoints,
  ...webhookEndpoints,
  ...eventEndpoints,
  ...runEndpoints,
  ...runPartEndpoints,
  ...overviewEndpoints,
  ...connectionEndpoints,
  ...recordEndpoints,
  ...workspaceEndpoints,
  ...accessEndpoints,
  ...backupEndpoints,
];
