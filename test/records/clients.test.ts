import { afterAll, expect, test } from 'vitest';
import { fn, OPERATOR_KEY, startTestServer } from '../support/server.ts';
import { describeClients } from './client-suite.ts';

const server = await startTestServer();
afterAll(() => server.close());

await describeClients({ url: server.url, key: OPERATOR_KEY });

test('with TWENTY_API_URL and TWENTY_API_KEY set, a function calls that server', async () => {
  const other = await startTestServer();
  try {
    const prelude = `import { CoreApiClient } from 'twenty-client-sdk/core'; const client = new CoreApiClient();`;
    const handler = `() => client.mutation({ createPet: { __args: { data: { name: 'Far' } }, name: true, createdBy: { source: true } } })`;
    const variables = { TWENTY_API_URL: server.url, TWENTY_API_KEY: OPERATOR_KEY };
    await other.deploy({ 'far.ts': fn(handler, '', prelude) }, { app: 'far', variables });
    expect((await other.invoke('far')).data).toEqual({ createPet: { name: 'Far', createdBy: { source: 'API' } } });
  } finally {
    await other.close();
  }
});
