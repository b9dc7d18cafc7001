// Turns what Postgres refuses into what the caller did wrong.

import pg from 'pg';
import { badInput, RecordError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { Model } from '../model/model.ts';
import { layoutOf } from '../schema/layout.ts';

function duplicate(model: Model, { table, constraint = '' }: pg.DatabaseError): RecordError {
  const found = [...layoutOf(model.stored).values()].find(({ name }) => name === table);
  const fields = found?.indexes.get(constraint)?.columns.map(({ path }) => path) ?? ['id'];
  return badInput(
    `A duplicate entry was detected: unique constraint ${table}.${constraint} was violated. ` +
      `Another ${found?.object.nameSingular}, perhaps a soft-deleted one, has the same ${fields.join(' and ')}.`,
  );
}

function brokenRelation(model: Model, { table, constraint = '' }: pg.DatabaseError, isDestroy: boolean): RecordError {
  const layout = layoutOf(model.stored);
  const found = [...layout.values()].find(({ name }) => name === table);
  const key = found?.foreignKeys.get(constraint);
  const target = key && layout.get(key.targetId)?.object.nameSingular;
  if (!isDestroy)
    return badInput(`The field "${key?.column.path}" must be the id of a ${target}, and no ${target} has that id.`);
  const way = found?.object.isActive
    ? 'Destroy or move those first'
    : 'Those are inactive: `logicfn records prune` drops them';
  return badInput(
    `The ${target} cannot be destroyed while ${found?.object.namePlural} point to it by "${key?.column.path}". ${way}.`,
  );
}

/** Gives any other error back as it is. */
export function asRecordError(error: unknown, model: Model, isDestroy = false): unknown {
  if (!(error instanceof pg.DatabaseError)) return error;
  const { code = '', message } = error;
  if (code === '57014')
    return new RecordError('TIMEOUT', `The query ran past the limit of ${LIMITS.statementMs / 1000} s.`);
  if (code === '23505' && error.schema === model.schema) return duplicate(model, error);
  if ((code === '23503' || code === '23001') && error.schema === model.schema)
    return brokenRelation(model, error, isDestroy);
  if (code === '23502' && error.schema === model.schema)
    return badInput(`This would leave the required field "${error.column}" of a ${error.table} empty.`);
  // Bad data, such as a regular expression that does not compile, and limits, such as on the size of an indexed value.
  return /^(22|54)/.test(code) ? badInput(`Postgres refused the request: ${message}.`) : error;
}
