// The two apps that a release deploys. They use only what the first release had, and each edition answers with its number.
import { writeApp } from '../support/app-folder.ts';

const fn = (settings: string, handler: string) => `
  import { defineLogicFunction, enqueueJob, kv } from 'logicfn';
  import { EDITION, visit } from './shared';
  export default defineLogicFunction({ ${settings ? `${settings},` : ''} handler: ${handler} });`;

const route = (path: string, isAuthRequired = false) =>
  `httpRouteTriggerSettings: { path: '${path}', httpMethod: 'GET', isAuthRequired: ${isAuthRequired} }`;

/** Functions report to the test's gate at `GATE_URL`, so that it can count how often each part ran. */
export const shopApp = (edition: number) =>
  writeApp({
    'application.ts': `
      import { defineApplication } from 'logicfn';
      export default defineApplication({
        name: 'shop',
        applicationVariables: { API_SECRET: { isSecret: true }, GATE_URL: {}, CURRENCY: { value: 'EUR' } },
        serverVariables: { SERVER_SECRET: { isSecret: true } },
        database: { urlVariable: 'DATABASE_URL' },
      });`,
    'shared.ts': `
      export const EDITION = ${edition};
      export const visit = async (path) => (await fetch(process.env.GATE_URL + path)).text();`,
    'edition.ts': fn(route('/edition'), '() => ({ edition: EDITION })'),
    'me.ts': fn(route('/me', true), '(_, { userWorkspaceId }) => ({ user: userWorkspaceId })'),
    // Reversed, so that masking cannot hide a wrong value.
    'variables.ts': fn(
      route('/variables'),
      `() => ['API_SECRET', 'SERVER_SECRET', 'CURRENCY'].map((name) => [...process.env[name]].reverse().join(''))`,
    ),
    'remember.ts': fn(
      '',
      `async (value) => {
        await kv.set('kept', value);
        console.log('Kept it');
        console.warn('And warned');
        return { count: await kv.increment('count') };
      }`,
    ),
    'recall.ts': fn(
      route('/recall'),
      `async () => ({ kept: await kv.get('kept'), count: await kv.increment('count') })`,
    ),
    'job.ts': fn('', `async ({ name }) => { await visit('/job/' + name); return { name, edition: EDITION }; }`),
    'paused.ts': fn('concurrency: { limit: 1 }', `({ name }) => visit('/paused/' + name)`),
    'enqueue.ts': fn('', `({ name }) => enqueueJob({ logicFunctionUniversalIdentifier: 'job', payload: { name } })`),
    'sleeper.ts': fn(
      '',
      `async ({ path, ms }, { step }) => {
        const before = await step.run('before', async () => (await visit(path + '/before')) + ' at ' + Date.now());
        await step.sleep('sleep', ms);
        await step.run('after', () => visit('/after' + path));
        return { before, edition: EDITION };
      }`,
    ),
    'on-person.ts': fn(
      `databaseEventTriggerSettings: { eventName: 'person.created' }`,
      `({ recordId, properties }) => visit('/person/' + recordId + '/' + properties.after.name)`,
    ),
    'on-github.ts': fn(
      `webhookTriggerSettings: { path: '/github', provider: 'github', secretVariable: 'WEBHOOK_SECRET' }`,
      '({ body }) => body',
    ),
    'yearly.ts': fn(`cronTriggerSettings: { pattern: '0 0 29 2 *' }`, '() => null'),
  });

const id = (n: number) => `'5b1f0c52-7d3e-4a86-9c41-${String(n).padStart(12, '0')}'`;

/** The first release skipped its object, field and role. Its function imports the object all the same. */
export const twentyApp = (edition: number) =>
  writeApp({
    'package.json': JSON.stringify({
      name: 'pets',
      version: `${edition}.0.0`,
      dependencies: { 'twenty-sdk': '2.57.0' },
    }),
    'src/application.ts': `
      import { defineApplication } from 'twenty-sdk/define';
      export default defineApplication({
        universalIdentifier: ${id(1)}, displayName: 'Pets', defaultRoleUniversalIdentifier: ${id(2)},
      });`,
    'src/role.ts': `
      import { defineRole } from 'twenty-sdk/define';
      export default defineRole({
        universalIdentifier: ${id(2)}, label: 'Keeper', canReadAllObjectRecords: true,
        objectPermissions: [{ objectUniversalIdentifier: ${id(3)}, canReadObjectRecords: true, canUpdateObjectRecords: true }],
      });`,
    'src/pet.ts': `
      import { defineObject, FieldType } from 'twenty-sdk/define';
      export default defineObject({
        universalIdentifier: ${id(3)}, nameSingular: 'pet', namePlural: 'pets', labelSingular: 'Pet', labelPlural: 'Pets',
        fields: [{ universalIdentifier: ${id(4)}, name: 'age', label: 'Age', type: FieldType.NUMBER }],
      });`,
    'src/likes-pets.ts': `
      import { defineField, FieldType, STANDARD_OBJECT } from 'twenty-sdk/define';
      export default defineField({
        universalIdentifier: ${id(5)}, objectUniversalIdentifier: STANDARD_OBJECT.person.universalIdentifier,
        name: 'likesPets', label: 'Likes pets', type: FieldType.BOOLEAN,
      });`,
    'src/describe.ts': `
      import { CoreApiClient } from 'twenty-client-sdk/core';
      import { defineLogicFunction } from 'twenty-sdk/define';
      import { kv, Response } from 'twenty-sdk/logic-function';
      import pet from './pet';

      const client = new CoreApiClient();
      export default defineLogicFunction({
        universalIdentifier: ${id(6)}, name: 'describe', ${route('/pets')},
        async handler() {
          await kv.set('first', ${edition}, { ifAbsent: true });
          const first = await kv.get('first');
          return new Response({ edition: ${edition}, first, object: pet.config.nameSingular, query: typeof client.query });
        },
      });`,
  });
