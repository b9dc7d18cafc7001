import { setImmediate } from 'node:timers/promises';
import type { Node, Program } from '@babel/types';
import { compareText, type Findings, placeIn } from '../problems.ts';
import type { DeclarationKind, RecordKind, Skipped } from '../protocol.ts';
import { type Dialect, dialectOf } from '../sdk.ts';
import { decodeText } from '../source/text.ts';
import type { SourceTree } from '../source/tree.ts';
import { defaultExportOf, follow, importedBy, importsOf, parseSource, placeOf, unwrap, walk } from './syntax.ts';

/** A file to bundle. */
export interface Entry {
  file: string;
  kind: DeclarationKind;
  /** Undefined when the `define…` function came through one of the app's own files. */
  dialect: Dialect | undefined;
}

export interface Discovery {
  entries: Entry[];
  skipped: Skipped[];
}

const KINDS = new Map<string, DeclarationKind>([
  ['defineLogicFunction', 'function'],
  ['defineFunction', 'function'],
  ['defineApplication', 'application'],
  ['definePreInstallLogicFunction', 'preInstall'],
  ['definePostInstallLogicFunction', 'postInstall'],
  ['defineConnectionProvider', 'connectionProvider'],
]);
/** Other libraries and apps use these names too, so they count only when they come from an SDK. */
const RECORD_DEFINES = new Map<string, RecordKind>([
  ['defineObject', 'object'],
  ['defineField', 'field'],
  ['defineIndex', 'index'],
  ['defineRole', 'role'],
  ['defineApplicationRole', 'applicationRole'],
]);
const isKnown = (name: string): boolean => KINDS.has(name);

const CODE_FILE = /(?<!\.d)\.[cm]?[jt]sx?$/;
const DECLARING_FILE = /\.(ts|tsx|js|mjs)$/;
const TEST_FILE = /(^|\/)__tests__\/|[.-](test|spec)\.\w+$/;
const DEFINE_NAMES = /\bdefine[A-Z]\w*/g;

/** Finds the app's declarations by reading its code, never by running it. */
export async function discover(
  tree: SourceTree,
  isOwnImport: (specifier: string) => boolean,
  findings: Findings,
): Promise<Discovery> {
  const discovery: Discovery = { entries: [], skipped: [] };
  for (const [file, bytes] of [...tree.files].sort(([a], [b]) => compareText(a, b))) {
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
      if (names.some(isKnown) || /['"](logicfn|twenty-sdk)\b/.test(text)) {
        const { message, loc } = error as Error & { loc?: { line: number; column: number } };
        findings.problems.push({
          message: `Syntax error: ${message.replace(/\.? \(\d+:\d+\)$/, '')}`,
          ...(loc ? placeIn(file, text, loc.line, loc.column + 1) : { file }),
        });
      }
      continue;
    }
    inspect({ file, text, program }, isOwnImport, discovery, findings);
  }
  return discovery;
}

interface DefineCall {
  name: string;
  /** `here` is a name that is not imported. */
  origin: Dialect | 'app' | 'here';
}

function inspect(
  { file, text, program }: { file: string; text: string; program: Program },
  isOwnImport: (specifier: string) => boolean,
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
    return origin && { name, origin };
  }

  function declare(node: Node, { name, origin }: DefineCall): void {
    const kind = KINDS.get(name) ?? RECORD_DEFINES.get(name);
    if (!DECLARING_FILE.test(file)) {
      note('warnings', node, 'This file declares nothing: only .ts, .tsx, .js and .mjs files can');
    } else if (origin === 'here' && isKnown(name) && !new RegExp(`(function|var|let|const)\\s+${name}\\b`).test(text)) {
      note('problems', node, `${name} is not imported. Add: import { ${name} } from 'logicfn'`);
    } else if (origin === 'here' || (origin === 'app' && !isKnown(name))) {
      note('warnings', node, `This file declares nothing: ${name} is the app's own function, not one of logicfn's`);
    } else if (kind) {
      discovery.entries.push({ file, kind, dialect: origin === 'app' ? undefined : origin });
    } else if (origin === 'twenty') {
      discovery.skipped.push({ file, what: inWords(name) });
    } else {
      note(
        'problems',
        node,
        `logicfn has no ${name}. It has ${[...KINDS.keys(), ...RECORD_DEFINES.keys()].join(', ')}`,
      );
    }
  }

  const exported = defaultExportOf(program);
  const declared = exported && asDefineCall(exported, (callee) => follow(program, callee));
  if (exported && declared) declare(exported, declared);

  if (TEST_FILE.test(file)) return;
  walk(program, (node) => {
    const call = node !== exported && asDefineCall(node, (callee) => callee);
    if (call && call.origin !== 'here' && isKnown(call.name)) {
      note('warnings', node, `This ${call.name} call declares nothing, because it is not its file's default export`);
    }
  });
}

/** "front component" for `defineFrontComponent`. */
function inWords(name: string): string {
  return name
    .slice('define'.length)
    .replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, ' ')
    .toLowerCase();
}
