// One suite for Twenty's own clients and for ours, against a running server. Twenty's CoreApiClient is generated from
// the schema that the server gives by introspection.
import { randomUUID } from 'node:crypto';
import { buildClientSchema, getIntrospectionQuery, printSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { CoreApiClient } from '../../src/sdk/twenty/client-core.ts';
import { MetadataApiClient } from '../../src/sdk/twenty/client-metadata.ts';
import { RestApiClient } from '../../src/sdk/twenty/client-rest.ts';
import type { Target } from '../behaviour/user.ts';
import { clientOf, type Json } from '../support/server.ts';
import { generateCoreClient, requireTwenty } from '../support/twenty-clients.ts';
import { APP, idOf } from './client-cases/app.ts';
import { describeMetadata } from './client-cases/metadata.ts';
import { describeReads } from './client-cases/reads.ts';
import { describeRest } from './client-cases/rest.ts';
import { failureOf, litterOf } from './client-cases/scene.ts';
import { describeValues } from './client-cases/values.ts';
import { describeWrites } from './client-cases/writes.ts';

/** Deploys the suite's app first, so await it at the top of a test file. */
export async function describeClients({ url: given, key }: Target): Promise<void> {
  const url = given.replace(/\/+$/, '');
  const server = clientOf(url, key);
  const deployed = await server.deploy(APP);
  const introspection = await server.json('/graphql', {
    method: 'POST',
    headers: { authorization: `Bearer ${key}`, 'content-type': 'application/json' },
    body: JSON.stringify({ query: getIntrospectionQuery() }),
  });

  const ours = { CoreApiClient, MetadataApiClient, RestApiClient };
  const theirs = {
    ...(await generateCoreClient(printSchema(buildClientSchema(introspection.data)))),
    ...requireTwenty('twenty-client-sdk/metadata'),
    ...requireTwenty('twenty-client-sdk/rest'),
  };

  function connect(sdk: Json, token = key, options = {}) {
    const headers = { Authorization: `Bearer ${token}` };
    return {
      core: new sdk.CoreApiClient({ url: `${url}/graphql`, headers, ...options }),
      metadata: new sdk.MetadataApiClient({ url: `${url}/metadata`, headers, ...options }),
      rest: new sdk.RestApiClient({ baseUrl: url, token }),
    };
  }

  test('the app deploys whole', () => {
    expect([deployed.warnings, deployed.plan.skipped]).toEqual([[], []]);
  });

  describe.each([
    ["Twenty's clients", theirs],
    ['our clients', ours],
  ])('%s', (_name, sdk) => {
    for (const describeCases of [describeValues, describeReads, describeWrites, describeMetadata, describeRest]) {
      describeCases(connect(sdk));
    }

    test('calls in a batch succeed and fail on their own', async () => {
      const pets = litterOf(connect(sdk, key, { batch: true }));
      const [{ id }] = await pets.add({ name: 'Ace' });
      const reads = [id, randomUUID()].map((wanted) =>
        pets.read(wanted, { name: true }).catch(({ message }) => message),
      );
      expect(await Promise.all(reads)).toEqual([{ name: 'Ace' }, 'Record not found']);
    });

    test('a wrong key is refused', async () => {
      const clients = connect(sdk, 'wrong');
      expect((await failureOf(() => litterOf(clients).names())).message).toMatch(/^Unauthorized: /);
      expect(await failureOf(() => clients.rest.get('/rest/pets'))).toMatchObject({ status: 401 });
    });
  });

  describe('our clients alone', () => {
    const clients = connect(ours);

    test.each(['core', 'metadata'] as const)('the %s client uploads in both signatures', async (name) => {
      const [fileBuffer, field] = [Buffer.from(name), idOf('pet.photos')];
      const files = [
        await clients[name].uploadFile({ fileBuffer, filename: 'a.txt', fieldMetadataUniversalIdentifier: field }),
        await clients[name].uploadFile(fileBuffer, 'a.txt', 'text/plain', field),
      ];
      for (const file of files) expect(await (await fetch(file.url)).text()).toBe(name);
    });

    test('they select the parts of a composite that was created after their first call', async () => {
      const pets = litterOf(clients);
      const [{ id }] = await pets.add({});
      await pets.read(id, { __scalar: true });
      const { data: objects } = await clients.rest.get('/rest/metadata/objects');
      const objectMetadataId = objects.find(({ nameSingular }: Json) => nameSingular === 'pet').id;
      await clients.rest.post('/rest/metadata/fields', {
        objectMetadataId,
        name: 'bill',
        label: 'Bill',
        type: 'CURRENCY',
      });
      const bill = { amountMicros: 5, currencyCode: 'NOK' };
      expect(await pets.mutate('updatePet', { id, data: { bill } }, { bill: { __scalar: true } })).toMatchObject({
        bill,
      });
    });

    test("built while a function loads, they serve run after run, with the app's rights", async () => {
      for (const name of ['First', 'Second']) {
        const { error, data } = await server.invoke('adopt', { name });
        expect(error).toBeFalsy();
        expect(data).toMatchObject({
          pet: { name, kind: 'DOG', createdBy: { source: 'APPLICATION', name: 'Shelter' } },
          count: 1,
          byRest: name,
          photo: name,
          variables: [{ key: 'GREETING' }],
          refusal: {
            message: expect.stringMatching(/^Entity performing the request does not have permission/),
            extensions: { code: 'FORBIDDEN' },
          },
          route: { pets: { totalCount: 1 } },
        });
      }
    });
  });
}
