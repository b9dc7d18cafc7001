// Postgres's foreign keys do the cascading. This reads ahead what they will change, so that it makes events too.

import { badInput } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { ActiveObject, Member } from '../model/model.ts';
import { amongSql, deleteRows, lockRows, type RecordChange, type Row, type Write } from './rows.ts';

type ToMany = Member & { kind: 'toMany' };

const onDeleteOf = ({ column }: ToMany): string | undefined => column.field.relation?.onDelete;

const dependentsOf = (object: ActiveObject): ToMany[] =>
  [...object.members.values()].filter(
    (member): member is ToMany =>
      member.kind === 'toMany' && (onDeleteOf(member) === 'CASCADE' || onDeleteOf(member) === 'SET_NULL'),
  );

function leadsToEvents(write: Write, member: ToMany, seen = new Set<ActiveObject>()): boolean {
  if (write.isHeard(member.target)) return true;
  if (onDeleteOf(member) !== 'CASCADE' || seen.has(member.target)) return false;
  seen.add(member.target);
  return dependentsOf(member.target).some((next) => leadsToEvents(write, next, seen));
}

/** The rows must be locked. */
export async function destroyRecords(write: Write, object: ActiveObject, rows: Row[]): Promise<void> {
  if (rows.length === 0) return;
  const changes = new Map<string, RecordChange>();
  const keyOf = (of: ActiveObject, { id }: Row): string => `${of.id} ${id}`;
  for (const before of rows) changes.set(keyOf(object, before), { object, before });

  const ids = rows.map(({ id }) => id);
  const pending = [{ parent: object, ids }];
  for (const { parent, ids: parentIds } of pending) {
    for (const member of dependentsOf(parent).filter((candidate) => leadsToEvents(write, candidate))) {
      const { target, column } = member;
      const found = await lockRows(write, target, amongSql(parentIds, column), {
        most: LIMITS.cascade,
        toDestroy: true,
      });
      const destroyed: string[] = [];
      for (const before of found) {
        const earlier = changes.get(keyOf(target, before));
        if (earlier && !earlier.after) continue;
        const isKept = onDeleteOf(member) === 'SET_NULL';
        const after = isKept ? { ...(earlier?.after ?? before), [column.path]: null } : undefined;
        changes.set(keyOf(target, before), { object: target, before, after });
        if (!isKept) destroyed.push(before.id);
      }
      if (changes.size > rows.length + LIMITS.cascade) {
        throw badInput(
          `This would change over ${LIMITS.cascade} related records, each with an event. Destroy or move the ${target.namePlural} first.`,
        );
      }
      if (destroyed.length > 0) pending.push({ parent: target, ids: destroyed });
    }
  }
  await deleteRows(write, object, ids);
  for (const change of changes.values()) if (write.isHeard(change.object)) write.changes.push(change);
}
