// Gathers what all of a workspace's apps declare into one set of objects, and settles what refers to what.
// What cannot be used is reported and left out.

import type {
  Declared,
  Definitions,
  FieldDefinition,
  IndexDefinition,
  ObjectDefinition,
  Reference,
} from '../definitions/types.ts';
import { joinNameOf } from './model.ts';
import { createGuesser, labelFor } from './names.ts';
import { derivedIdentifiers, isSystemFieldName, linkFieldsOf, nameFieldOf, systemFieldsOf } from './system-fields.ts';
import type { StoredModel } from './types.ts';

/** An app, or with no id the standard objects. */
export interface Owner {
  appId: string | null;
  name: string;
  definitions: Definitions;
}

export type Report = (owner: Owner, definition: Declared, message: string) => void;

export interface GatheredField {
  owner: Owner;
  object: GatheredObject;
  definition: FieldDefinition;
  /** No file declares it by itself, so leaving it out is not worth a report. */
  isImplied: boolean;
  /** All by which it may be referred to. */
  identifiers: string[];
  otherSide?: GatheredField;
}

export interface GatheredObject {
  owner: Owner;
  definition: ObjectDefinition;
  /** By name. */
  fields: Map<string, GatheredField>;
  /** Two apps may use one identifier. This also lists fields that have since been left out. */
  byIdentifier: Map<string, GatheredField[]>;
  indexes: { owner: Owner; definition: IndexDefinition }[];
}

export const findField = ({ fields, byIdentifier }: GatheredObject, reference: Reference): GatheredField | undefined =>
  fields.get(reference) ?? byIdentifier.get(reference)?.find((field) => fields.get(field.definition.name) === field);

function addIdentifier(field: GatheredField, identifier: string): void {
  const { byIdentifier } = field.object;
  field.identifiers.push(identifier);
  byIdentifier.set(identifier, [...(byIdentifier.get(identifier) ?? []), field]);
}

const describe = ({ appId, name }: Owner): string =>
  appId === null ? "Twenty's standard objects" : `the app "${name}"`;

/** The names that a field takes in a record. */
export const namesOf = (field: Pick<FieldDefinition, 'name'> & { relation?: { type: string } }): string[] =>
  field.relation?.type === 'MANY_TO_ONE' ? [field.name, joinNameOf(field)] : [field.name];

/** Whether another app has had one of the object's names so far. */
const challengesObject = (stored: StoredModel, { appId }: Owner, definition: ObjectDefinition): boolean =>
  appId !== null &&
  stored.objects.some(
    (other) =>
      other.isActive &&
      other.appId !== appId &&
      [other.nameSingular, other.namePlural].some(
        (name) => name === definition.nameSingular || name === definition.namePlural,
      ),
  );

/** Whether another app has had one of the field's names so far. */
function challengesField(
  stored: StoredModel,
  { appId }: Owner,
  object: GatheredObject,
  definition: FieldDefinition,
): boolean {
  const { nameSingular, universalIdentifier } = object.definition;
  const previous = stored.objects.find(
    (other) =>
      other.appId === object.owner.appId && other.universalIdentifier === (universalIdentifier ?? nameSingular),
  );
  const names = namesOf(definition);
  return (previous?.fields ?? []).some(
    (other) =>
      (other.isActive || other.isSwitchedOff) &&
      other.appId !== null &&
      other.appId !== appId &&
      namesOf(other).some((name) => names.includes(name)),
  );
}

/** Where two want a name, the app that has it in `stored` keeps it, and otherwise the earlier owner gets it. */
export function gather(stored: StoredModel, owners: Owner[], report: Report): GatheredObject[] {
  const objects = new Map<string, GatheredObject>();
  const closest = createGuesser();

  function findObject(owner: Owner, reference: Reference): GatheredObject | undefined {
    const all = [...objects.values()].filter(({ definition }) => definition.universalIdentifier === reference);
    return objects.get(reference) ?? all.find((object) => object.owner === owner) ?? all[0];
  }

  function noObject(reference: Reference): string {
    const guess = closest(reference, [...objects.keys()]);
    return `the workspace has no object "${reference}"${guess ? `. Did you mean ${guess}?` : '.'}`;
  }

  function clashOf(owner: Owner, definition: ObjectDefinition): string | undefined {
    const names = [definition.nameSingular, definition.namePlural];
    const identityOf = (one: ObjectDefinition): string => one.universalIdentifier ?? one.nameSingular;
    for (const other of objects.values()) {
      const name = names.find((one) => one === other.definition.nameSingular || one === other.definition.namePlural);
      const holder = other.owner === owner ? other.definition.file : describe(other.owner);
      if (name) return `The name "${name}" is taken by ${holder}. To add to that object, use defineField.`;
      if (other.owner === owner && identityOf(other.definition) === identityOf(definition))
        return `The identifier "${identityOf(definition)}" also stands for the object in ${holder}.`;
    }
    return undefined;
  }

  function addObject(owner: Owner, definition: ObjectDefinition): void {
    const clash = clashOf(owner, definition);
    if (clash) return void report(owner, definition, clash);
    const object: GatheredObject = { owner, definition, fields: new Map(), byIdentifier: new Map(), indexes: [] };
    objects.set(definition.nameSingular, object);
    for (const field of systemFieldsOf(definition)) put(owner, object, field, true);
  }

  function put(owner: Owner, object: GatheredObject, definition: FieldDefinition, isImplied: boolean): GatheredField {
    const { universalIdentifier, name } = definition;
    const identifiers = universalIdentifier
      ? [universalIdentifier]
      : derivedIdentifiers(object.owner.appId, object.definition, name);
    const field = { owner, object, definition, isImplied, identifiers: [] };
    for (const identifier of identifiers) addIdentifier(field, identifier);
    object.fields.set(name, field);
    return field;
  }

  function holderOf({ fields }: GatheredObject, definition: FieldDefinition): GatheredField | undefined {
    const byJoinName = definition.name.endsWith('Id') ? fields.get(definition.name.slice(0, -2)) : undefined;
    const candidates = [...namesOf(definition).map((name) => fields.get(name)), byJoinName];
    return candidates.find(
      (other) => other && namesOf(other.definition).some((name) => namesOf(definition).includes(name)),
    );
  }

  function addField(owner: Owner, definition: FieldDefinition): GatheredField | undefined {
    const { name, type, universalIdentifier = name } = definition;
    const refuse = (reason: string): undefined =>
      void report(owner, definition, `The field "${name}" cannot be added: ${reason}`);
    const object = findObject(owner, definition.object);
    if (!object) return refuse(noObject(definition.object));
    const holder = holderOf(object, definition);
    if (holder) {
      // Twenty's apps declare system fields, and fields that Twenty has dropped from its standard objects and we keep.
      const isShared =
        isSystemFieldName(name) || (holder.owner.appId === null && !definition.relation && !definition.options);
      if (definition.dialect === 'twenty' && isShared && holder.definition.type === type)
        return void addIdentifier(holder, universalIdentifier);
      const origin = holder.definition.isSystem
        ? 'that every object has'
        : `from ${holder.owner === owner ? holder.definition.file : describe(holder.owner)}`;
      return refuse(`${object.definition.nameSingular} has a field "${holder.definition.name}" ${origin}.`);
    }
    const twin = [...object.fields.values()].find(
      (other) =>
        other.owner === owner &&
        (other.definition.universalIdentifier ?? other.definition.name) === universalIdentifier,
    );
    if (twin)
      return refuse(`its identifier "${universalIdentifier}" also stands for the field "${twin.definition.name}".`);
    return put(owner, object, definition, false);
  }

  function addOtherSide({ owner, object, definition }: GatheredField): void {
    const { relation, file, dialect, name } = definition;
    const target = relation?.declaresOtherSide ? findObject(owner, relation.targetObject) : undefined;
    if (!relation || !target || findField(target, relation.targetField)) return;
    const isToOne = relation.type === 'ONE_TO_MANY';
    const other: FieldDefinition = {
      ...{ file, dialect, type: 'RELATION', isNullable: true, isUnique: false },
      object: target.definition.nameSingular,
      universalIdentifier: `${object.definition.universalIdentifier ?? object.definition.nameSingular}:${definition.universalIdentifier ?? name}`,
      name: relation.targetField,
      label: labelFor(relation.targetField),
      relation: {
        type: isToOne ? 'MANY_TO_ONE' : 'ONE_TO_MANY',
        targetObject: object.definition.nameSingular,
        targetField: name,
        onDelete: isToOne ? relation.onDelete : undefined,
      },
    };
    if (!holderOf(target, other)) put(owner, target, other, true);
  }

  function addImpliedFields(object: GatheredObject): void {
    const { owner, definition } = object;
    if (owner.appId === null) return;
    if (!object.fields.has('name')) put(owner, object, nameFieldOf(definition), true);
    for (const [own, far] of definition.dialect === 'twenty' ? linkFieldsOf(definition) : []) {
      const linked = objects.get(far.object);
      if (linked?.owner.appId !== null || holderOf(object, own) || holderOf(linked, far)) continue;
      put(owner, object, own, true);
      put(owner, linked, far, true);
    }
  }

  /** Undefined once the field has its other side. */
  function faultOfRelation(field: GatheredField): string | undefined {
    const { owner, object, definition } = field;
    const { relation, aliasOf } = definition;
    if (!relation) return undefined;
    const target = findObject(owner, relation.targetObject);
    if (!target) return noObject(relation.targetObject);
    const other = findField(target, relation.targetField);
    const far = target.definition.nameSingular;
    if (!other) return `its other side, ${relation.targetField} on ${far}, is not declared.`;
    const back = other.definition.relation;
    const leadsBack =
      back && findObject(other.owner, back.targetObject) === object && findField(object, back.targetField);
    if (!leadsBack || leadsBack !== (aliasOf ? findField(object, aliasOf) : field) || back.type === relation.type)
      return `${far}.${other.definition.name} is not its other side. Give it another inverse, or make the two name each other.`;
    field.otherSide = other;
    return undefined;
  }

  const allFields = (): GatheredField[] => [...objects.values()].flatMap(({ fields }) => [...fields.values()]);

  for (const isChallenger of [false, true])
    for (const owner of owners)
      for (const definition of owner.definitions.objects)
        if (challengesObject(stored, owner, definition) === isChallenger) addObject(owner, definition);

  const challengers: [Owner, FieldDefinition][] = [];
  for (const owner of owners) {
    for (const definition of owner.definitions.fields) {
      const object = findObject(owner, definition.object);
      if (object && challengesField(stored, owner, object, definition)) challengers.push([owner, definition]);
      else addField(owner, definition);
    }
  }
  for (const field of allFields()) addOtherSide(field);
  for (const object of objects.values()) addImpliedFields(object);
  for (const field of challengers.flatMap((challenger) => addField(...challenger) ?? [])) addOtherSide(field);

  const faults = allFields().map((field) => ({ field, fault: faultOfRelation(field) }));
  for (const { field, fault } of faults) {
    if (fault === undefined) continue;
    field.object.fields.delete(field.definition.name);
    if (!field.isImplied)
      report(field.owner, field.definition, `The relation "${field.definition.name}" cannot be added: ${fault}`);
  }
  for (const owner of owners) {
    for (const definition of owner.definitions.indexes) {
      const object = findObject(owner, definition.object);
      if (object) object.indexes.push({ owner, definition });
      else report(owner, definition, `The index cannot be added: ${noObject(definition.object)}`);
    }
  }
  return [...objects.values()];
}
