import { setImmediate } from 'node:timers/promises';
import type { Node, Program } from '@babel/types';
import { compareText, type Findings, placeIn } from '../problems.ts';
import type { DeclarationKind, Skipped } from '../protocol.ts';
import { type Dialect, dialectOf } from '../sdk.ts';
import { decodeText } from '../source/text.ts';
import type { SourceTree } from '../source/tree.ts';
import type { AppModules } from './modules.ts';
import { inWords, KINDS, RECORD_DEFINES, TWENTY_DEFINES } from './names.ts';
import {
  defaultExportOf,
  follow,
  type Imported,
  importedBy,
  importsOf,
  parseSource,
  placeOf,
  unwrap,
  walk,
} from './syntax.ts';

/** A file to bundle. */
export interface Entry {
  file: string;
  kind: DeclarationKind;
  /** Undefined when the `define…` function came through one of the app's own files. */
  dialect: Dialect | undefined;
  /** The `define…` function is the app's own version of Twenty's, and may return the settings as they are. */
  hasOwnHelper?: boolean;
}

export interface App {
  tree: SourceTree;
  modules: AppModules;
  isOwnImport(specifier: string): boolean;
  /** Whether package.json lists twenty-sdk. */
  namesTwenty: boolean;
}

export interface Discovery {
  entries: Entry[];
  skipped: Skipped[];
}

const isKnown = (name: string): boolean => KINDS.has(name);

const CODE_FILE = /(?<!\.d)\.[cm]?[jt]sx?$/;
const DECLARING_FILE = /\.(ts|tsx|js|mjs)$/;
const TEST_FILE = /(^|\/)__tests__\/|[.-](test|spec)\.\w+$/;
const DEFINE_NAMES = /\bdefine[A-Z]\w*/g;

/** Finds the app's declarations by reading its code, never by running it. */
export async function discover(app: App, findings: Findings): Promise<Discovery> {
  const discovery: Discovery = { entries: [], skipped: [] };
  for (const [file, bytes] of [...app.tree.files].sort(([a], [b]) => compareText(a, b))) {
    if (!CODE_FILE.test(file)) continue;
    const text = decodeText(bytes);
    const names = text.match(DEFINE_NAMES);
    if (!names) continue;
    // Parsing is synchronous, and a server in this process has routes to answer.
    await setImmediate();
    let program: Program;
    try {
      program = parseSource(file, text);
    } catch (error) {
      const { message, loc } = error as Error & { loc?: { line: number; column: number } };
      const fault = {
        message: `Syntax error: ${message.replace(/\.? \(\d+:\d+\)$/, '')}`,
        ...(loc ? placeIn(file, text, loc.line, loc.column + 1) : { file }),
      };
      if (names.some(isKnown) || /['"](logicfn|twenty-sdk)\b/.test(text)) findings.problems.push(fault);
      else if (names.some((name) => RECORD_DEFINES.has(name))) findings.warnings.push(fault);
      continue;
    }
    inspect({ file, text, program }, app, discovery, findings);
  }
  return discovery;
}

interface DefineCall {
  name: string;
  /** `here` is a name that is not imported. */
  origin: Dialect | 'app' | 'here';
  imported?: Imported;
}

function inspect(
  { file, text, program }: { file: string; text: string; program: Program },
  { modules, isOwnImport, namesTwenty }: App,
  discovery: Discovery,
  findings: Findings,
): void {
  const imports = importsOf(program);
  const note = (list: keyof Findings, node: Node, message: string): void => {
    findings[list].push({ message, ...placeOf(file, text, node) });
  };

  function asDefineCall(node: Node, resolve: (callee: Node) => Node): DefineCall | undefined {
    if (node.type !== 'CallExpression') return undefined;
    const written = unwrap(node.callee);
    const imported = importedBy(resolve(written), imports);
    const localName = written.type === 'Identifier' ? written.name : '';
    const name = imported && imported.name !== 'default' ? imported.name : localName;
    if (!/^define[A-Z]/.test(name)) return undefined;
    if (!imported) return { name, origin: 'here' };
    const origin = dialectOf(imported.from) ?? (isOwnImport(imported.from) ? 'app' : undefined);
    return origin && { name, origin, imported };
  }

  /** What a function that does not come straight from an SDK stands for. Undefined if it is simply the app's own. */
  function trace({ name, imported }: DefineCall): Omit<Entry, 'file' | 'kind'> | undefined {
    if (!TWENTY_DEFINES.has(name) || (isKnown(name) && !namesTwenty)) return undefined;
    const maker = imported ? modules.makerOf(file, imported) : { file };
    if (maker && 'sdk' in maker) return isKnown(name) ? undefined : { dialect: maker.sdk };
    // Twenty's build goes by the name alone, so some apps write these functions themselves and import no SDK.
    const isHelper = namesTwenty && maker && !modules.leadsToLogicfn(maker.file);
    return isHelper ? { dialect: 'twenty', hasOwnHelper: true } : undefined;
  }

  function declare(node: Node, call: DefineCall): void {
    const { name, origin } = call;
    if (!DECLARING_FILE.test(file)) {
      note('warnings', node, 'This file declares nothing: only .ts, .tsx, .js and .mjs files can');
      return;
    }
    const isMissing = origin === 'here' && !new RegExp(`(function|var|let|const)\\s+${name}\\b`).test(text);
    if (isMissing && isKnown(name)) {
      note('problems', node, `${name} is not imported. Add: import { ${name} } from 'logicfn'`);
      return;
    }
    const traced = origin === 'logicfn' || origin === 'twenty' ? { dialect: origin } : !isMissing && trace(call);
    const kind = KINDS.get(name) ?? RECORD_DEFINES.get(name);
    if (traced && kind) discovery.entries.push({ file, kind, ...traced });
    else if (traced && traced.dialect === 'twenty') discovery.skipped.push({ file, what: inWords(name) });
    else if (origin === 'app' && kind && isKnown(name)) discovery.entries.push({ file, kind, dialect: undefined });
    else if (origin === 'logicfn') {
      note(
        'problems',
        node,
        `logicfn has no ${name}. It has ${[...KINDS.keys(), ...RECORD_DEFINES.keys()].join(', ')}`,
      );
    } else {
      note('warnings', node, `This file declares nothing: ${name} is the app's own function, not one of logicfn's`);
    }
  }

  const exported = defaultExportOf(program);
  const declared = exported && asDefineCall(exported, (callee) => follow(program, callee));
  if (exported && declared) declare(exported, declared);

  if (TEST_FILE.test(file)) return;
  walk(program, (node) => {
    const call = node !== exported && asDefineCall(node, (callee) => callee);
    if (!call || call.origin === 'here') return;
    if (isKnown(call.name) || (call.origin === 'logicfn' && RECORD_DEFINES.has(call.name))) {
      note('warnings', node, `This ${call.name} call declares nothing, because it is not its file's default export`);
    }
  });
}
