import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { createLogger } from '../../src/log.ts';
import { restore } from '../../src/platform/local/restore.ts';
import { createGate } from '../../src/records/db/gate.ts';
import { LIMITS } from '../../src/records/limits.ts';
import { readSettings } from '../../src/settings.ts';
import { writeApp } from '../support/app-folder.ts';
import { runCli, startCliServer } from '../support/cli.ts';
import { createDatabase } from '../support/database.ts';
import { clientOf, fn, type Json, OPERATOR_KEY, SECRET_KEY, startTestServer } from '../support/server.ts';
import { eventually } from '../support/wait.ts';
import { newWorkspace, object } from './harness.ts';

const server = await startTestServer();
afterAll(() => server.close());

const ID = { fields: ['id'] };
const AS_OPERATOR = { authorization: `Bearer ${OPERATOR_KEY}` };

async function connect(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

test('kill -9 during writes leaves no write without its event, and no event without its write', async () => {
  const env = {
    LOGICFN_DATABASE_URL: await createDatabase(),
    LOGICFN_API_KEY: OPERATOR_KEY,
    LOGICFN_SECRET_KEY: SECRET_KEY,
  };
  const start = () => startCliServer(['serve'], { cwd: writeApp({}), env });
  let current = await start();
  const files = {
    'pet.ts': object('pet', [{ name: 'age', type: 'NUMBER' }]),
    'hear.ts': fn('() => {}', `databaseEventTriggerSettings: { eventName: 'pet.*' }`),
  };
  await clientOf(current.url).deploy(files, { app: 'pets' });
  // The runs stay in the queue, where this test reads them.
  await clientOf(current.url).ok('POST', '/functions/hear/pause');
  const [database, locker] = [await connect(env.LOGICFN_DATABASE_URL), await connect(env.LOGICFN_DATABASE_URL)];

  const acknowledged: string[] = [];
  const send = async (method: string, path: string, body: unknown) =>
    (await fetch(current.url + path, { method, headers: AS_OPERATOR, body: JSON.stringify(body) })).ok;
  async function write(): Promise<void> {
    for (;;) {
      const ids = [randomUUID(), randomUUID(), randomUUID()];
      expect(
        await send(
          'POST',
          '/rest/batch/pets',
          ids.map((id) => ({ id, age: 0 })),
        ),
      ).toBe(true);
      acknowledged.push(...ids.map((id) => `${id} 0`));
      expect(await send('PATCH', `/rest/pets/${ids[0]}`, { age: 1 })).toBe(true);
      acknowledged.push(`${ids[0]} 1`);
    }
  }

  for (const round of [1, 2, 3]) {
    const writers = Promise.allSettled(Array.from({ length: 6 }, write));
    await eventually(() => expect(acknowledged.length).toBeGreaterThan(round * 80));
    if (round === 2) {
      // This kill certainly falls between a write and its event.
      await locker.query('begin; lock table logicfn.runs in share mode');
      const stuck = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock' and query like '%insert into logicfn.runs%'`;
      await eventually(async () => expect((await database.query(stuck)).rowCount).toBeGreaterThan(0));
    }
    await current.stop('SIGKILL');
    if (round === 2) await locker.query('rollback');
    for (const ended of await writers)
      expect((ended as PromiseRejectedResult).reason.message).toMatch(/fetch failed|terminated/);
    if (round < 3) current = await start();
  }

  // One snapshot, since a commit that was on its way at the kill may still land.
  await database.query('begin isolation level repeatable read');
  const { schema } = (
    await database.query(`select nspname as schema from pg_namespace where nspname like 'records\\_%'`)
  ).rows[0];
  const { rows: pets } = await database.query(`select id, age from ${schema}.pet`);
  const written = pets.flatMap(({ id, age }) => (age === 0 ? [`${id} 0`] : [`${id} 0`, `${id} 1`]));
  const { rows: runs } = await database.query(`select payload from logicfn.runs where function = 'hear'`);
  const events = runs
    .map(({ payload }) => JSON.parse(payload))
    .map(({ recordId, properties }) => `${recordId} ${properties.after.age}`);
  expect(events.sort()).toEqual(written.sort());
  expect(acknowledged.filter((one) => !written.includes(one))).toEqual([]);
});

test("one workspace's stuck queries hold four connections, time out, and leave another served", async () => {
  const [busy, calm] = [await newWorkspace(server), await newWorkspace(server)];
  for (const workspace of [busy, calm]) await workspace.deploy({ 'pet.ts': object('pet') });
  const [stuck, free] = [await busy.session(), await calm.session()];
  const locker = await connect(server.databaseUrl);
  await locker.query(`begin; lock table ${busy.schema}.pet`);

  const outcomes: string[] = [];
  const total = LIMITS.workspaceConnections + LIMITS.workspaceWaiting + 3;
  const calls = Array.from({ length: total }, (_, index) =>
    (index % 2 === 0 ? stuck.findMany('pet', {}, ID) : stuck.createOne('pet', { data: {} }, ID)).then(
      () => outcomes.push('ok'),
      (error: Json) => outcomes.push(error.code),
    ),
  );
  const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
  await eventually(async () => expect(await server.query(waiting)).toHaveLength(LIMITS.workspaceConnections));
  await free.createOne('pet', { data: {} }, ID);
  await calm.deploy({ 'pet.ts': object('pet', [{ name: 'age', type: 'NUMBER' }]) });
  expect(outcomes.slice(0, 3)).toEqual(Array(3).fill('RATE_LIMITED'));

  await eventually(() =>
    expect(outcomes.filter((code) => code === 'TIMEOUT')).toHaveLength(LIMITS.workspaceConnections),
  );
  await locker.query('rollback');
  await Promise.all(calls);
  expect(await stuck.findOne('pet', { filter: { name: { eq: 'none' } } }, ID)).toBeNull();
});

test('a connection that comes free goes to the workspace that holds the fewest', async () => {
  const gate = createGate({ connections: 3, workspaceConnections: 2, workspaceWaiting: 9, waitMs: 60_000 });
  const started: { name: string; end(): void }[] = [];
  const ask = (name: string) => gate(name, () => new Promise<void>((end) => started.push({ name, end })));
  const calls = [...'aaaabbc'].map(ask);
  for (let index = 0; index < calls.length; index++) {
    await eventually(() => expect(started).toHaveLength(Math.min(calls.length, index + 3)));
    started[index]?.end();
  }
  await Promise.all(calls);
  expect(started.map(({ name }) => name).slice(0, 4)).toEqual([...'aabc']);
});

test('a second server follows a field that the first has just created', async () => {
  const second = await startTestServer({ LOGICFN_DATABASE_URL: server.databaseUrl });
  onTestFinished(() => second.close());
  const workspace = await newWorkspace(server);
  await workspace.deploy({ 'pet.ts': object('pet') });
  const records = await workspace.session();
  const post = (body: object) =>
    second.json(`/w/${workspace.name}/rest/pets`, { method: 'POST', headers: AS_OPERATOR, body: JSON.stringify(body) });
  for (const name of ['first', 'second', 'third']) {
    await records.createField(records.model.objects.get('pet').id, { name, label: name, type: 'TEXT' });
    expect((await post({ [name]: 'x' })).data.createPet[name]).toBe('x');
  }
});

test('a backup restores records with their constraints, files and inactive fields, and deleting a workspace drops them', async () => {
  const workspace = await newWorkspace(server);
  const fields = [
    { name: 'tag', type: 'TEXT', isUnique: true },
    { name: 'mother', type: 'RELATION', target: 'pet', onDelete: 'CASCADE' },
    { name: 'photos', type: 'FILES', universalIdentifier: 'photos-of-pet' },
  ];
  const first = { 'pet.ts': object('pet', [...fields, { name: 'weight', type: 'NUMBER' }]) };
  await workspace.deploy(first);
  const metadata = async (query: string) =>
    Object.values((await workspace.send('POST', '/metadata', { query })).body.data)[0] as Json;
  const { fileId, uploadUrl } = await metadata(
    'mutation { createFileUpload(filename: "a.txt", size: 5, fileFolder: FilesField, fieldMetadataUniversalIdentifier: "photos-of-pet") { fileId uploadUrl } }',
  );
  await fetch(uploadUrl, { method: 'PUT', body: 'woof!' });
  await metadata(`mutation { completeFileUpload(fileId: "${fileId}") { id } }`);
  const data = {
    tag: 'tab\t line\n \\N',
    weight: 0.1 + 0.2,
    photos: [{ fileId, label: 'a' }],
    mother: { create: { tag: 'mother' } },
  };
  const { id, motherId } = await (await workspace.session()).createOne('pet', { data }, { fields: ['id', 'motherId'] });
  await workspace.deploy({ 'pet.ts': object('pet', fields) });

  const file = join(writeApp({}), 'backup.tgz');
  const { stdout, stderr } = await runCli(['backup', file], {
    env: { LOGICFN_URL: server.url, LOGICFN_API_KEY: OPERATOR_KEY },
  });
  expect(stdout, stderr).toMatch(/\d+ records/);
  const url = await createDatabase();
  const settings = readSettings({ LOGICFN_DATABASE_URL: url, LOGICFN_SECRET_KEY: SECRET_KEY });
  const restoring = () =>
    restore({ file, settings, dataDir: writeApp({}), secret: undefined, logger: createLogger('text', () => {}) });
  await restoring();
  await expect(restoring()).rejects.toThrow('not empty');
  const restored = await startTestServer({ LOGICFN_DATABASE_URL: url });
  onTestFinished(() => restored.close());

  await restored.ok('POST', `/apps/pets/rollback?workspace=${workspace.name}`, {});
  const rest = (method: string, path: string, body?: object) =>
    restored.json(`/w/${workspace.name}/rest/pets${path}`, {
      method,
      headers: AS_OPERATOR,
      body: JSON.stringify(body),
    });
  const { pet } = (await rest('GET', `/${id}`)).data;
  expect(pet).toMatchObject({ tag: data.tag, weight: data.weight, motherId });
  expect(await (await fetch(pet.photos[0].url)).text()).toBe('woof!');
  expect((await rest('POST', '', { tag: 'mother' })).messages[0]).toContain('duplicate entry');
  await rest('DELETE', `/${motherId}`);
  expect((await rest('GET', '')).totalCount).toBe(0);

  await restored.ok('DELETE', `/workspaces/${workspace.name}`);
  const left =
    'select to_regnamespace($1) as schema, (select count(*)::int from logicfn.record_models where workspace_id = $2) as models';
  expect(await restored.query(left, [workspace.schema, workspace.id])).toEqual([{ schema: null, models: 0 }]);
  expect((await fetch(pet.photos[0].url)).status).toBe(404);
});
