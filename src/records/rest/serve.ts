// Twenty's REST API: finds the object and the operation that a request under /rest names.

import { closest } from '../../apps/fields.ts';
import { badInput, RecordError, shown } from '../errors.ts';
import type { ActiveObject } from '../model/model.ts';
import type { RecordsRequest, Session } from '../session.ts';
import { serveMetadata } from './metadata.ts';
import { findMany, findOne, groupBy } from './reads.ts';
import { byMethod, notImplemented, responseFor, restError } from './responses.ts';
import { createMany, createOne, remove, restore, update } from './writes.ts';

export interface RestDependencies {
  limits: { jsonDepth: number };
}

function segmentsOf(path: string): string[] {
  try {
    return path
      .replace(/^\/|\/$/g, '')
      .split('/')
      .map(decodeURIComponent);
  } catch {
    throw badInput(`The path ${shown(path)} has a broken percent-encoding.`);
  }
}

async function objectAt(session: Session, plural: string): Promise<ActiveObject> {
  const find = (): ActiveObject | undefined => session.model.byPluralName.get(plural);
  if (!find()) await session.refresh();
  if (!find()) {
    const { STANDARD } = await import('../model/standard.ts');
    if (STANDARD.objects.some(({ namePlural }) => namePlural === plural)) await session.addStandardObjects();
  }
  const object = find();
  if (object) return object;
  const { objects, byPluralName } = session.model;
  const guess = objects.get(plural)?.namePlural ?? closest(plural, [...byPluralName.keys()]);
  throw badInput(
    `The workspace has no object with the plural name ${shown(plural)}.${guess ? ` Did you mean "${guess}"?` : ''}`,
  );
}

/** `segments` follow the object's name. Undefined if they name nothing. */
function serveObject(
  { limits }: RestDependencies,
  request: RecordsRequest,
  object: ActiveObject,
  segments: string[],
): Promise<Response> | Response | undefined {
  const { method } = request;
  const [id, action] = segments;
  if (segments.length === 2 && action === 'restore')
    return byMethod(method, { PATCH: () => restore(request, object, id) });
  if (segments.length > 1) return undefined;
  if (id === 'restore') return byMethod(method, { PATCH: () => restore(request, object) });
  if (id === 'groupBy') return byMethod(method, { GET: () => groupBy(request, object, limits.jsonDepth) });
  if (id === 'duplicates') return notImplemented('search for duplicates');
  if (id === 'merge') return notImplemented('merging of records');
  return byMethod(method, {
    GET: () => (id ? findOne(request, object, id) : findMany(request, object)),
    ...(!id && { POST: () => createOne(request, object) }),
    PATCH: () => update(request, object, id),
    PUT: () => update(request, object, id),
    DELETE: () => remove(request, object, id),
  });
}

/**
 * A filter and an order are read by the model that the session has, and another server may just have changed the model.
 * A refused request is then served again, which is safe because it has stored nothing.
 */
async function withObject(
  { session }: RecordsRequest,
  plural: string,
  serve: (object: ActiveObject) => Promise<Response> | Response | undefined,
): Promise<Response | undefined> {
  const object = await objectAt(session, plural);
  const { stored } = session.model;
  try {
    return await serve(object);
  } catch (error) {
    if (!(error instanceof RecordError) || error.code !== 'BAD_USER_INPUT') throw error;
    await session.refresh();
    if (session.model.stored === stored) throw error;
  }
  return serve(await objectAt(session, plural));
}

async function route(deps: RestDependencies, request: RecordsRequest): Promise<Response | undefined> {
  const { method } = request;
  const segments = segmentsOf(request.path);
  const [first = '', ...rest] = segments;
  if (segments.includes('')) return undefined;
  if (first === 'metadata') return serveMetadata(request, rest);
  if (first === 'ai') return notImplemented('AI endpoints');
  if (first !== 'batch') return withObject(request, first, (object) => serveObject(deps, request, object, rest));
  if (rest.length !== 1) return undefined;
  return withObject(request, rest[0] as string, (object) =>
    byMethod(method, { POST: () => createMany(request, object) }),
  );
}

export async function serveRest(deps: RestDependencies, request: RecordsRequest): Promise<Response> {
  let body: Promise<unknown> | undefined;
  const readJson = (): Promise<unknown> => {
    body ??= request.readJson();
    return body;
  };
  try {
    const response = await route(deps, { ...request, readJson });
    const examples = '/rest/people, /rest/people/<id> and /rest/batch/people';
    return (
      response ?? restError(404, `Nothing is served at ${shown(`/rest${request.path}`)}. Paths are like ${examples}.`)
    );
  } catch (error) {
    return responseFor(error);
  }
}
