// Uses a release as an operator would, and leaves a data folder and a backup with work still to do.
import { createHmac } from 'node:crypto';
import { join } from 'node:path';
import pg from 'pg';
import { expect } from 'vitest';
import { writeApp } from '../support/app-folder.ts';
import { createDatabase } from '../support/database.ts';
import type { startGate } from '../support/gate.ts';
import { eventually } from '../support/wait.ts';
import { shopApp, twentyApp } from './apps.ts';
import { logicfn, type Server } from './logicfn.ts';

type Gate = Awaited<ReturnType<typeof startGate>>;

export const SECRETS = { API_SECRET: 'a-secret-of-the-app', SERVER_SECRET: 'a-secret-of-the-server' };
export const WEBHOOK_SECRET = 'a-secret-shared-with-github';
export const KEPT = { z: 'tab\t, NUL \0, ☃', a: [1.5, null] };
const DAY_MS = 86_400_000;

export async function sql(url: string, statement: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

export async function deliver(server: Server, delivery: string, secret = WEBHOOK_SECRET) {
  const body = JSON.stringify({ delivery });
  const response = await fetch(`${server.url}/s/github`, {
    method: 'POST',
    body,
    headers: {
      'content-type': 'application/json',
      'x-github-event': 'push',
      'x-github-delivery': delivery,
      'x-hub-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
    },
  });
  await response.arrayBuffer();
  return { status: response.status, runId: response.headers.get('x-logicfn-run-id') as string };
}

const enqueue = async (server: Server, name: string, payload: object): Promise<string> =>
  (await server.cli('invoke', name, '--async', '--payload', JSON.stringify(payload))).id;

async function deployApps(server: Server, variables: Record<string, string>): Promise<void> {
  const lines = Object.entries(variables).map(([name, value]) => `${name}=${value}\n`);
  await server.cli('deploy', shopApp(1), '--vars', join(writeApp({ vars: lines.join('') }), 'vars'));
  await server.cli('deploy', twentyApp(1));
  expect(await server.get('/s/pets')).toMatchObject({ first: 1 });
  await server.cli('deploy', twentyApp(2));
}

/** Leaves finished runs and two sleeping ones. It stops the server. */
async function useServer(server: Server, gate: Gate, databaseUrl: string) {
  await deployApps(server, { ...SECRETS, WEBHOOK_SECRET, GATE_URL: gate.url, DATABASE_URL: databaseUrl });
  const { key } = await server.cli('keys', 'create');
  const { token } = await server.cli('token', 'create', '--user', 'ada', '--ttl', '1d');

  const remembered = await server.cli('invoke', 'remember', '--payload', JSON.stringify(KEPT));
  const delivered = await deliver(server, 'first');
  expect(delivered.status).toBe(202);
  expect(await server.ended(delivered.runId, key)).toMatchObject({ status: 'succeeded' });
  await sql(databaseUrl, `insert into person values (1, 'early')`);
  await eventually(async () =>
    expect(await server.get('/api/v1/runs?function=on-person', key)).toMatchObject([{ status: 'succeeded' }]),
  );

  const longSleeper = await enqueue(server, 'sleeper', { path: '/long', ms: DAY_MS });
  await eventually(async () => {
    const { dueAt } = await server.get(`/api/v1/runs/${longSleeper}`, key);
    expect(Date.parse(dueAt)).toBeGreaterThan(Date.now() + DAY_MS / 2);
  });

  // This run waits in its first step while the second version goes live, and goes to sleep only once the server has
  // been told to stop. So its sleep can be short, and still the release never wakes it.
  const sleeper = await enqueue(server, 'sleeper', { path: '/hold', ms: 3000 });
  await gate.reached('/hold/before');
  await server.cli('deploy', shopApp(2));
  const stopped = server.stop();
  gate.open('/hold/before');
  await stopped;
  return { key, token, sleeper, longSleeper, finished: [remembered.id, delivered.runId] };
}

/** The server must be one that runs nothing from its queue. */
async function fillQueue(server: Server) {
  const queued = await enqueue(server, 'job', { name: 'queued' });
  const webhook = (await deliver(server, 'second')).runId;
  await server.cli('pause', 'paused');
  const paused = [await enqueue(server, 'paused', { name: 'a' }), await enqueue(server, 'paused', { name: 'b' })];
  return { queued, webhook, paused };
}

export async function storeWith(main: string, gate: Gate) {
  const folder = writeApp({});
  const [dataDir, backup] = [join(folder, 'data'), join(folder, 'backup.tgz')];
  const databaseUrl = await createDatabase();
  await sql(databaseUrl, 'create table person (id int primary key, name text)');
  const release = logicfn(main, dataDir);

  let server = await release.serve();
  try {
    const used = await useServer(server, gate, databaseUrl);
    server = await release.serve('LOGICFN_QUEUE_CONCURRENCY=0');
    const waiting = await fillQueue(server);

    // Today's answers are compared with these.
    const read = (path: string) => server.get(`/api/v1${path}`, used.key);
    const answers = new Map<string, unknown>();
    const runs = [...used.finished, used.longSleeper].map((id) => `/runs/${id}`);
    for (const path of ['/apps', '/apps/shop/versions', '/apps/pets/versions', '/apps/shop/variables', ...runs]) {
      answers.set(path, await read(path));
    }
    const asleep = await read(`/runs/${used.sleeper}`);
    expect(asleep).toMatchObject({ status: 'queued', steps: [{ name: 'before' }, { name: 'sleep' }] });

    await server.cli('backup', backup);
    await server.stop();
    await sql(databaseUrl, `insert into person values (2, 'offline')`);
    return { ...used, ...waiting, asleep, answers, dataDir, backup, databaseUrl };
  } finally {
    await server.stop();
  }
}

export type Stored = Awaited<ReturnType<typeof storeWith>>;
