// Objects and fields in the metadata API. A property that is a function is called only if a query selects it.

import { badInput, RecordError, shown } from '../errors.ts';
import type { Field, RecordObject, StoredModel } from '../model/types.ts';
import type { Session } from '../session.ts';
import { type ConnectionArgs, connectionOf } from './connections.ts';
import { identifierFrom } from './ids.ts';
import { offerStandardObjects } from './offer-standard-objects.ts';
import { attributesOf, fieldsById, fieldView, objectView, type PlacedField } from './views.ts';

function relationNode(stored: StoredModel, source: PlacedField): object | undefined {
  const { relation } = source.field;
  const target = relation && fieldsById(stored).get(relation.targetFieldId);
  return (
    target && {
      type: relation.type,
      sourceObjectMetadata: () => objectNode(stored, source.object),
      sourceFieldMetadata: () => fieldNode(stored, source),
      targetObjectMetadata: () => objectNode(stored, target.object),
      targetFieldMetadata: () => fieldNode(stored, target),
    }
  );
}

function morphRelations(stored: StoredModel, { object, field }: PlacedField): object[] | undefined {
  if (field.type !== 'MORPH_RELATION') return undefined;
  const isSibling = (other: Field): boolean => (other.morphId ?? other.id) === (field.morphId ?? field.id);
  return object.fields.filter(isSibling).flatMap((other) => relationNode(stored, { object, field: other }) ?? []);
}

const fieldNode = (stored: StoredModel, placed: PlacedField): object => ({
  ...fieldView(stored, placed.object, placed.field),
  object: () => objectNode(stored, placed.object),
  relation: () => relationNode(stored, placed),
  morphRelations: () => morphRelations(stored, placed),
});

const fieldsConnection = (stored: StoredModel, fields: PlacedField[], args: ConnectionArgs): object =>
  connectionOf(
    fields,
    {
      idOf: ({ field }) => field.id,
      attributesOf: ({ object, field }) => Object.assign(attributesOf(field), { objectMetadataId: object.id }),
      nodeOf: (placed) => fieldNode(stored, placed),
    },
    args,
  );

export function objectNode(stored: StoredModel, object: RecordObject): object {
  const placed = (): PlacedField[] => object.fields.map((field) => ({ object, field }));
  return {
    ...objectView(object),
    fieldsList: () => placed().map((one) => fieldNode(stored, one)),
    fields: (args: ConnectionArgs) => fieldsConnection(stored, placed(), args),
  };
}

/** An app that lists objects expects Twenty's among them. */
export async function withStandardObjects(session: Session): Promise<StoredModel> {
  const { model, caller } = session;
  if (caller.kind === 'app' || model.objects.size === 0) await offerStandardObjects(session);
  return session.model.stored;
}

export const listObjects = (stored: StoredModel, args: ConnectionArgs): object =>
  connectionOf(
    stored.objects,
    { idOf: ({ id }) => id, attributesOf: objectView, nodeOf: (object) => objectNode(stored, object) },
    args,
  );

export const listFields = (stored: StoredModel, args: ConnectionArgs): object =>
  fieldsConnection(stored, [...fieldsById(stored).values()], args);

const notFound = (what: string, id: unknown): RecordError =>
  new RecordError('NOT_FOUND', `The workspace has no ${what} with the id ${shown(id)}.`);

export function findObject(stored: StoredModel, id: unknown): object {
  const wanted = identifierFrom(id);
  const object = stored.objects.find((one) => one.id === wanted);
  if (!object) throw notFound('object', id);
  return objectNode(stored, object);
}

export function findField(stored: StoredModel, id: unknown): object {
  const placed = fieldsById(stored).get(identifierFrom(id));
  if (!placed) throw notFound('field', id);
  return fieldNode(stored, placed);
}

type Settings = Record<string, unknown>;

const withoutNulls = (settings: Settings): Settings =>
  Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== null));

export async function createField(session: Session, { objectMetadataId, ...settings }: Settings): Promise<object> {
  const { id } = await session.createField(identifierFrom(objectMetadataId), withoutNulls(settings));
  return findField(session.model.stored, id);
}

export async function updateField(session: Session, id: unknown, { isActive, ...others }: Settings): Promise<object> {
  const refused = Object.keys(others);
  if (refused.length > 0 || typeof isActive !== 'boolean') {
    const found = refused.length > 0 ? `, not ${refused.join(', ')}. Change the field's definition and deploy it` : '';
    throw badInput(`updateOneField can only set isActive to true or false${found}.`);
  }
  const field = await session.setFieldActive(identifierFrom(id), isActive);
  return findField(session.model.stored, field.id);
}
