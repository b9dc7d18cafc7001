// What records need of the stack: the runtime Lambda's rights, and the addresses that each Lambda gives to a run.
// The clients' suite then runs on the same stack.

import { afterAll, afterEach, expect, test } from 'vitest';
import { soon } from '../behaviour/user.ts';
import { twentyApp, twentyFunction } from '../records/access-apps.ts';
import { describeClients } from '../records/client-suite.ts';
import { writeApp } from '../support/app-folder.ts';
import { createDatabase } from '../support/database.ts';
import { clientOf, fn, type Json } from '../support/server.ts';
import { startStack } from '../support/stack/index.ts';
import { synthesize } from '../support/stack/template.ts';

const stack = await startStack(await synthesize(writeApp({})), await createDatabase());
afterAll(stack.close);
afterEach(() => expect([...stack.denied(), ...stack.faults]).toEqual([]));

const ATTACHMENT_FILE = '20202020-15db-460e-8166-c7b5d87ad4be';
const CLIENTS = `
  import { CoreApiClient } from 'twenty-client-sdk/core';
  import { MetadataApiClient } from 'twenty-client-sdk/metadata';
  const urls = () => [process.env.TWENTY_API_URL, process.env.TWENTY_FUNCTIONS_URL];`;
const RECORDS = `import { records } from 'logicfn';`;

const admin = clientOf(stack.url, stack.key);
await admin.deploy({
  ...twentyApp('crm'),
  'note.ts': twentyFunction(
    'note',
    `async () => ({
      ...(await new CoreApiClient().mutation({ createNote: { __args: { data: { title: 'Hi' } }, id: true, title: true } })),
      urls: urls(),
    })`,
    '',
    CLIENTS,
  ),
  'sdk-note.ts': fn(`() => records('note').create({ title: 'Hello' })`, '', RECORDS),
  'count.ts': fn(
    `async ({ args }) => {
      const { records: notes } = await records('note').findMany({});
      return { ...args, data: { title: [args.data.title, notes.length, ...urls()].join(' ') } };
    }`,
    `queryHookTriggerSettings: { key: 'note.createOne', stage: 'pre' }`,
    RECORDS + CLIENTS,
  ),
  'noted.ts': twentyFunction(
    'noted',
    '({ recordId }) => ({ recordId, urls: urls() })',
    `databaseEventTriggerSettings: { eventName: 'note.created' }`,
    CLIENTS,
  ),
  'attach.ts': twentyFunction(
    'attach',
    `async () => {
      const file = { fileBuffer: Buffer.from('Minutes'), filename: 'a.txt', fieldMetadataUniversalIdentifier: '${ATTACHMENT_FILE}' };
      const { id, url } = await new MetadataApiClient().uploadFile(file);
      const data = { name: 'a.txt', file: [{ fileId: id, label: 'a.txt' }] };
      await new CoreApiClient().mutation({ createAttachment: { __args: { data }, id: true } });
      return (await fetch(url)).text();
    }`,
    '',
    CLIENTS,
  ),
});

const urls = [stack.functions[stack.nameOf('Gateway')]?.env?.LOGICFN_RUNTIME_URL, `${stack.url}/s`];
const callsOf = (role: string, resource: string): string[] =>
  stack.calls.filter((call) => call.caller.includes(role) && call.resource.includes(resource)).map((it) => it.action);

test('a write runs its pre hook from the runtime and its event from the dispatcher, all with the same addresses', async () => {
  const { data, error } = await admin.invoke('note');
  expect(error).toBeNull();
  expect(data).toEqual({ createNote: { id: expect.any(String), title: `Hi 0 ${urls.join(' ')}` }, urls });
  expect(callsOf('Runtime', stack.nameOf('Executor'))).toEqual(['lambda:InvokeFunction']);
  expect(await admin.ok('GET', '/runs?function=count')).toMatchObject([{ trigger: 'queryHook', status: 'succeeded' }]);

  const heard = await soon(async () => admin.ended((await admin.ok('GET', '/runs?function=noted'))[0].id));
  expect(heard.data).toEqual({ recordId: data.createNote.id, urls });
});

test("a cold runtime learns the gateway's address from a call of the SDK too", async () => {
  await stack.lambda.discardEnvironments(stack.nameOf('Runtime'));
  expect((await admin.invoke('sdk-note')).data).toMatchObject({ title: `Hello 1 ${urls.join(' ')}` });
});

test('a file goes up through the runtime, and comes down through either Lambda', async () => {
  expect(await admin.invoke('attach')).toMatchObject({ data: 'Minutes', error: null });
  const { data }: Json = await admin.json('/rest/attachments', { headers: { authorization: `Bearer ${stack.key}` } });
  const { url } = data.attachments[0].file[0];
  expect(url).toContain(`${stack.url}/files/`);
  expect(await (await fetch(url)).text()).toBe('Minutes');
  expect(new Set(callsOf('Runtime', '/files/'))).toEqual(new Set(['s3:PutObject', 's3:GetObject']));
  expect(callsOf('Gateway', '/files/')).toEqual(['s3:GetObject']);
});

// After the tests above, which count the stack's calls and notes.
await describeClients(stack);

test('no Lambda crashed, and none logged an error', () => {
  const failed = stack.lambda.invocations.filter(
    ({ functionError, log }) => functionError || /"level":"error"|\tERROR\t/.test(log ?? ''),
  );
  expect(failed.map(({ log }) => log)).toEqual([]);
});
