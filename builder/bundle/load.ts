import { readFile, realpath } from 'node:fs/promises';
import { extname, join } from 'node:path';
import type { Loader, OnLoadResult, Plugin } from 'esbuild';
import { withoutComponent } from '../discovery/front-component.ts';
import { decodeText, isUnicode } from '../source/text.ts';
import { pathWithin } from '../source/tree.ts';
import { type BundleContext, NAMESPACE, packageOf } from './context.ts';

const SCRIPT = /\.[cm]?[jt]sx?$/;

/**
 * The bundler follows a file's last source map comment, and from there reads any path on this machine.
 * One more comment that leads nowhere stops it.
 */
export const NO_INPUT_MAP = '\n//# sourceMappingURL=about:blank';

/**
 * The bundler cannot know what an external module exports, so it lets any name be imported from this one. CommonJS would
 * do the same, but not in an app whose package.json has `"type": "module"`.
 */
const EXPORTS_ANY_NAME = "export * from 'node:util'; export default {}";

/** The text of one of the app's own files, as it is bundled. */
export function textToBundle(context: BundleContext, file: string, bytes: Uint8Array): string {
  const text = decodeText(bytes);
  return context.frontComponents.has(file) ? withoutComponent(file, text) : text;
}

/** Every module passes through here, however its import was resolved. Those in `broken` load as empty. */
export function loadPlugin(context: BundleContext, broken: Set<string>): Plugin {
  const { stage, tree, sdkDir } = context;

  async function loadFile(path: string): Promise<OnLoadResult | undefined> {
    const file = pathWithin(stage.root, path);
    const real = file !== undefined && tree.files.has(file) ? path : await realpath(path);
    const ownFile = pathWithin(stage.root, real);
    const isInstalled = stage.modules !== undefined && pathWithin(stage.modules, real) !== undefined;
    if (file === undefined || (ownFile === undefined && !isInstalled)) {
      return { errors: [{ text: "This import leads outside the app's folder and its dependencies" }] };
    }
    if (broken.has(file)) return { contents: EXPORTS_ANY_NAME, loader: 'js' };
    if (file.endsWith('.node')) return { contents: addonStandIn(packageOf(file)?.name ?? file, false), loader: 'js' };
    if (file.endsWith('.css')) return { contents: '', loader: 'empty' };
    if (!SCRIPT.test(file) && !file.endsWith('.json')) return undefined;

    const bytes = ownFile === undefined ? undefined : tree.files.get(ownFile);
    if (bytes && !isUnicode(bytes)) {
      return { errors: [{ text: `${file} is not valid UTF-8 or UTF-16. Save it as UTF-8`, location: { file } }] };
    }
    const text = bytes ? textToBundle(context, ownFile ?? file, bytes) : await readFile(real, 'utf8');
    const hasInputMap = SCRIPT.test(file) && text.includes('sourceMappingURL=');
    return { contents: hasInputMap ? text + NO_INPUT_MAP : text, loader: 'default' };
  }

  return {
    name: 'load',
    setup(build) {
      build.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => loadFile(path));
      build.onLoad({ filter: /./, namespace: NAMESPACE.entry }, ({ path }) => ({
        contents: entryModule(path, context.withOwnHelper.has(path)),
        resolveDir: stage.root,
      }));
      build.onLoad({ filter: /./, namespace: NAMESPACE.sdk }, async ({ path }) => ({
        contents: decodeText(await readFile(join(sdkDir, path))),
        loader: extname(path).slice(1) as Loader,
      }));
      build.onLoad({ filter: /./, namespace: NAMESPACE.missing }, ({ path }) => ({
        contents: `module.exports = undefined; ${throwNotFound(`Cannot find module '${path}'`)}`,
      }));
      build.onLoad({ filter: /./, namespace: NAMESPACE.addon }, ({ path, suffix }) => ({
        contents: addonStandIn(path, suffix !== ''),
      }));
    },
  };
}

/** Exporting the default alone lets the file's other exports be dropped. A sandbox expects `{config}`. */
function entryModule(file: string, mayBeBareSettings: boolean): string {
  const source = JSON.stringify(`./${file}`);
  if (!mayBeBareSettings) return `export { default } from ${source}`;
  return `import defined from ${source}; export default 'config' in Object(defined) ? defined : { config: defined }`;
}

// Packages check this code before they fall back to JavaScript.
const throwNotFound = (message: string): string =>
  `throw Object.assign(new Error(${JSON.stringify(message)}), { code: 'MODULE_NOT_FOUND' });`;

/** An addon fails when it is required, and a package that finds addons when it is called. */
function addonStandIn(name: string, isLoader: boolean): string {
  const fail = throwNotFound(`The native addon of "${name}" cannot be loaded: functions run JavaScript only`);
  return `function load() { ${fail} }\nmodule.exports = ${isLoader ? 'load.find = load.path = load' : 'load()'};`;
}
