// One SQL statement as it is being built: its parameters, its aliases, and how much of each limit it has used.

import { badInput, forbidden } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { type ActiveObject, type Member, type Model, memberNamed } from '../model/model.ts';
import type { Right, Rights } from '../session.ts';
import { tableSql } from './sql.ts';

/** Whose records are read or written, and with which rights. */
export interface Scope {
  model: Model;
  rights: Rights;
  fileUrl(fileId: string): string;
}

export interface Statement extends Scope {
  /** As text. */
  values: (string | null)[];
  /** Gives the placeholder, cast to the type. */
  param(value: unknown, sqlType: string): string;
  alias(): string;
  table(object: ActiveObject): string;
  spend(limit: keyof typeof SPENDING): void;
}

/** Runs a statement whose one result is the JSON of `expression`, and gives that parsed. `prefix` is a WITH clause. */
export type Run = (statement: Statement, expression: string, prefix?: string) => Promise<unknown>;

const SPENDING = {
  conditions: `A request may have ${LIMITS.conditions} conditions in its filters.`,
  relations: `A request may follow ${LIMITS.relations} relations in all.`,
  phones: `One call may write ${LIMITS.phones} phone numbers.`,
  answerRecords: `An answer may hold ${LIMITS.answerRecords} records. Ask for smaller pages.`,
};

const arrayLiteral = (items: unknown[]): string =>
  `{${items.map((item) => `"${String(item).replace(/["\\]/g, '\\$&')}"`).join(',')}}`;

export function parameterText(value: unknown, sqlType: string): string {
  if (sqlType.endsWith('[]')) return arrayLiteral(value as unknown[]);
  return sqlType.startsWith('json') ? JSON.stringify(value) : String(value);
}

export function createStatement({ model, rights, fileUrl }: Scope): Statement {
  const values: Statement['values'] = [];
  const spent = { conditions: 0, relations: 0, phones: 0, answerRecords: 0 };
  let aliases = 0;
  return {
    model,
    rights,
    fileUrl,
    values,
    param: (value, sqlType) => `$${values.push(value === null ? null : parameterText(value, sqlType))}::${sqlType}`,
    alias: () => `t${aliases++}`,
    table: (object) => tableSql(model.schema, object),
    spend(limit) {
      if (++spent[limit] > LIMITS[limit]) throw badInput(SPENDING[limit]);
    },
  };
}

const VERBS: Record<Right, string> = {
  read: 'read',
  update: 'create or update',
  softDelete: 'delete or restore',
  destroy: 'destroy',
};

export function requireRight({ rights }: Scope, right: Right, object: ActiveObject): void {
  if (!rights.allows(right, object)) throw forbidden(`the app's role may not ${VERBS[right]} ${object.namePlural}.`);
}

/** Filters and orders use this too, since they would give a hidden value away. */
export function readableMember(scope: Scope, object: ActiveObject, name: string): Member {
  const member = memberNamed(object, name);
  // A caller that may only write still names records by id, and gets their ids back.
  if (name === 'id') return member;
  requireRight(scope, 'read', object);
  if (!scope.rights.allowsField('read', object, member.field))
    throw forbidden(`the app's role may not read ${object.nameSingular}.${name}.`);
  return member;
}

/** Checks and counts one step along a relation. `depth` is the number of steps before it. */
export function followRelation(statement: Statement, target: ActiveObject, depth: number): void {
  if (depth >= LIMITS.relationDepth) throw badInput(`A request may follow ${LIMITS.relationDepth} relations in a row.`);
  requireRight(statement, 'read', target);
  statement.spend('relations');
}
