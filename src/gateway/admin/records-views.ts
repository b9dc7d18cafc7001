import { z } from 'zod';
import { deploymentIn } from '../../apps/deployment.ts';
import type { RecordObject } from '../../records/model/types.ts';
import type { Session } from '../../records/session.ts';

const app = z.string().nullable().describe('Null for a standard one, and once its app is uninstalled.');

export const objectSchema = z.object({
  nameSingular: z.string(),
  namePlural: z.string(),
  labelSingular: z.string(),
  labelPlural: z.string(),
  app,
  isStandard: z.boolean(),
  isActive: z.boolean(),
  table: z.string().describe('With its schema, as SQL takes it.'),
  labelField: z.string().nullable(),
  fields: z.array(
    z.object({
      name: z.string(),
      label: z.string(),
      type: z.string(),
      app,
      isActive: z.boolean(),
      isSystem: z.boolean(),
      isUnique: z.boolean(),
      columns: z.array(z.string()),
      options: z.array(z.object({ value: z.string(), label: z.string() })).optional(),
      relation: z.object({ type: z.enum(['MANY_TO_ONE', 'ONE_TO_MANY']), object: z.string() }).optional(),
    }),
  ),
});

export type ObjectView = z.infer<typeof objectSchema>;

export function objectView({ model, view }: Session, object: RecordObject): ObjectView {
  const appOf = (id: string | null): string | null => (id && deploymentIn(view, id)?.manifest.app.name) ?? null;
  const { nameSingular, namePlural, labelSingular, labelPlural, isActive } = object;
  const fields = object.fields.filter(({ aliasOf, type }) => !aliasOf && type !== 'TS_VECTOR');
  return {
    ...{ nameSingular, namePlural, labelSingular, labelPlural },
    app: appOf(object.appId),
    isStandard: object.appId === null,
    isActive,
    table: `${model.schema}."${object.table}"`,
    labelField: fields.find(({ id }) => id === object.labelFieldId)?.name ?? null,
    fields: fields.map(({ name, label, type, appId, isActive, isSystem, isUnique, columns, options, relation }) => ({
      ...{ name, label, type, app: appOf(appId), isActive, isSystem, isUnique },
      columns: Object.values(columns),
      options: options?.map(({ value, label }) => ({ value, label })),
      relation: relation && {
        type: relation.type,
        object: model.stored.objects.find(({ id }) => id === relation.targetObjectId)?.nameSingular ?? '',
      },
    })),
  };
}

export const recordPageSchema = z.object({
  object: objectSchema,
  records: z.array(z.record(z.string(), z.unknown())),
  totalCount: z.int(),
  nextCursor: z.string().nullable(),
});

export type RecordPageView = z.infer<typeof recordPageSchema>;

const finding = z.object({
  line: z.int().optional(),
  column: z.string().optional(),
  value: z.string().optional(),
  message: z.string(),
  option: z.string().optional().describe('The parameter that settles it.'),
});

export const importSchema = z.object({
  status: z
    .enum(['imported', 'checked', 'refused', 'needs_answer'])
    .describe('Nothing was stored unless it is `imported`.'),
  created: z.int(),
  updated: z.int(),
  problems: z.array(finding),
  questions: z.array(finding.extend({ choices: z.array(z.object({ answer: z.string(), reading: z.string() })) })),
  warnings: z.array(finding),
});

export const pruneSchema = z.object({
  objects: z.array(z.object({ name: z.string(), records: z.int() })),
  fields: z.array(z.object({ object: z.string(), name: z.string(), values: z.int() })),
  files: z.int(),
});

export type PruneView = z.infer<typeof pruneSchema>;
