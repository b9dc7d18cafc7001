// GraphQL over HTTP, for /graphql and /metadata alike.

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DocumentNode, GraphQLSchema } from 'graphql';
import { z } from 'zod';
import { badInput, RecordError } from '../errors.ts';
import { jsonResponse } from '../json-response.ts';
import type { RecordsRequest } from '../session.ts';
import { answerOf } from './answer.ts';
import { type Budget, newBudget, spend } from './budget.ts';
import { checkDocument, readDocument } from './document.ts';
import { type ErrorView, errorView, InvalidOperation } from './errors.ts';
import type { Values } from './inputs.ts';
import { type WaitIfLarge, withLargeAnswerTurn } from './large-answers.ts';
import { GRAPHQL_LIMITS } from './limits.ts';
import { type Operation, type Plan, type PlannedField, planOperation } from './plan.ts';

export interface GraphqlApi {
  schema(): GraphQLSchema;
  /** Called before a document is refused or introspects. True if the schema has changed. */
  catchUp?(document: DocumentNode): Promise<boolean>;
  /** Gives the value of a root field other than those of introspection, or a promise of it. */
  resolve(field: PlannedField, isMutation: boolean): unknown;
}

interface Result {
  data?: Values | null;
  errors?: ErrorView[];
}

interface Progress extends Pick<RecordsRequest, 'refusalOf'> {
  budget: Budget;
  waitIfLarge: WaitIfLarge;
  /** Once a mutation has committed, the caller must not be told to send the request again. */
  hasWritten: boolean;
}

const isObject = (value: unknown): value is Values => typeof value === 'object' && !Array.isArray(value);

const operationSchema = z.object(
  {
    query: z.string('"query" must be a GraphQL document, as a string.'),
    variables: z.custom<Values>(isObject, '"variables" must be an object.').nullish(),
    operationName: z.string('"operationName" must be a string.').nullish(),
  },
  'The body must be a JSON object with a "query", or a list of such objects.',
);

function operationsOf(body: unknown): Operation[] {
  const list: unknown[] = Array.isArray(body) ? body : [body];
  if (list.length === 0 || list.length > GRAPHQL_LIMITS.batch)
    throw badInput(`A batch must have 1 to ${GRAPHQL_LIMITS.batch} operations, and this one has ${list.length}.`);
  return list.map((item) => {
    const { data, error } = operationSchema.safeParse(item);
    if (!data) throw badInput(error.issues.map(({ message }) => message).join(' '));
    return { query: data.query, variables: data.variables ?? {}, operationName: data.operationName || undefined };
  });
}

const isIntrospection = ({ name }: PlannedField): boolean => name === '__schema' || name === '__type';

async function prepare(api: GraphqlApi, operation: Operation, budget: Budget): Promise<Plan> {
  const document = readDocument(api.schema(), operation.query, budget);
  const before = { ...budget };
  const attempt = (): Plan => {
    Object.assign(budget, before);
    const schema = api.schema();
    checkDocument(schema, operation.query, document, budget);
    return planOperation(schema, document, operation, budget);
  };
  let plan: Plan;
  try {
    plan = attempt();
  } catch (error) {
    if (error instanceof InvalidOperation && (await api.catchUp?.(document))) return attempt();
    throw error;
  }
  // Clients refuse a name that introspection does not show, so it must not be behind.
  return plan.fields.some(isIntrospection) && (await api.catchUp?.(document)) ? attempt() : plan;
}

/** Throws the error again if it should be the answer to the whole request, with a status other than 200. */
function viewsOf(error: unknown, { hasWritten, refusalOf }: Progress, path?: string[]): ErrorView[] {
  if (error instanceof InvalidOperation) return error.causes.map((cause) => errorView(cause, error.code));
  if (error instanceof RecordError && error.code !== 'RATE_LIMITED') return [errorView(error, error.code, path)];
  if (!hasWritten) throw error;
  const { code, message } = error instanceof RecordError ? error : refusalOf(error);
  // Twenty apps send a request again when they find 429 in its error.
  const text = `${message.replace(' (429)', '')} Part of this request was stored, so do not send all of it again.`;
  return [errorView(new Error(text), code, path)];
}

async function rootAnswer(api: GraphqlApi, plan: Plan, field: PlannedField, progress: Progress): Promise<unknown> {
  const { budget, waitIfLarge } = progress;
  spend(budget, 'answerBytes', 0);
  await waitIfLarge();
  const value = field.read ? field.read(undefined as never) : await api.resolve(field, plan.isMutation);
  const isStored = plan.isMutation && !field.read;
  progress.hasWritten ||= isStored;
  try {
    return await answerOf(field, value, budget, waitIfLarge);
  } catch (error) {
    if (!isStored || !(error instanceof RecordError)) throw error;
    throw new RecordError(error.code, `The mutation was stored, but its answer is left out. ${error.message}`);
  }
}

/** Root fields run one after another, so that a request holds one connection and stops when its answer is too large. */
async function execute(api: GraphqlApi, operation: Operation, progress: Progress): Promise<Result> {
  let plan: Plan;
  try {
    plan = await prepare(api, operation, progress.budget);
  } catch (error) {
    return { errors: viewsOf(error, progress) };
  }
  const data: Values = Object.create(null);
  const errors: ErrorView[] = [];
  for (const field of plan.fields) {
    if (field !== plan.fields[0]) await nextTurn();
    try {
      data[field.key] = await rootAnswer(api, plan, field, progress);
    } catch (error) {
      errors.push(...viewsOf(error, progress, [field.key]));
      if (field.isNonNull) return { data: null, errors };
      data[field.key] = null;
    }
  }
  return errors.length > 0 ? { data, errors } : { data };
}

async function executeAll(api: GraphqlApi, operations: Operation[], progress: Progress): Promise<Result[]> {
  const results: Result[] = [];
  for (const operation of operations) {
    if (results.length > 0) await nextTurn();
    results.push(await execute(api, operation, progress));
  }
  return results;
}

export async function serveApi(api: GraphqlApi, request: RecordsRequest): Promise<Response> {
  if (request.method !== 'POST') {
    const error = new Error('Send GraphQL by POST, with a JSON body such as {"query": "{ __typename }"}.');
    return jsonResponse({ errors: [errorView(error, 'METHOD_NOT_ALLOWED')] }, 405, { allow: 'POST' });
  }
  const body = await request.readJson();
  const { session, refusalOf } = request;
  const budget = newBudget();
  try {
    const results = await withLargeAnswerTurn(session.view.workspace.id, budget, (waitIfLarge) =>
      executeAll(api, operationsOf(body), { budget, waitIfLarge, refusalOf, hasWritten: false }),
    );
    return jsonResponse(Array.isArray(body) ? results : (results[0] as Result));
  } catch (error) {
    if (!(error instanceof RecordError)) throw error;
    const result = { errors: [errorView(error, error.code)] };
    return error.code === 'RATE_LIMITED'
      ? jsonResponse(result, 429, { 'retry-after': '1' })
      : jsonResponse(result, 400);
  }
}
