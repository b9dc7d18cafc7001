// Reads the text of a filter, such as `or(age[lt]:2,name[ilike]:"%rex%"),kind[in]:[CAT,DOG]`, in one pass.

import { badInput, type RecordError, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';

export interface Condition {
  /** Where it starts in the text. */
  at: number;
  path: string;
  operator: string;
  value: string | string[];
}

export type Term = Condition | { group: 'and' | 'or' | 'not'; terms: Term[] };

const LIST_OPERATORS = ['in', 'containsAny'];

const SPACE = /\s*/y;
const GROUP = /(and|or|not)\s*\(/y;
const PATH = /[\w.]+/y;
const OPERATOR = /\[(\w+)\]:/y;

/** For a fault at an index in the text of a query parameter. */
export const faultAt = (parameter: string, at: number, cause: string): RecordError =>
  badInput(`'${parameter}' is invalid at character ${at + 1}: ${cause}`);

/** The result's terms must all hold. */
export function parseTerms(text: string): Term[] {
  let at = 0;

  function match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = at;
    const found = pattern.exec(text);
    if (found) at = pattern.lastIndex;
    return found;
  }

  function expected(what: string): never {
    const found = at < text.length ? shown(text.slice(at, at + 20)) : 'the end';
    throw faultAt('filter', at, `expected ${what}, but found ${found}.`);
  }

  function take(sign: string): boolean {
    match(SPACE);
    if (text[at] !== sign) return false;
    at++;
    return true;
  }

  /** A quote ends the value only where a value can end, so that `'O'Brien'` works as it does in Twenty. */
  function quotedValue(closer: string): string {
    const start = at;
    const quote = text[at++];
    let value = '';
    while (at < text.length) {
      const character = text[at++];
      if (character === '\\' && (text[at] === quote || text[at] === '\\')) value += text[at++];
      else if (character !== quote) value += character;
      else {
        const space = match(SPACE)?.[0];
        if (at === text.length || text[at] === ',' || text[at] === closer) return value;
        value += character + String(space);
      }
    }
    throw faultAt('filter', start, `the quote ${quote} is never closed.`);
  }

  /** Brackets that it opens belong to it, with any commas between them, as in `Acme (Paris, France)`. */
  function bareValue(): string {
    const start = at;
    let open = 0;
    for (; at < text.length; at++) {
      const character = text.charAt(at);
      if (open === 0 && ',)]'.includes(character)) break;
      if ('(['.includes(character)) open++;
      else if (')]'.includes(character)) open--;
    }
    if (open > 0) throw faultAt('filter', start, 'the value opens a bracket and does not close it. Put it in quotes.');
    return text.slice(start, at).trimEnd() || expected('a value, or "" for an empty text');
  }

  /** `closer` ends the list or the group that the value is in. */
  function value(closer: string): string {
    match(SPACE);
    return text[at] === '"' || text[at] === "'" ? quotedValue(closer) : bareValue();
  }

  function list(): string[] {
    if (!take('[')) expected('a list such as [a,b]');
    if (take(']')) return [];
    const values = [value(']')];
    while (take(',')) values.push(value(']'));
    return take(']') ? values : expected('"," or "]"');
  }

  function term(depth: number): Term {
    match(SPACE);
    const start = at;
    const group = match(GROUP)?.[1] as 'and' | 'or' | 'not' | undefined;
    if (!group) {
      const path = match(PATH)?.[0] ?? expected('a condition such as age[gte]:2');
      const operator = match(OPERATOR)?.[1] ?? expected('an operator such as [eq]:');
      return { at: start, path, operator, value: LIST_OPERATORS.includes(operator) ? list() : value(depth ? ')' : '') };
    }
    if (depth === LIMITS.filterDepth) throw faultAt('filter', start, `it may nest ${LIMITS.filterDepth} levels deep.`);
    const inner = terms(depth + 1);
    if (!take(')')) expected('"," or ")"');
    if (group === 'not' && inner.length > 1)
      throw faultAt('filter', start, 'not(…) takes one condition. Put several in and(…) or or(…).');
    return { group, terms: inner };
  }

  function terms(depth: number): Term[] {
    const all = [term(depth)];
    while (take(',')) all.push(term(depth));
    return all;
  }

  const all = terms(0);
  return at === text.length ? all : expected('"," or the end');
}
