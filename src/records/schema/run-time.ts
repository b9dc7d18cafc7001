// Changes of the model that no deploy makes: the first use of the standard objects, and the metadata API.

import { randomUUID } from 'node:crypto';
import type { Problem } from '../../../builder/protocol.ts';
import { asRecord } from '../../apps/fields.ts';
import { liveVersions } from '../../apps/versions.ts';
import type { Database } from '../../db/database.ts';
import { changeWorkspace, type Workspace } from '../../workspaces/workspaces.ts';
import { createGate } from '../db/gate.ts';
import { checkField } from '../definitions/field.ts';
import { badInput, forbidden, RecordError, shown } from '../errors.ts';
import { isRelationType } from '../model/field-types.ts';
import { namesOf } from '../model/gather.ts';
import { isSystemFieldName } from '../model/system-fields.ts';
import type { Field, RecordObject, StoredModel } from '../model/types.ts';
import { faultOfModel, workspaceModel } from '../model/workspace-model.ts';
import type { Caller, NewField, Rights } from '../session.ts';
import { changeModel } from './change.ts';

interface Asker {
  caller: Caller;
  rights: Rights;
}

/** Each change has connections of its own, and any app may ask for one, so they wait here. */
const inTurn = createGate({ connections: 4, workspaceConnections: 1, workspaceWaiting: 100, waitMs: 30_000 });

/** `edit` gets a copy of the stored model to change. Gives the model that results. */
function editModel(
  database: Database,
  workspace: Workspace,
  edit: (copy: StoredModel) => void,
  wantsStandardObjects = false,
): Promise<StoredModel> {
  let next: StoredModel;
  return inTurn(workspace.id, () =>
    changeModel(database, workspace, {
      async target(stored) {
        const copy = structuredClone(stored);
        edit(copy);
        const manifests = (await liveVersions(database.db, workspace)).map(({ manifest }) => manifest);
        next = workspaceModel(copy, manifests, () => {}, wantsStandardObjects);
        const fault = faultOfModel(next);
        if (fault) throw badInput(fault);
        return next;
      },
      refuse: (obstacles) => badInput(obstacles.map(({ message }) => message).join(' ')),
      commit: (apply) => changeWorkspace(database.db, workspace, apply).then(() => next),
    }),
  );
}

export async function addStandardObjects(database: Database, workspace: Workspace): Promise<void> {
  await editModel(database, workspace, () => {}, true);
}

/** An app needs no flag for what is its own. */
function requireDataModel({ caller, rights }: Asker, ...ownerIds: (string | null | undefined)[]): void {
  if (rights.hasFlag('DATA_MODEL') || (caller.kind === 'app' && ownerIds.includes(caller.appId))) return;
  throw forbidden("changing another's object or field needs the permission flag DATA_MODEL in the app's role.");
}

const fieldIn = ({ objects }: StoredModel, id: string): Field | undefined =>
  objects.flatMap(({ fields }) => fields).find((field) => field.id === id);

function requireFreeName({ nameSingular, fields }: RecordObject, field: Pick<Field, 'id' | 'name'>): void {
  if (fields.some((other) => other.isActive && other.id !== field.id && namesOf(other).includes(field.name)))
    throw badInput(
      `Name "${field.name}" is not available: ${nameSingular} has a field that already exists with that name.`,
    );
}

export async function createField(
  database: Database,
  workspace: Workspace,
  asker: Asker,
  objectId: string,
  { settings, isActive, ...given }: NewField,
): Promise<Field> {
  if (isRelationType(given.type as Field['type']))
    throw badInput('A relation cannot be created at run time. Declare it with defineField.');
  const findings = { problems: [] as Problem[], warnings: [], skipped: [] };
  const config = { ...given, universalSettings: asRecord(settings) };
  const [definition] = checkField({ file: '', dialect: 'twenty' }, config, objectId, '', findings);
  const [problem] = [...findings.problems, ...findings.warnings];
  if (problem || !definition)
    throw badInput(`The field is not valid: ${[problem?.field, problem?.message].join(' ').trim()}.`);

  const { file, dialect, object: _object, universalIdentifier, relation, ...declared } = definition;
  const [id, now] = [randomUUID(), new Date().toISOString()];
  const model = await editModel(database, workspace, ({ objects }) => {
    const object = objects.find((candidate) => candidate.id === objectId && candidate.isActive);
    if (!object) throw new RecordError('NOT_FOUND', `The workspace has no object with the id ${shown(objectId)}.`);
    requireDataModel(asker, object.appId);
    requireFreeName(object, { id, name: declared.name });
    object.fields.push({
      ...{ id, universalIdentifier: id, hasOwnIdentifier: false, appId: null, createdAt: now, updatedAt: now },
      ...declared,
      isSwitchedOff: isActive === false || undefined,
      ...{ isActive: true, isSystem: false, isCreatedAtRunTime: true, columns: {} },
    });
  });
  return fieldIn(model, id) as Field;
}

export async function setFieldActive(
  database: Database,
  workspace: Workspace,
  asker: Asker,
  fieldId: string,
  isActive: boolean,
): Promise<Field> {
  const model = await editModel(database, workspace, (copy) => {
    const field = fieldIn(copy, fieldId);
    const object = copy.objects.find(({ fields }) => field && fields.includes(field));
    if (!field || !object)
      throw new RecordError('NOT_FOUND', `The workspace has no field with the id ${shown(fieldId)}.`);
    requireDataModel(asker, field.appId, object.appId);
    if (!isActive && (isSystemFieldName(field.name) || field.id === object.labelFieldId))
      throw badInput(`The field "${field.name}" cannot be made inactive: it is a system field or the object's label.`);
    if (isActive && field.isCreatedAtRunTime) requireFreeName(object, field);
    const otherSide = field.relation && fieldIn(copy, field.relation.targetFieldId);
    for (const side of otherSide ? [field, otherSide] : [field]) side.isSwitchedOff = isActive ? undefined : true;
  });
  const field = fieldIn(model, fieldId) as Field;
  if (field.isActive !== isActive)
    throw badInput(`The field "${field.name}" stays inactive, since no live app declares it.`);
  return field;
}
