import { randomBytes } from 'node:crypto';
import { afterAll, describe, expect, test } from 'vitest';
import { sourceMapKey } from '../../builder/blob-store.ts';
import { createBuilder } from '../../builder/builder.ts';
import { packFolder } from '../../builder/pack.ts';
import { createS3BlobStore } from '../../builder/s3-blob-store.ts';
import { buildBuilderAsset } from '../../scripts/builder-asset.ts';
import { createLambdaClient, invokeLambda } from '../../src/platform/aws/invoke.ts';
import { createLambdaBuilder } from '../../src/platform/aws/lambda-builder.ts';
import { createFolderBlobStore } from '../../src/platform/local/folder-blob-store.ts';
import { built, fn, limits, runBundle, sdkDir } from '../builder/harness.ts';
import { writeApp } from '../support/app-folder.ts';
import { startLambda } from '../support/lambda/index.ts';
import { startRegistry } from '../support/registry.ts';
import { startS3 } from '../support/s3.ts';

const assetDir = writeApp({});
const [registry, s3] = await Promise.all([
  startRegistry(['zod', 'pg']),
  startS3(),
  buildBuilderAsset(assetDir, sdkDir),
]);
const settings = { assetDir, handler: 'index.handler', memoryMb: 2048, timeoutSeconds: 80 };
const env = { LOGICFN_BUCKET: s3.bucket, LOGICFN_NPM_REGISTRY: registry.url, AWS_ENDPOINT_URL_S3: s3.endpoint };
const lambda = await startLambda({
  functions: { builder: { ...settings, env }, bucketless: { ...settings, env: {} } },
});
const client = createLambdaClient(lambda.clientConfig);

afterAll(async () => {
  client.destroy();
  await lambda.close();
  await Promise.all([registry.close(), s3.close()]);
});

const folderBlobs = createFolderBlobStore(writeApp({}));
const s3Blobs = createS3BlobStore(s3);
const local = createBuilder({ blobs: folderBlobs, sdkDir, cacheDir: writeApp({}), registry: registry.url });
const remote = createLambdaBuilder({ client, functionName: 'builder', blobs: s3Blobs });

const requestFor = async (files: Parameters<typeof writeApp>[0]) => ({
  workspace: 'default',
  source: { archive: await packFolder(writeApp(files), limits) },
  limits,
});

const realApp = {
  'package.json': JSON.stringify({
    name: 'crm',
    version: '1.0.0',
    dependencies: { pg: '^8', zod: '^4', 'twenty-sdk': '^2' },
  }),
  'tsconfig.json': JSON.stringify({ compilerOptions: { paths: { '@/*': ['./src/*'] } } }),
  'src/schema.ts': `import { z } from 'zod'; export const count = z.coerce.number();`,
  'src/card.view.ts': `import { defineView } from 'twenty-sdk/define'; export default defineView({});`,
  'src/query.ts': `
    import pg from 'pg';
    import { defineLogicFunction } from 'twenty-sdk/define';
    import { count } from '@/schema';
    export default defineLogicFunction({
      handler: () => [count.parse('42'), new pg.Client({ user: 'me' }).escapeLiteral("o'k"), pg.native],
    });`,
};

describe.each([
  ['in process', local, folderBlobs],
  ['on Lambda', remote, s3Blobs],
])('the builder %s', (_, builder, blobs) => {
  test('builds an app with real dependencies, aliases and Twenty imports, and installs once', async () => {
    const progress: string[] = [];
    const result = await builder.build(await requestFor(realApp), (message) => progress.push(message));
    expect(result).toMatchObject({
      package: { name: 'crm', version: '1.0.0' },
      declarations: [{ file: 'src/query.ts', kind: 'function', dialect: 'twenty' }],
      skipped: [{ file: 'src/card.view.ts', what: 'view' }],
      problems: [],
      warnings: [],
    });
    expect(progress).not.toEqual([]);
    expect(await runBundle(blobs, result.declarations[0])).toEqual([42, "'o''k'", null]);
    const map = JSON.parse(new TextDecoder().decode(await blobs.get(sourceMapKey(result.declarations[0].mapHash))));
    expect(map.sources).toEqual(expect.arrayContaining(['src/query.ts', 'node_modules/pg/lib/index.js']));

    registry.requests.length = 0;
    expect(await builder.build(await requestFor(realApp))).toEqual(result);
    expect(registry.requests).toEqual([]);
  });

  test('returns problems together with the files that build', async () => {
    const result = await builder.build(await requestFor({ 'a.ts': fn('x', `import x from './x'`), 'b.ts': fn() }));
    expect(built(result)).toEqual(['b.ts']);
    expect(result.problems).toMatchObject([{ file: 'a.ts', line: 2, column: 15, frame: expect.stringContaining('^') }]);
  });

  test('applies the limits of the request', async () => {
    const result = await builder.build({ ...(await requestFor({ a: '', b: '' })), limits: { ...limits, files: 1 } });
    expect(result.problems).toEqual([{ message: expect.stringContaining('limit of 1 files') }]);
  });

  test('builds from the blob store, and rejects when the source is not there', async () => {
    const request = await requestFor({ 'a.ts': fn() });
    await blobs.put('sources/a.tgz', request.source.archive);
    expect(built(await builder.build({ ...request, source: { blobKey: 'sources/a.tgz' } }))).toEqual(['a.ts']);
    await expect(builder.build({ ...request, source: { blobKey: 'sources/b.tgz' } })).rejects.toThrow('sources/b.tgz');
  });

  test('takes an archive and gives a result that are each too large for an Invoke', async () => {
    const line = `defineLogicFunction({}); // ${'x'.repeat(140)}\n`;
    const noisy = `import { defineLogicFunction } from 'logicfn';\n${line.repeat(100)}`;
    const files = Object.fromEntries(Array.from({ length: 70 }, (_, i) => [`noisy${i}.ts`, noisy]));
    const result = await builder.build(await requestFor({ ...files, 'a.ts': fn(), data: randomBytes(6 * 2 ** 20) }));
    expect(built(result)).toEqual(['a.ts']);
    expect(JSON.stringify(result).length).toBeGreaterThan(6 * 2 ** 20);

    const transfers = s3.requests.filter(({ method, path }) => method === 'PUT' && path.includes('/transfers/'));
    for (const { path } of transfers) expect(s3.requests).toContainEqual({ method: 'DELETE', path });
  });
});

test('both give the same hashes', async () => {
  const request = await requestFor(realApp);
  expect(await remote.build(request)).toEqual(await local.build(request));
});

describe('the builder Lambda', () => {
  const request = { version: 1, workspace: 'default', source: { archive: '' }, limits };

  test.each([
    [{ ...request, source: { folder: assetDir } }, 'A folder cannot be built remotely'],
    [{ version: 2 }, 'version is 2, not 1'],
    [{ ...request, limits: {} }, 'limits.unpackedBytes'],
  ])('refuses a bad request: %#', async (event, message) => {
    const payload = JSON.stringify(event);
    const answer = await invokeLambda(client, { functionName: 'builder', payload, timeoutMs: 60_000 });
    expect(answer.functionError).toBeDefined();
    expect(new TextDecoder().decode(answer.payload)).toContain(message);
  });

  test('is never sent a folder', async () => {
    await expect(remote.build({ workspace: 'w', source: { folder: assetDir }, limits })).rejects.toThrow('Pack it');
  });

  test('names a missing setting', async () => {
    const builder = createLambdaBuilder({ client, functionName: 'bucketless', blobs: s3Blobs });
    await expect(builder.build(await requestFor({}))).rejects.toThrow('LOGICFN_BUCKET is not set');
  });
});
