import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { planText } from '../../src/cli/format/apps.ts';
import { visibleSql } from '../../src/records/engine/filter.ts';
import { createStatement } from '../../src/records/engine/statement.ts';
import { pruneRecords } from '../../src/records/schema/prune.ts';
import { application, fn, type Json, startTestServer } from '../support/server.ts';
import { eventually } from '../support/wait.ts';
import { definition, newWorkspace, object, type TestWorkspace } from './harness.ts';

const server = await startTestServer();
afterAll(() => server.close());

const pet = (...fields: object[]) => ({ 'pet.ts': object('pet', fields) });
const changes = ({ plan }: Json) =>
  plan.records.map(({ action, name, details }: Json) => [action, name, ...details].join(' '));
const create = async (workspace: TestWorkspace, name: string, ...data: object[]) =>
  (await workspace.session()).createMany(name, { data }, { fields: ['id'] });
const read = async (workspace: TestWorkspace, name: string, ...fields: string[]) =>
  (await (await workspace.session()).findMany(name, { orderBy: { position: 'DescNullsLast' } }, { fields })).records;
const problems = async (deploying: Promise<Json>) => {
  const { body } = await deploying;
  return (
    body.error?.problems?.map(({ file, field, message }: Json) => [file, field, message].filter(Boolean).join(' ')) ??
    body
  );
};
const columnsOf = async ({ schema }: TestWorkspace, table: string) =>
  (
    await server.query(
      'select column_name from information_schema.columns where table_schema = $1 and table_name = $2',
      [schema, table],
    )
  ).map((row) => row.column_name);
const prune = (workspace: TestWorkspace, options: object = {}) =>
  pruneRecords(server.services, workspace, { dryRun: false, ...options });

test('an app without records, or with only a role, has no tables', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy({
    'a.ts': fn('() => 1'),
    'role.ts': definition('defineRole', { canReadAllObjectRecords: true }),
  });
  expect(await server.query('select to_regnamespace($1) as schema', [workspace.schema])).toEqual([{ schema: null }]);
});

test('rename, remove, re-add, rollback and uninstall keep every value', async () => {
  const workspace = await newWorkspace(server);
  const home = { name: 'home', type: 'ADDRESS' };
  const first = pet({ name: 'tag', type: 'TEXT', isUnique: true, isNullable: false }, home);
  const planned = await workspace.deploy(first, { dryRun: true });
  expect(changes(planned)).toEqual([
    'create pet',
    'create pet.tag TEXT unique',
    'create pet.home ADDRESS',
    'create pet.name TEXT',
  ]);
  expect(await columnsOf(workspace, 'pet')).toEqual([]);
  await workspace.deploy(first);
  expect(await workspace.deploy(first)).toMatchObject({ status: 'unchanged', plan: { records: [] } });
  await create(workspace, 'pet', { tag: 'a', home: { addressCity: 'Oslo' } }, { tag: 'b' });
  const original = await read(workspace, 'pet', 'tag', 'home');

  const code = { name: 'code', universalIdentifier: 'tag', type: 'TEXT', isUnique: true, isNullable: false };
  const renamed = await workspace.deploy({ 'pet.ts': object('animal', [code], { universalIdentifier: 'pet' }) });
  expect(changes(renamed)).toEqual([
    'update animal renamed from pet plural name labels',
    'update animal.code renamed from tag label',
    'deactivate animal.home',
  ]);
  expect(planText(renamed.plan)).toMatch(/deactivate.*field animal\.home.*its data is kept/);
  expect(await read(workspace, 'animal', 'code')).toEqual([{ code: 'a' }, { code: 'b' }]);
  await expect(read(workspace, 'animal', 'home')).rejects.toThrow('doesn\'t have any "home" field');
  expect(
    await server.query(`select code, "homeAddressCity" as city from ${workspace.schema}.animal where code = 'a'`),
  ).toEqual([{ code: 'a', city: 'Oslo' }]);

  expect(changes(await workspace.ok('POST', '/apps/pets/rollback', {}))).toContain('reactivate pet.home');
  expect(await read(workspace, 'pet', 'tag', 'home')).toEqual(original);
  await workspace.deploy(pet(home));
  await workspace.deploy(first);
  expect(await read(workspace, 'pet', 'tag', 'home')).toEqual(original);
  await workspace.ok('DELETE', '/apps/pets');
  await expect(read(workspace, 'pet')).rejects.toThrow('no object "pet"');
  await workspace.deploy(first);
  expect(await read(workspace, 'pet', 'tag', 'home')).toEqual(original);
  await expect(create(workspace, 'pet', { tag: 'a' })).rejects.toThrow('duplicate entry');
});

test('fields can swap names, and a new field can take the name of an inactive one', async () => {
  const workspace = await newWorkspace(server);
  const named = (name: string, universalIdentifier: string) => ({ name, universalIdentifier, type: 'TEXT' });
  await workspace.deploy(pet(named('a', 'one'), named('b', 'two')));
  await create(workspace, 'pet', { a: '1', b: '2' });
  const before = await workspace.session();
  await workspace.deploy(pet(named('b', 'one'), named('a', 'two')));
  // This session has yet to hear of the deploy, as another server might.
  expect((await before.findMany('pet', {}, { fields: ['a', 'b'] })).records).toEqual([{ a: '2', b: '1' }]);
  await workspace.deploy(pet(named('a', 'three')));
  expect(await before.createOne('pet', { data: { a: '3' } }, { fields: ['a'] })).toEqual({ a: '3' });
  await workspace.deploy(pet(named('a', 'three'), named('c', 'two')));
  expect(await read(workspace, 'pet', 'a', 'c')).toEqual([
    { a: '', c: '2' },
    { a: '3', c: '' },
  ]);
});

describe('with rows present', async () => {
  const workspace = await newWorkspace(server);
  const size = { name: 'size', type: 'SELECT', options: [{ id: 's', value: 'SMALL' }, 'LARGE'] };
  const base = [{ name: 'tag', type: 'TEXT' }, { name: 'age', type: 'NUMBER' }, { name: 'unused', type: 'TEXT' }, size];
  const changed = (field: Json) => pet(...base.filter(({ name }) => name !== field.name), field);
  await workspace.deploy(pet(...base));
  await create(workspace, 'pet', { tag: 'x', age: 1.5, size: 'SMALL' }, { tag: 'x', size: 'LARGE' }, { size: 'LARGE' });

  test.each([
    [
      { name: 'tag', type: 'TEXT', isUnique: true },
      /pet\.tag cannot be unique: 2 records .* such as [\da-f-]{36}, with "x"/,
    ],
    [{ name: 'tag', type: 'TEXT', isNullable: false }, /pet\.tag cannot be required: 1 record would have no value/],
    [{ name: 'added', type: 'NUMBER', isNullable: false }, /pet\.added cannot be required: 3 records.*renaming/],
    [{ name: 'added', type: 'NUMBER', isUnique: true, defaultValue: 1 }, /pet\.added cannot be unique: 3 records/],
    [{ name: 'age', type: 'TEXT' }, /cannot change from NUMBER to TEXT: 1 record would lose a value.*"1\.5"/],
    [{ name: 'age', type: 'NUMBER', universalSettings: { dataType: 'int' } }, /only whole numbers: 1 record/],
    [{ ...size, options: ['SMALL'] }, /only these options: 2 records .*"LARGE"/],
    [{ ...size, options: [{ id: 's', value: 'LARGE' }] }, /only these options: 2 records .*"LARGE"/],
    [{ ...size, options: ['SMALL', 'LARGE'].map((value) => ({ id: 's', value })) }, /options has one id twice/],
    [{ name: 'tag', type: 'SELECT', options: ['Y'] }, /only these options: 2 records .*"x"/],
  ])('%j is refused, also in a dry run', async (field, message) => {
    for (const dryRun of [true, false])
      expect(await problems(workspace.tryDeploy(changed(field), { dryRun }))).toEqual([expect.stringMatching(message)]);
    expect(await workspace.ok('GET', '/apps')).toMatchObject([{ version: 1 }]);
  });

  test('defaults fill rows, options are renamed, and an empty field changes its type', async () => {
    await workspace.deploy(
      pet(
        { name: 'tag', type: 'SELECT', options: ['x', 'y'], isNullable: false, defaultValue: 'y' },
        { name: 'unused', type: 'DATE' },
        { name: 'note', type: 'TEXT', defaultValue: `it's \\ "fine"; --` },
        { name: 'key', type: 'UUID', defaultValue: 'uuid', isUnique: true, isNullable: false },
        { ...size, options: [{ id: 's', value: 'TINY' }, 'LARGE'] },
      ),
    );
    const rest = { unused: null, note: `it's \\ "fine"; --`, key: expect.any(String) };
    expect(await read(workspace, 'pet', 'tag', 'size', ...Object.keys(rest))).toEqual([
      { tag: 'x', size: 'TINY', ...rest },
      { tag: 'x', size: 'LARGE', ...rest },
      { tag: 'y', size: 'LARGE', ...rest },
    ]);
    expect((await columnsOf(workspace, 'pet')).filter((name) => name.startsWith('_'))).toEqual([]);
  });
});

test('a declared index serves filters on a text and on a select', async () => {
  const workspace = await newWorkspace(server);
  const indexOn = (field: string) => definition('defineIndex', { object: 'pet', fields: [field] });
  const size = { name: 'size', type: 'SELECT', options: ['S', 'L'] };
  await workspace.deploy({ ...pet(size), 'size.ts': indexOn('size'), 'name.ts': indexOn('name') });
  const table = `${workspace.schema}.pet`;
  await server.query(`insert into ${table} (name, size) select n, 'S' from generate_series(1, 3000) n`);
  await create(workspace, 'pet', { name: 'Rex', size: 'L' }, { name: 'REX' }, { size: 'S' });
  await server.query(`analyze ${table}`);
  const session = await workspace.session();
  const source = { object: session.model.objects.get('pet'), alias: 't', depth: 0 };
  const valuesOf = (value: string) => [{ eq: value }, { in: [value] }, { is: 'NULL' }];
  for (const filter of [...valuesOf('Rex').map((name) => ({ name })), ...valuesOf('L').map((one) => ({ size: one }))]) {
    const statement = createStatement(session);
    const text = `select from ${table} t where ${visibleSql(statement, source, filter)}`;
    expect(await server.query(text, statement.values)).toHaveLength(1);
    expect(JSON.stringify(await server.query(`explain ${text}`, statement.values))).not.toContain('Seq Scan');
  }
  const among = async (names: string[]) =>
    (await session.findMany('pet', { filter: { name: { in: names } } }, { fields: ['name'] })).records;
  expect(await among([])).toEqual([]);
  expect(await among(Array(30).fill('Rex'))).toEqual([{ name: 'Rex' }]);
});

async function connect() {
  const client = new pg.Client(server.databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

test('writes go on while an index is built, and one that breaks it fails the deploy cleanly', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy(pet({ name: 'tag', type: 'TEXT' }));
  await create(workspace, 'pet', { tag: 'a' });
  // The build waits for this writer, which holds it open for the test.
  const writer = await connect();
  await writer.query(`begin; insert into ${workspace.schema}.pet (tag) values ('b')`);
  const unique = pet({ name: 'tag', type: 'TEXT', isUnique: true });
  const deploying = workspace.tryDeploy(unique);
  await eventually(async () =>
    expect(
      await server.query('select from pg_stat_progress_create_index where datname = current_database()'),
    ).toHaveLength(1),
  );
  const [twin] = await create(workspace, 'pet', { tag: 'a' });
  await writer.query('commit');
  expect((await deploying).body.error).toMatchObject({
    code: 'CONFLICT',
    message: expect.stringContaining('(tag)=(a)'),
  });
  expect(
    await server.query(`select from pg_indexes where schemaname = $1 and indexname like 'unique%'`, [workspace.schema]),
  ).toEqual([]);

  await (await workspace.session()).destroyOne('pet', twin, { fields: ['id'] });
  // The second waits for the first, which must not keep the index from being finished.
  await Promise.all([workspace.deploy(unique), workspace.deploy(unique)]);
  await expect(create(workspace, 'pet', { tag: 'b' })).rejects.toThrow('duplicate entry');
});

test('a deploy that changes nothing still drops an index that a killed deploy left', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy(pet());
  await server.query(`create unique index unique_0123456789abcdef on ${workspace.schema}.pet (name)`);
  await workspace.deploy(pet());
  expect(await create(workspace, 'pet', { name: 'Rex' }, { name: 'Rex' })).toHaveLength(2);
});

test('a change gives up on a table that a long transaction holds', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy(pet());
  const reader = await connect();
  await reader.query(`begin; select from ${workspace.schema}.pet`);
  const { status, body } = await workspace.tryDeploy(pet({ name: 'age', type: 'NUMBER' }));
  expect([status, body.error.message]).toEqual([409, expect.stringContaining('held by a long query')]);
  expect(await workspace.ok('GET', '/apps')).toMatchObject([{ version: 1 }]);
});

test('morph and junction relations have real keys, and a removed relation destroys nothing', async () => {
  const workspace = await newWorkspace(server);
  const others = {
    'tag.ts': object('tag'),
    'petTag.ts': object('petTag', [{ name: 'tag', type: 'RELATION', target: 'tag', onDelete: 'CASCADE' }]),
    ...pet({ name: 'tags', type: 'RELATION', relationType: 'ONE_TO_MANY', target: 'petTag', junctionTarget: 'tag' }),
  };
  const subject = { name: 'subject', type: 'MORPH_RELATION', targets: ['pet', 'tag'], onDelete: 'CASCADE' };
  await workspace.deploy({ ...others, 'memo.ts': object('memo', [subject]) });
  const [[rex], [good]] = [await create(workspace, 'pet', {}), await create(workspace, 'tag', { name: 'good' })];
  await create(workspace, 'petTag', { petId: rex.id, tagId: good.id });
  await create(workspace, 'memo', { name: 'of pet', subjectPetId: rex.id }, { name: 'of tag', subjectTagId: good.id });
  const session = await workspace.session();
  const tags = { key: 'tags', field: 'tags', fields: [], relations: [{ key: 'tag', field: 'tag', fields: ['name'] }] };
  const found = await session.findOne(
    'pet',
    { filter: {} },
    { fields: [], relations: [tags, { key: 'memos', field: 'memos', fields: ['name'] }] },
  );
  expect([found.tags.records, found.memos.records]).toEqual([[{ tag: { name: 'good' } }], [{ name: 'of pet' }]]);

  await session.destroyOne('tag', good, { fields: ['id'] });
  await workspace.deploy({ ...others, 'memo.ts': object('memo') });
  await session.destroyOne('pet', rex, { fields: ['id'] });
  expect(await read(workspace, 'memo', 'name')).toEqual([{ name: 'of pet' }]);
});

test("an app's field on another's object follows that object, and only prune drops data", async () => {
  const workspace = await newWorkspace(server);
  const extension = {
    'score.ts': definition('defineField', { object: 'pet', name: 'score', type: 'NUMBER' }),
    'visit.ts': object('visit', [{ name: 'pet', type: 'RELATION', target: 'pet' }]),
  };
  expect(await problems(workspace.tryDeploy(extension, { app: 'vet' }))).toEqual([
    expect.stringContaining('score.ts The field "score" cannot be added: the workspace has no object "pet"'),
    expect.stringContaining('visit.ts The relation "pet" cannot be added'),
  ]);
  await workspace.deploy(pet({ name: 'old', type: 'TEXT' }));
  await workspace.deploy(extension, { app: 'vet' });
  const [rex] = await create(workspace, 'pet', { score: 7, old: 'x' }, {});
  await create(workspace, 'visit', { petId: rex.id });
  expect(await problems(workspace.tryDeploy(pet(), { app: 'rival' }))).toEqual([
    expect.stringContaining('"pet" is taken by the app "pets"'),
  ]);

  const { warnings } = await workspace.ok('DELETE', '/apps/pets');
  expect(warnings).toContainEqual({ message: expect.stringMatching(/In the app "vet".*"score".*Its data is kept/) });
  await workspace.deploy(pet());
  expect(await read(workspace, 'pet', 'score')).toEqual([{ score: 7 }, { score: null }]);
  expect(await read(workspace, 'visit', 'petId')).toEqual([{ petId: rex.id }]);

  const old = { objects: [], fields: [{ object: 'pet', name: 'old', values: 1 }], files: 0 };
  expect(await prune(workspace, { dryRun: true })).toEqual(old);
  expect(await columnsOf(workspace, 'pet')).toContain('old');
  expect(await prune(workspace)).toEqual(old);
  expect(await columnsOf(workspace, 'pet')).not.toContain('old');
  await workspace.ok('DELETE', '/apps/pets');
  expect(await prune(workspace, { object: 'pets' })).toMatchObject({
    objects: [{ name: 'pet', records: 2 }],
    fields: [{ object: 'visit', name: 'pet', values: 1 }],
  });
  expect(await columnsOf(workspace, 'pet')).toEqual([]);
  expect(await read(workspace, 'visit', 'name')).toHaveLength(1);
});

test('a field that is switched off blocks no deploy, and is pruned once it is no longer declared', async () => {
  const workspace = await newWorkspace(server);
  const index = definition('defineIndex', { object: 'pet', fields: ['tag'] });
  const files = { ...pet({ name: 'tag', type: 'TEXT' }), 'index.ts': index };
  await workspace.deploy(files);
  const session = await workspace.session();
  await session.setFieldActive(session.model.objects.get('pet').members.get('tag').field.id, false);
  expect((await workspace.deploy(files)).status).toBe('unchanged');
  expect((await prune(workspace)).fields).toEqual([]);
  await workspace.deploy(pet());
  expect((await prune(workspace)).fields).toEqual([{ object: 'pet', name: 'tag', values: 0 }]);
});

test('every fault in the definitions is named at once', async () => {
  const workspace = await newWorkspace(server);
  const files = {
    'a.ts': object('a"; drop table x; --'),
    'b.ts': object('b', [
      { name: 'or', type: 'TEXT' },
      { name: 'kind', type: 'SELECT' },
      { name: 'age', type: 'NUMBER', defaultValue: 'old', isUniqe: true },
      { name: 'size', type: 'NUMBER', defaultValue: 'big' },
      { name: 'owner', type: 'RELATION' },
      { name: 'up', type: 'RELATION', target: 'b', universalSettings: { onDelete: 'CASCADE' } },
    ]),
  };
  expect(await problems(workspace.tryDeploy(files))).toEqual([
    expect.stringContaining('a.ts nameSingular must be letters and digits'),
    expect.stringContaining('a.ts namePlural must be letters and digits'),
    expect.stringContaining('b.ts fields.0.name cannot be and, or'),
    expect.stringContaining('b.ts fields.1.options must list at least one'),
    'b.ts fields.2.isUniqe is not a setting. Did you mean isUnique?',
    expect.stringContaining('b.ts fields.3.defaultValue cannot be used. Invalid value "big"'),
    'b.ts fields.4.target is required',
    'b.ts fields.5.universalSettings.onDelete does not apply to a relation with target',
  ]);
  const clashes = {
    'c.ts': object('c', [
      { name: 'createdAt', type: 'TEXT' },
      { name: 'up', type: 'RELATION', target: 'c' },
      { name: 'upId', type: 'TEXT' },
      { name: 'down', type: 'RELATION', target: 'c' },
    ]),
    'index.ts': definition('defineIndex', { object: 'c', fields: ['nope'] }),
    'page.ts': object('pageInfo'),
  };
  expect(await problems(workspace.tryDeploy(clashes))).toEqual([
    expect.stringContaining('would both have the type PageInfo'),
    expect.stringContaining('has a field "createdAt" that every object has'),
    expect.stringContaining('The field "upId" cannot be added: c has a field "up"'),
    expect.stringContaining('The relation "down" cannot be added: c.cs is not its other side'),
    expect.stringContaining('index.ts The index cannot be added: c has no field "nope"'),
  ]);
  const wide = Array.from({ length: 295 }, (_, index) => ({ name: `f${index}`, type: 'TEXT' }));
  expect(await problems(workspace.tryDeploy(pet(...wide)))).toEqual([expect.stringContaining('over the limit of 300')]);
  const targets = Array.from({ length: 200 }, (_, index) => `t${index}`);
  const morphs = wide.map(({ name }) => ({ name, type: 'MORPH_RELATION', targets }));
  expect(await problems(workspace.tryDeploy(pet(...morphs)))).toEqual([
    "pet.ts The app's fields would be over the limit of 5000.",
  ]);
});

describe('a Twenty app', () => {
  const PERSON = '20202020-e674-48e5-a542-72570eee7213';
  const twenty = (name: string, config: object) => definition(name, config, 'twenty-sdk/define');
  const field = (name: string, type: string, more: object = {}) => ({
    universalIdentifier: randomUUID(),
    name,
    label: name,
    type,
    ...more,
  });
  const [card, toOne, toMany] = [randomUUID(), randomUUID(), randomUUID()];
  const side = (universalIdentifier: string, target: string, other: string, relationType: string) => ({
    universalIdentifier,
    relationTargetObjectMetadataUniversalIdentifier: target,
    relationTargetFieldMetadataUniversalIdentifier: other,
    universalSettings: { relationType },
  });
  const files = {
    'app.ts': twenty('defineApplication', { universalIdentifier: randomUUID(), displayName: 'Cards' }),
    'card.ts': twenty('defineObject', {
      ...{
        universalIdentifier: card,
        nameSingular: 'card',
        namePlural: 'cards',
        labelSingular: 'Card',
        labelPlural: 'Cards',
      },
      fields: [
        field('status', 'SELECT', {
          defaultValue: "'DRAFT'",
          options: [{ value: 'DRAFT', label: 'Draft', position: 0, color: 'gray' }],
        }),
        field('isSent', 'BOOLEAN', { defaultValue: "'true'" }),
        field('note', 'TEXT', { defaultValue: "''", isNullable: false }),
        field('price', 'CURRENCY', { defaultValue: { amountMicros: null, currencyCode: "'EUR'" } }),
        field('bare', 'TEXT', { defaultValue: 'hello' }),
        field('broken', 'SELECT'),
        field('createdAt', 'DATE_TIME'),
        field('recipient', 'RELATION', side(toOne, PERSON, toMany, 'MANY_TO_ONE')),
      ],
    }),
    'cards.ts': twenty('defineField', {
      objectUniversalIdentifier: PERSON,
      ...field('cards', 'RELATION', side(toMany, card, toOne, 'ONE_TO_MANY')),
    }),
    'city.ts': twenty('defineField', { objectUniversalIdentifier: PERSON, ...field('city', 'TEXT') }),
    'lacking.ts': twenty('defineField', { objectUniversalIdentifier: randomUUID(), ...field('onWorkflow', 'TEXT') }),
    'throws.ts': `${twenty('defineIndex', {})}throw new Error('No good.');`,
  };

  test('gets the standard objects, and what cannot work in it is only a warning', async () => {
    const workspace = await newWorkspace(server);
    const { warnings, plan } = await workspace.deploy(files);
    expect(warnings.map(({ file, message }: Json) => `${file} ${message}`).sort()).toEqual([
      expect.stringContaining('card.ts lacks the inner quotes'),
      expect.stringContaining('card.ts must list at least one option'),
      expect.stringContaining('lacking.ts The field "onWorkflow" cannot be added'),
      expect.stringContaining('throws.ts It failed to load: No good.'),
    ]);
    expect(plan.records[0]).toMatchObject({
      kind: 'standardObjects',
      details: expect.arrayContaining(['person', 'noteTarget']),
    });
    const [made] = await create(workspace, 'card', { recipient: { create: { city: 'Oslo' } } });
    expect(await read(workspace, 'card', 'status', 'isSent', 'note', 'price', 'bare')).toEqual([
      { status: 'DRAFT', isSent: true, note: '', price: { amountMicros: null, currencyCode: 'EUR' }, bare: 'hello' },
    ]);
    await create(workspace, 'noteTarget', { targetCardId: made.id, note: { create: { title: 'Hi' } } });
    expect((await workspace.deploy(files)).status).toBe('unchanged');

    // What works in the live version must go on working, or its records would be hidden by a mere warning.
    for (const [fault, message] of [
      ["throw new Error('Oops.');", 'Oops.'],
      ["import './missing';", 'missing'],
    ]) {
      const deploying = workspace.tryDeploy({ ...files, 'cards.ts': files['cards.ts'] + fault });
      expect(await problems(deploying)).toContainEqual(expect.stringMatching(`^cards.ts .*${message}`));
    }
  });

  test('keeps the values of options that share an id', async () => {
    const workspace = await newWorkspace(server);
    const kind = field('kind', 'SELECT', { options: ['A', 'B'].map((value) => ({ id: 'copied', value })) });
    const withFields = (...fields: object[]) => ({
      'card.ts': twenty('defineObject', {
        universalIdentifier: card,
        nameSingular: 'card',
        namePlural: 'cards',
        fields,
      }),
    });
    await workspace.deploy(withFields(kind));
    await create(workspace, 'card', { kind: 'A' }, { kind: 'B' });
    await workspace.deploy(withFields(kind, field('more', 'TEXT')));
    expect(await read(workspace, 'card', 'kind')).toEqual([{ kind: 'A' }, { kind: 'B' }]);
  });

  test("leaves another app's own task alone", async () => {
    const workspace = await newWorkspace(server);
    await workspace.deploy({
      'task.ts': object('task', [{ name: 'mine', type: 'TEXT' }]),
      'app.ts': application({ name: 'first' }),
    });
    await create(workspace, 'task', { mine: 'yes' });
    await workspace.deploy(files);
    expect(await read(workspace, 'task', 'mine')).toEqual([{ mine: 'yes' }]);
    expect(await problems(workspace.tryDeploy({ 'note.ts': object('note') }))).toEqual([
      expect.stringContaining("taken by Twenty's standard objects"),
    ]);
  });
});
