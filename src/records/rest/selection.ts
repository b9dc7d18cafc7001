// What an answer shows of each record, by the parameters `depth` and `fields`.

import type { Selection } from '../engine/types.ts';
import { badInput, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { type ActiveObject, type Member, memberNamed } from '../model/model.ts';
import type { RecordsRequest, Session } from '../session.ts';
import { textOf } from './parameters.ts';

type Relation = Member & { kind: 'toOne' | 'toMany' };

const isRelation = (member: Member): member is Relation => member.kind === 'toOne' || member.kind === 'toMany';

/** Leaves room for the relations that a filter and an order follow, which the engine counts too. */
const MAX_EMBEDDED = LIMITS.relations - 10;

function defaultMembers(session: Session, object: ActiveObject, embeds: boolean): Member[] {
  const { rights } = session;
  const relations = (embeds ? [...object.members.values()] : [])
    .filter(isRelation)
    .filter(({ field, target }) => rights.allowsField('read', object, field) && rights.allows('read', target));
  return [
    ...session.readableFields(object).map((name) => memberNamed(object, name)),
    ...relations.slice(0, MAX_EMBEDDED),
  ];
}

export function selectorOf({ session, query }: RecordsRequest): (object: ActiveObject) => Selection {
  const depth = textOf(query, 'depth') ?? '0';
  if (depth !== '0' && depth !== '1') throw badInput(`'depth' must be 0 or 1, not ${shown(depth)}.`);
  const names = textOf(query, 'fields')?.split(',');

  return (object) => {
    const members = names
      ? [...new Set(['id', ...names.map((name) => name.trim())])].map((name) => memberNamed(object, name))
      : defaultMembers(session, object, depth === '1');
    const relations = members.filter(isRelation);
    if (relations[0] && depth === '0')
      throw badInput(`'fields' names the relation "${relations[0].name}", which needs depth=1.`);
    return {
      fields: members.filter((member) => !isRelation(member)).map(({ name }) => name),
      relations: relations.map(({ name, target }) => ({
        key: name,
        field: name,
        fields: session.readableFields(target),
        asList: true,
      })),
    };
  };
}
