import { createRequire } from 'node:module';
import { describe, expect, test } from 'vitest';
import * as billing from '../../src/sdk/twenty/billing.ts';
import * as core from '../../src/sdk/twenty/client-core.ts';
import * as generate from '../../src/sdk/twenty/client-generate.ts';
import * as metadata from '../../src/sdk/twenty/client-metadata.ts';
import * as rest from '../../src/sdk/twenty/client-rest.ts';
import * as clients from '../../src/sdk/twenty/clients.ts';
import * as define from '../../src/sdk/twenty/define.ts';
import * as front from '../../src/sdk/twenty/front-component.ts';
import * as root from '../../src/sdk/twenty/index.ts';
import * as logicFunction from '../../src/sdk/twenty/logic-function.ts';
import unsupported from '../../src/sdk/twenty/unsupported.json' with { type: 'json' };
import * as utils from '../../src/sdk/twenty/utils.ts';

const real = createRequire(new URL('../packages/', import.meta.url));

const entries = {
  'twenty-sdk/define': define,
  'twenty-sdk/logic-function': logicFunction,
  'twenty-sdk/utils': utils,
  'twenty-sdk/billing': billing,
  'twenty-sdk/front-component': front,
  'twenty-client-sdk/core': core,
  'twenty-client-sdk/metadata': metadata,
  'twenty-client-sdk/rest': rest,
  'twenty-client-sdk/generate': generate,
};
const everything = Object.assign({}, ...Object.values(entries));

function shape(value) {
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object') return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, shape(member)]));
}

describe('exports', () => {
  test.each(Object.keys(entries))('%s has every real export, with its value', (path) => {
    const theirs = real(path);
    const ours = Object.fromEntries(Object.keys(theirs).map((name) => [name, entries[path][name]]));
    expect(shape(ours)).toStrictEqual(shape(theirs));
  });

  test('the root has everything of the twenty-sdk entries', () => {
    const names = [define, logicFunction, utils, billing, front].flatMap(Object.keys);
    expect(Object.keys(root).sort()).toEqual([...new Set(names)].sort());
  });

  test('the older client entry has both GraphQL clients', () => {
    expect({ ...clients }).toEqual({ ...core, ...metadata });
  });

  test.each(['USER_APPS', 'WORKSPACE_APPS'])('the unlisted permission flag %s is there', (name) => {
    expect(define.SystemPermissionFlag[name]).toBe(real('twenty-sdk/define').SystemPermissionFlag[name]);
  });
});

describe('definitions', () => {
  const names = [...Object.keys(define).filter((name) => name.startsWith('define')), 'extendObject'];

  test.each(names)('%s passes its config through and never throws', (name) => {
    const config = Object.freeze({ name: 'a', handler: () => 1, triggers: [{ type: 'route', path: '/a' }] });
    const result = everything[name](config);
    expect(result).toEqual({ success: true, config, errors: [], warnings: [] });
    expect(result.config).toBe(config);
    for (const bad of [undefined, null, 7]) expect(everything[name](bad).config).toBe(bad);
  });

  test('a function without a handler is reported', () => {
    expect(define.defineFunction({})).toMatchObject({ success: false, errors: [expect.stringContaining('handler')] });
  });

  test('an availability expression can be evaluated at load', async () => {
    const { everyEquals, includes, numberOfSelectedRecords, objectPermissions, pageType, selectedRecords } = define;
    const evaluate = () => [
      everyEquals(selectedRecords, 'status', 'DRAFT'),
      includes(['RECORD_PAGE'], pageType),
      numberOfSelectedRecords > 1,
      !objectPermissions.nested.canUpdate,
      selectedRecords.at(0).name.length >= 3,
    ];
    expect(evaluate()).toEqual([false, false, false, false, false]);
    expect((await pageType) === pageType).toBe(true);
  });

  test('an availability operator refuses real data rather than answer wrongly', () => {
    expect(() => define.includes(['a'], 'a')).toThrow(/^includes .* conditionalAvailabilityExpression/);
  });
});

describe('APIs that logicfn lacks', () => {
  /** Every way to use an export, as [the name an error should give, the call]. */
  function uses(name, value) {
    const methods = (object, keys) =>
      keys.filter((key) => typeof object[key] === 'function').map((key) => [`${name}.${key}`, () => object[key]()]);
    if (typeof value === 'object') return methods(value, Object.keys(value));
    if (typeof value !== 'function') return [];
    if (!Function.prototype.toString.call(value).startsWith('class')) return [[name, () => value()]];
    const keys = Object.getOwnPropertyNames(value.prototype).filter((key) => key !== 'constructor');
    return methods(new value(), keys);
  }

  test('unsupported.json lists exactly the exports that fail, and each error names the API', async () => {
    const failing = new Set();
    for (const [name, value] of Object.entries(everything)) {
      for (const [api, use] of uses(name, value)) {
        try {
          await use();
        } catch (error) {
          if (error.name !== 'UnsupportedApiError') continue;
          expect(error.message.split(' ')[0]).toBe(api);
          failing.add(name);
        }
      }
    }
    expect(unsupported).toEqual([...failing].sort());
  });

  test('asynchronous calls reject, so that .catch works, and synchronous ones throw', async () => {
    expect(await logicFunction.kv.get('key').catch(() => 'fallback')).toBe('fallback');
    expect(() => utils.getPublicAssetUrl('logo.png')).toThrow('getPublicAssetUrl');
  });
});

test('the billing calls answer as the real ones do where there is no billing', async () => {
  for (const name of ['chargeCredits', 'getCreditAvailability']) {
    const charge = { creditsUsedMicro: 5, operation: 'lookup' };
    expect(await everything[name](charge)).toEqual(await real('twenty-sdk/billing')[name](charge));
  }
});

test.each([
  ['twenty-sdk/logic-function', 'RetryableLogicFunctionError', ['later']],
  ['twenty-sdk/logic-function', 'AppConnectionAuthFailedError', ['connection-1']],
  ['twenty-client-sdk/rest', 'RestApiClientError', ['no', { status: 404, statusText: 'Gone', url: '/a', body: {} }]],
])('%s: %s has the real name and fields', (path, name, args) => {
  const error = new entries[path][name](...args);
  expect(error).toBeInstanceOf(Error);
  expect({ ...error }).toEqual({ ...new (real(path)[name])(...args), name });
  expect(error.message).toContain(args[0]);
});
