// Which stored object or field a declaration stands for, and who keeps a name that two apps want.
import { randomUUID } from 'node:crypto';
import { afterAll, expect, test } from 'vitest';
import { type Json, startTestServer } from '../support/server.ts';
import { definition, newWorkspace, object, type TestWorkspace } from './harness.ts';

const server = await startTestServer();
afterAll(() => server.close());

const text = (name: string, universalIdentifier?: string) => ({ name, universalIdentifier, type: 'TEXT' });
const pet = (...fields: object[]) => ({ 'pet.ts': object('pet', fields) });
const create = async (workspace: TestWorkspace, name: string, data: object) =>
  (await workspace.session()).createOne(name, { data }, { fields: ['id'] });
const read = async (workspace: TestWorkspace, name: string, ...fields: string[]) =>
  (await (await workspace.session()).findMany(name, {}, { fields })).records;
const messages = (problems: Json[]) => problems.map(({ message }) => message);

test('an app that wants the name of an object or a field never gets it from the app that has it', async () => {
  const workspace = await newWorkspace(server);
  const twenty = (name: string, config: object) =>
    definition(name, { universalIdentifier: randomUUID(), ...config }, 'twenty-sdk/define');
  const holder = { ...pet(), 'score.ts': definition('defineField', { object: 'person', ...text('score') }) };
  await workspace.deploy(holder);
  await create(workspace, 'pet', { name: 'Rex' });
  await create(workspace, 'person', { score: 'high' });
  const rival = {
    'pet.ts': twenty('defineObject', { nameSingular: 'pet', namePlural: 'pets' }),
    'score.ts': twenty('defineField', { objectUniversalIdentifier: 'person', name: 'score', type: 'TEXT' }),
  };
  // Its name sorts first, and what clashes in a Twenty app is only skipped.
  expect((await workspace.deploy(rival, { app: 'another' })).warnings).toHaveLength(2);

  await workspace.deploy({ 'toy.ts': object('toy') }, { app: 'toys' });
  expect(await read(workspace, 'pet', 'name')).toEqual([{ name: 'Rex' }]);
  expect(await read(workspace, 'person', 'score')).toEqual([{ score: 'high' }]);
  expect(await workspace.deploy(holder)).toMatchObject({ warnings: [], plan: { records: [] } });
});

test('nor does it get the name of a field that the other app has without declaring it', async () => {
  const workspace = await newWorkspace(server);
  const visits = { name: 'visits', type: 'RELATION', relationType: 'ONE_TO_MANY', target: 'visit' };
  await workspace.deploy({ ...pet(visits), 'visit.ts': object('visit') });
  const { body } = await workspace.tryDeploy(
    {
      'name.ts': definition('defineField', { object: 'pet', ...text('name') }),
      'pet.ts': definition('defineField', { object: 'visit', ...text('pet') }),
    },
    { app: 'vet' },
  );
  expect(messages(body.error.problems)).toEqual([
    expect.stringContaining('pet has a field "name" from the app "pets"'),
    expect.stringContaining('visit has a field "pet" from the app "pets"'),
  ]);
});

test("an app's own task comes back after an uninstall, although there is a standard one", async () => {
  const workspace = await newWorkspace(server);
  const files = { 'task.ts': object('task') };
  await workspace.deploy(files);
  await create(workspace, 'task', { name: 'mine' });
  await (await workspace.session()).addStandardObjects();
  await workspace.ok('DELETE', '/apps/pets');
  await workspace.deploy(files);
  expect(await read(workspace, 'task', 'name')).toEqual([{ name: 'mine' }]);
});

test('a field keeps its values through changes of its identifier, forwards and back', async () => {
  const workspace = await newWorkspace(server);
  await workspace.deploy(pet(text('tag')));
  await create(workspace, 'pet', { tag: 'x' });
  const versions = [
    [text('tag', 'one')],
    [text('code', 'one')],
    [text('tag')],
    [text('code', 'tag')],
    [text('code')],
    [text('code'), text('tag')],
    [text('code', 'tag')],
    [text('code')],
    [text('label', 'code')],
  ];
  for (const fields of versions) {
    await workspace.deploy(pet(...fields));
    const name = fields[0]?.name as string;
    expect([fields, await read(workspace, 'pet', name)]).toEqual([fields, [{ [name]: 'x' }]]);
  }
});

test('a morph relation keeps its values when one of its targets is renamed', async () => {
  const workspace = await newWorkspace(server);
  const files = (name: string) => ({
    'pet.ts': object(name, [], { universalIdentifier: 'pet' }),
    'memo.ts': object('memo', [{ name: 'subject', type: 'MORPH_RELATION', targets: [name] }]),
  });
  await workspace.deploy(files('pet'));
  const { id } = await create(workspace, 'pet', {});
  await create(workspace, 'memo', { subjectPetId: id });
  await workspace.deploy(files('animal'));
  expect(await read(workspace, 'memo', 'subjectAnimalId')).toEqual([{ subjectAnimalId: id }]);
});
