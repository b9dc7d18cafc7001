import type { Declaration } from '../protocol.ts';
import type { Output } from './compile.ts';
import { NAMESPACE } from './context.ts';

const TWENTY_CLIENT = new RegExp(`^${NAMESPACE.sdk}:twenty/client-(core|metadata|rest)\\.[jt]s$`);
const LACKING_MODULE = new RegExp(`^${NAMESPACE.sdk}:twenty/lacking\\.[jt]s$`);
/** A call of one of lacking.ts's functions, which the bundler numbers if the app uses the same name. */
const STAND_IN = /\b(?:rejecting|throwing|lackingError)\d*\(\s*"(\w+)/g;

/** What of the SDK is left in a bundle, now that unused code has been dropped. */
export function sdkUseOf(
  { code, modules }: Output,
  unsupported: Set<string>,
): Pick<Declaration, 'usesRuntime' | 'usesTwentyApi' | 'unsupportedApis'> {
  // The bundler breaks long lines, also in the middle of a string.
  const text = code.text.replaceAll('\\\n', '');
  const standIns = modules.some((module) => LACKING_MODULE.test(module)) ? [...text.matchAll(STAND_IN)] : [];
  const unsupportedApis = [...new Set(standIns.map(([, name = '']) => name))].filter((name) => unsupported.has(name));
  return {
    ...(text.includes('logicfn.runtime') && { usesRuntime: true }),
    ...(modules.some((module) => TWENTY_CLIENT.test(module)) && { usesTwentyApi: true }),
    ...(unsupportedApis.length > 0 && { unsupportedApis: unsupportedApis.sort() }),
  };
}
