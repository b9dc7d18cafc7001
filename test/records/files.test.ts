import { randomBytes, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createS3BlobStore, createS3Client } from '../../builder/s3-blob-store.ts';
import { collectBlobs } from '../../src/apps/blobs.ts';
import { createRuntimeApi } from '../../src/gateway/runtime.ts';
import { listenHttp } from '../../src/platform/local/http.ts';
import { prune } from '../../src/platform/prune.ts';
import { attachFiles } from '../../src/records/files/attach.ts';
import { dropUnusedFiles, fileBlobKeys, unusedFiles } from '../../src/records/files/prune.ts';
import { standardFieldId } from '../../src/records/model/standard-ids.ts';
import type { Services } from '../../src/services.ts';
import { startS3 } from '../support/s3.ts';
import { type Json, startTestServer } from '../support/server.ts';
import { requireTwenty } from '../support/twenty-clients.ts';
import { eventually } from '../support/wait.ts';
import { twentyApp } from './access-apps.ts';
import { newWorkspace } from './harness.ts';
import { restCaller, tokenWithRole } from './rest-support.ts';

const server = await startTestServer({ LOGICFN_MAX_FILE_BYTES: '100000', LOGICFN_MAX_BODY_BYTES: '10000' });
afterAll(() => server.close());
const { services } = server;

const FILE_FIELD = standardFieldId('attachment', 'file');
const CREATE = `mutation ($filename: String!, $size: Float!, $field: String!) {
  result: createFileUpload(filename: $filename, size: $size, fileFolder: FilesField, fieldMetadataUniversalIdentifier: $field) { fileId uploadUrl }
}`;
const COMPLETE = 'mutation ($fileId: String!) { result: completeFileUpload(fileId: $fileId) { id path url } }';

const put = async (url: string, body: string): Promise<number> => (await fetch(url, { method: 'PUT', body })).status;

function filesAt(base: string, key = server.operatorKey) {
  const call = restCaller(base, key);
  async function mutate(query: string, variables: object): Promise<Json> {
    const { data, errors } = (await call('POST', '/metadata', { query, variables })).body;
    if (errors) throw new Error(errors[0].message);
    return data.result;
  }
  const create = (more: object = {}) => mutate(CREATE, { filename: 'a.txt', size: 5, field: FILE_FIELD, ...more });
  const complete = (fileId: string) => mutate(COMPLETE, { fileId });
  return {
    call,
    create,
    complete,
    attach: (fileId: string) => call('POST', '/rest/attachments', { file: [{ fileId, label: 'A' }] }),
    async upload(filename = 'a.txt'): Promise<Json> {
      const { fileId, uploadUrl } = await create({ filename });
      await put(uploadUrl, 'hello');
      return { ...(await complete(fileId)), uploadUrl };
    },
  };
}

const home = filesAt(server.url);

async function inNewWorkspace() {
  const workspace = await newWorkspace(server);
  return { ...workspace, ...filesAt(`${server.url}/w/${workspace.name}`) };
}

async function runtimeListener(given: Services): Promise<string> {
  const http = await listenHttp(createRuntimeApi(given).fetch, '127.0.0.1', 0);
  onTestFinished(http.close);
  return http.url;
}

/** Runs `work` with the clock moved on. */
async function later<Result>(minutes: number, work: () => Promise<Result>): Promise<Result> {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + minutes * 60_000 });
  return work().finally(() => vi.useRealTimers());
}

describe('an upload', () => {
  test("by Twenty's own client is attached to a record, and downloaded without a credential", async () => {
    const { MetadataApiClient } = requireTwenty('twenty-client-sdk/metadata');
    const client = new MetadataApiClient({
      url: `${server.url}/metadata`,
      headers: { Authorization: `Bearer ${server.operatorKey}` },
    });
    const fileBuffer = randomBytes(100_000);
    const { id, size } = await client.uploadFile({
      fileBuffer,
      filename: 'Cat.PNG',
      fieldMetadataUniversalIdentifier: FILE_FIELD,
    });
    expect(size).toBe(100_000);
    const { file } = (await home.attach(id)).body.data.createAttachment;
    expect(file).toEqual([{ fileId: id, label: 'A', extension: '.PNG', url: expect.any(String) }]);
    const response = await fetch(file[0].url);
    expect(response.headers.get('content-type')).toBe('image/png');
    expect(fileBuffer.equals(await response.bytes())).toBe(true);
  });

  test('works as the docs show it', async () => {
    const source = /```ts\n(.*?)```/s.exec(readFileSync('docs/records-rest.md', 'utf8'))?.[1] ?? '';
    await server.deploy({ ...twentyApp('reports'), 'attach.ts': source });
    const { data: result, error } = await server.invoke('attach-report');
    expect(error ?? result).toMatchObject([{ label: 'Report', extension: '.txt' }]);
    expect(await (await fetch(result[0].url)).text()).toBe('All is well.');
  });

  test.each([
    [{ size: 100_001 }, 'LOGICFN_MAX_FILE_BYTES'],
    [{ size: 1.5 }, 'whole number'],
    [{ size: -1 }, 'whole number'],
    [{ filename: '' }, 'A filename must'],
    [{ filename: 'a\r\nset-cookie: a=b' }, 'control characters'],
    [{ field: randomUUID() }, 'no active field'],
    [{ field: standardFieldId('attachment', 'name') }, 'attachment.name is TEXT'],
  ])('with %j is refused', (more, message) => expect(home.create(more)).rejects.toThrow(message));

  test("by a function goes to the sandboxes' listener, and the file still gets the public address", async () => {
    const { url, uploadUrl } = await filesAt(await runtimeListener(services)).upload();
    expect(new URL(uploadUrl).origin).not.toBe(server.url);
    expect(new URL(url).origin).toBe(server.url);
  });

  test('needs the right to update the field', async () => {
    const reader = filesAt(server.url, await tokenWithRole(server, 'reader', { canReadAllObjectRecords: true }));
    await expect(reader.create({ field: standardFieldId('person', 'avatarFile') })).rejects.toThrow(
      'may not update person.avatarFile',
    );
  });

  test('must have its size, must be completed to be used, and then cannot change', async () => {
    const { fileId, uploadUrl } = await home.create();
    expect([await put(uploadUrl, 'hi'), await put(uploadUrl, 'too long')]).toEqual([400, 413]);
    await expect(home.complete(fileId)).rejects.toThrow('no content yet');
    expect([await put(uploadUrl, 'hello'), await put(uploadUrl, 'hello')]).toEqual([204, 204]);
    expect((await home.attach(fileId)).status).toBe(400);
    const { url } = await home.complete(fileId);
    expect(await put(uploadUrl, 'other')).toBe(409);
    expect(await (await fetch(url)).text()).toBe('hello');
    expect((await home.attach(fileId)).status).toBe(201);
  });

  test('belongs to its workspace', async () => {
    const stranger = await inNewWorkspace();
    const { id } = await home.upload();
    await expect(stranger.complete(id)).rejects.toThrow('has no upload');
    await expect(stranger.complete('nonsense')).rejects.toThrow('has no upload');
    expect((await stranger.attach(id)).status).toBe(400);
  });
});

describe('a signed URL', () => {
  test('serves one file, for one purpose and a limited time', async () => {
    const [{ id, url, uploadUrl }, other] = [await home.upload(), await home.upload()];
    const status = async (address: string): Promise<number> => (await fetch(address)).status;
    const wrong = [url.replace(id, other.id), url.split('?')[0], url.slice(0, -5), uploadUrl];
    expect(await Promise.all(wrong.map(status))).toEqual([403, 403, 403, 403]);
    expect(await put(url, 'hello')).toBe(403);
    expect((await restCaller(server.url, url.split('token=')[1])('GET', '/rest/attachments')).status).toBe(401);

    expect(await later(6, () => put(uploadUrl, 'hello'))).toBe(403);
    await expect(later(31, () => home.complete(id))).rejects.toThrow('in the last 30 minutes');
    expect(await later(23 * 60, () => status(url))).toBe(200);
    expect(await later(24 * 60, async () => (await fetch(url)).text())).toContain('has expired');
  });

  test.each([
    ['page.html', `filename="page.html"; filename*=UTF-8''page.html`],
    ['logo.svg', `filename="logo.svg"; filename*=UTF-8''logo.svg`],
    ['a.constructor', `filename="a.constructor"; filename*=UTF-8''a.constructor`],
    [`../é";'\u202e.js`, `filename="..______.js"; filename*=UTF-8''.._%C3%A9%22%3B%27_.js`],
  ])('never lets %j run in a browser', async (filename, names) => {
    const { headers } = await fetch((await home.upload(filename)).url);
    expect(Object.fromEntries(headers)).toMatchObject({
      'content-type': 'application/octet-stream',
      'content-disposition': `attachment; ${names}`,
      'x-content-type-options': 'nosniff',
      'content-security-policy': "sandbox; default-src 'none'",
    });
  });
});

test('with S3, the bytes go past the server, and a presigned PUT cannot replace a completed file', async () => {
  const s3 = await startS3();
  onTestFinished(s3.close);
  const client = createS3Client({ AWS_ENDPOINT_URL: s3.endpoint });
  onTestFinished(() => client.destroy());
  const blobs = createS3BlobStore({ client, bucket: s3.bucket });
  const base = await runtimeListener({
    ...services,
    blobs,
    uploadUrl: blobs.uploadUrl,
    downloadUrl: blobs.downloadUrl,
  });

  const files = filesAt(base);
  await expect(files.complete((await files.create()).fileId)).rejects.toThrow('no content yet');
  const { url, uploadUrl, path } = await files.upload('page.html');
  expect(new URL(uploadUrl).origin).toBe(s3.endpoint);
  expect(await put(uploadUrl, 'other')).toBe(200);

  const { pathname, search } = new URL(url);
  const redirect = await fetch(base + pathname + search, { redirect: 'manual' });
  const location = new URL(redirect.headers.get('location') ?? '');
  expect(location.origin).toBe(s3.endpoint);
  expect(location.searchParams.get('response-content-disposition')).toMatch(/^attachment; filename="page.html"/);
  expect(await (await fetch(location)).text()).toBe('hello');
  expect(await server.query('select key from logicfn.blobs where key like $1', [`${path}%`])).toEqual([
    { key: `${path}.upload` },
  ]);
});

describe('a file is deleted', () => {
  const age = (files: Json[], interval: string) =>
    server.query('update logicfn.record_files set created_at = now() - $2::interval where id = any($1)', [
      files.map(({ id }) => id),
      interval,
    ]);

  /** Collection is skipped while the server's own is under way, so this repeats. */
  const expectBlobs = (files: Json[], expected: boolean[]) =>
    eventually(async () => {
      await collectBlobs(services.database, services.blobs, 20);
      expect(await Promise.all(files.map(async ({ path }) => (await services.blobs.get(path)) !== undefined))).toEqual(
        expected,
      );
    });

  test('if no record has used it within a day', async () => {
    const files = [await home.upload(), await home.upload(), await home.upload()];
    await home.attach(files[1].id);
    await age(files.slice(0, 2), '25 hours');
    await age(files.slice(2), '23 hours');
    await prune(services);
    await expectBlobs(files, [false, true, true]);
    expect((await fetch(files[0].url)).status).toBe(404);
  });

  test('with its workspace', async () => {
    const leaving = await inNewWorkspace();
    const file = await leaving.upload();
    await leaving.attach(file.id);
    await age([file], '2 hours');
    await server.ok('DELETE', `/workspaces/${leaving.name}`);
    expect((await fetch(file.url)).status).toBe(404);
    await expectBlobs([file], [false]);
  });

  test('by a prune once no record has it, unless a write attaches it meanwhile', async () => {
    const tidy = await inNewWorkspace();
    const files = await Promise.all([1, 2, 3, 4, 5].map(() => tidy.upload()));
    const [destroyed, softDeleted, hidden, reused] = files;
    for (const file of [destroyed, softDeleted, reused]) {
      const { id } = (await tidy.attach(file.id)).body.data.createAttachment;
      await tidy.call('DELETE', `/rest/attachments/${id}?soft_delete=${file === softDeleted}`);
    }
    const note = (await tidy.call('GET', '/rest/metadata/objects')).body.data.find(
      ({ nameSingular }: Json) => nameSingular === 'note',
    );
    const scan = {
      objectMetadataId: note.id,
      name: 'scan',
      label: 'Scan',
      type: 'FILES',
      settings: { maxNumberOfValues: 1 },
    };
    const field = (await tidy.call('POST', '/rest/metadata/fields', scan)).body;
    expect((await tidy.call('POST', '/rest/notes', { scan: [{ fileId: hidden.id, label: 'A' }] })).status).toBe(201);
    expect((await tidy.call('PATCH', `/rest/metadata/fields/${field.id}`, { isActive: false })).status).toBe(200);
    await age(files, '2 hours');

    const { model } = await tidy.session();
    const [writer, pruner] = [await services.database.connect(), await services.database.connect()];
    onTestFinished(async () => void (await Promise.all([writer.end(), pruner.end()])));
    expect(await unusedFiles(pruner, tidy.id, model.stored)).toEqual({ files: 2, bytes: 10 });

    await writer.query('begin');
    await attachFiles(writer, tidy.id, [reused.id]);
    const dropping = dropUnusedFiles(pruner, tidy.id, model.stored);
    await eventually(async () => {
      const waiting = `select from pg_stat_activity where datname = current_database() and wait_event = 'transactionid'`;
      expect(await server.query(waiting)).toHaveLength(1);
    });
    await writer.query('commit');
    expect(await dropping).toEqual({ files: 1, bytes: 5 });
    await expectBlobs(files, [false, true, true, true, true]);
    const backedUp = await fileBlobKeys(pruner);
    expect(files.map(({ path }) => backedUp.includes(path))).toEqual([false, true, true, true, true]);
  });
});
