// The part that records take in a deploy, a rollback and an uninstall.

import type { Problem } from '../../builder/protocol.ts';
import { invalidApp } from '../apps/activate.ts';
import type { Manifest } from '../apps/manifest.ts';
import { liveVersions } from '../apps/versions.ts';
import type { Database } from '../db/database.ts';
import type { AppChange, Apply, RecordsOutcome } from './app-change.ts';
import type { Report } from './model/gather.ts';
import { modelOf } from './model/model.ts';
import type { StoredModel } from './model/types.ts';
import { faultOfModel, workspaceModel } from './model/workspace-model.ts';
import { schemaChangesBetween } from './plan.ts';
import { referenceWarnings } from './references.ts';
import { changeModel } from './schema/change.ts';
import type { Obstacle } from './schema/row-checks.ts';

function problemOf(manifest: Manifest | undefined, { object, field, message }: Obstacle): Problem {
  const references = [object.nameSingular, object.universalIdentifier];
  const declared = manifest?.records?.fields.find((one) => one.name === field.name && references.includes(one.object));
  return { file: declared?.file, message };
}

/**
 * Calls `commit` with what must be applied in the transaction that makes the version live. Throws a Refusal if the
 * app's definitions clash with others', or if existing rows do not allow them.
 */
export async function withRecordChanges<Result>(
  database: Database,
  { workspace, before, after: manifest, isDryRun, onProgress }: AppChange,
  commit: (apply: Apply) => Promise<Result>,
): Promise<RecordsOutcome & { result: Result }> {
  const appId = (manifest ?? before)?.app.id;
  const outcome: RecordsOutcome = { changes: [], warnings: [] };

  async function target(stored: StoredModel): Promise<StoredModel> {
    const live = (await liveVersions(database.db, workspace)).map((version) => version.manifest);
    const others = live.filter(({ app }) => app.id !== appId);
    // What was already wrong with another app is not this change's to report.
    const known = new Set<string>();
    if (others.some(({ records }) => records))
      workspaceModel(stored, live, (owner, _definition, message) => known.add(owner.name + message));

    const problems: Problem[] = [];
    const report: Report = (owner, { file, dialect }, message) => {
      if (owner.appId === appId) (dialect === 'twenty' ? outcome.warnings : problems).push({ file, message });
      else if (owner.appId !== null && !known.has(owner.name + message))
        outcome.warnings.push({ message: `In the app "${owner.name}": ${message} Its data is kept.` });
    };
    const next = workspaceModel(stored, manifest ? [...others, manifest] : others, report);
    const fault = manifest && faultOfModel(next);
    if (fault) problems.push({ message: fault });
    if (problems.length > 0) throw invalidApp(problems);

    outcome.changes = schemaChangesBetween(stored, next);
    if (manifest) outcome.warnings.push(...referenceWarnings(manifest, modelOf(workspace.id, next)));
    return next;
  }

  const refuse = (obstacles: Obstacle[]): Error =>
    invalidApp(obstacles.map((obstacle) => problemOf(manifest, obstacle)));
  const result = await changeModel(database, workspace, { target, refuse, commit, isDryRun, onProgress });
  return { ...outcome, result };
}
