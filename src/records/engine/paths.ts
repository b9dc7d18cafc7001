// Orders and groups name a value by nesting, as in `{company: {address: {addressCity: …}}}`.

import { asRecord } from '../../apps/fields.ts';
import { badInput, shown } from '../errors.ts';
import { type Column, partNamed } from '../model/model.ts';
import { idSql, notDeletedSql, type Source } from './filter.ts';
import { columnSql } from './sql.ts';
import { followRelation, readableMember, type Statement } from './statement.ts';

export interface Path {
  /** Such as `company.address.addressCity`. */
  name: string;
  column: Column;
  /** False if it is reached through a relation. */
  isOwn: boolean;
  sql: string;
  /** What the nesting ends in, such as a direction. */
  leaf: unknown;
}

const givenEntries = (given: object): [string, unknown][] =>
  Object.entries(given).filter(([, inner]) => inner !== undefined && inner !== null);

/** `argument` is the name of the argument, for messages. */
export function pathsOf(statement: Statement, source: Source, value: unknown, argument: string): Path[] {
  const given = asRecord(value);
  if (!given) throw badInput(`Each entry of ${argument} must be an object that names a field, not ${shown(value)}.`);
  return givenEntries(given).flatMap(([name, inner]): Path[] => {
    const member = readableMember(statement, source.object, name);
    const own = (column: Column, leaf: unknown): Path => ({
      name: column.part ? `${name}.${column.part}` : name,
      column,
      isOwn: true,
      sql: columnSql(source.alias, column),
      leaf,
    });
    if (member.kind === 'value') return [own(member.column, inner)];
    if (member.kind === 'composite') {
      const parts = asRecord(inner);
      const names = [...member.parts.keys()].join(', ');
      if (!parts) throw badInput(`"${name}" in ${argument} needs one of its parts: ${names}.`);
      return givenEntries(parts).map(([part, leaf]) => own(partNamed(member, part), leaf));
    }
    if (member.kind !== 'toOne') throw badInput(`${argument} cannot use the field "${name}".`);
    if (!asRecord(inner))
      throw badInput(
        `"${name}" in ${argument} is a relation. Name a field of the ${member.target.nameSingular} inside it, or use ${member.column.path}.`,
      );

    followRelation(statement, member.target, source.depth);
    const far = { object: member.target, alias: statement.alias(), depth: source.depth + 1 };
    const where = `${idSql(far)} = ${columnSql(source.alias, member.column)} and ${notDeletedSql(far)}`;
    return pathsOf(statement, far, inner, argument).map((path) => ({
      ...path,
      name: `${name}.${path.name}`,
      isOwn: false,
      sql: `(select ${path.sql} from ${statement.table(far.object)} ${far.alias} where ${where})`,
    }));
  });
}

/** Apps pass one bare object where the API has a list. */
export const asList = (value: unknown): unknown[] =>
  value === undefined || value === null ? [] : Array.isArray(value) ? value : [value];
