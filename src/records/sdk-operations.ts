// The server's side of the SDK's `records()`. Stored bundles make these calls, so a shape never changes.

import { z } from 'zod';
import { asRecord, parsedOrRefused, settingsObject } from '../apps/fields.ts';
import { type RunClaims, runEnded } from '../auth/run-tokens.ts';
import { messageOf } from '../errors.ts';
import type { RecordOperationName } from '../runtime/records.ts';
import type { RecordsAnswer } from '../sdk/records/call.ts';
import type { RelationSelection, Selection } from './engine/types.ts';
import { badInput, RecordError, type RecordErrorCode } from './errors.ts';
import { LIMITS } from './limits.ts';
import { type ActiveObject, memberNamed, objectNamed } from './model/model.ts';
import { STANDARD } from './model/standard.ts';
import { openSession, type RecordDependencies } from './open.ts';
import { groupRecords } from './sdk-groups.ts';
import { withFullDirections } from './sdk-order.ts';
import type { Session } from './session.ts';

/**
 * Whether a queued run that fails with this error is tried again. The other codes count as any other error, since they
 * may come from a race: a duplicate that another run created first, or a record that is not there yet.
 */
const RETRY: Partial<Record<RecordErrorCode, boolean>> = { FORBIDDEN: false, TIMEOUT: true, RATE_LIMITED: true };

/** The engine checks these values. */
const unchecked = z.unknown().optional();
const include = z.custom<Record<string, unknown>>(asRecord, 'must be an object, such as {owner: true}').optional();
const toOneOptions = settingsObject({ include });
const toManyOptions = settingsObject({
  include,
  filter: unchecked,
  orderBy: unchecked,
  first: z.int().min(0).max(LIMITS.relatedPage).optional(),
});

function parsed<Value>(schema: z.ZodType<Value>, value: unknown, where?: string): Value {
  try {
    return parsedOrRefused(schema, value, 'options');
  } catch (error) {
    throw badInput(where ? `In ${where}: ${messageOf(error)}` : messageOf(error));
  }
}

function selectionOf(session: Session, root: ActiveObject, rootInclude: object | undefined): Selection {
  let count = 0;

  function relationOf(object: ActiveObject, name: string, given: unknown): RelationSelection {
    if (++count > LIMITS.relations) throw badInput(`One call may include at most ${LIMITS.relations} relations.`);
    const member = memberNamed(object, name);
    if (member.kind !== 'toOne' && member.kind !== 'toMany')
      throw badInput(`The field "${name}" of ${object.nameSingular} is not a relation, so it cannot be included.`);
    const options = given === true ? {} : given;
    if (member.kind === 'toOne')
      return {
        key: name,
        field: name,
        ...select(member.target, parsed(toOneOptions, options, `include.${name}`).include),
      };
    const { include, orderBy, ...args } = parsed(toManyOptions, options, `include.${name}`);
    return {
      key: name,
      field: name,
      args: { ...args, orderBy: withFullDirections(orderBy) },
      asList: true,
      ...select(member.target, include),
    };
  }

  const select = (object: ActiveObject, include: object = {}): Selection => ({
    fields: session.readableFields(object),
    relations: Object.entries(include)
      .filter(([, given]) => given !== false)
      .map(([name, given]) => relationOf(object, name, given)),
  });

  return select(root, rootInclude);
}

/** Gives the object, after catching up with a deploy or creating the standard objects where that is needed. */
async function findObject(session: Session, name: string): Promise<ActiveObject> {
  if (!session.model.objects.has(name)) await session.refresh();
  if (!session.model.objects.has(name) && STANDARD.objects.some(({ nameSingular }) => nameSingular === name))
    await session.addStandardObjects();
  return objectNamed(session.model, name);
}

type Handler = (session: Session, input: unknown) => Promise<unknown>;

const target = { object: z.string() };

/** An operation that passes its arguments on as they are, and gives one record, none or a list. */
function direct(name: Exclude<RecordOperationName, 'findMany' | 'groupBy'>, ...keys: string[]): Handler {
  const schema = settingsObject({ ...Object.fromEntries(keys.map((key) => [key, unchecked])), ...target, include });
  return async (session, input) => {
    const { object, include, ...args } = parsed(schema, input);
    await findObject(session, object);
    return session[name](object, args, (current) => selectionOf(session, current, include));
  };
}

const findManyInput = settingsObject({
  ...target,
  include,
  filter: unchecked,
  orderBy: unchecked,
  first: unchecked,
  after: unchecked,
  offset: unchecked,
  totalCount: z.boolean().optional(),
});

const groupByInput = settingsObject({
  ...target,
  by: z.array(z.unknown()).min(1).max(LIMITS.sortKeys),
  aggregates: z.array(z.string()).default([]),
  filter: unchecked,
  orderBy: unchecked,
  limit: unchecked,
});

const HANDLERS: Record<RecordOperationName, Handler> = {
  async findMany(session, input) {
    const { object, include, totalCount, orderBy, ...others } = parsed(findManyInput, input);
    await findObject(session, object);
    const page = await session.findMany(object, { ...others, orderBy: withFullDirections(orderBy) }, (current) => ({
      ...selectionOf(session, current, include),
      aggregates: totalCount ? ['totalCount'] : [],
    }));
    return {
      records: page.records,
      nextCursor: page.hasNextPage ? page.cursorAt(page.records.length - 1) : null,
      ...page.aggregates,
    };
  },
  async groupBy(session, input) {
    const { object, ...options } = parsed(groupByInput, input);
    return groupRecords(session, await findObject(session, object), options);
  },
  findOne: direct('findOne', 'filter'),
  createOne: direct('createOne', 'data', 'upsert'),
  createMany: direct('createMany', 'data', 'upsert'),
  updateOne: direct('updateOne', 'id', 'data'),
  updateMany: direct('updateMany', 'filter', 'data'),
  deleteOne: direct('deleteOne', 'id'),
  restoreOne: direct('restoreOne', 'id'),
  destroyOne: direct('destroyOne', 'id'),
};

export async function callRecordOperation(
  services: RecordDependencies & { publicUrl(): string },
  { workspace, appId, user, runId, chain }: RunClaims,
  name: RecordOperationName,
  input: unknown,
): Promise<RecordsAnswer> {
  const view = await services.catalog.get(workspace.name);
  // The workspace was deleted, and its name may now be another's.
  if (view?.workspace.id !== workspace.id) throw runEnded();
  try {
    const caller = { kind: 'app', appId, user, run: { id: runId, chain } } as const;
    const session = await openSession(services, view, caller, services.publicUrl());
    return { value: await HANDLERS[name](session, input) };
  } catch (error) {
    if (!(error instanceof RecordError)) throw error;
    const { code, message, index } = error;
    return { refusal: { code, message, index, retry: RETRY[code] } };
  }
}
