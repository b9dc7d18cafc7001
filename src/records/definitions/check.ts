// From the settings that an app's files export to the records part of its manifest.

import { z } from 'zod';
import { type Declaration, type Problem, type RecordKind, recordKindInWords } from '../../../builder/protocol.ts';
import { asRecord, checked, descriptionField, nameField } from '../../apps/fields.ts';
import type { Findings } from '../../apps/findings.ts';
import { LIMITS } from '../limits.ts';
import { labelFor } from '../model/names.ts';
import { createPace } from '../transfer/pace.ts';
import { checkField, labelField, type ObjectNames, objectReference, recordName, shapeFor } from './field.ts';
import { checkRole } from './role.ts';
import type { Declared, Definitions, IndexDefinition, RecordsManifest } from './types.ts';

interface LoadedDeclaration extends Pick<Declaration, 'file' | 'dialect'> {
  kind: RecordKind;
  settings: unknown;
}

/** These start other paths under /rest. */
const RESERVED_PLURALS = ['ai', 'batch', 'metadata', 'restore'];
const MAX_INDEX_FIELDS = 8;

const OBJECT = {
  nameSingular: recordName,
  namePlural: recordName.refine((name) => !RESERVED_PLURALS.includes(name), `cannot be ${RESERVED_PLURALS.join(', ')}`),
  labelSingular: labelField.optional(),
  labelPlural: labelField.optional(),
  universalIdentifier: nameField.optional(),
  description: descriptionField.nullable(),
  icon: z.string().max(200).nullish(),
  isSearchable: z.boolean().default(true),
  labelField: nameField.optional(),
  labelIdentifierFieldMetadataUniversalIdentifier: nameField.nullish(),
  imageIdentifierFieldMetadataUniversalIdentifier: nameField.nullish(),
  fields: z.array(z.unknown()).max(LIMITS.fields).default([]),
};

const ON_OBJECT = { object: objectReference.optional(), objectUniversalIdentifier: nameField.optional() };

const INDEX = {
  ...ON_OBJECT,
  universalIdentifier: nameField.optional(),
  fields: z
    .array(
      z.union(
        [nameField, z.object({ fieldUniversalIdentifier: nameField, subFieldName: nameField.nullish() })],
        "must be a field's name",
      ),
    )
    .min(1)
    .max(MAX_INDEX_FIELDS),
  isUnique: z.boolean().default(false),
  indexType: z.enum(['BTREE', 'GIN']).default('BTREE'),
};

function addObject(declared: Declared, settings: unknown, into: Definitions, findings: Findings): void {
  const { file, dialect } = declared;
  const given = checked(shapeFor(declared, OBJECT), settings, { file }, findings.problems);
  if (!given) return;
  const { nameSingular, namePlural, universalIdentifier, isSearchable } = given;
  if (nameSingular === namePlural)
    return void findings.problems.push({ file, field: 'namePlural', message: 'must differ from nameSingular' });
  into.objects.push({
    ...{ file, dialect, universalIdentifier, nameSingular, namePlural, isSearchable },
    labelSingular: given.labelSingular ?? labelFor(nameSingular),
    labelPlural: given.labelPlural ?? labelFor(namePlural),
    description: given.description ?? undefined,
    icon: given.icon ?? undefined,
    labelField: given.labelField ?? given.labelIdentifierFieldMetadataUniversalIdentifier ?? undefined,
    imageField: given.imageIdentifierFieldMetadataUniversalIdentifier ?? undefined,
  });
  // A Twenty object that loses its name to another is only skipped, and its fields must not land on that other.
  const owner = dialect === 'twenty' ? (universalIdentifier ?? nameSingular) : { nameSingular, namePlural };
  for (const [index, field] of given.fields.entries())
    into.fields.push(...checkField(declared, field, owner, `fields.${index}`, findings));
}

function objectNamedIn({ file }: Declared, settings: unknown, findings: Findings): string | undefined {
  const given = checked(z.object(ON_OBJECT), settings, { file }, findings.problems);
  const reference = given?.object ?? given?.objectUniversalIdentifier;
  if (given && reference === undefined) findings.problems.push({ file, field: 'object', message: 'is required' });
  return reference;
}

function addField(declared: Declared, settings: unknown, into: Definitions, findings: Findings): void {
  const reference = objectNamedIn(declared, settings, findings);
  if (reference === undefined) return;
  const { object, objectUniversalIdentifier: _identifier, ...field } = asRecord(settings) ?? {};
  const imported = recordName.safeParse(asRecord(asRecord(object)?.config)?.namePlural).data;
  const own = into.objects.find(({ nameSingular }) => nameSingular === reference);
  const names: ObjectNames = { nameSingular: reference, namePlural: imported ?? own?.namePlural };
  into.fields.push(...checkField(declared, field, names, '', findings));
}

function addIndex(declared: Declared, settings: unknown, into: Definitions, findings: Findings): void {
  const { file, dialect } = declared;
  const object = objectNamedIn(declared, settings, findings);
  const given = object && checked(shapeFor(declared, INDEX), settings, { file }, findings.problems);
  if (!object || !given) return;
  if (given.isUnique && given.indexType === 'GIN')
    return void findings.problems.push({ file, field: 'isUnique', message: 'does not apply to a GIN index' });
  const fields = given.fields.map((entry): IndexDefinition['fields'][number] => {
    if (typeof entry !== 'string')
      return { field: entry.fieldUniversalIdentifier, part: entry.subFieldName ?? undefined };
    const dot = entry.indexOf('.');
    return dot === -1 ? { field: entry } : { field: entry.slice(0, dot), part: entry.slice(dot + 1) };
  });
  into.indexes.push({ file, dialect, object, fields, isUnique: given.isUnique, type: given.indexType });
}

/** An app's other roles are for Twenty's users and agents, which logicfn does not have. */
function appRoleOf(
  loaded: LoadedDeclaration[],
  wanted: string | undefined,
  findings: Findings,
): LoadedDeclaration | undefined {
  const roles = loaded.filter(({ kind }) => kind === 'role' || kind === 'applicationRole');
  const named = roles.find(
    ({ settings }) => wanted !== undefined && asRecord(settings)?.universalIdentifier === wanted,
  );
  const role =
    named ??
    roles.find(({ kind }) => kind === 'applicationRole') ??
    (roles.length === 1 && !wanted ? roles[0] : undefined);
  for (const { file, dialect } of roles.filter((other) => other !== role)) {
    const message =
      "This role is not the app's own. An app has one: name it in defineApplication's defaultRoleUniversalIdentifier.";
    if (dialect === 'twenty' && role) findings.skipped.push({ file, what: 'role for users or agents' });
    else (role || dialect === 'twenty' ? findings.warnings : findings.problems).push({ file, message });
  }
  return role;
}

/** Twenty's apps deployed while these files were skipped, so what is wrong in one is a warning, and that part is skipped. */
function softenedFor(
  { file, dialect, kind }: Omit<LoadedDeclaration, 'settings'>,
  findings: Findings,
): Findings & { close(isSkipped: boolean): void } {
  const problems = dialect === 'twenty' ? [] : findings.problems;
  function close(isSkipped: boolean): void {
    if (dialect !== 'twenty' || problems.length === 0) return;
    findings.warnings.push(...problems);
    findings.skipped.push({ file, what: isSkipped ? recordKindInWords(kind) : 'field' });
  }
  return { ...findings, problems, close };
}

/** Building a model takes the server's thread for longer than in proportion to its size, so this is checked first. */
function excessOf({ objects, fields, indexes }: Definitions): string | undefined {
  const over = (what: string, limit: number): string => `${what} would be over the limit of ${limit}.`;
  if (objects.length > LIMITS.objects) return over("The app's objects", LIMITS.objects);
  if (fields.length > LIMITS.workspaceFields) return over("The app's fields", LIMITS.workspaceFields);
  const mostIndexes = LIMITS.objects * LIMITS.indexes;
  if (indexes.length > mostIndexes) return over("The app's indexes", mostIndexes);
  const counts = new Map<string, number>();
  for (const { object } of fields) counts.set(object, (counts.get(object) ?? 0) + 1);
  const crowded = [...counts].find(([, count]) => count > LIMITS.fields);
  return crowded && over(`The fields of ${crowded[0]}`, LIMITS.fields);
}

/** `load` gives the settings that a file exports, or else adds a problem. */
export async function loadDefinitions(
  declarations: Declaration[],
  load: (declaration: Declaration, problems: Problem[]) => Promise<{ settings: unknown } | undefined>,
  roleId: string | undefined,
  findings: Findings,
): Promise<RecordsManifest> {
  const loaded: LoadedDeclaration[] = [];
  for (const declaration of declarations) {
    const file = { ...declaration, kind: declaration.kind as RecordKind };
    const own = softenedFor(file, findings);
    const exported = await load(declaration, own.problems);
    if (exported) loaded.push({ ...file, ...exported });
    own.close(true);
  }

  const manifest: RecordsManifest = { objects: [], fields: [], indexes: [] };
  const pace = createPace();
  for (const [kind, add] of [
    ['object', addObject],
    ['field', addField],
    ['index', addIndex],
  ] as const) {
    for (const declaration of loaded.filter((one) => one.kind === kind)) {
      const own = softenedFor(declaration, findings);
      add(declaration, declaration.settings, manifest, own);
      own.close(kind !== 'object' || !manifest.objects.some(({ file }) => file === declaration.file));
      const excess = excessOf(manifest);
      if (excess) {
        findings.problems.push({ file: declaration.file, message: excess });
        return manifest;
      }
      await pace();
    }
  }
  const role = appRoleOf(loaded, roleId, findings);
  if (role) {
    const own = softenedFor(role, findings);
    manifest.role = checkRole(role, role.settings, own);
    own.close(true);
  }
  return manifest;
}
