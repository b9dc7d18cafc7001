import { isUuid } from '../engine/scalars.ts';
import type { FindArgs } from '../engine/types.ts';
import { badInput, recordNotFound, shown } from '../errors.ts';
import { jsonResponse } from '../json-response.ts';
import type { ActiveObject } from '../model/model.ts';
import type { RecordsRequest } from '../session.ts';
import { parseFilter, parseOrderBy } from './arguments.ts';
import { cursorsOf, flagOf, jsonOf, limitOf, textOf, textsOf } from './parameters.ts';
import { notImplemented } from './responses.ts';
import { selectorOf } from './selection.ts';

const DEFAULT_LIMIT = 60;
const MAX_LIMIT = 200;

function orderOf(object: ActiveObject, query: URLSearchParams, parameter: string): unknown {
  const text = textOf(query, parameter);
  return text && parseOrderBy(object, parameter, text);
}

/** Apps also pass the id of the last record that they saw. */
async function cursorFor(
  { session }: RecordsRequest,
  object: ActiveObject,
  orderBy: FindArgs['orderBy'],
  given: string | undefined,
): Promise<string | undefined> {
  if (!isUuid(given)) return given;
  const filter = { id: { eq: given }, or: ['NULL', 'NOT_NULL'].map((is) => ({ deletedAt: { is } })) };
  const cursor = (await session.findMany(object.nameSingular, { filter, orderBy }, { fields: ['id'] })).cursorAt(0);
  if (cursor === null) throw badInput(`Invalid cursor ${shown(given)}. Use one from pageInfo, or the id of a record.`);
  return cursor;
}

export async function findMany(request: RecordsRequest, object: ActiveObject): Promise<Response> {
  const { session, query } = request;
  const select = selectorOf(request);
  const filter = parseFilter(object, textsOf(query, 'filter'));
  const orderBy = orderOf(object, query, 'order_by');
  const limit = limitOf(query, MAX_LIMIT) ?? DEFAULT_LIMIT;
  const { after, before } = cursorsOf(query);
  const cursor = await cursorFor(request, object, orderBy, after ?? before);
  const paging = before ? { last: limit, before: cursor } : { first: limit, after: cursor };

  const page = await session.findMany(object.nameSingular, { filter, orderBy, ...paging }, (current) => ({
    ...select(current),
    aggregates: ['totalCount'],
  }));
  const { records, hasNextPage, hasPreviousPage } = page;
  return jsonResponse({
    data: { [object.namePlural]: records },
    totalCount: page.aggregates.totalCount,
    pageInfo: {
      hasNextPage,
      hasPreviousPage,
      startCursor: page.cursorAt(0),
      endCursor: page.cursorAt(records.length - 1),
    },
  });
}

export async function findOne(request: RecordsRequest, object: ActiveObject, id: string): Promise<Response> {
  const record = await request.session.findOne(
    object.nameSingular,
    { filter: { id: { eq: id } } },
    selectorOf(request),
  );
  if (!record) throw recordNotFound();
  return jsonResponse({ data: { [object.nameSingular]: record } });
}

function aggregatesOf(query: URLSearchParams, maxDepth: number): string[] {
  const example = '["totalCount","avgAge"]';
  const names = jsonOf(query, 'aggregate', maxDepth, example) ?? [];
  if (Array.isArray(names) && names.every((name) => typeof name === 'string'))
    return [...new Set(['totalCount', ...names])];
  throw badInput(`'aggregate' must be a list of names such as ${example}, not ${shown(names)}.`);
}

/** Twenty answers with a bare list here, and takes `order_by` as JSON. */
export async function groupBy(request: RecordsRequest, object: ActiveObject, maxDepth: number): Promise<Response> {
  const { session, query } = request;
  if (textOf(query, 'viewId') ?? textOf(query, 'view_id')) return notImplemented('views');
  const example = '[{"stage":true}]';
  const args = {
    groupBy: jsonOf(query, 'group_by', maxDepth, example),
    filter: parseFilter(object, textsOf(query, 'filter')),
    orderBy: jsonOf(query, 'order_by', maxDepth, '[{"aggregate":{"totalCount":"DescNullsLast"}}]'),
    orderByForRecords: orderOf(object, query, 'order_by_for_records'),
    limit: limitOf(query, MAX_LIMIT),
  };
  if (args.groupBy === undefined) throw badInput(`This needs 'group_by', such as ${example}.`);
  const selectSample = flagOf(query, 'include_records_sample') ? selectorOf(request) : undefined;
  const names = aggregatesOf(query, maxDepth);
  const groups = await session.groupBy(object.nameSingular, args, (current) => ({
    fields: [],
    ...selectSample?.(current),
    aggregates: names,
  }));
  return jsonResponse(
    groups.map(({ dimensions, aggregates, records }) => ({
      groupByDimensionValues: dimensions,
      ...aggregates,
      records: selectSample && records,
    })),
  );
}
