// Works out the next model from the stored one and all that is declared. Nothing is ever left out of it: what is no
// longer declared becomes inactive, and is found again by its identifier if it comes back.

import type { IndexDefinition } from '../definitions/types.ts';
import { LIMITS } from '../limits.ts';
import { partsOf } from './field-types.ts';
import {
  findField,
  type GatheredField,
  type GatheredObject,
  gather,
  namesOf,
  type Owner,
  type Report,
} from './gather.ts';
import { entityOf, type Identity, match } from './match.ts';
import { assignPhysicalNames } from './physical-names.ts';
import type { Entity, Field, Index, RecordObject, StoredModel } from './types.ts';

/** `storedIdOf` gives the id of an object that is not new. */
function fieldsOf(
  gathered: GatheredObject,
  previous: Field[],
  storedIdOf: (object: GatheredObject) => string | undefined,
  now: string,
): Map<GatheredField, Field> {
  const all = [...gathered.fields.values()];
  const identities = all.map(({ owner, definition, isImplied, identifiers, otherSide }) => ({
    appId: owner.appId,
    universalIdentifier: identifiers[0] ?? definition.name,
    hasOwnIdentifier: !isImplied && definition.universalIdentifier !== undefined,
    likeness: `${definition.name} ${definition.type}`,
    morphTarget: definition.morphId && otherSide && `${definition.morphId} ${storedIdOf(otherSide.object)}`,
  }));
  const matches = match(identities, previous, ({ name, type, morphId, relation, isCreatedAtRunTime }) => ({
    likeness: `${name} ${type}`,
    morphTarget: morphId && `${morphId} ${relation?.targetObjectId}`,
    isAdoptable: isCreatedAtRunTime,
  }));
  return new Map(
    all.map((field, index) => {
      const {
        file,
        dialect,
        object,
        universalIdentifier,
        relation,
        aliasOf,
        isSystem = false,
        ...declared
      } = field.definition;
      const isSwitchedOff = matches[index]?.isSwitchedOff;
      const entity = entityOf(identities[index] as Identity, matches[index], now);
      return [field, { ...entity, ...declared, isSystem, isSwitchedOff, isActive: !isSwitchedOff, columns: {} }];
    }),
  );
}

function linkRelations(
  fields: Map<GatheredField, Field>,
  objects: Map<GatheredObject, RecordObject>,
  report: Report,
): void {
  for (const [gathered, field] of fields) {
    const { definition, otherSide, owner } = gathered;
    if (!definition.relation || !otherSide) continue;
    const { type, onDelete, junctionTargetField } = definition.relation;
    const onward = junctionTargetField === undefined ? undefined : findField(otherSide.object, junctionTargetField);
    const isJunction =
      type === 'ONE_TO_MANY' && onward?.definition.relation?.type === 'MANY_TO_ONE' && onward !== otherSide;
    if (junctionTargetField !== undefined && !isJunction) {
      const junction = otherSide.object.definition.nameSingular;
      report(owner, definition, `The junction target of "${field.name}" must be another to-one field of ${junction}.`);
    }
    const other = fields.get(otherSide) as Field;
    field.relation = {
      type,
      targetObjectId: (objects.get(otherSide.object) as RecordObject).id,
      targetFieldId: other.id,
      onDelete: type === 'MANY_TO_ONE' ? (onDelete ?? (field.isNullable ? 'SET_NULL' : 'RESTRICT')) : undefined,
      junctionTargetFieldId: isJunction ? fields.get(onward)?.id : undefined,
    };
    const real = definition.aliasOf
      ? fields.get(findField(gathered.object, definition.aliasOf) as GatheredField)
      : undefined;
    field.aliasOf = real?.id;
    // The two sides of a relation are switched off together.
    if (other.isSwitchedOff || real?.isSwitchedOff) field.isActive = false;
  }
}

/** Gives the index, or why it cannot be built, or nothing while one of its fields is switched off. */
function indexOf(
  gathered: GatheredObject,
  fields: Map<GatheredField, Field>,
  { appId }: Owner,
  { type, isUnique, skipsDeleted, ...definition }: IndexDefinition,
): Index | string | undefined {
  const index: Index = { appId, type, isUnique, skipsDeleted, fields: [] };
  for (const { field: reference, part } of definition.fields) {
    const found = findField(gathered, reference) ?? findField(gathered, reference.replace(/Id$/, ''));
    const field = found && fields.get(found);
    if (!field) return `${gathered.definition.nameSingular} has no field "${reference}".`;
    if (!field.isActive) return undefined;
    const parts = partsOf(field);
    if (part === undefined ? Object.keys(parts).length === 0 : !Object.hasOwn(parts, part))
      return `"${field.name}" has no ${part === undefined ? 'column of its own' : `part "${part}"`}.`;
    if (type === 'GIN' && !['json', 'jsonList', 'files', 'array', 'multiSelect'].includes(parts[part ?? ''] ?? ''))
      return `a GIN index takes lists and JSON, and "${field.name}" is neither.`;
    const fieldId = field.aliasOf ?? field.id;
    if (index.fields.some((other) => other.fieldId === fieldId && other.part === part))
      return `it names "${field.name}" twice.`;
    index.fields.push({ fieldId, part });
  }
  return index;
}

function completeObject(
  gathered: GatheredObject,
  object: RecordObject,
  fields: Map<GatheredField, Field>,
  report: Report,
): void {
  const { owner, definition } = gathered;
  function fieldId(reference: string | undefined, role: string): string | undefined {
    const found = reference === undefined ? undefined : findField(gathered, reference);
    if (reference !== undefined && !found)
      report(owner, definition, `Its ${role} field, "${reference}", is not one of its fields.`);
    return found && fields.get(found)?.id;
  }
  object.labelFieldId = (fieldId(definition.labelField, 'label') ??
    fieldId(gathered.fields.has('name') ? 'name' : 'id', 'label')) as string;
  object.imageFieldId = fieldId(definition.imageField, 'image');
  for (const declared of gathered.indexes) {
    const isFull = object.indexes.filter(({ appId }) => appId !== null).length >= LIMITS.indexes;
    const index = isFull
      ? `apps may declare ${LIMITS.indexes} indexes on one object.`
      : indexOf(gathered, fields, declared.owner, declared.definition);
    if (typeof index === 'string') report(declared.owner, declared.definition, `The index cannot be added: ${index}`);
    else if (index) object.indexes.push(index);
  }
}

/** Adds the stored fields that nothing declares. Those that were created at run time stay as they are. */
function keepUndeclared(gathered: GatheredObject, object: RecordObject, previous: Field[], report: Report): void {
  const declared = new Set(object.fields.map(({ id }) => id));
  for (const field of previous.filter(({ id }) => !declared.has(id))) {
    const isKept = field.isCreatedAtRunTime === true && !field.isSwitchedOff;
    const rival =
      isKept && [...gathered.fields.values()].find(({ definition }) => namesOf(definition).includes(field.name));
    if (rival) {
      const message = `The field "${field.name}" takes the name of a ${field.type} field that was created through the metadata API.`;
      report(rival.owner, rival.definition, message);
    }
    // Prune spares a declared field that is switched off, and this one is declared no more.
    const isSwitchedOff = field.isCreatedAtRunTime ? field.isSwitchedOff : undefined;
    object.fields.push({ ...field, isSwitchedOff, isActive: isKept && !rival });
  }
}

function markUpdated<One extends Entity>(next: One, previous: One | undefined, now: string): void {
  const own = (entity: One): string => JSON.stringify({ ...entity, fields: undefined });
  if (previous && own(next) !== own(previous)) next.updatedAt = now;
}

export function resolveModel(stored: StoredModel, owners: Owner[], report: Report): StoredModel {
  const now = new Date().toISOString();
  const all = gather(stored, owners, report);
  const identities = all.map(({ owner: { appId }, definition: { universalIdentifier, nameSingular } }) => ({
    appId,
    universalIdentifier: universalIdentifier ?? nameSingular,
    hasOwnIdentifier: universalIdentifier !== undefined,
    likeness: nameSingular,
  }));
  const matches = match(identities, stored.objects, ({ nameSingular }) => ({ likeness: nameSingular }));
  const storedIdOf = (object: GatheredObject): string | undefined => matches[all.indexOf(object)]?.id;
  const objects = new Map<GatheredObject, RecordObject>();
  const fields = new Map<GatheredField, Field>();
  for (const [index, gathered] of all.entries()) {
    const {
      file,
      dialect,
      universalIdentifier,
      labelField,
      imageField,
      isSystem = false,
      ...declared
    } = gathered.definition;
    const own = fieldsOf(gathered, matches[index]?.fields ?? [], storedIdOf, now);
    for (const [key, field] of own) fields.set(key, field);
    const entity = entityOf(identities[index] as Identity, matches[index], now);
    objects.set(gathered, {
      ...entity,
      ...declared,
      isSystem,
      labelFieldId: '',
      table: '',
      fields: [...own.values()],
      indexes: [],
    });
  }
  linkRelations(fields, objects, report);
  for (const [index, [gathered, object]] of [...objects].entries()) {
    completeObject(gathered, object, fields, report);
    keepUndeclared(gathered, object, matches[index]?.fields ?? [], report);
  }

  // An inactive object keeps its fields as they were, and so its table keeps its constraints.
  const undeclared = stored.objects.filter((object) => !matches.includes(object));
  const next = [...objects.values(), ...undeclared.map((object) => ({ ...structuredClone(object), isActive: false }))];
  assignPhysicalNames(next);
  for (const object of next) {
    const previous = stored.objects.find(({ id }) => id === object.id);
    const before = new Map(previous?.fields.map((field) => [field.id, field]));
    for (const field of object.fields) markUpdated(field, before.get(field.id), now);
    markUpdated(object, previous, now);
  }
  // In the order of their making, so that a deploy that changes nothing gives the same model.
  const place = new Map(stored.objects.map(({ id }, index) => [id, index]));
  next.sort((a, b) => (place.get(a.id) ?? place.size) - (place.get(b.id) ?? place.size));
  return { hasStandardObjects: owners.some(({ appId }) => appId === null), objects: next };
}
