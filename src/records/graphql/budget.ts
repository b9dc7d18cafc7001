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
  answerBytes: (limit: number) =>
    `The answer is larger than the limit of ${limit / MEBIBYTE} MiB. Ask for fewer records or fields.`,
  answerMs: (limit: number) => `The answer took more than the limit of ${limit / 1000} s to build. Ask for less.`,
};

/** What one request has spent. The operations of a batch share it. */
export type Budget = Record<keyof typeof OVER, number>;

export const newBudget = (): Budget => ({
  characters: 0,
  tokens: 0,
  rootFields: 0,
  selections: 0,
  inputBytes: 0,
  answerBytes: 0,
  answerMs: 0,
});

/** Throws once the request has spent more than its limit. */
export function spend(budget: Budget, what: keyof Budget, amount: number): void {
  budget[what] += amount;
  if (budget[what] > GRAPHQL_LIMITS[what]) throw badInput(OVER[what](GRAPHQL_LIMITS[what]));
}
