// The SDK's `groupBy` in the engine's terms. A group comes back shaped like a record, with its aggregates beside its values.

import { asRecord } from '../apps/fields.ts';
import { aggregatesOf } from './engine/aggregates.ts';
import type { RecordValues } from './engine/types.ts';
import { badInput, shown } from './errors.ts';
import { LIMITS } from './limits.ts';
import type { ActiveObject } from './model/model.ts';
import { withFullDirections } from './sdk-order.ts';
import type { Session } from './session.ts';

interface GroupOptions {
  by: unknown[];
  aggregates: string[];
  filter?: unknown;
  orderBy?: unknown;
  limit?: unknown;
}

/** `{address: {addressCity: true}}` has one leaf, with the path `['address', 'addressCity']` and the value `true`. */
interface Leaf {
  path: string[];
  value: unknown;
}

function leavesOf(entries: unknown[], option: 'by' | 'orderBy'): Leaf[] {
  const leaves: Leaf[] = [];
  function visit(value: unknown, path: string[]): void {
    const inner = asRecord(value);
    const isPeriod = option === 'by' && path.length > 0 && typeof inner?.granularity === 'string';
    if (inner && !isPeriod) for (const [name, next] of Object.entries(inner)) visit(next, [...path, name]);
    else if (path.length === 0) throw badInput(`${option} cannot hold ${shown(value)}. It takes objects.`);
    else if (leaves.push({ path, value }) > LIMITS.sortKeys)
      throw badInput(`${option} may name at most ${LIMITS.sortKeys} fields.`);
  }
  for (const entry of entries) visit(entry, []);
  return leaves;
}

const nested = ({ path, value }: Leaf): unknown => path.reduceRight((inner, name) => ({ [name]: inner }), value);

const nameOf = ({ path }: Leaf): string => path.join('.');

function orderOf(object: ActiveObject, order: Leaf, keyNames: string[]): unknown {
  const entry = nested({ ...order, value: withFullDirections(order.value) });
  const isAggregate = !keyNames.includes(nameOf(order)) && aggregatesOf(object).has(nameOf(order));
  return isAggregate ? { aggregate: entry } : entry;
}

function valuesOf(keys: Leaf[], dimensions: unknown[]): RecordValues {
  // Without a prototype, since a field may be named `constructor`.
  const values: RecordValues = Object.create(null);
  for (const [index, { path }] of keys.entries()) {
    let parent = values;
    for (const name of path.slice(0, -1)) {
      parent[name] ??= Object.create(null);
      parent = parent[name] as RecordValues;
    }
    parent[path.at(-1) as string] = dimensions[index];
  }
  return values;
}

export async function groupRecords(
  session: Session,
  object: ActiveObject,
  { by, aggregates: asked, orderBy = [], filter, limit }: GroupOptions,
): Promise<RecordValues[]> {
  const keys = leavesOf(
    by.map((key) => (typeof key === 'string' ? { [key]: true } : key)),
    'by',
  );
  const aggregates = [...new Set(['totalCount', ...asked])];
  const names = keys.map(nameOf);
  const repeated = names.find((name, index) => names.indexOf(name) < index || aggregates.includes(name));
  if (repeated) throw badInput(`A group cannot have two values named ${shown(repeated)}.`);

  const order = leavesOf([orderBy].flat(), 'orderBy').map((one) => orderOf(object, one, names));
  const groups = await session.groupBy(
    object.nameSingular,
    { filter, groupBy: keys.map(nested), orderBy: order, limit: limit ?? LIMITS.groups },
    { fields: [], aggregates },
  );
  // Groups have no cursor, and a report that silently lacks some would be wrong.
  if ((limit ?? null) === null && groups.length === LIMITS.groups)
    throw badInput(`There are ${LIMITS.groups} groups or more. Narrow the filter, or give a limit.`);
  return groups.map((group) => ({ ...valuesOf(keys, group.dimensions), ...group.aggregates }));
}
