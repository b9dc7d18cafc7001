import { spawnSync } from 'node:child_process';
import { globSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { defineApplication, defineLogicFunction } from '../../src/sdk/index.ts';
import { writeApp } from '../support/app-folder.ts';

test('define calls report what is wrong and never throw', () => {
  const config = { handler: () => 1 };
  expect(defineLogicFunction(config)).toEqual({ success: true, config, errors: [], warnings: [] });
  expect(defineLogicFunction({ timeoutSeconds: 901 } as never).errors).toHaveLength(2);
  for (const nonsense of [undefined, null, 7]) {
    expect([defineLogicFunction(nonsense as never).success, defineApplication(nonsense as never).success]).toEqual([
      false,
      false,
    ]);
  }
});

const TYPES = `
  import { defineLogicFunction, type CronPayload, type DatabaseEventPayload, type RoutePayload, type WebhookPayload } from 'logicfn';
  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  const same = <A, B>(_: Same<A, B>) => {};

  defineLogicFunction({
    handler({ pathParameters: { id, ext, rest, page, ...others }, body }) {
      same<[typeof id, typeof ext, typeof rest, typeof page], [string, string, string, string | undefined]>(true);
      same<[keyof typeof others, typeof body], [never, unknown]>(true);
    },
    httpRouteTriggerSettings: { path: '/a/:id.:ext{/:page}/*rest', httpMethod: 'GET' },
  });
  defineLogicFunction({
    httpRouteTriggerSettings: { path: '/b/:id', httpMethod: 'POST' },
    handler: (event: RoutePayload<{ n: number }>) => event.body?.n.toFixed(),
  });
  defineLogicFunction({ handler: (payload) => same<typeof payload, unknown>(true) });
  const { config } = defineLogicFunction({ handler: async (payload: { n: number }) => payload.n });
  same<ReturnType<typeof config.handler>, Promise<number>>(true);

  defineLogicFunction({ toolTriggerSettings: { inputSchema: { type: 'object' } }, handler: (input: { n: number }) => input.n });
  defineLogicFunction({
    toolTriggerSettings: {},
    httpRouteTriggerSettings: { path: '/t', httpMethod: 'POST' },
    handler: (input: { n: number } | RoutePayload<{ n: number }>) => input,
  });
  // @ts-expect-error a tool call brings no route's payload
  defineLogicFunction({ toolTriggerSettings: {}, httpRouteTriggerSettings: { path: '/t', httpMethod: 'GET' }, handler: (event) => event.headers });

  defineLogicFunction({ cronTriggerSettings: { pattern: '@daily' }, handler: (payload) => same<typeof payload, CronPayload>(true) });
  defineLogicFunction({
    webhookTriggerSettings: { path: '/h', provider: 'github', secretVariable: 'S' },
    cronTriggerSettings: { pattern: '@daily' },
    handler: (payload) => same<typeof payload, WebhookPayload | CronPayload>(true),
  });
  defineLogicFunction({
    webhookTriggerSettings: { path: '/h', provider: 'stripe', secretVariable: 'S' },
    handler: (payload: WebhookPayload<{ id: string }>) => payload.body.id,
  });

  defineLogicFunction({ databaseEventTriggerSettings: { eventName: 'a.updated' }, handler: ({ properties }) => [properties.before.x, properties.diff.x?.after] });
  defineLogicFunction({ databaseEventTriggerSettings: { eventName: 'a.created', batchMode: true }, handler: ({ events }) => events[0].properties.after.x });
  defineLogicFunction({
    databaseEventTriggerSettings: { eventName: 'a.created' },
    handler: ({ properties }: DatabaseEventPayload<{ n: number }, 'a.created'>) => properties.after.n.toFixed(),
  });
  // @ts-expect-error: a new row has nothing before it
  defineLogicFunction({ databaseEventTriggerSettings: { eventName: 'a.created' }, handler: ({ properties }) => properties.before });

  // @ts-expect-error: a route's handler does not get its body as the payload
  defineLogicFunction({ httpRouteTriggerSettings: { path: '/c', httpMethod: 'POST' }, handler: (body: { n: number }) => body });
  type Tree = string | Tree[] | { [key: string]: Tree };
  defineLogicFunction({
    async handler(_, { step }) {
      const kept: { at: string; tree: Tree; any: unknown } = await step.run('a', () => ({ at: new Date(), tree: [] as Tree, any: 1 as unknown }));
      const tree: Tree = await step.run('b', async (): Promise<Tree> => []);
      return [kept, tree];
    },
  });
  // @ts-expect-error: a misspelt setting
  defineLogicFunction({ timeout: 1, handler() {} });
`;

test("the built package's types infer payloads, and fit every snippet in the docs", () => {
  // A snippet that starts with a comment such as `// src/pet.ts` can be imported by the others on its page.
  const snippets = globSync(['README.md', 'docs/*.md'])
    .flatMap((page) =>
      [...readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(([, code = ''], index) => [
        `${page}/${/^\/\/ (src\/\S+\.ts)\n/.exec(code)?.[1] ?? `src/snippet-${index}.mts`}`,
        code,
      ]),
    )
    .filter(([, code = '']) => /from 'logicfn(\/client|\/testing)?'/.test(code));
  expect(snippets.length).toBeGreaterThan(0);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    allowImportingTsExtensions: true,
    types: ['node'],
    typeRoots: [resolve('node_modules/@types')],
  };
  const dir = writeApp({
    ...Object.fromEntries(snippets),
    'package.json': '{"type": "module"}',
    'types.mts': TYPES,
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  });
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(resolve(), join(dir, 'node_modules/logicfn'));
  expect(spawnSync(resolve('node_modules/.bin/tsc'), ['-p', dir], { encoding: 'utf8' })).toMatchObject({
    stdout: '',
    status: 0,
  });
});
