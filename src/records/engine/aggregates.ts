import { keyPartsOf } from '../model/field-types.ts';
import type { ActiveObject, Column, Member } from '../model/model.ts';
import { capitalized } from '../model/names.ts';
import type { Field } from '../model/types.ts';
import { outputSql, quote } from './sql.ts';

export interface Aggregate {
  /** Undefined for `totalCount`. */
  field?: Field;
  type: 'Int' | 'Float' | 'DateTime' | 'Date';
  sql(alias: string): string;
}

const cache = new WeakMap<ActiveObject, Map<string, Aggregate>>();

function columnsToCount(member: Member): Column[] {
  if (member.kind === 'value') return [member.column];
  if (member.kind !== 'composite') return [];
  const parts = member.field.type === 'CURRENCY' ? ['amountMicros'] : keyPartsOf(member.field);
  return parts.map((part) => member.parts.get(part) as Column);
}

function aggregatesOfMember(member: Member): [string, Aggregate][] {
  const { field } = member;
  const columns = columnsToCount(member);
  const [first] = columns;
  if (!first) return [];
  const name = capitalized(member.name);
  const list = (alias: string): string => columns.map((column) => `${alias}.${quote(column.name)}`).join(', ');
  const filled = (alias: string): string => `count(*) filter (where num_nonnulls(${list(alias)}) > 0)`;
  const empty = (alias: string): string => `count(*) - ${filled(alias)}`;
  const share = (count: string): string => `(${count})::float8 / nullif(count(*), 0)`;
  const one = (key: string, type: Aggregate['type'], sql: Aggregate['sql']): [string, Aggregate] => [
    key,
    { field, type, sql },
  ];

  const all = [
    one(`countEmpty${name}`, 'Int', empty),
    one(`countNotEmpty${name}`, 'Int', filled),
    one(
      `countUniqueValues${name}`,
      'Int',
      (alias) => `count(distinct (${list(alias)})) filter (where num_nonnulls(${list(alias)}) > 0)`,
    ),
    one(`percentageEmpty${name}`, 'Float', (alias) => share(empty(alias))),
    one(`percentageNotEmpty${name}`, 'Float', (alias) => share(filled(alias))),
  ];
  if (first.type === 'boolean') {
    all.push(one(`countTrue${name}`, 'Int', (alias) => `count(*) filter (where ${list(alias)})`));
    all.push(one(`countFalse${name}`, 'Int', (alias) => `count(*) filter (where not ${list(alias)})`));
  } else if (first.type === 'dateTime' || first.type === 'date') {
    const type = first.type === 'date' ? 'Date' : 'DateTime';
    for (const call of ['min', 'max'])
      all.push(one(call + name, type, (alias) => outputSql(first.type, `${call}(${list(alias)})`)));
  } else if (first.type === 'number' || first.type === 'numeric' || first.type === 'amount') {
    for (const call of ['min', 'max', 'avg', 'sum'])
      all.push(one(call + name + capitalized(first.part), 'Float', (alias) => `${call}(${list(alias)})`));
  }
  return all;
}

/** By name, such as `totalCount`, `maxAge` or `sumPriceAmountMicros`. */
export function aggregatesOf(object: ActiveObject): Map<string, Aggregate> {
  let aggregates = cache.get(object);
  if (!aggregates) {
    const total: Aggregate = { type: 'Int', sql: () => 'count(*)' };
    aggregates = new Map([['totalCount', total], ...[...object.members.values()].flatMap(aggregatesOfMember)]);
    cache.set(object, aggregates);
  }
  return aggregates;
}
