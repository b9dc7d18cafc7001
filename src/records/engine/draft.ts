// From the `data` of a create or an update to what is to be stored. Nothing here asks the database.

import { asRecord } from '../../apps/fields.ts';
import { badInput, forbidden, RecordError, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { type ActiveObject, type Column, type Member, memberNamed } from '../model/model.ts';
import { uniqueKeysOf } from './keys.ts';
import { readableMember, requireRight, type Scope, type Statement } from './statement.ts';
import { type ColumnValues, setField } from './values.ts';

type ToOne = Member & { kind: 'toOne' };

/** One for all the drafts of a call, since it counts what they use. */
type DraftScope = Scope & Pick<Statement, 'spend'>;

export interface Draft {
  values: ColumnValues;
  /** Relations to be set to the record that has these unique values. */
  connects: { member: ToOne; where: ColumnValues }[];
  /** Relations to be set to a new record. */
  creates: { member: ToOne; draft: Draft }[];
  /** Positions that depend on the other records. */
  ends: Map<Column, 'first' | 'last'>;
}

const columnsOfMember = (member: Member): Column[] | undefined =>
  member.kind === 'value' ? [member.column] : member.kind === 'composite' ? [...member.parts.values()] : undefined;

const givenEntries = (value: unknown): [string, unknown][] =>
  Object.entries(asRecord(value) ?? {}).filter(([, inner]) => inner !== undefined);

function setCounted(scope: DraftScope, values: ColumnValues, columns: Column[], value: unknown): void {
  setField(values, columns, value);
  for (const column of columns.filter(({ part }) => part === 'primaryPhoneNumber' || part === 'additionalPhones'))
    for (const _phone of [values.get(column) ?? []].flat()) scope.spend('phones');
}

function connectValues(scope: DraftScope, { name, target }: ToOne, where: unknown): ColumnValues {
  requireRight(scope, 'read', target);
  const values: ColumnValues = new Map();
  for (const [key, value] of givenEntries(where)) {
    const columns = columnsOfMember(readableMember(scope, target, key));
    if (!columns) throw badInput(`"${name}" cannot be connected by the field "${key}".`);
    setCounted(scope, values, columns, value);
  }
  for (const [column, value] of values) if (value === null) values.delete(column);
  const keys = uniqueKeysOf(target);
  if (keys.some(({ columns }) => columns.every((column) => values.has(column)))) return values;
  const ways = keys.map(({ columns }) => columns.map(({ path }) => path).join(' with ')).join(', or ');
  throw badInput(`To connect "${name}", give a unique value of the ${target.nameSingular} in where: ${ways}.`);
}

function addRelation(scope: DraftScope, draft: Draft, member: ToOne, value: unknown, depth: number): void {
  const given = givenEntries(value).filter(([, inner]) => inner !== null && inner !== false);
  const [verb, argument] = given.length === 1 ? (given[0] as [string, unknown]) : [];
  if (value === null || (verb === 'disconnect' && argument === true)) draft.values.set(member.column, null);
  else if (verb === 'connect')
    draft.connects.push({ member, where: connectValues(scope, member, asRecord(argument)?.where) });
  else if (verb === 'create') {
    if (depth >= LIMITS.relationDepth) throw badInput(`Creates may nest ${LIMITS.relationDepth} deep.`);
    draft.creates.push({ member, draft: draftOf(scope, member.target, argument, depth + 1) });
  } else {
    throw badInput(
      `The relation "${member.name}" takes {connect: {where}}, {create} or {disconnect: true}, not ${shown(value)}. Or set ${member.name}Id.`,
    );
  }
}

export function draftOf(scope: DraftScope, object: ActiveObject, data: unknown, depth = 0): Draft {
  requireRight(scope, 'update', object);
  const given = asRecord(data);
  if (!given) throw badInput(`The data of a ${object.nameSingular} must be an object, not ${shown(data)}.`);
  const draft: Draft = { values: new Map(), connects: [], creates: [], ends: new Map() };
  for (const [name, value] of givenEntries(given)) {
    const member = memberNamed(object, name);
    const { field } = member;
    if (!scope.rights.allowsField('update', object, field))
      throw forbidden(`the app's role may not update ${object.nameSingular}.${name}.`);
    if (name === 'deletedAt' && value !== null) requireRight(scope, 'softDelete', object);
    // Generated clients send null for what they leave to the server.
    if (value === null && field.isSystem && !field.isNullable) continue;

    if (member.kind === 'toOne') {
      if (value !== null && (given[`${name}Id`] ?? null) !== null)
        throw badInput(`Give "${name}" or "${name}Id", not both.`);
      if (value !== null || given[`${name}Id`] === undefined) addRelation(scope, draft, member, value, depth);
    } else if (member.kind === 'value' && field.type === 'POSITION' && (value === 'first' || value === 'last')) {
      draft.ends.set(member.column, value);
    } else {
      const columns = columnsOfMember(member);
      const way = member.kind === 'toMany' ? ` Set ${member.column.path} on each ${member.target.nameSingular}.` : '';
      if (!columns) throw badInput(`The field "${name}" cannot be written.${way}`);
      setCounted(scope, draft.values, columns, value);
    }
  }
  return draft;
}

/** Runs `check` for each item, and marks a refusal with the place of the item at fault. */
export function forEachIndexed<Item, Result>(items: Item[], check: (item: Item, index: number) => Result): Result[] {
  return items.map((item, index) => {
    try {
      return check(item, index);
    } catch (error) {
      if (error instanceof RecordError) error.index = index;
      throw error;
    }
  });
}

/** How many records the drafts write, the nested ones included. */
export const countDrafts = (drafts: Draft[]): number =>
  drafts.reduce((sum, { creates }) => sum + 1 + countDrafts(creates.map(({ draft }) => draft)), 0);
