import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkspaceView } from '../../apps/catalog.ts';
import { generateKey } from '../../auth/api-keys.ts';
import { checkMasterKey, claimDatabase, deriveMasterKey, type MasterKey } from '../../auth/master-key.ts';
import { refreshesSettled } from '../../connections/refresh.ts';
import { type Database, openDatabase } from '../../db/database.ts';
import { migrate } from '../../db/migrate.ts';
import { messageOf } from '../../errors.ts';
import { createGateway } from '../../gateway/app.ts';
import { parseTrust } from '../../gateway/proxies.ts';
import { createRuntimeApi } from '../../gateway/runtime.ts';
import type { Logger } from '../../log.ts';
import { failOrphanedRuns } from '../../runs/history.ts';
import { logLeftover } from '../../runs/leftovers.ts';
import { createDispatcher, type Dispatcher } from '../../runs/queue/dispatcher.ts';
import { expireLeases, openJobs } from '../../runs/queue/jobs.ts';
import type { FinishedRun } from '../../runs/record.ts';
import type { Services } from '../../services.ts';
import type { Settings } from '../../settings.ts';
import { DEFAULT_WORKSPACE } from '../../workspaces/workspaces.ts';
import { type Cleanup, createCleanup } from '../cleanup.ts';
import { createServices, MAX_TIMEOUT_SECONDS } from '../services.ts';
import {
  createDataFolder,
  OPERATOR_KEY_FILE,
  readDataFile,
  SECRET_KEY_FILE,
  SERVER_FILE,
  type ServerFile,
  storedSecret,
  writeDataFile,
} from './data-folder.ts';
import { lockDataFolder } from './folder-lock.ts';
import { listenHttp } from './http.ts';
import { built, openPorts } from './ports.ts';
import { openPostgres } from './postgres/open.ts';
import { startUpkeep } from './upkeep.ts';
import { createLocalWaker } from './waker.ts';

export interface ServerOptions {
  settings: Settings;
  logger: Logger;
  host: string;
  port: number;
  dataDir: string;
  showsThrownMessages?: boolean;
  onRun?: (run: FinishedRun) => void;
  /** Requests and queued runs wait for this, so that whoever waits for the port to open finds what they came for. */
  opensAfter?: Promise<unknown>;
  /** False for a user's tests, which the time of day must not change. */
  firesSchedules?: boolean;
}

export interface Server {
  url: string;
  operatorKey: string;
  services: Services;
  dispatcher: Dispatcher;
  databaseUrl: string;
  /** Lets runs in flight finish, for at most LOGICFN_SHUTDOWN_SECONDS or until `hurry` aborts. */
  close(hurry?: AbortSignal): Promise<void>;
}

async function openState(
  { settings, logger }: ServerOptions,
  dataDir: string,
  cleanup: Cleanup,
): Promise<{ database: Database; url: string; masterKey: MasterKey }> {
  const { database, url } = await openPostgres(settings, dataDir, logger, cleanup);
  cleanup.add(() => refreshesSettled(database));
  const fresh = randomBytes(32).toString('hex');
  const stored = await readDataFile(dataDir, SECRET_KEY_FILE);
  const secret = settings.LOGICFN_SECRET_KEY ?? stored ?? fresh;
  const masterKey = deriveMasterKey(secret, settings.LOGICFN_SECRET_KEY_PREVIOUS);
  // With the wrong key nothing may be written, not even a new key's file.
  await checkMasterKey(database.db, masterKey);
  if (!settings.LOGICFN_SECRET_KEY) await storedSecret(dataDir, SECRET_KEY_FILE, () => fresh);
  await migrate(database);
  await claimDatabase(database.db, masterKey);
  if (masterKey.active !== masterKey.held[0]) {
    logger.warn(
      'The previous master key is still in use. Once every server has both, run `logicfn keys rotate-master`.',
    );
  }
  if (stored !== undefined && stored !== secret && stored !== settings.LOGICFN_SECRET_KEY_PREVIOUS) {
    logger.warn(`${join(dataDir, SECRET_KEY_FILE)} is not the master key in use. Replace or delete it.`);
  }
  // No other server can be using the embedded database, so there is no need to wait for a heartbeat.
  if (!settings.LOGICFN_DATABASE_URL) await failOrphanedRuns(database.db, 0);
  return { database, url, masterKey };
}

async function start(options: ServerOptions, cleanup: Cleanup): Promise<Server> {
  const { settings, logger, host, port, showsThrownMessages = false, onRun } = options;
  const trust = parseTrust(settings.LOGICFN_TRUST_PROXY);
  const dataDir = resolve(options.dataDir);
  await createDataFolder(dataDir);
  const lock = await lockDataFolder(dataDir);
  cleanup.add(() => lock.release());

  const { database, url: databaseUrl, masterKey } = await openState(options, dataDir, cleanup);
  const operatorKey = settings.LOGICFN_API_KEY ?? (await storedSecret(dataDir, OPERATOR_KEY_FILE, generateKey));

  const jobsDatabase = openDatabase(databaseUrl, { poolSize: 2 });
  cleanup.add(() => jobsDatabase.close());
  const jobs = await openJobs(jobsDatabase, logger);
  cleanup.add(() => jobs.close());
  if (!settings.LOGICFN_DATABASE_URL) await expireLeases(database.db);

  const ports = await openPorts(settings, dataDir, database.db, (leftover) => void logLeftover(services, leftover));
  cleanup.add(() => ports.executor.close());
  const waker = createLocalWaker(database, (queue, delayMs) => dispatcher.wake(queue, delayMs));
  const publicUrl = (): string => settings.LOGICFN_PUBLIC_URL ?? http.url;
  // Lambda cannot reach this machine's loopback.
  const runtimeOrigin = (): string => (settings.LOGICFN_EXECUTOR_FUNCTION ? publicUrl() : runtime.url);
  const collect = (): void => upkeep.collect();
  const services: Services = createServices({
    ...ports,
    ...{ settings, logger, database, masterKey, operatorKey, jobs, waker },
    maxTimeoutSeconds: settings.LOGICFN_EXECUTOR_FUNCTION ? MAX_TIMEOUT_SECONDS.lambda : MAX_TIMEOUT_SECONDS.local,
    runtimeOrigin,
    gatewayUrl: publicUrl,
    publicUrl,
    collect,
    onRun,
  });
  const home = (await services.catalog.get(DEFAULT_WORKSPACE)) as WorkspaceView;
  const dispatcher = createDispatcher({ ...services, defaultWorkspaceId: home.workspace.id });
  cleanup.add(() => dispatcher.close());
  const upkeep = startUpkeep(services, dispatcher, waker);
  cleanup.add(() => upkeep.stop());
  cleanup.add(() => services.recorder.close());
  // On a port of its own, so that runs in flight still have it while the gateway drains.
  const runtime = await listenHttp(createRuntimeApi(services).fetch, '127.0.0.1', 0);
  cleanup.add(() => runtime.close());
  if (settings.LOGICFN_EXECUTOR_FUNCTION && !settings.LOGICFN_PUBLIC_URL) {
    logger.warn(
      'Without LOGICFN_PUBLIC_URL, functions on Lambda cannot reach kv, jobs, records or connections, and cancelling does not stop them.',
    );
  }

  const gateway = createGateway(services, { trust, showsThrownMessages, consolePage: built('console.html') });
  const { opensAfter } = options;
  const http = await listenHttp(
    opensAfter ? (request, env) => opensAfter.then(() => gateway.fetch(request, env)) : gateway.fetch,
    host,
    port,
  );
  // Runs end first, so that their callers get an answer and not a broken connection.
  cleanup.add(() => ports.executor.close().then(services.runner.settled).then(http.close));
  await writeDataFile(dataDir, SERVER_FILE, JSON.stringify({ url: http.url, pid: process.pid } satisfies ServerFile));
  cleanup.add(() => rm(join(dataDir, SERVER_FILE), { force: true }));

  let isStopping = false;
  void Promise.resolve(opensAfter).then(() => {
    if (isStopping) return;
    dispatcher.start();
    upkeep.startTriggers(options.firesSchedules ?? true);
  });

  return {
    url: http.url,
    operatorKey,
    services,
    dispatcher,
    databaseUrl,
    async close(hurry) {
      isStopping = true;
      const waitMs = settings.LOGICFN_SHUTDOWN_SECONDS * 1000;
      const timeUp = sleep(waitMs, undefined, { ref: false, signal: hurry }).catch(() => {});
      const queueDrained = dispatcher.drain({ deadline: Date.now() + waitMs, hurry });
      // Runs on Lambda call the runtime API through the gateway.
      if (settings.LOGICFN_EXECUTOR_FUNCTION) await queueDrained;
      await Promise.all([queueDrained, Promise.race([http.drain().then(services.runner.settled), timeUp])]);
      await cleanup.run();
    },
  };
}

/** logicfn as one process. If it cannot start, it leaves nothing running. */
export async function startServer(options: ServerOptions): Promise<Server> {
  const cleanup = createCleanup((error) => options.logger.error(`While stopping: ${messageOf(error)}`));
  try {
    return await start(options, cleanup);
  } catch (error) {
    await cleanup.run();
    throw error;
  }
}
