import { asRecord } from '../../apps/fields.ts';
import { badInput, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { OPERATORS, SQL_TYPES } from '../model/field-types.ts';
import { type ActiveObject, type Column, type Member, partNamed, systemColumn } from '../model/model.ts';
import { normalizedText } from './contact-values.ts';
import { invalidValue, scalarValue, textValue } from './scalars.ts';
import { querySql, searchedColumns, vectorSql } from './search-vector.ts';
import { columnSql } from './sql.ts';
import { followRelation, readableMember, type Statement } from './statement.ts';

/** A table in a statement. `depth` counts the relations that led to it. */
export interface Source {
  object: ActiveObject;
  alias: string;
  depth: number;
}

const SIGNS = new Map(Object.entries({ eq: '=', neq: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' }));
const PATTERN_SIGNS = new Map(Object.entries({ like: 'like', ilike: 'ilike', regex: '~', iregex: '~*' }));
const MAX_PATTERN_LENGTH = 1000;
const MAX_SPELLED_OUT = 20;

export const allOf = (conditions: string[]): string =>
  conditions.length === 0 ? 'true' : `(${conditions.join(' and ')})`;

export const notDeletedSql = ({ object, alias }: Omit<Source, 'depth'>): string =>
  `${columnSql(alias, systemColumn(object, 'deletedAt'))} is null`;

export const idSql = ({ object, alias }: Omit<Source, 'depth'>): string => columnSql(alias, systemColumn(object, 'id'));

function entriesOf(value: unknown, path: string, example: string): [string, unknown][] {
  const entries = Object.entries(asRecord(value) ?? {}).filter(([, inner]) => inner !== undefined);
  // An empty one most likely lost an undefined value on its way, and would match every record.
  if (entries.length === 0) throw badInput(`The filter on "${path}" must be like ${example}, not ${shown(value)}.`);
  return entries;
}

function operandOf(column: Column, value: unknown): unknown {
  if (value === null) throw badInput(`A filter cannot compare "${column.path}" with null. Use {is: "NULL"}.`);
  const operand = scalarValue(column, value);
  return column.type === 'text' ? normalizedText(column, operand as string) : operand;
}

function operandsOf(column: Column, value: unknown): unknown[] {
  if (!Array.isArray(value) || value.length > LIMITS.listValues)
    throw invalidValue(column, value, `a list of at most ${LIMITS.listValues} values`);
  return value.map((item) => operandOf(column, item));
}

function patternOf(column: Column, value: unknown): string {
  const pattern = textValue(column, value);
  if (pattern.length > MAX_PATTERN_LENGTH)
    throw invalidValue(column, value, `a pattern of at most ${MAX_PATTERN_LENGTH} characters`);
  return pattern;
}

/**
 * A declared index holds text in lower case, as it is ordered, so it serves only a condition on that. Without such an
 * index the extra condition would only mislead the planner.
 */
const isIndexedInLowerCase = ({ indexes }: ActiveObject, { type, field }: Column): boolean =>
  SQL_TYPES[type] === 'text' &&
  indexes.some(({ isUnique, fields }) => !isUnique && fields.some(({ fieldId }) => fieldId === field.id));

/** The planner can look a short list's values up in its statistics, but only if they are spelled out. */
const loweredSql = (list: string, length: number): string =>
  length > MAX_SPELLED_OUT
    ? `array(select lower(unnest(${list})))`
    : `array[${Array.from({ length }, (_item, at) => `lower((${list})[${at + 1}])`).join(', ')}]::text[]`;

function operatorSql({ param }: Statement, source: Source, column: Column, operator: string, value: unknown): string {
  const name = columnSql(source.alias, column);
  const isLowered = isIndexedInLowerCase(source.object, column);
  const sqlType = SQL_TYPES[column.type];
  const isText = column.type === 'text';
  // Only a write made straight in SQL stores an empty text.
  const indexed = isLowered ? `lower(${name})` : name;
  const isUnset = isText ? `(${indexed} is null or ${indexed} = '')` : `${indexed} is null`;
  const pattern = PATTERN_SIGNS.get(operator);
  if (pattern) return `${name}::text ${pattern} ${param(patternOf(column, value), 'text')}`;

  switch (operator) {
    case 'is':
      if (value !== 'NULL' && value !== 'NOT_NULL') throw invalidValue(column, value, 'NULL or NOT_NULL');
      return value === 'NULL' ? isUnset : `not ${isUnset}`;
    case 'isEmptyArray':
      if (typeof value !== 'boolean') throw invalidValue(column, value, 'true or false');
      return `coalesce(cardinality(${name}), 0) ${value ? '=' : '>'} 0`;
    case 'in': {
      const operands = operandsOf(column, value);
      const list = param(operands, `${sqlType}[]`);
      const exact = `${name} = any(${list})`;
      const among = isLowered ? `(${exact} and ${indexed} = any(${loweredSql(list, operands.length)}))` : exact;
      return operands.includes('') ? `(${among} or ${isUnset})` : among;
    }
    case 'containsAny':
      return `${name} && ${param(operandsOf(column, value), 'text[]')}`;
    case 'containsIlike':
      return `exists (select from unnest(${name}) as item where item ilike ${param(patternOf(column, value), 'text')})`;
    case 'startsWith':
    case 'endsWith': {
      const literal = patternOf(column, value).replace(/[\\%_]/g, '\\$&');
      return `${name} like ${param(operator === 'startsWith' ? `${literal}%` : `%${literal}`, 'text')}`;
    }
  }
  const operand = operandOf(column, value);
  if (operator === 'eq' && operand === '') return isUnset;
  const placeholder = param(operand, sqlType);
  const compared = `${name} ${SIGNS.get(operator)} ${placeholder}`;
  return operator === 'eq' && isLowered ? `(${compared} and ${indexed} = lower(${placeholder}))` : compared;
}

function columnConditions(statement: Statement, source: Source, column: Column, filter: unknown): string[] {
  const allowed = OPERATORS[column.type];
  return entriesOf(filter, column.path, `{${allowed[0]}: …}`).map(([operator, value]) => {
    if (!allowed.includes(operator))
      throw badInput(`The field "${column.path}" has no operator ${shown(operator)}. It has ${allowed.join(', ')}.`);
    statement.spend('conditions');
    return operatorSql(statement, source, column, operator, value);
  });
}

/** Of the searchable fields that the caller may read. */
export const searchVectorSql = ({ rights }: Statement, { object, alias }: Omit<Source, 'depth'>): string =>
  vectorSql(
    searchedColumns(object, object.columns)
      .filter(({ field }) => rights.allowsField('read', object, field))
      .map((column) => columnSql(alias, column)),
  );

function memberConditions(
  statement: Statement,
  source: Source,
  member: Member,
  filter: unknown,
  level: number,
): string[] {
  const { name } = member;
  switch (member.kind) {
    case 'value':
      return columnConditions(statement, source, member.column, filter);
    case 'composite':
      return entriesOf(filter, name, `{${[...member.parts.keys()][0]}: {eq: …}}`).flatMap(([part, inner]) =>
        columnConditions(statement, source, partNamed(member, part), inner),
      );
    case 'searchVector':
      return entriesOf(filter, name, '{search: …}').map(([operator, value]) => {
        if (operator !== 'search')
          throw badInput(`The field "${name}" has no operator ${shown(operator)}. It has search.`);
        statement.spend('conditions');
        const query = querySql(textValue({ path: name }, value), statement.param);
        return query ? `${searchVectorSql(statement, source)} @@ ${query}` : 'true';
      });
    case 'toOne': {
      entriesOf(filter, name, '{id: {eq: …}}');
      followRelation(statement, member.target, source.depth);
      const far = { object: member.target, alias: statement.alias(), depth: source.depth + 1 };
      const joined = `${idSql(far)} = ${columnSql(source.alias, member.column)}`;
      const where = visibleSql(statement, far, filter, level + 1);
      return [`exists (select from ${statement.table(far.object)} ${far.alias} where ${joined} and ${where})`];
    }
    case 'toMany':
      throw badInput(`A filter cannot follow the to-many field "${name}". Filter ${member.target.namePlural} instead.`);
  }
}

interface Compiled {
  sql: string;
  namesDeletedAt: boolean;
}

export function compileFilter(statement: Statement, source: Source, filter: unknown, startLevel = 0): Compiled {
  let namesDeletedAt = false;

  function compile(given: unknown, level: number): string {
    const entries = asRecord(given);
    if (!entries) throw badInput(`A filter must be an object such as {id: {eq: …}}, not ${shown(given)}.`);
    if (level > LIMITS.filterDepth) throw badInput(`A filter may nest ${LIMITS.filterDepth} levels deep.`);
    statement.spend('conditions');
    const conditions = Object.entries(entries).flatMap(([key, value]) => {
      const isLogical = key === 'and' || key === 'or' || key === 'not';
      if (value === undefined || (isLogical && value === null)) return [];
      if (key === 'not') return [`not ${compile(value, level + 1)}`];
      if (isLogical) {
        const parts = (Array.isArray(value) ? value : [value]).map((part) => compile(part, level + 1));
        return [key === 'and' ? allOf(parts) : `(${parts.join(' or ') || 'false'})`];
      }
      namesDeletedAt ||= key === 'deletedAt';
      return memberConditions(statement, source, readableMember(statement, source.object, key), value, level);
    });
    return allOf(conditions);
  }

  const sql = filter === undefined || filter === null ? 'true' : compile(filter, startLevel);
  return { sql, namesDeletedAt };
}

/** For reading, which hides soft-deleted records unless the filter asks about `deletedAt`. */
export function visibleSql(statement: Statement, source: Source, filter: unknown, level = 0): string {
  const { sql, namesDeletedAt } = compileFilter(statement, source, filter, level);
  return namesDeletedAt ? sql : `${sql} and ${notDeletedSql(source)}`;
}
