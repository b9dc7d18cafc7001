import { asRecord } from '../apps/fields.ts';

/** Spells out the SDK's `asc` and `desc` in an `orderBy`. Anything else is left for the engine to check. */
export function withFullDirections(order: unknown): unknown {
  if (order === 'asc') return 'AscNullsLast';
  if (order === 'desc') return 'DescNullsLast';
  if (Array.isArray(order)) return order.map(withFullDirections);
  const fields = asRecord(order);
  if (!fields) return order;
  return Object.fromEntries(Object.entries(fields).map(([name, inner]) => [name, withFullDirections(inner)]));
}
