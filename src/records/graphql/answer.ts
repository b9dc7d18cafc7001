// Builds a root field's answer from its value. graphql-js's executor would do the same at several times the cost for
// each field, and could be neither paused nor stopped.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Budget, spend } from './budget.ts';
import type { Values } from './inputs.ts';
import type { WaitIfLarge } from './large-answers.ts';
import { GRAPHQL_LIMITS } from './limits.ts';
import type { PlannedField } from './plan.ts';

interface Work {
  budget: Budget;
  /** When the present slice of time ends. */
  pauseAt: number;
  /** Objects that are in the answer already, and still lack fields. */
  unfinished: (() => void)[];
}

/** About what a key's quotes and punctuation take in JSON, together with a short value. */
const FIELD_BYTES = 8;

function sizeOf(leaf: unknown): number {
  if (typeof leaf === 'string') return leaf.length;
  return typeof leaf === 'object' && leaf !== null ? JSON.stringify(leaf).length : 0;
}

/** A property may be a function of the field's arguments, as with graphql-js's default resolver. */
function fieldValue({ read, name, args }: PlannedField, parent: unknown): unknown {
  if (read) return read(parent as never);
  const value = (parent as Values)[name];
  return typeof value === 'function' ? value(args) : value;
}

function fill(target: Values, fields: PlannedField[], parent: unknown, start: number, work: Work): void {
  for (let index = start; index < fields.length; index++) {
    const field = fields[index] as PlannedField;
    if ((index === 0 || field.fields) && performance.now() > work.pauseAt) {
      work.unfinished.push(() => fill(target, fields, parent, index, work));
      return;
    }
    const value = complete(field, fieldValue(field, parent), work);
    if (field.key !== '__proto__') target[field.key] = value;
    else Object.defineProperty(target, field.key, { value, enumerable: true });
  }
}

function completeObject(fields: PlannedField[], value: unknown, work: Work): Values | null {
  if (value === null || value === undefined) return null;
  const target: Values = {};
  fill(target, fields, value, 0, work);
  return target;
}

function complete({ key, fields, isList }: PlannedField, value: unknown, work: Work): unknown {
  const { budget } = work;
  budget.answerBytes += FIELD_BYTES + key.length + (fields ? 0 : sizeOf(value));
  if (budget.answerBytes > GRAPHQL_LIMITS.answerBytes) spend(budget, 'answerBytes', 0);
  if (!fields) return value ?? null;
  if (!isList || !Array.isArray(value)) return completeObject(fields, value, work);
  spend(budget, 'answerBytes', FIELD_BYTES * value.length);
  return value.map((item) => completeObject(fields, item, work));
}

/** Lets other requests run between slices of a large answer. */
export async function answerOf(
  field: PlannedField,
  value: unknown,
  budget: Budget,
  waitIfLarge: WaitIfLarge,
): Promise<unknown> {
  let startedAt = performance.now();
  const work: Work = { budget, pauseAt: startedAt + GRAPHQL_LIMITS.sliceMs, unfinished: [] };
  const answer = complete(field, value, work);
  for (let next = work.unfinished.pop(); next; next = work.unfinished.pop()) {
    if (performance.now() > work.pauseAt) {
      spend(budget, 'answerMs', performance.now() - startedAt);
      await nextTurn();
      await waitIfLarge();
      startedAt = performance.now();
      work.pauseAt = startedAt + GRAPHQL_LIMITS.sliceMs;
    }
    next();
  }
  budget.answerMs += performance.now() - startedAt;
  return answer;
}
