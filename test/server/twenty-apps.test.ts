import { stripVTControlCharacters } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { planText } from '../../src/cli/format/apps.ts';
import { startTestServer } from '../support/server.ts';

const server = await startTestServer();
afterAll(() => server.close());

test("an app whose define functions are its own deploys with Twenty's settings", async () => {
  const { app, plan } = await server.deploy({
    'package.json': JSON.stringify({ name: 'own-helpers', dependencies: { 'twenty-sdk': '2.16.0' } }),
    'sdk.ts': 'export const defineApplication = (c) => c; export const defineLogicFunction = (c) => c;',
    'application.ts': `
      import { defineApplication } from './sdk';
      export default defineApplication({
        universalIdentifier: 'own-id', displayName: 'Own', logoUrl: 'logo.png',
        applicationVariables: { WORD: { universalIdentifier: 'word-id', value: 'hello' } },
      });`,
    'say.ts': `
      import { defineLogicFunction } from './sdk';
      export default defineLogicFunction({
        universalIdentifier: 'say-id', workflowActionTriggerSettings: { label: 'Say' },
        httpRouteTriggerSettings: { path: '/say', httpMethod: 'GET', isAuthRequired: false },
        handler: () => [process.env.WORD],
      });`,
  });
  expect([app, await server.json('/s/say')]).toEqual(['own-helpers', ['hello']]);
  expect(plan.skipped).toContainEqual({ file: 'say.ts', what: 'workflow trigger' });
});

test('a caught call of an API that we lack shows in the plan and in the log of the run', async () => {
  const declare = (handler: string) => `
    import { defineLogicFunction } from 'twenty-sdk/define';
    import { plain, summarise } from './helpers';
    export default defineLogicFunction({ handler: ${handler} });`;
  const files = {
    'ask.ts': declare('summarise'),
    'other.ts': declare('plain'),
    'helpers.ts': `
      import { runAgent } from 'twenty-sdk/logic-function';
      export const summarise = () => runAgent({}).catch(() => 'no summary');
      export const plain = () => 1;`,
  };
  const { plan } = await server.deploy(files, { app: 'caught' });
  expect(plan.create.map(({ unsupportedApis }) => unsupportedApis)).toEqual([['runAgent'], undefined]);
  const again = await server.deploy(files, { app: 'caught' });
  for (const shown of [plan, again.plan]) {
    expect(stripVTControlCharacters(planText(shown)).match(/unsupported.*/g)).toEqual([
      'unsupported: ask can call runAgent',
    ]);
  }

  expect(await server.ended(await server.enqueue('ask'))).toMatchObject({
    data: 'no summary',
    logs: [{ level: 'warn', message: expect.stringContaining('runAgent was called') }],
  });
});
