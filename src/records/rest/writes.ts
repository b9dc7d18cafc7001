import { badInput, RecordError, shown } from '../errors.ts';
import { jsonResponse } from '../json-response.ts';
import type { ActiveObject } from '../model/model.ts';
import { capitalized } from '../model/names.ts';
import type { RecordsRequest } from '../session.ts';
import { parseFilter } from './arguments.ts';
import { flagOf, textsOf } from './parameters.ts';
import { selectorOf } from './selection.ts';

const ONLY_ID = { fields: ['id'] };

const result = (verb: string, name: string, value: unknown, status?: number): Response =>
  jsonResponse({ data: { [verb + capitalized(name)]: value } }, status);

/** A client that drops its filter by mistake must not change every record. */
function requiredFilter({ query }: RecordsRequest, object: ActiveObject, verb: string): unknown {
  const filter = parseFilter(object, textsOf(query, 'filter'));
  if (filter) return filter;
  throw badInput(`To ${verb} ${object.namePlural}, give an id in the path or a 'filter', such as filter=id[in]:[…].`);
}

async function recordIn({ readJson }: RecordsRequest): Promise<unknown> {
  const data = await readJson();
  if (data === undefined)
    throw badInput('The body must be a JSON object with the values of the fields, but it is empty.');
  return data;
}

export async function createOne(request: RecordsRequest, object: ActiveObject): Promise<Response> {
  const { session, query } = request;
  const data = await recordIn(request);
  if (Array.isArray(data)) throw badInput(`To create a list of records, POST it to /rest/batch/${object.namePlural}.`);
  const select = selectorOf(request);
  const record = await session.createOne(object.nameSingular, { data, upsert: flagOf(query, 'upsert') }, select);
  return result('create', object.nameSingular, record, 201);
}

export async function createMany(request: RecordsRequest, object: ActiveObject): Promise<Response> {
  const { session, query } = request;
  const data = await request.readJson();
  if (!Array.isArray(data)) throw badInput(`The body must be a JSON list of ${object.namePlural}, not ${shown(data)}.`);
  const select = selectorOf(request);
  const records = await session
    .createMany(object.nameSingular, { data, upsert: flagOf(query, 'upsert') }, select)
    .catch((error: unknown) => {
      if (!(error instanceof RecordError) || error.index === undefined) throw error;
      throw new RecordError(error.code, `${error.message} (at index ${error.index} of the list)`);
    });
  return result('create', object.namePlural, records, 201);
}

/** Without an id, this and the next two change the records that the filter matches. */
export async function update(request: RecordsRequest, object: ActiveObject, id?: string): Promise<Response> {
  const { session } = request;
  const { nameSingular, namePlural } = object;
  const data = await recordIn(request);
  const select = selectorOf(request);
  if (id) return result('update', nameSingular, await session.updateOne(nameSingular, { id, data }, select));
  const filter = requiredFilter(request, object, 'update');
  return result('update', namePlural, await session.updateMany(nameSingular, { filter, data }, select));
}

export async function restore(request: RecordsRequest, object: ActiveObject, id?: string): Promise<Response> {
  const { session } = request;
  const { nameSingular, namePlural } = object;
  const select = selectorOf(request);
  if (id) return result('restore', nameSingular, await session.restoreOne(nameSingular, { id }, select));
  const filter = requiredFilter(request, object, 'restore');
  return result('restore', namePlural, await session.restoreMany(nameSingular, { filter }, select));
}

export async function remove(request: RecordsRequest, object: ActiveObject, id?: string): Promise<Response> {
  const { session, query } = request;
  const { nameSingular, namePlural } = object;
  const verb = flagOf(query, 'soft_delete') ? 'delete' : 'destroy';
  if (id) return result('delete', nameSingular, await session[`${verb}One`](nameSingular, { id }, ONLY_ID));
  const filter = requiredFilter(request, object, 'delete');
  return result('delete', namePlural, await session[`${verb}Many`](nameSingular, { filter }, ONLY_ID));
}
