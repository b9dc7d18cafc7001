// What the gateway, runtime and dispatcher Lambdas set up once for each execution environment.
import { randomUUID } from 'node:crypto';
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { activeKey } from '../../auth/master-key.ts';
import { type Database, openDatabase } from '../../db/database.ts';
import { checkSchema } from '../../db/migrate.ts';
import { createLogger, type Logger } from '../../log.ts';
import { openJobs } from '../../runs/queue/jobs.ts';
import type { Waker } from '../../runs/queue/queue.ts';
import type { Services } from '../../services.ts';
import { readSettings, type Settings } from '../../settings.ts';
import { createServices, MAX_TIMEOUT_SECONDS, type Ports } from '../services.ts';
import { metricsLine } from './embedded-metrics.ts';
import { followingRotation, readMasterKey, readSecret, requiredVariable } from './secrets.ts';
import { createSqsWaker, type SqsWaker } from './sqs-waker.ts';

/**
 * CloudFormation can give a Lambda neither its own Function URL nor that of a Lambda which depends on it. What a
 * Lambda lacks as a variable, it learns from the requests that it serves.
 */
export interface FunctionUrls {
  own?: string;
  gateway?: string;
  runtime?: string;
}

export interface Environment {
  services: Services;
  sqs: SqsWaker;
  urls: FunctionUrls;
  publish(metrics: Record<string, number | null>): void;
  /** Runs an invocation. Nothing is left waiting for a timer, since the process freezes when it ends. */
  invocation<Result>(work: () => Promise<Result>): Promise<Result>;
}

export interface EnvironmentOptions {
  poolSize: number;
  /** Only the gateway knows the operator key. */
  takesApiKeys?: boolean;
  /** Those that the Lambda's role may use. */
  ports?(settings: Settings): Partial<Ports>;
  waker?(sqs: SqsWaker): Waker;
  collect?(): void;
}

/** A Function URL takes 6 MB, as base64. */
const MAX_WEBHOOK_BYTES = 4 * 1024 * 1024;
const SYNC_MS = 3000;
/** How long an environment goes on holding a previous master key that has left the secret. */
const PREVIOUS_KEY_MS = 60_000;
/** After a longer freeze, a connection may have died without a word. */
const TRUSTED_FREEZE_MS = 10_000;
/** A frozen environment cannot close its connections, so Postgres does. */
const IDLE_SESSION_SQL = "set idle_session_timeout = '60s'";

/** Stdout's own stream could still be holding a line when the process freezes. */
function writeOut(text: string): void {
  const bytes = Buffer.from(text);
  for (let sent = 0; sent < bytes.length; ) {
    try {
      sent += writeSync(1, bytes, sent);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
    }
  }
}

function withoutRight(port: string): never {
  throw new Error(`This Lambda has no ${port}.`);
}

const NO_PORTS: Ports = {
  blobs: { put: () => withoutRight('bucket'), get: () => withoutRight('bucket'), delete: () => withoutRight('bucket') },
  builder: { build: () => withoutRight('builder') },
  executor: { execute: () => withoutRight('executor'), retire: () => {}, close: async () => {} },
};

function lambdaSettings(apiKey: string | undefined): Settings {
  const settings = readSettings({
    LOGICFN_TRUST_PROXY: 'false',
    LOGICFN_LOG_FORMAT: 'json',
    ...process.env,
    LOGICFN_API_KEY: apiKey,
  });
  return { ...settings, LOGICFN_MAX_WEBHOOK_BYTES: Math.min(settings.LOGICFN_MAX_WEBHOOK_BYTES, MAX_WEBHOOK_BYTES) };
}

function invoker(services: Services, databases: Database[], logger: Logger): Environment['invocation'] {
  let endedAt = Date.now();
  let syncedAt = 0;
  let keysReadAt = Date.now();
  return async (work) => {
    try {
      if (Date.now() - endedAt > TRUSTED_FREEZE_MS) await Promise.all(databases.map((database) => database.dropIdle()));
      // Lets go of sockets whose closing arrived during the freeze.
      else await sleep(0);
      if (Date.now() - syncedAt > SYNC_MS) {
        // Routes go on from what is cached while the database is away.
        await services.catalog.sync().catch(() => {});
        syncedAt = Date.now();
      }
      if (services.masterKey.held.length > 1 && Date.now() - keysReadAt > PREVIOUS_KEY_MS) {
        await services.masterKey.reload?.().catch(() => {});
        keysReadAt = Date.now();
      }
      return await work();
    } finally {
      await Promise.allSettled([services.recorder.flush(), services.rejections.flush()]);
      logger.flush();
      endedAt = Date.now();
    }
  };
}

async function open(options: EnvironmentOptions, databases: Database[]): Promise<Environment> {
  const [databaseSecret, masterKey, apiKey] = await Promise.all([
    readSecret('LOGICFN_DATABASE_SECRET_ARN'),
    readMasterKey(),
    options.takesApiKeys ? readSecret('LOGICFN_API_KEY_ARN') : undefined,
  ]);
  const settings = lambdaSettings(apiKey);
  const logger = createLogger(settings.LOGICFN_LOG_FORMAT, writeOut);
  const stack = requiredVariable('LOGICFN_STACK');
  const sqs = createSqsWaker(requiredVariable('LOGICFN_WAKE_QUEUE_URL'), logger);

  const address = followingRotation(databaseSecret, () => readSecret('LOGICFN_DATABASE_SECRET_ARN'));
  const connect = (poolSize: number): Database => openDatabase(address, { poolSize, sessionSql: IDLE_SESSION_SQL });
  const [database, jobsDatabase] = [connect(options.poolSize), connect(1)];
  databases.push(database, jobsDatabase);
  await checkSchema(database.db);
  await activeKey(database.db, masterKey);
  const jobs = await openJobs(jobsDatabase, logger, { migrate: false });
  await jobsDatabase.dropIdle();

  const urls: FunctionUrls = { gateway: process.env.LOGICFN_GATEWAY_URL, runtime: process.env.LOGICFN_RUNTIME_URL };
  const orOwn = (url: string | undefined): string =>
    (url ?? urls.own ?? requiredVariable('LOGICFN_RUNTIME_URL')).replace(/\/$/, '');
  const given = Object.entries(options.ports?.(settings) ?? {}).filter(([, port]) => port !== undefined);
  const services = createServices({
    ...{ ...NO_PORTS, ...Object.fromEntries(given) },
    ...{ settings, logger, database, masterKey, jobs },
    operatorKey: apiKey ?? randomUUID(),
    maxTimeoutSeconds: MAX_TIMEOUT_SECONDS.lambda,
    waker: options.waker?.(sqs) ?? sqs,
    runtimeOrigin: () => orOwn(urls.runtime),
    gatewayUrl: () => orOwn(settings.LOGICFN_PUBLIC_URL ?? urls.gateway),
    publicUrl: () => orOwn(settings.LOGICFN_PUBLIC_URL ?? urls.own ?? urls.gateway),
    collect: options.collect ?? (() => {}),
    onRun({ id, request: { deployment, fn }, timing, error }) {
      const metrics = {
        TotalMs: timing.totalMs,
        HandlerMs: timing.handlerMs,
        ColdStarts: Number(timing.coldStart),
        FailedAttempts: Number(error !== undefined),
      };
      writeOut(
        metricsLine(stack, metrics, {
          runId: id,
          workspace: deployment.workspace.name,
          app: deployment.manifest.app.name,
          function: fn.name,
        }),
      );
    },
  });
  // One environment's counters would mean nothing to whoever scrapes them. CloudWatch has them for all.
  services.metrics.families = () => [];
  return {
    services,
    sqs,
    urls,
    publish: (metrics) => writeOut(metricsLine(stack, metrics)),
    invocation: invoker(services, databases, logger),
  };
}

/**
 * Returns a function that gives the environment, and what `prepare` made of it. Setting up is left to the first
 * invocation, and tried again by the next if it fails: init has only 10 s, and a database may be asleep or away.
 */
export function lazyEnvironment<Prepared>(
  options: EnvironmentOptions,
  prepare: (environment: Environment) => Prepared | Promise<Prepared>,
): () => Promise<Environment & { prepared: Prepared }> {
  let ready: (Environment & { prepared: Prepared }) | undefined;
  return async () => {
    const databases: Database[] = [];
    try {
      if (ready) return ready;
      const environment = await open(options, databases);
      ready = { ...environment, prepared: await prepare(environment) };
      return ready;
    } catch (error) {
      await Promise.allSettled(databases.map((database) => database.close()));
      throw error;
    }
  };
}
