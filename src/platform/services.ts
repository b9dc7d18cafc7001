import type { BlobStore, DownloadHeaders } from '../../builder/blob-store.ts';
import type { Builder } from '../../builder/protocol.ts';
import type { Executor } from '../../executor/protocol.ts';
import { createCatalog } from '../apps/catalog.ts';
import { createAppTokens } from '../auth/app-tokens.ts';
import { createCredentials } from '../auth/credentials.ts';
import type { MasterKey } from '../auth/master-key.ts';
import { createOutsideTokens } from '../auth/outside-tokens.ts';
import { createRunTokens } from '../auth/run-tokens.ts';
import { createUserTokens } from '../auth/user-tokens.ts';
import type { Database } from '../db/database.ts';
import type { Logger } from '../log.ts';
import { createRunMetrics } from '../runs/metrics.ts';
import { createBacklogGuard } from '../runs/queue/backlog.ts';
import type { Jobs } from '../runs/queue/jobs.ts';
import type { Waker } from '../runs/queue/queue.ts';
import type { FinishedRun } from '../runs/record.ts';
import { createRecorder } from '../runs/recorder.ts';
import { createRunner } from '../runs/runner.ts';
import { createStackMapper } from '../runs/stack-traces.ts';
import { RUNTIME_PREFIX } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';
import type { Settings } from '../settings.ts';
import { createRejections } from '../triggers/webhooks/rejections.ts';
import { createCallLimiter } from '../workspaces/limits.ts';

/** Lambda has 900 s in all, and needs some of it to load a bundle and to record the run. */
export const MAX_TIMEOUT_SECONDS = { local: 900, lambda: 870 };

export interface Ports {
  blobs: BlobStore;
  builder: Builder;
  executor: Executor;
  /** Where a client can put a blob of that size by itself. Only a blob store that clients can reach has one. */
  uploadUrl?(key: string, bytes: number): Promise<string>;
  /** The same for reading a blob. */
  downloadUrl?(key: string, headers: DownloadHeaders): Promise<string>;
}

export interface Parts extends Ports {
  settings: Settings;
  logger: Logger;
  database: Database;
  masterKey: MasterKey;
  operatorKey: string;
  maxTimeoutSeconds: number;
  jobs: Jobs;
  waker: Waker;
  /** The origin at which sandboxes reach the runtime API and the records APIs. */
  runtimeOrigin(): string;
  /** Where functions' routes are served. Only in the runtime Lambda does it differ from `publicUrl`. */
  gatewayUrl(): string;
  publicUrl(): string;
  collect(): void;
  onRun?: (run: FinishedRun) => void;
}

/** The wiring that is the same whichever adapters stand behind the ports. */
export function createServices({ operatorKey, jobs, waker, onRun, ...parts }: Parts): Services {
  const { settings, logger, database, masterKey, blobs, executor, runtimeOrigin, gatewayUrl } = parts;
  const limits = {
    resultBytes: settings.LOGICFN_MAX_RESULT_BYTES,
    logBytes: settings.LOGICFN_MAX_LOG_BYTES,
    jsonDepth: settings.LOGICFN_MAX_JSON_DEPTH,
    loadMs: settings.LOGICFN_LOAD_TIMEOUT_SECONDS * 1000,
  };
  const recorder = createRecorder(database, logger);
  const mapStacks = createStackMapper(blobs);
  const userTokens = createUserTokens(masterKey);
  const runTokens = createRunTokens(database.db, masterKey);
  const appTokens = createAppTokens(database.db, masterKey);
  const metrics = createRunMetrics();
  const { db } = database;

  function countRun(run: FinishedRun): void {
    metrics.count(run);
    onRun?.(run);
  }

  return {
    ...parts,
    limits,
    sourceLimits: { unpackedBytes: settings.LOGICFN_MAX_SOURCE_BYTES, files: settings.LOGICFN_MAX_SOURCE_FILES },
    recorder,
    mapStacks,
    userTokens,
    runTokens,
    appTokens,
    metrics,
    queue: { db, jobs, waker },
    guardBacklog: createBacklogGuard(db),
    limitCalls: createCallLimiter(),
    rejections: createRejections(db),
    credentials: createCredentials(db, operatorKey, userTokens, createOutsideTokens(settings, logger)),
    catalog: createCatalog(db, masterKey, settings, ({ sandboxKey }) => executor.retire(sandboxKey)),
    runner: createRunner({
      ...{ executor, recorder, mapStacks, logger, limits, runTokens, appTokens, runtimeOrigin, gatewayUrl },
      runtimeUrl: () => runtimeOrigin() + RUNTIME_PREFIX,
      onRun: countRun,
    }),
  };
}
