// Stores data with each release, and opens it with today's code: once in place, and once from a backup.
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { writeApp } from '../support/app-folder.ts';
import { startGate } from '../support/gate.ts';
import { shopApp, twentyApp } from './apps.ts';
import { logicfn, type Server } from './logicfn.ts';
import { buildRelease, RELEASES } from './releases.ts';
import { deliver, KEPT, SECRETS, type Stored, sql, storeWith } from './store.ts';

const TODAY = resolve('dist/cli/main.js');
/** Only catches hangs. The first run installs and builds the release. */
const STORE_TIMEOUT_MS = 900_000;

/** Each gives the data folder that today's server starts on. */
const WAYS: Record<string, (stored: Stored) => Promise<string>> = {
  'its data folder': async ({ dataDir }) => dataDir,
  'a restore of its backup': async ({ dataDir, backup }) => {
    const restored = join(writeApp({}), 'data');
    await logicfn(TODAY, restored).cli('restore', backup, '--secret-key-file', join(dataDir, 'secret.key'));
    return restored;
  },
};

/** Copies the watched database. The result puts the copy back, so that each way starts from what the release left. */
async function snapshot(databaseUrl: string): Promise<() => Promise<void>> {
  const name = new URL(databaseUrl).pathname.slice(1);
  const cluster = process.env.TEST_POSTGRES_URL as string;
  await sql(cluster, `create database ${name}_copy template ${name}`);
  return async () => {
    await sql(cluster, `drop database ${name} with (force)`);
    await sql(cluster, `create database ${name} template ${name}_copy`);
  };
}

const reversed = (text: string) => [...text].reverse().join('');

describe.each(RELEASES)('after release $name', async (release) => {
  const gate = await startGate();
  let stored: Stored;
  let resetDatabase: () => Promise<void>;
  beforeAll(async () => {
    stored = await storeWith(await buildRelease(release), gate);
    expect(gate.hits).toEqual(['/person/1/early', '/long/before', '/hold/before']);
    resetDatabase = await snapshot(stored.databaseUrl);
  }, STORE_TIMEOUT_MS);
  afterAll(() => gate.close());

  // The tests of one way share a server, and run in order.
  describe.each(Object.entries(WAYS))('on %s', (_, prepare) => {
    let server: Server;
    beforeAll(async () => {
      await resetDatabase();
      gate.hits.length = 0;
      server = await logicfn(TODAY, await prepare(stored)).serve();
    });
    afterAll(() => server?.stop());

    const read = (path: string) => server.get(`/api/v1${path}`, stored.key);
    const ended = (id: string) => server.ended(id, stored.key);
    const editions = async () => [(await server.get('/s/edition')).edition, (await server.get('/s/pets')).edition];

    test('apps, versions, variables and history read as before, though they may have gained fields', async () => {
      for (const [path, answer] of stored.answers) expect(await read(path), path).toMatchObject(answer as object);
      expect((await read(`/runs/${stored.finished[0]}`)).logs).toMatchObject([
        { message: 'Kept it' },
        { message: 'And warned' },
      ]);
    });

    test('routes answer from the old bundles', async () => {
      expect(await server.get('/s/edition')).toEqual({ edition: 2 });
      expect(await server.get('/s/pets')).toEqual({ edition: 2, first: 1, object: 'pet', query: 'function' });
    });

    test('secrets decrypt', async () => {
      expect(await server.get('/s/variables')).toEqual([...Object.values(SECRETS), 'EUR'].map(reversed));
    });

    test('the API key and the user token open what they did', async () => {
      expect(await server.get('/s/me', stored.token)).toEqual({ user: 'ada' });
      expect(await server.get('/s/me', stored.key)).toEqual({ user: null });
      await expect(server.get('/s/me')).rejects.toThrow('gave 401');
      await expect(server.get('/api/v1/apps', stored.token)).rejects.toThrow(/gave 40[13]/);
    });

    test('old bundles read and write kv, and enqueue jobs', async () => {
      expect(await server.get('/s/recall')).toEqual({ kept: KEPT, count: 2 });
      const { data } = await server.cli('invoke', 'enqueue', '--payload', '{"name":"new"}');
      expect(await ended(data.jobId)).toMatchObject({ status: 'succeeded', data: { name: 'new', edition: 2 } });
    });

    test('queued runs finish', async () => {
      expect(await ended(stored.queued)).toMatchObject({ status: 'succeeded', data: { name: 'queued', edition: 2 } });
      expect(await ended(stored.webhook)).toMatchObject({ status: 'succeeded', data: { delivery: 'second' } });
    });

    test('the sleeping run wakes on its own version, with the result of its finished step', async () => {
      const run = await ended(stored.sleeper);
      expect(run).toMatchObject({ status: 'succeeded', data: { edition: 1 } });
      expect(Number(run.data.before.replace('ok at ', ''))).toBeLessThan(Date.parse(stored.asleep.dueAt));
      expect(run.steps).toMatchObject([stored.asleep.steps[0], { name: 'sleep' }, { name: 'after' }]);
      expect(gate.count('/hold/before')).toBe(0);
    });

    test('the paused function holds its runs, and then runs them in order', async () => {
      const visits = () => gate.hits.filter((hit) => hit.startsWith('/paused'));
      expect(visits()).toEqual([]);
      await server.cli('resume', 'paused');
      for (const id of stored.paused) await ended(id);
      expect(visits()).toEqual(['/paused/a', '/paused/b']);
    });

    test('the change made while no server ran arrives, and so does a new one', async () => {
      await gate.reached('/person/2/offline');
      await sql(stored.databaseUrl, `insert into person values (3, 'late')`);
      await gate.reached('/person/3/late');
    });

    test('the webhook checks its secret, and remembers earlier deliveries', async () => {
      expect((await deliver(server, 'third', 'another secret')).status).toBe(401);
      expect((await deliver(server, 'first')).status).toBe(200);
      expect(await ended((await deliver(server, 'third')).runId)).toMatchObject({ data: { delivery: 'third' } });
    });

    test('both apps roll back', async () => {
      for (const app of ['shop', 'pets']) await server.cli('rollback', '--app', app);
      expect(await editions()).toEqual([1, 1]);
    });

    test('both apps deploy again, and keep their data and triggers', async () => {
      for (const app of [shopApp(3), twentyApp(3)]) {
        expect(await server.cli('deploy', app)).toMatchObject({ status: 'deployed', version: 3 });
      }
      expect(await editions()).toEqual([3, 3]);
      expect(await server.get('/s/pets')).toMatchObject({ first: 1 });
      expect(await server.get('/s/recall')).toMatchObject({ kept: KEPT });
      expect(await server.get('/s/variables')).toContain(reversed(SECRETS.API_SECRET));
      await sql(stored.databaseUrl, `insert into person values (4, 'redeployed')`);
      await gate.reached('/person/4/redeployed');
    });

    test('both apps roll back from a new version to one that the release built', async () => {
      for (const app of ['shop', 'pets']) await server.cli('rollback', '2', '--app', app);
      expect(await editions()).toEqual([2, 2]);
    });

    test('nothing ran twice or early', async () => {
      expect(await read(`/runs/${stored.longSleeper}`)).toMatchObject({ status: 'queued' });
      expect(gate.hits.toSorted()).toEqual([
        '/after/hold',
        '/job/new',
        '/job/queued',
        '/paused/a',
        '/paused/b',
        '/person/2/offline',
        '/person/3/late',
        '/person/4/redeployed',
      ]);
    });
  });
});
