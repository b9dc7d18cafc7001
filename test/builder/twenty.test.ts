import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import type { Output } from '../../builder/bundle/compile.ts';
import { sdkUseOf } from '../../builder/bundle/contents.ts';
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

test('a function lists the APIs that we lack and that are left in its bundle', async () => {
  const result = await build({
    'a.ts': fn('[ask(), link()]', `import { ask, link } from './lib'`),
    'b.ts': fn('pure', `import { pure } from './lib'`),
    'c.ts': fn('sdk.ai.generate()', `import * as sdk from 'twenty-sdk'`),
    'd.ts': fn('rejecting("runAgent")', 'const rejecting = (name) => name'),
    'e.ts': fn('chargeCredits({})', `import { chargeCredits } from 'twenty-sdk/billing'`),
    'lib.ts': `
      import { getPublicAssetUrl, runAgent, sendInboxMessage } from 'twenty-sdk';
      const rejecting = () => null;
      export const ask = () => runAgent({}).catch(rejecting);
      export const link = () => getPublicAssetUrl('logo.png');
      export const unused = () => sendInboxMessage({});
      export const pure = 1;`,
  });
  expect(result.declarations.map(({ unsupportedApis }) => unsupportedApis)).toEqual([
    ['getPublicAssetUrl', 'runAgent'],
    undefined,
    ['ai'],
    undefined,
    undefined,
  ]);
});

test('what a bundle holds is found wherever the bundler breaks its lines', () => {
  const source = `call(Symbol.for('logicfn.runtime'), rejecting('runAgent'))`;
  const texts = Array.from(
    source,
    (_, index) => transformSync(source, { minifyWhitespace: true, lineLimit: index + 1 }).code,
  );
  expect(texts.some((text) => !text.includes('logicfn.runtime'))).toBe(true);
  for (const text of texts) {
    const output = { code: { text }, modules: ['logicfn:twenty/lacking.js'] } as Output;
    expect(sdkUseOf(output, new Set(['runAgent']))).toEqual({ usesRuntime: true, unsupportedApis: ['runAgent'] });
  }
});

test('the entry points and names of older versions work', async () => {
  const result = await build({
    'a.ts': fn(
      '[FieldType.RICH_TEXT_V2, FieldMetadataType.TEXT, Twenty === CoreApiClient, typeof MetadataApiClient, city]',
      `import { FieldMetadataType, STANDARD_OBJECT } from 'twenty-sdk';
      const city = STANDARD_OBJECT.person.fields.city.universalIdentifier;
      import { FieldType } from 'twenty-sdk/application';
      import { CoreApiClient } from 'twenty-sdk/clients';
      import Twenty, { MetadataApiClient } from 'twenty-sdk/generated';`,
    ),
  });
  expect(await run(result)).toEqual(['RICH_TEXT', 'TEXT', true, 'function', '20202020-5243-4ffb-afc5-2c675da41346']);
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
