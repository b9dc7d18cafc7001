import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { writeApp } from '../support/app-folder.ts';
import { runCli } from '../support/cli.ts';
import { type Json, OPERATOR_KEY, startTestServer } from '../support/server.ts';
import { newWorkspace, object } from './harness.ts';

const server = await startTestServer();
afterAll(() => server.close());

const PET_FIELDS = [
  { name: 'tag', type: 'TEXT', isUnique: true },
  { name: 'age', type: 'NUMBER' },
  { name: 'bornOn', type: 'DATE' },
  { name: 'price', type: 'CURRENCY' },
  { name: 'kind', type: 'SELECT', options: ['DOG', 'GUINEA_PIG'], defaultValue: 'DOG' },
  { name: 'owner', type: 'RELATION', target: 'owner' },
];
const OWNER = object('owner', [{ name: 'emails', type: 'EMAILS', isUnique: true }]);
const PETS = { 'pet.ts': object('pet', PET_FIELDS), 'owner.ts': OWNER };

async function setUp(files?: Record<string, string>) {
  const workspace = await newWorkspace(server);
  if (files) await workspace.deploy(files);
  const cwd = writeApp({});
  const env = { LOGICFN_URL: server.url, LOGICFN_API_KEY: OPERATOR_KEY };
  const records = (args: string[], input?: string | Uint8Array) =>
    runCli(['records', ...args, '--workspace', workspace.name], { cwd, env, input });
  const all = async (name: string): Promise<Json[]> =>
    (await workspace.ok('POST', `/records/objects/${name}/find`, { first: 1000, orderBy: [{ name: 'AscNullsLast' }] }))
      .records;
  const post = (name: string, file: string | Buffer, query = '') =>
    server.api('POST', `/records/objects/${name}/import?workspace=${workspace.name}&${query}`, Buffer.from(file));
  return { ...workspace, cwd, records, all, post };
}

test('--app narrows the list of objects, and is refused where it would change nothing', async () => {
  const { records } = await setUp(PETS);
  const [objects, exported] = await Promise.all([
    records(['objects', '--app', 'other', '--json']),
    records(['export', 'pet', '--app', 'other']),
  ]);
  expect(objects).toEqual({ code: 0, stdout: '[]\n', stderr: '' });
  expect(exported).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('takes no --app') });
});

describe('import', () => {
  test('a European spreadsheet is stored with its relations, and listed for a person', async () => {
    const { records, all, post } = await setUp(PETS);
    await post('owner', 'Name,Email\nAnn,ann@example.com');
    const file =
      'Our pets\r\n\r\nName;Age;Born on;Price;Kind;Owner / Emails\r\nZo\xeb;1,5;31.12.2023;1.234,50 \x80;Guinea pig;Ann@example.com\r\nRex;;01.02.2020;;;\r\n';
    const imported = await records(['import', 'pets', '-', '--encoding', 'windows-1252'], Buffer.from(file, 'latin1'));
    expect(imported).toMatchObject({ code: 0, stdout: 'Imported 2 records: 2 created, 0 updated.\n' });
    expect(imported.stderr).toContain('Storing 2 rows');
    expect(await all('pet')).toMatchObject([
      { name: 'Rex', age: null, bornOn: '2020-02-01', kind: 'DOG', createdBy: { source: 'IMPORT' } },
      {
        name: 'Zoë',
        age: 1.5,
        price: { amountMicros: 1_234_500_000, currencyCode: 'EUR' },
        ownerId: (await all('owner'))[0].id,
      },
    ]);

    const { stdout } = await records(['list', 'pet', '--order', 'name:desc', '--first', '1']);
    expect(stdout).toMatch(/^NAME +AGE +BORN ON +PRICE +KIND +OWNER +ID\nZoë +1.5 +2023-12-31 +€1,234.50 +Guinea pig /);
    expect(stdout).toContain('1 of 2 records.\nNot set in any of these: Tag.');
    const after = /--after (\S+)/.exec(stdout)?.[1] as string;
    const next = await records(['list', 'pet', '--order', 'name:desc', '--after', after, '--json']);
    expect(JSON.parse(next.stdout)).toMatchObject({ records: [{ name: 'Rex' }], totalCount: 2, nextCursor: null });
  });

  test("faults of the file and the engine's refusals are named together, and nothing is stored", async () => {
    const { records, all } = await setUp(PETS);
    const file = 'name,Tag,age,owner.emails\n"A\nB",t1,1,\nC,t2,old\x1b,\n\nD,t1,2,\nE,t3,3,no@example.com\nF,t4,4,';
    const { code, stdout, stderr } = await records(['import', 'pet', '-', '--json'], file);
    expect(code).toBe(1);
    expect(JSON.parse(stdout).error.problems).toMatchObject([
      { line: 4, field: 'age', value: 'old\x1b' },
      { line: 6, field: 'Tag', value: 't1', message: expect.stringMatching(/^Another .* same tag/), option: 'upsert' },
      { line: 7, field: 'owner.emails', value: 'no@example.com', message: expect.stringContaining('found 0') },
    ]);
    expect(stderr).toContain('standard input, line 4, column "age", value "old\\u001b": This is not a number.');
    expect(await all('pet')).toEqual([]);
  });

  test('an ambiguous date stops a script, and names the flags that answer', async () => {
    const { records, all } = await setUp(PETS);
    const file = 'Pet,bornOn,colour\nRex,01/02/2024,red';
    const args = ['import', 'pet', '-', '--column', 'Pet=name', '--ignore-column', 'colour'];
    const { code, stderr } = await records(args, file);
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /line 2, column "bornOn", value "01\/02\/2024".*\n +--date-order dmy +reads it as 2024-02-01/,
    );
    await records([...args, '--date-order', 'mdy'], file);
    expect(await all('pet')).toMatchObject([{ name: 'Rex', bornOn: '2024-01-02' }]);
  });

  test('an upsert leaves the field of an empty cell alone unless told, and a dry run stores nothing', async () => {
    const { post, all } = await setUp(PETS);
    await post('pet', gzipSync('{"name":"Rex","tag":"t","age":3}'));
    const file = 'tag,name,age\nt,Max,';
    expect((await post('pet', file, 'upsert=true&dryRun=true')).body).toMatchObject({ status: 'checked', updated: 1 });
    expect(await all('pet')).toMatchObject([{ name: 'Rex' }]);
    await post('pet', file, 'upsert=true');
    expect(await all('pet')).toMatchObject([{ name: 'Max', age: 3 }]);
    await post('pet', file, 'upsert=true&clearEmpty=true');
    expect(await all('pet')).toMatchObject([{ name: 'Max', age: null }]);
  });

  test('a standard name creates the standard objects, and bad requests name their cause', async () => {
    const { post, all, ok } = await setUp();
    for (const [name, query, message] of [
      ['constructor', '', 'no object "constructor"'],
      ['people', 'timezone=Mars', 'timezone must be a time zone'],
      ['people', 'encoding=x', 'encoding must be an encoding'],
      ['people', 'columns=[', 'columns must be a JSON object'],
    ] as const) {
      expect(await post(name, 'name\na', query)).toMatchObject({
        status: 400,
        body: { error: { message: expect.stringContaining(message) } },
      });
    }
    expect(await ok('GET', '/records/objects')).toEqual([]);
    await post('companies', 'Name,Domain name\nAcme,acme.example');
    await post('people', 'First name;Last name;Email;Company / Domain name\nAda;Lovelace;ada@example.com;acme.example');
    const [person] = (await ok('POST', '/records/objects/person/find')).records;
    expect(person).toMatchObject({ name: { lastName: 'Lovelace' }, companyId: (await all('company'))[0].id });
  });

  test('a large file goes by the blob store where there is one, and exports in pages', async () => {
    const { records, post } = await setUp(PETS);
    const uploads: string[] = [];
    const store = createServer(async (request, response) => {
      uploads.push(String(request.url).slice(1));
      await server.services.blobs.put(String(request.url).slice(1), await buffer(request));
      response.end();
    });
    await new Promise<void>((resolve) => store.listen(0, '127.0.0.1', resolve));
    server.services.uploadUrl = async (key) => `http://127.0.0.1:${(store.address() as AddressInfo).port}/${key}`;
    onTestFinished(() => {
      server.services.uploadUrl = undefined;
      store.close();
    });
    // Stored without compression, it is over 4 MiB on the wire. Its records are more than the engine reads at once.
    const lines = Array.from(
      { length: 20 },
      (_, index) => `{"price":{"currencyCode":"${'X'.repeat(900_000)}"},"age":${index}}`,
    );
    expect(await records(['import', 'pet', '-'], gzipSync(lines.join('\n'), { level: 0 }))).toMatchObject({ code: 0 });
    expect(uploads).toEqual([expect.stringMatching(/^transfers\//)]);
    const { stdout } = await records(['export', 'pet', '--format', 'jsonl', '--order', 'age']);
    expect(
      stdout
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line).age),
    ).toEqual([...lines.keys()]);

    const other = await setUp(PETS);
    const query = `upload=${uploads[0]?.split('/')[2]}`;
    expect((await other.post('pet', '', query)).status).toBe(404);
    expect((await post('pet', 'name\na', query)).status).toBe(400);
  });
});

describe('export', () => {
  const VALUES = {
    TEXT: '=HYPERLINK("x"),\r\n é ',
    UUID: '0b0e7f3a-1111-4222-8333-444455556666',
    BOOLEAN: false,
    NUMBER: -1.234,
    NUMERIC: '1.000',
    DATE_TIME: '2024-01-02T03:04:05.678Z',
    DATE: '2024-01-02',
    RATING: 'RATING_2',
    ARRAY: ['a,b', '', '-c'],
    RAW_JSON: { a: [1, '=x'] },
    FULL_NAME: { firstName: "'", lastName: '@b' },
    EMAILS: { primaryEmail: 'a@example.com', additionalEmails: ['b@example.com', 'c@example.com'] },
    PHONES: { primaryPhoneNumber: '+390236618300', additionalPhones: [{ number: '+14155552671' }] },
    LINKS: { primaryLinkUrl: 'https://example.com/a', secondaryLinks: [{ label: 'b', url: 'https://example.com/b' }] },
    CURRENCY: { amountMicros: -19_990_001, currencyCode: 'EUR' },
    ADDRESS: { addressPostcode: '01234', addressLat: 52.125, addressLng: -0.5 },
    RICH_TEXT: { markdown: '- one\n- two' },
    ACTOR: { source: 'EMAIL', context: { provider: 'x' } },
  };
  const nameOf = (type: string) => `my${type.replace('_', '')}`;

  test.each([['all.csv'], ['all.csv', '--delimiter', 'semicolon'], ['all.jsonl']])(
    '%s %s comes back as it was',
    async (file, ...flags) => {
      const fields = [
        ...Object.keys(VALUES).map((type) => ({ name: nameOf(type), type })),
        { name: 'kind', type: 'SELECT', options: ['A', 'B'], defaultValue: 'A' },
        { name: 'kinds', type: 'MULTI_SELECT', options: ['A', 'B'] },
        { name: 'owner', type: 'RELATION', target: 'owner' },
      ];
      const { records, all, session, schema, cwd } = await setUp({
        'sample.ts': object('sample', fields),
        'owner.ts': OWNER,
      });
      const filled = Object.fromEntries(Object.entries(VALUES).map(([type, value]) => [nameOf(type), value]));
      const data = [
        { name: 'a', ...filled, kinds: ['B', 'A'], owner: { create: {} } },
        { name: 'b', kind: null },
        { name: 'c' },
      ];
      await (await session()).createMany('sample', { data }, { fields: ['id'] });
      const read = async () => (await all('sample')).map(({ createdBy, updatedBy, updatedAt, ...values }) => values);
      const before = await read();

      expect((await records(['export', 'samples', '--output', file, ...flags])).stdout).toBe(
        `Wrote 3 records to ${file}.\n`,
      );
      expect(readdirSync(cwd)).toEqual([file]);
      expect(readFileSync(join(cwd, file), 'utf8').includes(`"'=HYPERLINK`)).toBe(file.endsWith('csv'));
      await server.query(`delete from ${schema}.sample where name <> 'c'`);
      const { stdout, stderr } = await records(['import', 'samples', file, '--upsert']);
      expect(stderr).not.toMatch(/error|warning/);
      expect(stdout).toContain('2 created, 1 updated');
      expect(await read()).toEqual(before);
    },
  );

  test('a filter holds on every page, and a bad one leaves no file', async () => {
    const { records, post, cwd } = await setUp(PETS);
    await post('pet', `age\n${Array.from({ length: 1300 }, (_, age) => age).join('\n')}`);
    const { stdout } = await records(['export', 'pets', '--filter', '{"age":{"gte":200}}']);
    expect(stdout).toMatch(/^\uFEFFid,name,tag,age,/);
    const lines = stdout.trimEnd().split('\r\n');
    expect([lines.length, new Set(lines).size]).toEqual([1101, 1101]);
    const bad = await records(['export', 'pets', '--filter', '{"agee":{"gte":1}}', '--output', 'a.csv']);
    expect(bad).toMatchObject({ code: 1, stderr: expect.stringContaining('Did you mean "age"?') });
    expect(readdirSync(cwd)).toEqual([]);
  });
});

test('objects names tables that SQL can read, and prune drops what is inactive only when told', async () => {
  const { records, post, deploy, ok } = await setUp({ ...PETS, 'toy.ts': object('toy') });
  await post('pet', 'name,tag\nRex,t1\nMax,');
  await post('toy', 'name\nBall');
  await deploy({ ...PETS, 'pet.ts': object('pet', PET_FIELDS.slice(1)) });

  const { stdout } = await records(['objects']);
  expect(stdout).toMatch(/^toy \(inactive\) {2}app pets$/m);
  const [, table] = /^pet {2}app pets\n {2}Table +(\S+)\n {2}Fields .*tag \(inactive\)/m.exec(stdout) ?? [];
  expect(await server.query(`select name from ${table} order by 1`)).toEqual([{ name: 'Max' }, { name: 'Rex' }]);
  expect((await records(['schema'])).stdout).toContain('type Pet {');
  expect((await post('toys', 'name\na')).body.error.message).toContain('is inactive');

  const unconfirmed = await records(['prune']);
  expect(unconfirmed.code).toBe(1);
  expect(unconfirmed.stderr).toMatch(/object toy +1 record\n.*field pet\.tag +1 value\n.*Add --yes/s);
  expect((await records(['prune', '--dry-run', '--yes'])).stdout).toMatch(/^Would drop/);
  expect((await records(['prune', 'toys', '--yes'])).stdout).toMatch(/^Dropped:\n {2}object toy +1 record\n$/);
  expect(await ok('POST', '/records/prune', { dryRun: true })).toMatchObject({
    objects: [],
    fields: [{ name: 'tag', values: 1 }],
  });
});
