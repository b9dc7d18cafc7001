// Reads query parameters. As in Twenty, an empty one counts as absent, and an unknown one is ignored.

import { nestsDeeperThan } from '../../../executor/json-depth.ts';
import { badInput, shown } from '../errors.ts';

/** As much as Node takes for a whole request line with its headers. */
const MAX_LENGTH = 16 * 1024;

export function textsOf(query: URLSearchParams, name: string): string[] {
  const texts = query.getAll(name).filter((text) => text !== '');
  if (texts.join(',').length > MAX_LENGTH) throw badInput(`'${name}' may have ${MAX_LENGTH} characters at most.`);
  return texts;
}

/** A repeated parameter is read as a list with commas. */
export const textOf = (query: URLSearchParams, name: string): string | undefined =>
  [...new Set(textsOf(query, name))].join(',') || undefined;

/** Strict, because a `soft_delete=1` that was read as false would destroy records. */
export function flagOf(query: URLSearchParams, name: string): boolean {
  const text = query.get(name)?.toLowerCase() ?? 'false';
  if (text !== 'true' && text !== 'false') throw badInput(`'${name}' must be true or false, not ${shown(text)}.`);
  return text === 'true';
}

/** A larger one is cut to `most`. */
export function limitOf(query: URLSearchParams, most: number): number | undefined {
  const text = textOf(query, 'limit');
  if (text === undefined) return undefined;
  if (!/^\d+$/.test(text)) throw badInput(`'limit' must be a whole number from 0, not ${shown(text)}.`);
  return Math.min(Number(text), most);
}

export function cursorsOf(query: URLSearchParams): { after?: string; before?: string } {
  const [after, before] = [textOf(query, 'starting_after'), textOf(query, 'ending_before')];
  if (after && before) throw badInput("Give 'starting_after' or 'ending_before', not both.");
  return { after, before };
}

export function jsonOf(query: URLSearchParams, name: string, maxDepth: number, example: string): unknown {
  const text = textOf(query, name);
  if (text === undefined) return undefined;
  if (nestsDeeperThan(text, maxDepth))
    throw badInput(`'${name}' nests deeper than ${maxDepth} levels (LOGICFN_MAX_JSON_DEPTH).`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw badInput(`'${name}' must be JSON such as ${example}: ${(error as Error).message}`);
  }
}
