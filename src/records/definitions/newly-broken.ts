import { RECORD_KINDS, recordKindInWords } from '../../../builder/protocol.ts';
import type { Findings } from '../../apps/findings.ts';
import type { Manifest } from '../../apps/manifest.ts';

const KINDS = RECORD_KINDS.map(recordKindInWords);

/**
 * A Twenty definition that does not work is only skipped, with a warning. But if it works in the live version, skipping
 * it would hide its records or take the app's rights away, so the deploy is refused.
 */
export function refuseNewlyBroken({ records, skipped }: Manifest, findings: Findings): void {
  if (!records) return;
  const { objects, fields, indexes, role } = records;
  const working = new Set([...objects, ...fields, ...indexes, role].map((definition) => definition?.file));
  for (const { file } of skipped) working.delete(file);
  for (const { file } of findings.skipped.filter((part) => working.has(part.file) && KINDS.includes(part.what))) {
    const own = findings.warnings.filter((warning) => warning.file === file);
    // Without a warning of its own, the fault is in a file that it imports.
    const causes = own.length > 0 ? own : findings.warnings.filter(({ line }) => line !== undefined);
    findings.problems.push({ file, message: 'It works in the live version, but would now be skipped.' });
    findings.problems.push(...causes.filter((cause) => !findings.problems.includes(cause)));
  }
}
