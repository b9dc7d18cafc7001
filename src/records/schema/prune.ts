// `records prune`: the one thing that drops data.

import type pg from 'pg';
import type { Database } from '../../db/database.ts';
import { Refusal } from '../../errors.ts';
import { changeWorkspace, type Workspace } from '../../workspaces/workspaces.ts';
import { quote, tableSql } from '../engine/sql.ts';
import { dropUnusedFiles, unusedFiles } from '../files/prune.ts';
import { schemaNameOf } from '../model/model.ts';
import { assignPhysicalNames } from '../model/physical-names.ts';
import type { Field, RecordObject, StoredModel } from '../model/types.ts';
import { changeModel } from './change.ts';

export interface Pruned {
  objects: { name: string; records: number }[];
  fields: { object: string; name: string; values: number }[];
  files: number;
}

function withoutInactive(stored: StoredModel, only: string | undefined): StoredModel {
  const isChosen = ({ nameSingular, namePlural }: RecordObject): boolean =>
    [undefined, nameSingular, namePlural].includes(only);
  if (only !== undefined && !stored.objects.some(isChosen))
    throw new Refusal('NOT_FOUND', `The workspace has no object "${only}".`);

  const all = stored.objects.flatMap(({ fields }) => fields);
  // A declared field that the metadata API has switched off would only be made again, empty.
  const switchedOff = new Set(
    all.filter((field) => field.isSwitchedOff && !field.isCreatedAtRunTime).map(({ id }) => id),
  );
  const isHeld = ({ id, relation }: Field): boolean =>
    switchedOff.has(id) || switchedOff.has(relation?.targetFieldId ?? '');
  const dropped = new Set(
    stored.objects
      .filter(isChosen)
      .flatMap(({ isActive, fields }) => fields.filter((field) => !isActive || (!field.isActive && !isHeld(field))))
      .map(({ id }) => id),
  );
  const gone = new Set(stored.objects.filter((object) => isChosen(object) && !object.isActive).map(({ id }) => id));
  // A column cannot point at a table that has gone.
  const isKept = ({ id, relation }: Field): boolean => !dropped.has(id) && !gone.has(relation?.targetObjectId ?? '');
  const objects = structuredClone(stored.objects).filter(({ id }) => !gone.has(id));
  for (const object of objects) {
    object.fields = object.fields.filter(isKept);
    const ids = new Set(object.fields.map(({ id }) => id));
    object.indexes = object.indexes.filter(({ fields }) => fields.every(({ fieldId }) => ids.has(fieldId)));
  }
  return { ...stored, objects };
}

async function countLosses(
  client: pg.Client,
  schema: string,
  before: StoredModel,
  after: StoredModel,
): Promise<Omit<Pruned, 'files'>> {
  const losses: Omit<Pruned, 'files'> = { objects: [], fields: [] };
  const count = async (object: RecordObject, where: string): Promise<number> =>
    Number((await client.query(`select count(*) from ${tableSql(schema, object)} where ${where}`)).rows[0].count);
  for (const object of before.objects) {
    const kept = after.objects.find(({ id }) => id === object.id);
    if (!kept) losses.objects.push({ name: object.nameSingular, records: await count(object, 'true') });
    for (const { id, name, columns } of kept ? object.fields : []) {
      if (kept?.fields.some((field) => field.id === id)) continue;
      const names = Object.values(columns).map(quote);
      const values = names.length > 0 ? await count(object, `num_nonnulls(${names.join(', ')}) > 0`) : 0;
      losses.fields.push({ object: object.nameSingular, name, values });
    }
  }
  return losses;
}

/** Drops inactive objects and fields, of all objects or of one, and the files that no record mentions. */
export async function pruneRecords(
  { database, catalog, collect }: { database: Database; catalog: { sync(): Promise<void> }; collect(): void },
  workspace: Workspace,
  { dryRun, object }: { dryRun: boolean; object?: string },
): Promise<Pruned> {
  const client = await database.connect();
  try {
    let pruned: Pruned;
    let next: StoredModel;
    return await changeModel(database, workspace, {
      isDryRun: dryRun,
      async target(stored) {
        next = withoutInactive(stored, object);
        pruned = { ...(await countLosses(client, schemaNameOf(workspace.id), stored, next)), files: 0 };
        // What stays may take a name that has become free. A dry run counts files in the tables as they are named now.
        if (!dryRun) assignPhysicalNames(next.objects);
        return next;
      },
      refuse: (obstacles) => new Refusal('CONFLICT', obstacles.map(({ message }) => message).join(' ')),
      async commit(apply) {
        if (dryRun) return { ...pruned, files: (await unusedFiles(client, workspace.id, next)).files };
        await changeWorkspace(database.db, workspace, apply);
        const { files } = await dropUnusedFiles(client, workspace.id, next);
        await catalog.sync();
        collect();
        return { ...pruned, files };
      },
    });
  } finally {
    await client.end();
  }
}
