// Turns the texts of `filter` and `order_by` into the engine's arguments.

import { badInput, RecordError, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { OPERATORS } from '../model/field-types.ts';
import { type ActiveObject, type Column, joinNameOf, memberNamed, partNamed } from '../model/model.ts';
import { type Condition, faultAt, parseTerms, type Term } from './filter-syntax.ts';

type Nested = Record<string, unknown>;

const DIRECTIONS = ['AscNullsFirst', 'AscNullsLast', 'DescNullsFirst', 'DescNullsLast'];
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const SORT_KEY = /^([\w.]+)(?:\[(\w*)\])?$/;

/** The column that names such as `company`, `address`, `addressCity` lead to. A search vector has none. */
function columnAt(object: ActiveObject, [name = '', ...rest]: string[], depth = 0): Column | undefined {
  const member = memberNamed(object, name);
  if (member.kind === 'toMany') throw badInput(`"${name}" is a to-many field, which cannot be used here.`);
  if (member.kind === 'toOne') {
    if (rest.length === 0)
      throw badInput(`"${name}" is a relation. Use ${joinNameOf(member)}, or a path such as ${name}.id.`);
    if (depth === LIMITS.relationDepth) throw badInput(`A path may follow ${LIMITS.relationDepth} relations.`);
    return columnAt(member.target, rest, depth + 1);
  }
  if (member.kind === 'composite') {
    if (rest.length > 0) return partNamed(member, rest.join('.'));
    throw badInput(`"${name}" has parts. Name one, as in ${name}.${[...member.parts.keys()][0]}.`);
  }
  if (rest.length > 0) throw badInput(`The field "${name}" has no parts.`);
  return member.kind === 'value' ? member.column : undefined;
}

const nest = (names: string[], leaf: unknown): Nested =>
  names.reduceRight((inner, name) => ({ [name]: inner }), leaf) as Nested;

/** Adds the position to a refusal. */
function located<Result>(parameter: string, at: number, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof RecordError ? faultAt(parameter, at, error.message) : error;
  }
}

/** The engine takes every other type as text, exact numbers too, and checks it. */
function operandOf(column: Column | undefined, { path, operator }: Condition, text: string): unknown {
  if (operator === 'is') return text.toUpperCase();
  if (operator === 'isEmptyArray' || column?.type === 'boolean') {
    if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
    throw badInput(`${path}[${operator}] takes true or false, not ${shown(text)}.`);
  }
  if (column?.type !== 'number') return text;
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw badInput(`${path}[${operator}] takes a number, not ${shown(text)}.`);
}

function filterOf(object: ActiveObject, term: Term): Nested {
  if ('group' in term) {
    const filters = term.terms.map((inner) => filterOf(object, inner));
    return { [term.group]: term.group === 'not' ? filters[0] : filters };
  }
  return located('filter', term.at, () => {
    const names = term.path.split('.');
    const column = columnAt(object, names);
    const operators = column ? OPERATORS[column.type] : ['search'];
    if (!operators.includes(term.operator))
      throw badInput(`"${term.path}" has no operator ${shown(term.operator)}. It has ${operators.join(', ')}.`);
    const convert = (text: string): unknown => operandOf(column, term, text);
    return nest([...names, term.operator], Array.isArray(term.value) ? term.value.map(convert) : convert(term.value));
  });
}

/** Undefined if there is no text. Several texts must all hold. */
export function parseFilter(object: ActiveObject, texts: string[]): Nested | undefined {
  const filters = texts.flatMap(parseTerms).map((term) => filterOf(object, term));
  return filters.length > 1 ? { and: filters } : filters[0];
}

/** Reads a text such as `kind,name.lastName[DescNullsLast]`. */
export function parseOrderBy(object: ActiveObject, parameter: string, text: string): Nested[] {
  let next = 0;
  return text.split(',').map((item) => {
    const at = next;
    next += item.length + 1;
    return located(parameter, at, () => {
      const [, path, direction = 'AscNullsFirst'] = SORT_KEY.exec(item.trim()) ?? [];
      if (!path) throw badInput(`expected a field such as age or age[DescNullsLast], but found ${shown(item)}.`);
      if (!DIRECTIONS.includes(direction))
        throw badInput(`the direction must be one of ${DIRECTIONS.join(', ')}, not ${shown(direction)}.`);
      const names = path.split('.');
      columnAt(object, names);
      return nest(names, direction);
    });
  });
}
