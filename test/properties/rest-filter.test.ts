import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordError } from '../../src/records/errors.ts';
import { parseTerms, type Term } from '../../src/records/rest/filter-syntax.ts';
import { anyText, check, textOf } from './check.ts';

/** A piece of a filter as text, with what it must be read as. */
interface Written<Meaning> {
  text: string;
  meaning: Meaning;
}

const SIGNS = [...'()[],:."\'\\ a1', 'and(', 'or(', 'not(', '[eq]:', '[in]:[', 'name', '",', '")'];

const space = fc.constantFrom('', '', ' ');

const quoted = fc.tuple(fc.oneof(anyText, textOf(SIGNS)), fc.constantFrom('"', "'")).map(([meaning, quote]) => ({
  text: quote + meaning.replaceAll('\\', '\\\\').replaceAll(quote, `\\${quote}`) + quote,
  meaning,
}));

const bare = fc
  .tuple(fc.constantFrom(...'a1%-é'), textOf([...'a1%:.@\\"\'', ' b', '(x, y)', '[z]']))
  .map(([first, rest]) => ({ text: first + rest, meaning: first + rest }));

const value = fc
  .tuple(space, fc.oneof(quoted, bare), space)
  .map(([before, { text, meaning }, after]) => ({ text: before + text + after, meaning }));

const joined = <Meaning>(items: Written<Meaning>[]): Written<Meaning[]> => ({
  text: items.map(({ text }) => text).join(','),
  meaning: items.map(({ meaning }) => meaning),
});

const list = fc
  .array(value, { maxLength: 3 })
  .map(joined)
  .map(({ text, meaning }) => ({ text: `[${text}]`, meaning }));

const condition = fc
  .tuple(
    space,
    fc.constantFrom('age', 'name.firstName', 'notes', 'order', 'and', '__proto__'),
    fc.oneof(fc.tuple(fc.constantFrom('eq', 'ilike'), value), fc.tuple(fc.constantFrom('in', 'containsAny'), list)),
  )
  .map(([before, path, [operator, { text, meaning }]]) => ({
    text: `${before}${path}[${operator}]:${text}`,
    meaning: { at: expect.any(Number), path, operator, value: meaning },
  }));

const { terms } = fc.letrec<{ term: Written<unknown>; terms: Written<unknown[]> }>((tie) => ({
  term: fc.oneof(
    { maxDepth: 4 },
    condition,
    fc
      .oneof(
        fc.tuple(fc.constantFrom('and', 'or'), tie('terms')),
        fc.tuple(
          fc.constant('not'),
          tie('term').map((term) => joined([term])),
        ),
      )
      .map(([group, { text, meaning }]) => ({ text: `${group}(${text})`, meaning: { group, terms: meaning } })),
  ),
  terms: fc.array(tie('term'), { minLength: 1, maxLength: 3 }).map(joined),
}));

test('a filter is read as it was written, whatever its values hold', () =>
  check(terms, ({ text, meaning }) => expect(parseTerms(text)).toEqual(meaning)));

test('a value in JSON.stringify quotes can never add a condition', () =>
  check(fc.oneof(anyText, textOf(SIGNS)), (text) => {
    expect(parseTerms(`or(name[eq]:${JSON.stringify(text)},age[eq]:1)`)).toMatchObject([
      { group: 'or', terms: [{ path: 'name' }, { path: 'age', value: '1' }] },
    ]);
  }));

const damaged = fc
  .tuple(terms, fc.nat(), fc.nat(3), textOf(SIGNS, { maxLength: 2 }))
  .map(([{ text }, at, cut, added]) => text.slice(0, at % text.length) + added + text.slice((at % text.length) + cut));

test('any text is read, or refused with a position inside it', () => {
  const expectPositions = (text: string, read: Term[]): void => {
    for (const term of read) {
      if ('group' in term) expectPositions(text, term.terms);
      else expect(text.startsWith(`${term.path}[${term.operator}]:`, term.at)).toBe(true);
    }
  };
  return check(
    fc.oneof(damaged, textOf(SIGNS), anyText),
    (text) => {
      let read: Term[];
      try {
        read = parseTerms(text);
      } catch (error) {
        expect(error).toBeInstanceOf(RecordError);
        const position = /^'filter' is invalid at character (\d+): ./.exec((error as Error).message)?.[1];
        return expect(Number(position)).toBeLessThanOrEqual(text.length + 1);
      }
      expect(read.length).toBeGreaterThan(0);
      expectPositions(text, read);
    },
    500,
  );
});
