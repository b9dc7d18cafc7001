import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SDK_MODULES } from '../../builder/sdk.ts';
import { writeApp } from '../support/app-folder.ts';
import { fn, sdkDir, testBuilder } from './harness.ts';

const { build, run } = testBuilder();

test('every SDK module can be imported, with nothing installed', async () => {
  const modules = [...SDK_MODULES.keys()];
  const result = await build({
    'package.json': JSON.stringify({
      dependencies: { logicfn: 'file:..', 'twenty-sdk': '2', 'twenty-client-sdk': '2' },
    }),
    'a.ts': fn(
      `[${modules.map((_, i) => `Object.keys(m${i}).length > 0`)}]`,
      modules.map((name, i) => `import * as m${i} from '${name}';`).join(''),
    ),
  });
  expect(await run(result)).toEqual(modules.map(() => true));
});

test('an API that we lack is a warning where a function uses it', async () => {
  const inbox = `import { sendInboxMessage } from 'twenty-sdk/logic-function';`;
  const result = await build({
    'a.ts': fn('[client(), pure]', `import { client, pure } from './lib'`),
    'b.ts': fn('client()', `import { client } from './lib/client'`),
    'c.ts': fn('sdk.runAgent', `import * as sdk from 'twenty-sdk/logic-function'`),
    'd.ts': fn('null as typeof sendInboxMessage | null', inbox),
    'e.ts': fn('Api', `import { Api } from './passed-on'`),
    'passed-on.ts': `export { replaceCoreClient as Api } from 'twenty-client-sdk/generate'`,
    'lib/index.ts': `export * from './client'; export * from './dropped'; export const pure = 1`,
    'lib/client.ts': `${inbox}\nexport const client = () => sendInboxMessage()`,
    'lib/dropped.ts': `${inbox}\nexport const unused = () => sendInboxMessage()`,
    'script.ts': `${inbox}\nsendInboxMessage()`,
  });
  expect(result.problems).toEqual([]);
  expect(result.warnings.map(({ file, message }) => `${file} ${message.split(' ')[0]}`)).toEqual([
    'c.ts runAgent',
    'lib/client.ts sendInboxMessage',
    'passed-on.ts replaceCoreClient',
  ]);
});

test("a function can import ids from a front component's file", async () => {
  const result = await build({
    'package.json': JSON.stringify({ dependencies: { 'twenty-ui': '1' }, devDependencies: { react: '19' } }),
    'tsconfig.json': JSON.stringify({
      compilerOptions: { verbatimModuleSyntax: true, paths: { 'src/*': ['./src/*'] } },
    }),
    'src/a.ts': fn('[CARD_ID, LABEL, card.config.name]', `import card, { CARD_ID, LABEL } from 'src/card'`),
    'src/ids.ts': `export const PREFIX = 'id-'; export const OTHER = 2`,
    'src/form.tsx': `import { Button } from 'twenty-ui/input'; export const Form = () => <Button />`,
    'src/card.tsx': `
      import styled from '@emotion/styled';
      import { useState } from 'react';
      import { CoreApiClient } from 'twenty-client-sdk/core';
      import { defineFrontComponent } from 'twenty-sdk/define';
      import { Tag } from 'twenty-sdk/ui';
      import { Form } from 'src/form';
      import { OTHER, PREFIX } from './ids';
      import './card.css';

      export const CARD_ID = PREFIX + 'card';
      const LABEL = 'Card';
      const width = window.innerWidth + OTHER;
      const Box = styled.div\`width: \${width}px\`;
      export const useClient = () => useState(new CoreApiClient());
      const Card = () => <Box><Tag /><Form /></Box>;
      export { Card, LABEL };
      export default defineFrontComponent({ universalIdentifier: CARD_ID, component: Card /* ui */, name: 'card' });`,
  });
  expect(result).toMatchObject({ skipped: [{ file: 'src/card.tsx', what: 'front component' }], warnings: [] });
  expect(await run(result)).toEqual(['id-card', 'Card', 'card']);
});

test('the compiled SDK serves as well as its source', async () => {
  const root = join(sdkDir, '../..');
  const compiled = writeApp({});
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', join(root, 'tsconfig.sdk.json'), '--noCheck', '--outDir', compiled]);
  cpSync(join(sdkDir, 'twenty/unsupported.json'), join(compiled, 'sdk/twenty/unsupported.json'));
  const other = testBuilder({ sdkDir: join(compiled, 'sdk') });
  const result = await other.build({ 'a.ts': fn('FieldType.TEXT', `import { FieldType } from 'twenty-sdk/define'`) });
  expect(await other.run(result)).toBe('TEXT');
  expect((await other.mapOf(result.declarations[0])).sources).toContain('logicfn/logic-function.js');
});
