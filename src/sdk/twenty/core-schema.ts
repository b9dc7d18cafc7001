// Twenty generates CoreSchema from a workspace's objects. Apps read it while they load, when the server cannot be asked,
// so each member is worked out from its name: `enumPetKindEnum.CAT` is 'CAT', and `isPet` tests `__typename`.

import { typeGuard } from './type-guard.ts';

function createEnum(name: string): Record<string, string> {
  return new Proxy(
    {},
    {
      // Options are in capitals, and built-in values such as AscNullsFirst start with one. `then` and `toJSON` do not.
      get: (target, key) => (typeof key === 'string' && /^[A-Z]/.test(key) ? key : Reflect.get(target, key)),
      ownKeys() {
        throw new Error(`logicfn cannot list the values of CoreSchema.${name}. Name each value that you need.`);
      },
    },
  );
}

function createSchema(): Record<string, unknown> {
  return new Proxy(
    {},
    {
      get(target, key) {
        if (typeof key === 'symbol' || key in target) return Reflect.get(target, key);
        if (/^enum[A-Z]/.test(key)) return createEnum(key);
        return /^is[A-Z]/.test(key) ? typeGuard(key, [key.slice(2)]) : undefined;
      },
    },
  );
}

export const CoreSchema = /* @__PURE__ */ createSchema();
