import { callRuntime } from '../runtime.ts';

/** An operation on records was refused, and changed nothing. */
export class RecordError extends Error {
  override name = 'RecordError';
  readonly code: 'BAD_USER_INPUT' | 'NOT_FOUND' | 'FORBIDDEN' | 'TIMEOUT' | 'RATE_LIMITED';
  /** For `createMany`, the place in the list of the record that is at fault, where that is known. */
  declare readonly index?: number;

  constructor(code: RecordError['code'], message: string) {
    super(message);
    this.code = code;
  }
}

/**
 * What every `records.*` operation answers. A refusal is an answer and no error of the runtime API, which would put its
 * own words before the message. The server says whether to retry, so that stored bundles follow a change of that rule.
 */
export type RecordsAnswer<Value = unknown> =
  { value: Value } | { refusal: { code: RecordError['code']; message: string; index?: number; retry?: boolean } };

/**
 * Throws for a value that JSON would drop from a filter, so that more records match, or would turn into null, so that a
 * field is cleared.
 */
function checkValue(value: unknown, path: string, isInFilter: boolean, parents: unknown[]): void {
  const isDropped = value === undefined || typeof value === 'function' || typeof value === 'symbol';
  const number = value instanceof Date ? value.getTime() : value;
  if (isInFilter && isDropped) {
    const found = value === undefined ? 'undefined' : `a ${typeof value}`;
    throw new RecordError('BAD_USER_INPUT', `${path} is ${found}. Give it a value, or leave the condition out.`);
  }
  if (typeof number === 'number' && !Number.isFinite(number)) {
    throw new RecordError('BAD_USER_INPUT', `${path} is ${value instanceof Date ? 'an invalid Date' : value}.`);
  }
  // JSON.stringify reports a cycle.
  if (typeof value !== 'object' || value === null || parents.includes(value)) return;
  if (value instanceof Set || value instanceof Map || value instanceof Promise) {
    throw new RecordError('BAD_USER_INPUT', `${path} is a ${value.constructor.name}, which JSON cannot hold.`);
  }
  for (const [key, item] of Object.entries(value)) checkValue(item, `${path}.${key}`, isInFilter, [...parents, value]);
}

/** In a filter for a list, `{species: wanted ? {eq: wanted} : undefined}` is a condition that was left out on purpose. */
function checkOptions(options: object, path: string, needsFilter: boolean): void {
  const { filter, include, ...others } = options as { filter?: object; include?: object };
  if (needsFilter) checkValue(filter, `${path}filter`, true, []);
  else {
    for (const [key, condition] of Object.entries(filter ?? {}))
      if (condition !== undefined) checkValue(condition, `${path}filter.${key}`, true, []);
  }
  for (const [name, inner] of Object.entries(include ?? {}))
    if (inner && typeof inner === 'object') checkOptions(inner, `${path}include.${name}.`, false);
  for (const [key, value] of Object.entries(others)) checkValue(value, path + key, false, []);
}

export async function callRecords<Value>(operation: string, input: object): Promise<Value> {
  checkOptions(input, '', operation === 'findOne' || operation === 'updateMany');
  // Made now, so that its stack shows the caller even if that does not await it.
  const error = new RecordError('BAD_USER_INPUT', '');
  const answer = await callRuntime<RecordsAnswer<Value>>(`records.${operation}`, input);
  if ('value' in answer) return answer.value;

  const { retry, ...details } = answer.refusal;
  error.stack = error.stack?.replace(/^.*/, () => `RecordError: ${details.message}`);
  throw Object.assign(error, details, retry !== undefined && { __logicfnRetry: retry });
}
