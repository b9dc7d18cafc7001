// POST /graphql. Each root field is one call of the engine.

import type { DocumentNode } from 'graphql';
import type { SearchArgs } from '../engine/types.ts';
import { recordNotFound } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { RecordsRequest, Session } from '../session.ts';
import type { RootField } from './object-types.ts';
import type { PlannedField } from './plan.ts';
import { serveApi } from './request.ts';
import { schemaOf } from './schema.ts';
import { pageSelection, recordSelection } from './selection.ts';
import { addWantedStandardObjects } from './standard-objects.ts';

export { schemaText } from './schema.ts';

async function search(session: Session, args: SearchArgs): Promise<object> {
  const { hits, hasNextPage } = await session.search(args);
  return {
    edges: hits.map(({ cursor, rank, ...hit }) => ({ cursor, node: { ...hit, tsRank: rank, tsRankCD: rank } })),
    pageInfo: { hasNextPage, endCursor: hits.at(-1)?.cursor },
  };
}

async function callEngine(session: Session, { object, operation }: RootField, field: PlannedField): Promise<unknown> {
  const name = object.nameSingular;
  if (operation === 'findMany' || operation === 'groupBy')
    return session[operation](name, field.args, pageSelection(object, field, LIMITS.page));
  const result = await session[operation](name, field.args, recordSelection(object, [field]));
  if (result === null) throw recordNotFound();
  return result;
}

async function catchUp(session: Session, document: DocumentNode): Promise<boolean> {
  const { stored } = session.model;
  await session.refresh();
  await addWantedStandardObjects(session, document);
  return session.model.stored !== stored;
}

export function serveGraphql(request: RecordsRequest): Promise<Response> {
  const { session } = request;
  // An operation keeps to the schema that it was planned with, even if the engine meets a newer model on the way.
  let schema = schemaOf(session.model);
  return serveApi(
    {
      schema() {
        schema = schemaOf(session.model);
        return schema;
      },
      catchUp: (document) => catchUp(session, document),
      resolve(field, isMutation) {
        const root = (isMutation ? schema.mutations : schema.queries).get(field.name);
        return root ? callEngine(session, root, field) : search(session, field.args);
      },
    },
    request,
  );
}
