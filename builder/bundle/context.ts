import type { PackageJson } from '../source/package-json.ts';
import type { SourceTree } from '../source/tree.ts';
import type { CompilerOptions } from '../source/tsconfig.ts';
import type { Stage } from './stage.ts';

/** What the bundler needs to know about the app that it builds. */
export interface BundleContext {
  tree: SourceTree;
  manifest: PackageJson;
  compilerOptions: CompilerOptions;
  isOwnImport(specifier: string): boolean;
  frontComponents: Set<string>;
  /** The entry files that call the app's own version of a `define…` function. */
  withOwnHelper: Set<string>;
  stage: Stage;
  sdkDir: string;
}

/** The bundler's names for modules that are not files of the stage. It shows them as `<namespace>:<path>`. */
export const NAMESPACE = { entry: 'entry', sdk: 'logicfn', missing: 'missing', addon: 'addon' } as const;

/** For a path relative to the stage. */
export const isDependencyFile = (file: string): boolean => file.startsWith('node_modules/');

/** The folder of the package that holds a dependency's file, and the package's name. */
export function packageOf(file: string): { folder: string; name: string } | undefined {
  const [, folder, name] = /^((?:.*\/)?node_modules\/((?:@[^/]+\/)?[^/]+))\//.exec(file) ?? [];
  return folder && name ? { folder, name } : undefined;
}
