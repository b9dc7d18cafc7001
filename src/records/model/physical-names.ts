// Tables and columns are named after their objects and fields, so that psql and BI tools show what users expect.

import { partsOf } from './field-types.ts';
import { joinNameOf } from './model.ts';
import { capitalized } from './names.ts';
import type { Entity, Field, RecordObject } from './types.ts';

const MAX_LENGTH = 63;
/** Every table of Postgres has these columns. */
const POSTGRES_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

/** A name that is too long or taken gets the start of the id. No object or field has an underscore in its name. */
function claim(taken: Set<string>, wanted: string, { id }: Entity, part = ''): string {
  const suffix = `_${id.slice(0, 8)}${capitalized(part)}`;
  const name =
    wanted.length > MAX_LENGTH || taken.has(wanted) ? wanted.slice(0, MAX_LENGTH - suffix.length) + suffix : wanted;
  taken.add(name);
  return name;
}

/** What is active has the first claim to a name, and among fields the system's. */
const rank = ({ isActive, isSystem }: Entity): number => (isActive ? 0 : 2) + (isSystem ? 0 : 1);
const byRank = <One extends Entity>(entities: One[]): One[] => entities.toSorted((a, b) => rank(a) - rank(b));

function nameColumns(fields: Field[]): void {
  const taken = new Set(POSTGRES_COLUMNS);
  for (const field of byRank(fields)) {
    const parts = field.aliasOf ? [] : Object.keys(partsOf(field));
    const wanted = (part: string): string => (field.relation ? joinNameOf(field) : field.name + capitalized(part));
    field.columns = Object.fromEntries(parts.map((part) => [part, claim(taken, wanted(part), field, part)]));
  }
}

/** Sets `table` and `columns` in place. */
export function assignPhysicalNames(objects: RecordObject[]): void {
  const taken = new Set<string>();
  for (const object of byRank(objects)) {
    object.table = claim(taken, object.nameSingular, object);
    nameColumns(object.fields);
  }
}
