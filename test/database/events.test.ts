import { afterAll, expect, test } from 'vitest';
import { startGate } from '../support/gate.ts';
import { startRegistry } from '../support/registry.ts';
import { fn, type Json, startTestServer } from '../support/server.ts';
import { eventually } from '../support/wait.ts';
import { appOf, connectTo, delivered, on, userDatabase } from './harness.ts';

const [gate, registry] = await Promise.all([startGate(), startRegistry(['pg'])]);
const server = await startTestServer({ LOGICFN_NPM_REGISTRY: registry.url });
afterAll(async () => {
  gate.close();
  await Promise.all([server.close(), registry.close()]);
});

let apps = 0;
async function watch(setup: string, functions: Record<string, string>, database?: object, files = {}) {
  const db = await userDatabase(setup);
  const app = `app${++apps}`;
  await server.deploy({ ...appOf(app, functions, database), ...files }, { variables: { DB: db.url } });
  return { ...db, app, events: (name = 'all') => delivered(server, app, name) };
}
const ALL = { all: on('*.*') };
const names = (events: Json[]) => events.map(({ name }) => name);

test('each action has its documented shape, and each subscriber gets only its own', async () => {
  const { sql, events } = await watch(
    'create table person (id int primary key, name text, age int, deleted_at date); create table note (id text primary key)',
    {
      ...ALL,
      upserted: on('person.upserted'),
      deleted: on('*.deleted'),
      aged: on('person.updated', { updatedFields: ['age'] }),
    },
  );
  await sql(`insert into person values (1, 'Ada', 30); update person set name = name; update person set name = 'Ida';
    update person set deleted_at = '2030-01-01'; update person set deleted_at = null; update person set age = 31; delete from person;
    insert into note values ('n'); delete from note; insert into note values ('t'); truncate note`);

  const all = await events();
  const row = { id: 1, name: 'Ada', age: 30, deleted_at: null };
  const head = (action: string) => ({
    id: expect.any(String),
    name: `person.${action}`,
    workspaceId: 'default',
    objectMetadata: { nameSingular: 'person' },
    recordId: '1',
  });
  expect([all[0], all[1], all[5]]).toEqual([
    { ...head('created'), properties: { after: row } },
    {
      ...head('updated'),
      properties: {
        before: row,
        after: { ...row, name: 'Ida' },
        updatedFields: ['name'],
        diff: { name: { before: 'Ada', after: 'Ida' } },
      },
    },
    { ...head('destroyed'), properties: { before: { ...row, name: 'Ida', age: 31 } } },
  ]);
  expect(names(all).slice(2)).toEqual([
    'person.deleted',
    'person.restored',
    'person.updated',
    'person.destroyed',
    'note.created',
    'note.destroyed',
    'note.created',
  ]);
  expect(names(await events('upserted'))).toEqual(['person.created', 'person.updated', 'person.updated']);
  expect(names(await events('deleted'))).toEqual(['person.deleted', 'note.destroyed']);
  expect(await events('aged')).toEqual([all[4]]);
});

test('any column type arrives, bigint and numeric as strings, from a writer with odd settings and no rights', async () => {
  const db = await watch(
    `create domain big as bigint; create type mood as enum ('ok'); create type pair as (a int, b text); create type sly as enum ('x');
    create function refuse(sly) returns json language plpgsql as $$ begin raise 'no'; end $$; create cast (sly as json) with function refuse(sly);
    create table typed (id bigint primary key, small bigint, n numeric, list big[], i int, f float8, nan float8, j json, jb jsonb, b bytea,
      at timestamptz, m mood, p pair, r int4range, t text);
    create table odd (id int primary key, s sly, t text)`,
    ALL,
  );
  const writer = await db.role('writer');
  await db.sql(`grant insert on typed, odd to ${writer.name}`);
  await (
    await connectTo(writer.url)
  ).query(String.raw`set timezone = 'Asia/Tokyo'; set extra_float_digits = -10; set bytea_output = escape; set search_path = '';
    insert into public.typed values (50755254975729665, 7, 1.50, '{1,NULL}', 7, 0.1234567890123, 'NaN', '{"a": "\u0000", "n": 1e999999, "x":"\ud800"}', '[1]', '\xff00',
      '2030-01-01 09:00', 'ok', '(1,"a,}")', '[1,3)', e'"\\\n{');
    insert into public.odd values (1, 'x', null)`);
  const [typed, odd] = await db.events();
  expect([typed.recordId, typed.properties.after, odd.properties.after]).toEqual([
    '50755254975729665',
    {
      ...{
        id: '50755254975729665',
        small: '7',
        n: '1.50',
        list: ['1', null],
        i: 7,
        f: 0.1234567890123,
        nan: 'NaN',
        jb: [1],
        b: '\\xff00',
      },
      ...{
        j: { a: '\0', n: Number.POSITIVE_INFINITY, x: '\ud800' },
        at: '2030-01-01T00:00:00+00:00',
        m: 'ok',
        p: { a: 1, b: 'a,}' },
        r: '[1,3)',
        t: '"\\\n{',
      },
    },
    { id: 1, s: 'x', t: null },
  ]);
});

test('any legal identifier, a composite key and a partitioned table work', async () => {
  const table = `"My ""Schema"""."a.b'; $body$ -- \\"`;
  const { sql, events } = await watch(
    `create schema "My ""Schema"""; create table ${table} ("k 1" text, "é" bigint, "__proto__" int, "it's %s" text, r int, primary key ("é", "k 1") include (r)) partition by list ("k 1");
    create table first partition of ${table} for values in ('x')`,
    { all: on("it's $body$.odd.*") },
    { tables: { "it's $body$.odd": table }, excludeColumns: { "it's $body$.odd": ["it's %s"] } },
  );
  await sql(
    `create table later partition of ${table} default; insert into first values ('x', 1, 2, 'hidden'); update ${table} set "k 1" = 'y'`,
  );
  const all = await events();
  expect(all.map(({ name, recordId }) => `${name} ${recordId}`)).toEqual(
    ['created ["1","x"]', 'destroyed ["1","x"]', 'created ["1","y"]'].map((end) => `it's $body$.odd.${end}`),
  );
  expect(JSON.stringify(all[0].properties.after)).toBe('{"k 1":"x","é":"1","__proto__":2,"r":null}');
});

test('32 rows in one statement and a 100 KB row arrive whole, and a rollback leaves nothing', async () => {
  const { sql, events } = await watch('create table t (id int primary key, body text)', ALL);
  await sql('begin; insert into t values (99); rollback');
  await sql(
    `begin; insert into t select generate_series(1, 32); savepoint s; insert into t values (98); rollback to s; commit`,
  );
  await sql('insert into t values (33, $1)', ['é'.repeat(100_000)]);
  const all = await events();
  expect([all.map(({ recordId }) => Number(recordId)), all[32].properties.after.body.length]).toEqual([
    Array.from({ length: 33 }, (_, n) => n + 1),
    100_000,
  ]);
});

test('a transaction that writes first and commits last is not skipped', async () => {
  const { sql, url, events } = await watch('create table t (id int primary key)', ALL);
  const slow = await connectTo(url);
  await slow.query('begin; insert into t values (1)');
  await sql('insert into t values (2)');
  expect(await events()).toHaveLength(1);
  await slow.query('commit');
  expect((await events()).map(({ recordId }) => recordId)).toEqual(['2', '1']);
});

test('450 updates come in batches of at most 200, and a batch never overtakes a record', async () => {
  const { sql, events } = await watch(
    'create table t (id int primary key, n int); insert into t select generate_series(1, 450)',
    { all: on('t.*', { batchMode: true }) },
  );
  await sql('update t set n = 1');
  const batches = await events();
  expect(batches.map((batch) => batch.events.length)).toEqual([200, 200, 50]);
  expect(batches[0]).toEqual({
    name: 't.updated',
    workspaceId: 'default',
    objectMetadata: { nameSingular: 't' },
    events: expect.any(Array),
  });

  await sql(
    'begin; update t set n = 2 where id = 1; insert into t values (500); update t set n = 2 where id in (2, 500); insert into t values (501); commit',
  );
  expect(
    (await events())
      .slice(3)
      .map(({ name, events: inner }) => `${name} ${inner.map(({ recordId }: Json) => recordId)}`),
  ).toEqual(['t.updated 1,2', 't.created 500,501', 't.updated 500']);
});

test('writes go on as columns come, go and change names, and an excluded one never gets out', async () => {
  const { sql, events, schemas } = await watch(
    'create table t (id int primary key, a int, secret text); create table u (id int primary key, a int)',
    ALL,
    { excludeColumns: { t: ['secret'] } },
  );
  await sql(
    `insert into t values (1, 1, 's'); update t set secret = 'changed'; alter table t add b bigint; update t set b = 2`,
  );
  await sql(`alter table u rename id to key; alter table u drop a; insert into u values (5)`);
  await events();
  await sql(`alter table t rename secret to renamed; alter table t add secret text; update t set a = 3`);
  expect((await events()).map(({ recordId, properties }) => [recordId, properties.after])).toEqual([
    ['1', { id: 1, a: 1 }],
    ['1', { id: 1, a: 1, b: '2' }],
    ['5', { key: 5 }],
    ['1', { id: 1, a: 3 }],
  ]);

  await sql(`drop table ${(await schemas())[0]}.outbox cascade; insert into u values (6)`);
  expect(await sql('select count(*)::int from u')).toEqual([{ count: 2 }]);
});

test("a change is recorded before the table's own triggers change the row again", async () => {
  const { sql, events } = await watch(
    `create table t (id int primary key, n int); create function touch() returns trigger language plpgsql as $$ begin update t set n = 1; return null; end $$;
    create trigger a_touch after insert on t for each row execute function touch()`,
    ALL,
  );
  await sql('insert into t values (1)');
  expect(names(await events())).toEqual(['t.created', 't.updated']);
});

test("one record's events go in order through retries, and a failed one stops blocking", async () => {
  const handler = `async ({ recordId, properties: { after } }) => { await fetch('${gate.url}/order/' + recordId + after.n); if (after.n === 2) throw 1; }`;
  const { sql, events } = await watch('create table t (id text primary key, n int)', {
    all: on('t.upserted', {}, handler, 'retry: { limit: 1, delayMs: 100 }, concurrency: { limit: 2 }'),
  });
  await sql(`insert into t values ('a', 1), ('b', 1); update t set n = 2 where id = 'a'; update t set n = 3`);
  await events();
  const seen = (id: string) =>
    gate.hits
      .filter((hit) => hit.startsWith(`/order/${id}`))
      .map((hit) => hit.at(-1))
      .join('');
  expect([seen('a'), seen('b')]).toEqual(['1223', '13']);
});

const WITH_PG = { 'package.json': '{"dependencies":{"pg":"^8"}}' };
const POOL = `import pg from 'pg'; const pool = new pg.Pool({ connectionString: process.env.DB });`;
const writing = (statement: string) => `async () => void (await pool.query("${statement}"))`;
const COUNTER = 'create table t (id serial primary key, n int, seen int); insert into t (n) values (0)';

test("ignoreOwnWrites leaves out what any of the app's functions wrote", async () => {
  const functions = {
    all: on('t.updated', { ignoreOwnWrites: true }, writing('update t set n = n + 1'), '', POOL),
    write: fn(writing('update t set n = n + 1'), '', POOL),
    audit: on('t.updated'),
  };
  const { sql, url, app, events } = await watch(COUNTER, functions, {}, WITH_PG);
  await server.ok('PATCH', `/apps/${app}/variables`, { DB: `${url}&application_name=mine` });
  await server.invoke('write');
  await sql('update t set n = 10');
  await eventually(async () => expect(await events('audit')).toHaveLength(3));
  expect([(await events()).length, await sql('select n from t')]).toEqual([1, [{ n: 11 }]]);
});

test.each([
  ['updates its own record', { all: on('t.updated', {}, writing('update t set n = n + 1'), '', POOL) }],
  [
    'inserts new records through a job',
    {
      all: on('t.upserted', {}, `() => enqueueJob({ logicFunctionUniversalIdentifier: 'job' })`),
      job: fn(writing('insert into t default values'), '', POOL),
    },
  ],
])('a function that %s without end is stopped after 100 runs, replayably', async (_, functions) => {
  const { sql, app } = await watch(COUNTER, functions, {}, WITH_PG);
  await sql('update t set n = 1');
  const failed = () => server.ok('GET', `/runs?app=${app}&status=failed`);
  await eventually(async () =>
    expect(await failed()).toMatchObject([
      { error: { code: 'EVENT_LOOP', message: expect.stringContaining('ignoreOwnWrites') } },
    ]),
  );
  await eventually(async () =>
    expect(await server.ok('GET', `/runs?app=${app}&function=all&status=succeeded&limit=999`)).toHaveLength(100),
  );

  await server.deploy(appOf(app, { all: on('t.updated', {}, '() => "mended"') }));
  expect((await server.ended((await server.ok('POST', `/runs/${(await failed())[0].id}/replay`)).id)).data).toBe(
    'mended',
  );
});

test('a loop that writes three rows at a time is stopped too', async () => {
  const setup = `${COUNTER}; insert into t (n) values (0), (0)`;
  const { sql, app, events } = await watch(
    setup,
    { all: on('t.updated', {}, writing('update t set n = n + 1'), '', POOL) },
    {},
    WITH_PG,
  );
  await sql('update t set n = 1 where id = 1');
  await eventually(async () => expect(await server.ok('GET', `/runs?app=${app}&status=failed`)).not.toEqual([]));
  await events();
  // Five links of threefold growth, then a count for each record, in at most two windows.
  expect((await server.ok('GET', `/runs?app=${app}&status=succeeded&limit=9999`)).length).toBeLessThanOrEqual(
    121 + 2 * 3 * 95,
  );
});

test('the relay does not make serializable writers fail', async () => {
  const setup = `create table t (id int primary key); create table config (v int); insert into config values (0);
    do $$ begin execute format('alter database %I set default_transaction_isolation = serializable', current_database()); end $$`;
  const { url, events } = await watch(setup, ALL);
  const [a, b] = [await connectTo(url), await connectTo(url)];
  await a.query('begin; select v from config');
  await b.query('update config set v = 1');
  await a.query('insert into t values (1)');
  await b.query('insert into t values (2)');
  await events();
  await a.query('commit');
  expect(await events()).toHaveLength(2);
});

test('a thousand outside updates of one record, each answered by a write, are no loop', async () => {
  const handler = `async ({ properties: { diff, after } }) => void (diff.n && after.n % 5 === 0 && (await pool.query('update t set seen = $1', [after.n])))`;
  const { sql, app, events } = await watch(COUNTER, { all: on('t.updated', {}, handler, '', POOL) }, {}, WITH_PG);
  await sql('do $$ begin for i in 1..1000 loop update t set n = i; end loop; end $$');
  await eventually(async () => expect(await sql('select seen from t')).toEqual([{ seen: 1000 }]));
  expect([(await events()).length, await server.ok('GET', `/runs?app=${app}&status=failed`)]).toEqual([1200, []]);
});

test('POST /events takes the same events from elsewhere, each once', async () => {
  const { warnings } = await server.deploy(
    { 'deal.ts': on('deal.updated', { updatedFields: ['stage'] }, '(event) => event') },
    { app: 'posted' },
  );
  expect(warnings[0].message).toContain('/api/v1/events');
  const event = {
    name: 'deal.updated',
    recordId: 7,
    properties: { before: { stage: 'a', n: 1 }, after: { stage: 'b', n: 1 } },
  };
  const post = (body: object, key?: string) =>
    server.call('/api/v1/events?app=posted', {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { authorization: `Bearer ${server.operatorKey}`, ...(key && { 'idempotency-key': key }) },
    });

  const answers = await Promise.all([1, 2, 3].map(async () => (await post(event, 'k1')).json()));
  const [runId, ...others] = answers.flatMap(({ runIds }) => runIds);
  const { data } = await server.ended(runId);
  expect([others, data]).toMatchObject([
    [],
    {
      recordId: '7',
      objectMetadata: { nameSingular: 'deal' },
      properties: { updatedFields: ['stage'], diff: { stage: { before: 'a', after: 'b' } } },
    },
  ]);

  const again = await post({
    events: [
      { ...data, id: 'e2' },
      { ...data, id: 'e2' },
      { name: 'deal.created', recordId: '8' },
    ],
  });
  expect([again.status, await again.json()]).toEqual([
    202,
    { accepted: 2, duplicates: 1, runIds: [expect.any(String)] },
  ]);
  expect((await (await post([event, { ...event, name: 'deal' }])).json()).error.message).toContain(
    'events.1.name must be',
  );
});

test('a posted event tells its handler who made the change, and the run has no user', async () => {
  const handler = '(event, { userWorkspaceId }) => ({ event, userWorkspaceId })';
  await server.deploy(
    { 'one.ts': on('lead.created', {}, handler), 'batch.ts': on('lead.updated', { batchMode: true }, handler) },
    { app: 'actors' },
  );
  async function post(events: object[]): Promise<Json[]> {
    const { runIds } = await server.ok('POST', '/events?app=actors', { events });
    return Promise.all(runIds.map(async (id: string) => (await server.ended(id)).data));
  }
  const ada = { userId: 'ada', userWorkspaceId: 'ada-"here"', workspaceMemberId: 'member' };

  const [single] = await post([{ name: 'lead.created', recordId: 1, ...ada }]);
  expect(single).toMatchObject({ event: ada, userWorkspaceId: null });

  const actors = [ada, { userId: 'bob' }, ada, { userId: null }];
  const batches = await post(actors.map((actor, recordId) => ({ name: 'lead.updated', recordId, ...actor })));
  expect(batches.map(({ event }) => event.events.map(({ userId }: Json) => userId))).toEqual([
    ['ada', 'ada'],
    ['bob'],
    [undefined],
  ]);
});
