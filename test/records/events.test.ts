// Record events, query hooks and roles, through deployed functions.
import { afterAll, describe, expect, test } from 'vitest';
import { createDatabase } from '../support/database.ts';
import { application, fn, type Json, route, startTestServer } from '../support/server.ts';
import { eventually } from '../support/wait.ts';
import { ALL_OBJECTS, definition, newWorkspace, object, type TestWorkspace } from './harness.ts';

const server = await startTestServer({ LOGICFN_ALLOWED_HOSTS: '127.0.0.1' });
afterAll(() => server.close());

const RECORDS = "import { records } from 'logicfn';";
const ID = { fields: ['id'] };
const on = (eventName: string, handler = '() => {}', more = '') =>
  fn(handler, `databaseEventTriggerSettings: { eventName: '${eventName}', ${more} }`, RECORDS);
const hook = (stage: string, key: string, handler = '() => {}') =>
  fn(handler, `queryHookTriggerSettings: { key: '${key}', stage: '${stage}' }, retry: { limit: 0 }`, RECORDS);
const OBJECTS = {
  'owner.ts': object('owner'),
  'pet.ts': object('pet', [
    { name: 'age', type: 'NUMBER' },
    { name: 'secret', type: 'TEXT' },
    { name: 'emails', type: 'EMAILS', isUnique: true },
    { name: 'owner', type: 'RELATION', target: 'owner' },
  ]),
  'visit.ts': object('visit', [{ name: 'pet', type: 'RELATION', target: 'pet', onDelete: 'CASCADE' }]),
};

/** Runs are stored with their write, so there is no need to wait for them. */
const payloads = async ({ id }: TestWorkspace, name: string): Promise<Json[]> =>
  (
    await server.query(
      'select payload from logicfn.runs where workspace_id = $1 and function = $2 and queue is not null order by position',
      [id, name],
    )
  ).map((row) => JSON.parse(row.payload));

const settled = ({ id }: TestWorkspace) =>
  eventually(async () => {
    const runs = await server.query(
      'select function, status, error from logicfn.runs where workspace_id = $1 and queue is not null',
      [id],
    );
    expect(runs.filter(({ status }) => status === 'queued' || status === 'running')).toEqual([]);
    return runs;
  });

describe('events', () => {
  test('an import of several batches makes its events in order, and a refused one or a dry run makes none', async () => {
    const workspace = await newWorkspace(server);
    await workspace.deploy({ ...OBJECTS, 'hear.ts': on('pet.created', '() => {}', 'batchMode: true') });
    const ages = Array.from({ length: 600 }, (_, age) => age);
    const post = async (rows: unknown[], query = '') => {
      const path = `/records/objects/pet/import?workspace=${workspace.name}&${query}`;
      return (await server.api('POST', path, Buffer.from(['age', ...rows].join('\n')))).body.status;
    };
    expect(await post([...ages, 'old'])).toBe('refused');
    expect(await post(ages, 'dryRun=true')).toBe('checked');
    expect(await post(ages)).toBe('imported');
    const events = (await payloads(workspace, 'hear')).flatMap((batch) => batch.events);
    expect(events.map(({ properties }) => properties.after.age)).toEqual(ages);
  });

  test("an import names the rows that a hook refused, with the hook's message", async () => {
    const workspace = await newWorkspace(server);
    const refuse = "({ args }) => { if (args.data.some(({ age }) => age < 0)) throw new Error('Too young.') }";
    await workspace.deploy({ ...OBJECTS, 'check.ts': hook('pre', 'pet.createMany', refuse) });
    const file = Buffer.from(`age\n${'1\n'.repeat(501)}-1`);
    const { body } = await server.api('POST', `/records/objects/pet/import?workspace=${workspace.name}`, file);
    expect(body).toMatchObject({
      status: 'refused',
      problems: [{ line: 502, message: 'A query hook refused the 2 rows that start here: Too young.' }],
    });
  });

  test('each change has its event, in the shape that Twenty gives it', async () => {
    const workspace = await newWorkspace(server);
    const { warnings } = await workspace.deploy({
      ...OBJECTS,
      'all.ts': on('*.*'),
      'ages.ts': on('pet.updated', '() => {}', "updatedFields: ['age']"),
      'batch.ts': on('visit.created', '() => {}', 'batchMode: true'),
      'typo.ts': on('pets.created'),
    });
    expect(warnings).toEqual([
      expect.objectContaining({ file: 'typo.ts', message: expect.stringContaining('Did you mean pet?') }),
    ]);
    const records = await workspace.session();
    const owner = await records.createOne('owner', { data: {} }, ID);
    const { id } = await records.createOne('pet', { data: { age: 1 } }, ID);
    await records.updateOne('pet', { id, data: { age: 1, position: 5 } }, ID);
    await records.updateOne('pet', { id, data: { ownerId: owner.id, emails: { primaryEmail: 'a@b.c' } } }, ID);
    await records.deleteOne('pet', { id }, ID);
    await records.createOne('pet', { data: { emails: { primaryEmail: 'a@b.c' } }, upsert: true }, ID);
    await records.updateMany('pet', { filter: {}, data: { age: 2 } }, ID);
    await expect(records.createMany('visit', { data: [{}, { petId: owner.id }] }, ID)).rejects.toThrow('petId');
    await records.createMany('visit', { data: [{ petId: id }, { petId: id }] }, ID);
    await records.destroyOne('owner', owner, ID);
    await records.destroyOne('pet', { id }, ID);
    await server.query(`insert into ${workspace.schema}.pet default values`);

    const events = await payloads(workspace, 'all');
    expect(events.map(({ name, properties }) => [name, ...(properties.updatedFields ?? [])].join(' '))).toEqual([
      ...['owner.created', 'pet.created', 'pet.updated emails owner ownerId', 'pet.deleted deletedAt'],
      ...['pet.restored deletedAt', 'pet.updated age', 'visit.created', 'visit.created'],
      ...['owner.destroyed', 'pet.updated owner ownerId', 'pet.destroyed', 'visit.destroyed', 'visit.destroyed'],
    ]);
    expect(events[2]).toMatchObject({
      workspaceId: workspace.name,
      recordId: id,
      objectMetadata: { nameSingular: 'pet', namePlural: 'pets', labelSingular: 'Pet', isCustom: true },
      properties: {
        before: { id, age: 1, ownerId: null, emails: { primaryEmail: '', additionalEmails: [] } },
        after: { ownerId: owner.id },
        diff: { owner: { before: { id: null }, after: owner }, emails: { after: { primaryEmail: 'a@b.c' } } },
      },
    });
    expect(await payloads(workspace, 'ages')).toHaveLength(1);
    expect((await payloads(workspace, 'batch')).map((batch) => batch.events.length)).toEqual([2]);
    expect(new Set((await settled(workspace)).map(({ status }) => status))).toEqual(new Set(['succeeded']));
  });

  test('the events of one record run in the order of its writes, however many write at once', async () => {
    const workspace = await newWorkspace(server);
    const handler = `async ({ properties: { before, after } }) => {
      if ((await kv.get('age')) !== before.age) throw new NonRetryableError('out of order');
      await kv.set('age', after.age);
    }`;
    await workspace.deploy({ ...OBJECTS, 'follow.ts': on('pet.updated', handler) });
    const records = await workspace.session();
    const { id } = await records.createOne('pet', { data: {} }, ID);
    await Promise.all(Array.from({ length: 20 }, (_, age) => records.updateOne('pet', { id, data: { age } }, ID)));
    expect((await settled(workspace)).map(({ status }) => status)).toEqual(Array(20).fill('succeeded'));
  });

  test('a loop is stopped, ignoreOwnWrites avoids it, and a run is for the user who wrote', async () => {
    const workspace = await newWorkspace(server);
    const older = `({ recordId, properties }) => records('pet').update(recordId, { age: properties.after.age + 1 })`;
    await workspace.deploy({
      ...OBJECTS,
      'loop.ts': on('pet.upserted', older),
      'quiet.ts': on('pet.*', '() => {}', 'ignoreOwnWrites: true'),
      'adopt.ts': route('POST /adopt', `() => records('owner').create({})`, { auth: true, prelude: RECORDS }),
      'who.ts': on('owner.created', '(event, context) => [event.userWorkspaceId, context.userWorkspaceId]'),
    });
    await (await workspace.session()).createOne('pet', { data: { age: 0 } }, ID);
    const runs = await settled(workspace);
    expect(runs.filter((run) => run.function === 'quiet')).toHaveLength(1);
    expect(runs.filter((run) => run.function === 'loop' && run.status === 'succeeded').length).toBeGreaterThanOrEqual(
      100,
    );
    expect(runs.filter(({ error }) => error).map(({ error }) => error.code)).toEqual(['EVENT_LOOP']);

    const { token } = await workspace.ok('POST', '/tokens', { user: 'ada' });
    const made = await server.json(`/w/${workspace.name}/s/adopt`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
    });
    expect(made.createdBy).toMatchObject({ source: 'APPLICATION', name: 'pets', context: { userWorkspaceId: 'ada' } });
    await settled(workspace);
    const [run] = await server.query(`select result from logicfn.runs where workspace_id = $1 and function = 'who'`, [
      workspace.id,
    ]);
    expect(JSON.parse(run.result)).toEqual(['ada', 'ada']);
  });

  test('a write whose events do not fit the queue is not stored', async () => {
    const workspace = await newWorkspace(server);
    await workspace.deploy({ ...OBJECTS, 'all.ts': on('pet.*') });
    await server.ok('PATCH', `/workspaces/${workspace.name}`, { maxQueued: 2 });
    const records = await workspace.session();
    await expect(records.createMany('pet', { data: [{}, {}, {}] }, ID)).rejects.toMatchObject({ code: 'QUEUE_FULL' });
    expect((await records.findMany('pet', {}, ID)).records).toEqual([]);
  });

  test('an app with a database hears only its own objects', async () => {
    const workspace = await newWorkspace(server);
    await workspace.deploy(OBJECTS);
    await workspace.deploy(
      {
        'app.ts': application({ name: 'mixed', database: { urlVariable: 'URL' } }),
        'role.ts': definition('defineRole', ALL_OBJECTS),
        'memo.ts': object('memo'),
        'memos.ts': on('memo.created'),
        'all.ts': on('*.created'),
      },
      { variables: { URL: await createDatabase() } },
    );
    const records = await workspace.session();
    for (const name of ['pet', 'memo']) await records.createOne(name, { data: {} }, ID);
    for (const name of ['memos', 'all'])
      expect(await payloads(workspace, name)).toMatchObject([{ name: 'memo.created' }]);
  });
});

describe('roles', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy(OBJECTS);
  const withRole = async (app: string, role: object | undefined, files = {}) => ({
    ...(await workspace.deploy(
      { ...(role && { 'role.ts': definition('defineRole', role) }), [`${app}.ts`]: on('*.*'), ...files },
      { app },
    )),
    records: await workspace.session(app),
  });
  const refused = (call: Promise<unknown>, reason: string) =>
    expect(call).rejects.toMatchObject({
      code: 'FORBIDDEN',
      message: expect.stringMatching(`^Entity performing the request does not have permission.*${reason}`),
    });
  const own = await workspace.session('pets');

  test("without one, an app has its own objects and nobody else's", async () => {
    const { records } = await withRole('stranger', undefined, {
      'memo.ts': object('memo', [{ name: 'pet', type: 'RELATION', target: 'pet' }]),
    });
    const pet = await own.createOne('pet', { data: { name: 'Rex' } }, ID);
    await records.destroyOne('memo', await records.createOne('memo', { data: { petId: pet.id } }, ID), ID);
    await refused(records.findMany('pet', {}, ID), 'may not read pets');
    await refused(
      records.findMany('memo', {}, { fields: [], relations: [{ key: 'pet', field: 'pet', ...ID }] }),
      'read pets',
    );
    await refused(records.findMany('memo', { filter: { pet: { name: { eq: 'Rex' } } } }, ID), 'read pets');
    await refused(records.findMany('memo', { orderBy: { pet: { name: 'AscNullsLast' } } }, ID), 'read pets');
    await refused(records.createOne('memo', { data: { pet: { create: {} } } }, ID), 'update pets');
    await refused(records.groupBy('pet', { groupBy: { name: true } }, { fields: [] }), 'read pets');
    expect((await records.search({ searchInput: 'Rex', limit: 5 })).hits).toEqual([]);
    expect((await payloads(workspace, 'stranger')).map(({ name }) => name)).toEqual(['memo.created', 'memo.destroyed']);
  });

  test("an object's entry wins over the rest, and a hidden field shows nowhere", async () => {
    const { records } = await withRole('clerk', {
      canReadAllObjectRecords: true,
      objectPermissions: [
        { object: 'pet', canUpdateObjectRecords: true },
        { object: 'visit', canReadObjectRecords: false },
      ],
      fieldPermissions: [
        { object: 'pet', field: 'secret', canReadFieldValue: false },
        { object: 'pet', field: 'age', canUpdateFieldValue: false },
      ],
    });
    const { id } = await records.createOne('pet', { data: { name: 'Tom' } }, { fields: ['id', 'age'] });
    await refused(records.createOne('owner', { data: {} }, ID), 'update owners');
    await refused(records.findMany('visit', {}, ID), 'read visits');
    await refused(records.deleteOne('pet', { id }, ID), 'delete or restore pets');
    await refused(records.updateOne('pet', { id, data: { deletedAt: '2026-01-01' } }, ID), 'delete or restore pets');
    await refused(records.destroyMany('pet', { filter: {} }, ID), 'destroy pets');
    await refused(records.updateOne('pet', { id, data: { age: 1 } }, ID), 'update pet.age');
    await refused(records.updateOne('pet', { id, data: { name: 'Lost' } }, { fields: ['secret'] }), 'read pet.secret');
    await refused(records.findMany('pet', { filter: { secret: { like: 'a%' } } }, ID), 'read pet.secret');
    await refused(records.findMany('pet', {}, { fields: [], aggregates: ['countEmptySecret'] }), 'read pet.secret');

    await own.updateOne('pet', { id, data: { secret: 'only this' } }, ID);
    await own.updateOne('pet', { id, data: { secret: 'and age', age: 3 } }, ID);
    const events = await payloads(workspace, 'clerk');
    expect(events.map(({ properties }) => [properties.after.name, properties.updatedFields])).toEqual([
      ['Tom', undefined],
      ['Tom', ['age']],
    ]);
    expect(JSON.stringify(events)).not.toContain('secret');
  });

  test('a row-level rule closes its object, with a warning', async () => {
    const { records, warnings } = await withRole('partial', {
      ...ALL_OBJECTS,
      rowLevelPermissionPredicates: [{ objectUniversalIdentifier: 'pet' }],
    });
    expect(warnings).toMatchObject([
      { field: 'rowLevelPermissionPredicates', message: expect.stringContaining('no access to pet') },
    ]);
    await refused(records.findMany('pet', {}, ID), 'read pets');
    expect((await records.findMany('owner', {}, ID)).records).toEqual([]);
  });
});

describe('query hooks', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy({
    ...OBJECTS,
    'check.ts': hook(
      'pre',
      'pet.createOne',
      `async ({ args }) => {
      if (args.data.age < 0) throw new Error('An age cannot be negative.');
      if (args.data.name === 'twin') await records('pet').create({ name: 'made by the hook' });
      if (args.data.name === 'wrong') return 7;
      return { ...args, data: { ...args.data, secret: 'checked' } };
    }`,
    ),
    'young.ts': hook(
      'pre',
      'pet.findMany',
      `({ args }) => ({ ...args, filter: { and: [args.filter ?? {}, { age: { lt: 5 } }] } })`,
    ),
    'audit.ts': hook(
      'post',
      'owner.*',
      `({ operation }) => records('owner').findOne({ filter: { name: { eq: operation } } })`,
    ),
    'add.ts': fn(`(data) => records('pet').create(data)`, '', RECORDS),
  });
  const records = await workspace.session();
  const create = (data: object) => records.createOne('pet', { data }, { fields: ['secret'] });

  test('a pre hook changes the arguments, or refuses with its message', async () => {
    expect(await create({ name: 'young', age: 1 })).toEqual({ secret: 'checked' });
    await create({ name: 'old', age: 9 });
    await expect(create({ age: -1 })).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
      message: 'An age cannot be negative.',
    });
    await expect(create({ name: 'wrong' })).rejects.toThrow('must return new args, or nothing');
    expect((await records.findMany('pet', {}, { fields: ['name'] })).records).toEqual([{ name: 'young' }]);
    const run = await workspace.ok('POST', '/functions/add/invoke', { age: -1 });
    expect(run.error.message).toContain('An age cannot be negative.');
  });

  test("a hook's own calls skip it", async () => {
    await create({ name: 'twin' });
    expect(
      await records.findOne('pet', { filter: { name: { eq: 'made by the hook' } } }, { fields: ['secret'] }),
    ).toEqual({ secret: '' });
  });

  test('a paused pre hook refuses the call', async () => {
    await workspace.ok('POST', '/functions/check/pause');
    await records.refresh();
    await expect(create({})).rejects.toMatchObject({ code: 'FUNCTION_PAUSED' });
    await workspace.ok('POST', '/functions/check/resume');
  });

  test('a post hook is queued with the result, and only if the call succeeded', async () => {
    await records.createOne('owner', { data: { name: 'Ada' } }, { fields: ['name'] });
    await expect(records.createOne('owner', { data: { name: 1 } }, ID)).rejects.toThrow('expected text');
    await records.findMany('owner', { first: 1 }, { fields: ['name'] });
    await settled(workspace);
    expect(await payloads(workspace, 'audit')).toEqual([
      {
        object: 'owner',
        operation: 'createOne',
        args: { data: { name: 'Ada' } },
        userWorkspaceId: null,
        result: { name: 'Ada' },
      },
      { object: 'owner', operation: 'findMany', args: { first: 1 }, userWorkspaceId: null, result: [{ name: 'Ada' }] },
    ]);
  });

  test('an app cannot hook what its role does not allow it to do', async () => {
    const files = {
      'role.ts': definition('defineRole', { canReadAllObjectRecords: true }),
      'meddle.ts': hook('pre', 'visit.*', "() => { throw new Error('No.'); }"),
    };
    const { warnings } = await workspace.deploy(files, { app: 'meddler' });
    expect(warnings).toMatchObject([
      { file: 'meddle.ts', message: expect.stringContaining('does not apply to createMany') },
    ]);
    await records.createOne('visit', { data: {} }, ID);
    await expect(records.findMany('visit', {}, ID)).rejects.toThrow('No.');
  });
});

test('a Twenty app from before roles gets the standard objects and their metadata, in the form that it reads', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy(OBJECTS);
  const applicationVariables = {
    TWENTY_API_KEY: { isSecret: true, isRequired: true },
    TWENTY_API_URL: { value: 'http://127.0.0.1:9' },
  };
  const handler = `async () => {
    const headers = { authorization: 'Bearer ' + process.env.TWENTY_API_KEY };
    const send = async (path, body) =>
      (await fetch(process.env.TWENTY_API_URL + '/rest' + path, { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) })).json();
    const { id } = (await send('/metadata/objects')).data.objects.find((object) => object.nameSingular === 'company');
    await send('/metadata/fields', { objectMetadataId: id, name: 'seats', label: 'Seats', type: 'NUMBER' });
    return [(await send('/companies', { seats: 3 })).data.createCompany.seats, (await send('/pets')).statusCode];
  }`;
  await workspace.deploy({
    'app.ts': definition(
      'defineApplication',
      { universalIdentifier: 'old', applicationVariables },
      'twenty-sdk/application',
    ),
    'sync.ts': `import { defineFunction } from 'twenty-sdk';\nexport default defineFunction({ handler: ${handler} });`,
  });
  expect(await workspace.ok('POST', '/functions/sync/invoke', {})).toMatchObject({ error: null, data: [3, 403] });
});
