import type { GraphQLInputObjectType, GraphQLObjectType } from 'graphql';
import { badInput } from '../errors.ts';
import { GRAPHQL_LIMITS } from './limits.ts';

const MEBIBYTE = 1024 * 1024;

const OVER = {
  characters: (limit: number) =>
    `The request's queries are longer than the limit of ${limit} characters. Use variables.`,
  tokens: (limit: number) => `The request's queries have more than the limit of ${limit} tokens. Use variables.`,
  rootFields: (limit: number) => `The request has more than the limit of ${limit} root fields.`,
  selections: (limit: number) =>
    `With its fragments spread, the request selects more than the limit of ${limit} fields.`,
  inputBytes: (limit: number) =>
    `With its variables filled in, the request's arguments are larger than the limit of ${limit / MEBIBYTE} MiB.`,
  typeFields: (limit: number) =>
    `The types that the request uses have more than the limit of ${limit} fields. Ask for fewer objects at once.`,
  answerBytes: (limit: number) =>
    `The answer is larger than the limit of ${limit / MEBIBYTE} MiB. Ask for fewer records or fields.`,
  answerMs: (limit: number) => `The answer took more than the limit of ${limit / 1000} s to build. Ask for less.`,
};

/** What one request has spent. The operations of a batch share it. */
export type Budget = Record<keyof typeof OVER, number> & { types: Set<unknown> };

export const newBudget = (): Budget => ({
  characters: 0,
  tokens: 0,
  rootFields: 0,
  selections: 0,
  inputBytes: 0,
  typeFields: 0,
  types: new Set(),
  answerBytes: 0,
  answerMs: 0,
});

/** Throws once the request has spent more than its limit. */
export function spend(budget: Budget, what: keyof typeof OVER, amount: number): void {
  budget[what] += amount;
  if (budget[what] > GRAPHQL_LIMITS[what]) throw badInput(OVER[what](GRAPHQL_LIMITS[what]));
}

const fieldCounts = new WeakMap<object, number>();

export function spendOnType(budget: Budget, type: GraphQLObjectType | GraphQLInputObjectType): void {
  if (budget.types.has(type)) return;
  budget.types.add(type);
  const count = fieldCounts.get(type) ?? Object.keys(type.getFields()).length;
  fieldCounts.set(type, count);
  spend(budget, 'typeFields', count);
}
