import type { Program } from '@babel/types';
import { type Dialect, dialectOf } from '../sdk.ts';
import { decodeText } from '../source/text.ts';
import type { SourceTree } from '../source/tree.ts';
import { type CompilerOptions, findOwnFile } from '../source/tsconfig.ts';
import { follow, type Imported, importedBy, importsOf, nameOf, parseSource, walk } from './syntax.ts';

/** What discovery keeps of one of the app's files. */
interface Module {
  /** By exported name: the import that is passed on, or undefined for something that the file makes itself. */
  exports: Map<string, Imported | undefined>;
  /** The sources of `export * from`. */
  stars: string[];
  /** All that it imports at run time. */
  sources: string[];
}

/** Where an export is made: in an SDK, or in one of the app's files. */
export type Maker = { sdk: Dialect } | { file: string };

export interface AppModules {
  /** Follows an import through the files that pass it on. Undefined if it leads to another package, or nowhere. */
  makerOf(importer: string, imported: Imported): Maker | undefined;
  /** Whether a file imports `logicfn`, itself or through other files of the app. */
  leadsToLogicfn(file: string): boolean;
}

/** A file is parsed only when a question leads to it. */
export function readAppModules(tree: SourceTree, options: CompilerOptions): AppModules {
  const modules = new Map<string, Module>();

  function moduleOf(file: string): Module {
    let module = modules.get(file);
    if (!module) {
      try {
        module = summarise(parseSource(file, decodeText(tree.files.get(file) ?? new Uint8Array())));
      } catch {
        // The bundler reports the syntax error, if the file is needed.
        module = { exports: new Map(), stars: [], sources: [] };
      }
      modules.set(file, module);
    }
    return module;
  }

  function makerOf(importer: string, wanted: Imported): Maker | undefined {
    const pending = [{ importer, ...wanted }];
    const seen = new Set<string>();
    let sdk: Dialect | undefined;
    for (const { importer, from, name } of pending) {
      // `export *` of an SDK may lack the name, so the app's own files are all asked first.
      sdk ??= dialectOf(from);
      const file = dialectOf(from) ? undefined : findOwnFile(importer, from, options, tree);
      if (file === undefined || seen.has(`${name} ${file}`)) continue;
      seen.add(`${name} ${file}`);
      const { exports, stars } = moduleOf(file);
      const passedOn = exports.get(name);
      if (!exports.has(name)) pending.push(...stars.map((star) => ({ importer: file, from: star, name })));
      else if (passedOn?.name !== name) return { file };
      else {
        sdk = undefined;
        pending.push({ importer: file, ...passedOn });
      }
    }
    return sdk && { sdk };
  }

  const withoutLogicfn = new Set<string>();
  function leadsToLogicfn(start: string): boolean {
    const reached = new Set([start]);
    for (const file of reached) {
      if (withoutLogicfn.has(file)) continue;
      for (const source of moduleOf(file).sources) {
        if (dialectOf(source) === 'logicfn') return true;
        const own = findOwnFile(file, source, options, tree);
        if (own !== undefined) reached.add(own);
      }
    }
    for (const file of reached) withoutLogicfn.add(file);
    return false;
  }

  return { makerOf, leadsToLogicfn };
}

function summarise(program: Program): Module {
  const imports = importsOf(program);
  const module: Module = { exports: new Map(), stars: [], sources: [...imports.values()].map(({ from }) => from) };
  for (const statement of program.body) {
    if (statement.type !== 'ExportAllDeclaration' && statement.type !== 'ExportNamedDeclaration') continue;
    if (statement.exportKind === 'type') continue;
    const from = statement.source?.value;
    if (from !== undefined) module.sources.push(from);
    if (statement.type === 'ExportAllDeclaration') {
      module.stars.push(statement.source.value);
      continue;
    }
    const { declaration, specifiers } = statement;
    for (const specifier of specifiers) {
      if (specifier.type !== 'ExportSpecifier') continue;
      const { local, exported } = specifier;
      const passedOn = from === undefined ? importedBy(follow(program, local), imports) : { from, name: local.name };
      module.exports.set(nameOf(exported) ?? '', passedOn);
    }
    if (declaration?.type === 'FunctionDeclaration') module.exports.set(declaration.id?.name ?? '', undefined);
    for (const { id, init } of declaration?.type === 'VariableDeclaration' ? declaration.declarations : []) {
      walk(id, (node) => {
        if (node.type === 'Identifier') module.exports.set(node.name, undefined);
      });
      // Following a name costs a pass over the file, so only the names that discovery asks about are followed.
      const name = nameOf(id) ?? '';
      if (init && name.startsWith('define')) module.exports.set(name, importedBy(follow(program, init), imports));
    }
  }
  return module;
}
