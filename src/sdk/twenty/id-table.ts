import { uuidV5 } from './uuid.ts';

/**
 * A table of ids as stored in data/. `$` stands for `universalIdentifier`, an entry with nothing but an id is just
 * that id, and the id of a field or view field is 0 where it can be derived.
 */
export interface PackedTable {
  [name: string]: PackedTable | string | number;
}

export interface IdTable {
  [name: string]: IdTable | string;
}

export const STANDARD_APPLICATION = '20202020-64aa-4b6f-b003-9c74b97cee20';

export function deriveStandardId(...parts: unknown[]): string {
  return uuidV5(STANDARD_APPLICATION, parts.join(':'));
}

/**
 * Deriving all ids takes tens of milliseconds, and most files need those of one object, so each entry is unpacked when
 * it is first read. `removedFields` can be read by name, but are not listed among an entry's fields.
 */
export function unpackLazily(
  entries: PackedTable,
  removedFields: Partial<Record<string, Record<string, string>>> = {},
): IdTable {
  function unpackOne(name: string, packed: PackedTable[string]): IdTable {
    const entry = unpack({ [name]: packed })[name] as IdTable;
    for (const [field, universalIdentifier] of Object.entries(removedFields[name] ?? {})) {
      Object.defineProperty(entry.fields, field, { value: { universalIdentifier } });
    }
    return entry;
  }

  const table: IdTable = {};
  for (const [name, packed] of Object.entries(entries)) {
    let entry: IdTable | undefined;
    Object.defineProperty(table, name, { get: () => (entry ??= unpackOne(name, packed)), enumerable: true });
  }
  return table;
}

/** `entries` are the members of `group` (such as `fields`) of the entry `parentId`; `fields` are its object's. */
function unpack(entries: PackedTable, group?: string, parentId?: unknown, fields?: IdTable): IdTable {
  const table: IdTable = {};
  for (const [name, packed] of Object.entries(entries)) {
    if (typeof packed === 'object') {
      table[name] = unpackEntry(packed, fields);
    } else if (typeof packed === 'string') {
      table[name] = { universalIdentifier: packed };
    } else if (group === 'fields') {
      table[name] = { universalIdentifier: deriveStandardId('fieldMetadata', parentId, name) };
    } else {
      const field = fields?.[name] as IdTable;
      table[name] = { universalIdentifier: deriveStandardId('viewField', parentId, field.universalIdentifier) };
    }
  }
  return table;
}

function unpackEntry(packed: PackedTable, objectFields?: IdTable): IdTable {
  const entry: IdTable = {};
  for (const [key, value] of Object.entries(packed)) {
    // An object lists its fields before its views, which need them.
    const fields = objectFields ?? (entry.fields as IdTable | undefined);
    if (typeof value === 'object') entry[key] = unpack(value, key, packed.$, fields);
    else entry[key === '$' ? 'universalIdentifier' : key] = String(value);
  }
  return entry;
}
