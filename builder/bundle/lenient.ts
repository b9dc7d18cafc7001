import type { Entry } from '../discovery/discover.ts';
import { compareText, type Findings } from '../problems.ts';
import { type BuildResult, type Declaration, isRecordKind, type Problem, recordKindInWords } from '../protocol.ts';

type Bundle = (entries: Entry[], findings: Findings) => Promise<Declaration[]>;

const isOptional = ({ kind, dialect }: Entry): boolean => dialect === 'twenty' && isRecordKind(kind);
const keyOf = ({ file, field, line, message }: Problem): string => JSON.stringify([file, field, line, message]);

/**
 * Earlier releases never built the record definitions of a Twenty app, and such an app must go on deploying. So those
 * files are bundled after the others, and one that does not build is skipped with a warning.
 */
export async function bundleLeniently(entries: Entry[], result: BuildResult, bundle: Bundle): Promise<void> {
  const required = entries.filter((entry) => !isOptional(entry));
  if (required.length > 0) result.declarations = await bundle(required, result);

  const optional = entries.filter(isOptional);
  if (optional.length === 0) return;
  const findings: Findings = { problems: [], warnings: result.warnings };
  const declarations = await bundle(optional, findings);
  result.declarations = [...result.declarations, ...declarations].sort((a, b) => compareText(a.file, b.file));

  const built = new Set(declarations.map(({ file }) => file));
  const failed = optional.filter(({ file }) => !built.has(file));
  if (failed.length === 0) return;
  for (const { file, kind } of failed) {
    if (isRecordKind(kind)) result.skipped.push({ file, what: recordKindInWords(kind) });
  }
  const reported = new Set(result.problems.map(keyOf));
  for (const cause of findings.problems.filter((problem) => !reported.has(keyOf(problem)))) {
    const message = `A record definition is skipped, because it does not build. ${cause.message}`;
    result.warnings.push({ ...cause, message });
  }
}
