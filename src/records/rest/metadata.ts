// /rest/metadata/objects and /rest/metadata/fields.

import { deploymentIn } from '../../apps/deployment.ts';
import { asRecord } from '../../apps/fields.ts';
import { badInput, forbidden, RecordError, shown } from '../errors.ts';
import { jsonResponse } from '../json-response.ts';
import { withStandardObjects } from '../metadata/objects.ts';
import { fieldsById, fieldView, objectView, type PlacedField, type View } from '../metadata/views.ts';
import type { Field, RecordObject } from '../model/types.ts';
import { wasWrittenForKey } from '../rights.ts';
import type { RecordsRequest, Session } from '../session.ts';
import { cursorsOf, limitOf } from './parameters.ts';
import { byMethod, notImplemented } from './responses.ts';

const MAX_LIMIT = 1000;

/** A field that was switched off is shown, so that it can be switched on again. */
const isShown = ({ isActive, isSwitchedOff }: Field): boolean => isActive || isSwitchedOff === true;

const objectsOf = ({ model }: Session): RecordObject[] => model.stored.objects.filter(({ isActive }) => isActive);

const fieldsOf = (session: Session): Field[] => objectsOf(session).flatMap(({ fields }) => fields.filter(isShown));

function showField({ model: { stored } }: Session, { id }: Field): View {
  const { object, field } = fieldsById(stored).get(id) as PlacedField;
  return fieldView(stored, object, field);
}

const showObject = (session: Session, object: RecordObject): View => ({
  ...objectView(object),
  fields: object.fields.filter(isShown).map((field) => showField(session, field)),
});

/** Twenty answers with the bare item, or in its older format with the item under `data`. This is both at once. */
const item = (olderKey: string, view: View, status?: number): Response =>
  jsonResponse({ ...view, data: { [olderKey]: view } }, status);

interface Kind<Item> {
  name: string;
  all(session: Session): Item[];
  show(session: Session, item: Item): View;
}

const OBJECTS: Kind<RecordObject> = { name: 'object', all: objectsOf, show: showObject };
const FIELDS: Kind<Field> = { name: 'field', all: fieldsOf, show: showField };

/** No one value can be a list in both formats. Apps from before Twenty had roles read the older one. */
function readsOlderLists({ caller, view }: Session): boolean {
  const deployment = caller.kind === 'app' ? deploymentIn(view, caller.appId) : undefined;
  return deployment !== undefined && wasWrittenForKey(deployment.manifest);
}

/** As in Twenty, the items are in the order of their ids, and an id is a cursor. */
async function list<Item extends { id: string }>(
  { session, query }: RecordsRequest,
  kind: Kind<Item>,
): Promise<Response> {
  const limit = limitOf(query, MAX_LIMIT) ?? MAX_LIMIT;
  const { after, before } = cursorsOf(query);
  await session.refresh();
  await withStandardObjects(session);
  const all = kind.all(session).toSorted((one, other) => (one.id < other.id ? -1 : 1));
  const cursor = after ?? before;
  const at = all.findIndex(({ id }) => id === cursor);
  if (cursor && at < 0) throw badInput(`Invalid cursor ${shown(cursor)}. Use one from pageInfo.`);
  const [start, end] = before ? [Math.max(0, at - limit), at] : [at + 1, at + 1 + limit];
  const page = all.slice(start, end);
  const views = page.map((one) => kind.show(session, one));
  return jsonResponse({
    data: readsOlderLists(session) ? { [`${kind.name}s`]: views } : views,
    totalCount: all.length,
    pageInfo: {
      hasNextPage: end < all.length,
      hasPreviousPage: start > 0,
      startCursor: page[0]?.id ?? null,
      endCursor: page.at(-1)?.id ?? null,
    },
  });
}

async function read<Item extends { id: string }>(session: Session, kind: Kind<Item>, id: string): Promise<Response> {
  await session.refresh();
  const found = kind.all(session).find((one) => one.id === id);
  if (!found) throw new RecordError('NOT_FOUND', `The workspace has no ${kind.name} with the id ${shown(id)}.`);
  return item(kind.name, kind.show(session, found));
}

async function bodyOf({ readJson }: RecordsRequest): Promise<Record<string, unknown>> {
  const body = await readJson();
  const values = asRecord(body);
  if (!values) throw badInput(`The body must be a JSON object, not ${shown(body)}.`);
  return values;
}

async function createField(request: RecordsRequest): Promise<Response> {
  const { session } = request;
  const { objectMetadataId, ...field } = await bodyOf(request);
  if (typeof objectMetadataId !== 'string')
    throw badInput(`objectMetadataId must be the id of an object, not ${shown(objectMetadataId)}.`);
  const created = await session.createField(objectMetadataId, field);
  return item('createOneField', showField(session, created), 201);
}

async function updateField(request: RecordsRequest, id: string): Promise<Response> {
  const { session } = request;
  const { isActive, ...others } = await bodyOf(request);
  const [other] = Object.keys(others);
  if (other !== undefined) throw badInput(`logicfn can change only a field's isActive, and not its ${shown(other)}.`);
  if (typeof isActive !== 'boolean') throw badInput(`isActive must be true or false, not ${shown(isActive)}.`);
  const updated = await session.setFieldActive(id, isActive);
  return item('updateOneField', showField(session, updated));
}

/** `segments` follow /rest/metadata. */
export async function serveMetadata(request: RecordsRequest, segments: string[]): Promise<Response> {
  const { session, method } = request;
  const [kind, id] = segments;
  if ((kind !== 'objects' && kind !== 'fields') || segments.length > 2)
    return notImplemented(`${shown(`/rest/metadata/${segments.join('/')}`)}, only /rest/metadata/objects and /fields`);
  // The session checks the rights for a change.
  if ((method === 'GET' || method === 'HEAD') && !session.rights.hasFlag('DATA_MODEL'))
    throw forbidden("the app's role lacks the permission flag DATA_MODEL.");

  if (kind === 'objects')
    return byMethod(method, { GET: () => (id ? read(session, OBJECTS, id) : list(request, OBJECTS)) });
  if (!id) return byMethod(method, { GET: () => list(request, FIELDS), POST: () => createField(request) });
  const update = (): Promise<Response> => updateField(request, id);
  return byMethod(method, { GET: () => read(session, FIELDS, id), PATCH: update, PUT: update });
}
