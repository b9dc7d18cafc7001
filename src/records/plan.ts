// A change of a workspace's model, as a deploy's plan shows it.

import { z } from 'zod';
import type { Field, RecordObject, StoredModel } from './model/types.ts';

export const schemaChangeSchema = z.object({
  action: z.enum(['create', 'update', 'deactivate', 'reactivate']).describe('What is deactivated keeps its data.'),
  kind: z.enum(['object', 'field', 'index', 'standardObjects']),
  name: z.string().describe('Such as `pet`, `pet.age` or `pet (tag, age)`.'),
  details: z.array(z.string()),
});

export type SchemaChange = z.output<typeof schemaChangeSchema>;

type Aspects<Subject> = Record<string, (subject: Subject) => unknown>;

const OBJECT_ASPECTS: Aspects<RecordObject> = {
  'plural name': (object) => object.namePlural,
  labels: (object) => [object.labelSingular, object.labelPlural, object.description, object.icon],
  'label field': (object) => [object.labelFieldId, object.imageFieldId],
  isSearchable: (object) => object.isSearchable,
};

const FIELD_ASPECTS: Aspects<Field> = {
  type: (field) => field.type,
  label: (field) => [field.label, field.description, field.icon],
  isNullable: (field) => field.isNullable,
  isUnique: (field) => field.isUnique,
  isSearchable: (field) => field.isSearchable,
  default: (field) => field.default,
  options: (field) => field.options,
  settings: (field) => field.settings,
  relation: (field) => field.relation,
};

function changeOf<Subject extends { isActive: boolean }>(
  aspects: Aspects<Subject>,
  nameOf: (subject: Subject) => string,
  before: Subject | undefined,
  after: Subject,
): Pick<SchemaChange, 'action' | 'details'> | undefined {
  if (!before) return { action: 'create', details: [] };
  if (!after.isActive) return before.isActive ? { action: 'deactivate', details: [] } : undefined;
  const details = [
    ...(nameOf(before) === nameOf(after) ? [] : [`renamed from ${nameOf(before)}`]),
    ...Object.keys(aspects).filter(
      (name) => JSON.stringify(aspects[name]?.(before)) !== JSON.stringify(aspects[name]?.(after)),
    ),
  ];
  if (!before.isActive) return { action: 'reactivate', details };
  return details.length > 0 ? { action: 'update', details } : undefined;
}

/** By a key that a rename of their fields leaves alone. */
function indexesOf(object: RecordObject | undefined): Map<string, { name: string; details: string[] }> {
  const nameOf = (id: string): string | undefined => object?.fields.find((field) => field.id === id)?.name;
  return new Map(
    object?.indexes.map((index) => {
      const names = index.fields.map(({ fieldId, part }) => [nameOf(fieldId), part].filter(Boolean).join('.'));
      const details = [...(index.isUnique ? ['unique'] : []), ...(index.type === 'GIN' ? ['GIN'] : [])];
      return [JSON.stringify(index), { name: `${object.nameSingular} (${names.join(', ')})`, details }];
    }),
  );
}

function changesOfObject(before: RecordObject | undefined, object: RecordObject): SchemaChange[] {
  const name = object.nameSingular;
  const own = changeOf(OBJECT_ASPECTS, ({ nameSingular }) => nameSingular, before, object);
  // The standard objects have one line for all of them.
  const changes: SchemaChange[] = own && (before || object.appId !== null) ? [{ kind: 'object', name, ...own }] : [];
  if (!object.isActive) return changes;

  const old = new Map(before?.fields.map((field) => [field.id, field]));
  for (const field of object.fields) {
    const change = changeOf(FIELD_ASPECTS, (one) => one.name, old.get(field.id), field);
    if (!change || (!before && (field.isSystem || field.appId === null))) continue;
    const details = change.action === 'create' ? [field.type, ...(field.isUnique ? ['unique'] : [])] : change.details;
    changes.push({ kind: 'field', name: `${name}.${field.name}`, action: change.action, details });
  }
  const [had, has] = [
    indexesOf(before),
    indexesOf({ ...object, indexes: object.indexes.filter(({ appId }) => before || appId) }),
  ];
  for (const [key, index] of had) if (!has.has(key)) changes.push({ kind: 'index', action: 'deactivate', ...index });
  for (const [key, index] of has) if (!had.has(key)) changes.push({ kind: 'index', action: 'create', ...index });
  return changes;
}

export function schemaChangesBetween(before: StoredModel, after: StoredModel): SchemaChange[] {
  const old = new Map(before.objects.map((object) => [object.id, object]));
  const standard = after.objects.filter(({ id, appId }) => appId === null && !old.has(id));
  const name = "Twenty's standard objects";
  return [
    ...(standard.length > 0
      ? [
          {
            action: 'create',
            kind: 'standardObjects',
            name,
            details: standard.map(({ nameSingular }) => nameSingular),
          } satisfies SchemaChange,
        ]
      : []),
    ...after.objects.flatMap((object) => changesOfObject(old.get(object.id), object)),
  ];
}
