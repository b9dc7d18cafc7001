import { describe, expect, test } from 'vitest';
import type { FieldDefinition } from '../../src/records/definitions/types.ts';
import { STANDARD } from '../../src/records/model/standard.ts';

const { objects, fields, indexes } = STANDARD;

const fieldOf = (object: string, name: string): FieldDefinition | undefined =>
  fields.find((field) => field.object === object && field.name === name);

describe('the standard definitions', () => {
  test('no identifier and no name is used twice', () => {
    const identifiers = [...objects, ...fields].map(({ universalIdentifier }) => universalIdentifier);
    for (const identifier of identifiers) expect(identifier).toMatch(/^[\da-f-]{36}$/);
    expect(new Set(identifiers).size).toBe(identifiers.length);
    const names = fields.flatMap(({ object, name, relation }) =>
      (relation?.type === 'MANY_TO_ONE' ? [name, `${name}Id`] : [name]).map((one) => `${object}.${one}`),
    );
    expect(new Set(names).size).toBe(names.length);
  });

  test('each relation has its other side, and an older name leads to the same one', () => {
    for (const { object, name, relation, aliasOf } of fields) {
      if (!relation) continue;
      expect(objects.map(({ nameSingular }) => nameSingular)).toContain(object);
      expect(fieldOf(relation.targetObject, relation.targetField)?.relation).toMatchObject({
        type: relation.type === 'MANY_TO_ONE' ? 'ONE_TO_MANY' : 'MANY_TO_ONE',
        targetObject: object,
        targetField: aliasOf ?? name,
      });
    }
  });

  test('labels, indexes and defaults name what exists', () => {
    for (const { nameSingular, labelField = '', imageField = labelField } of objects) {
      for (const name of [labelField, imageField]) if (name !== 'id') expect(fieldOf(nameSingular, name)).toBeDefined();
    }
    for (const index of indexes)
      for (const { field } of index.fields) expect(fieldOf(index.object, field)).toBeDefined();
    for (const field of fields) {
      if (!field.isNullable) expect(field.default).toBeDefined();
      if (field.options && field.default) expect(field.options).toContainEqual(expect.objectContaining(field.default));
    }
  });
});
