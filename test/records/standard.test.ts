import { afterAll, describe, expect, test } from 'vitest';
import type { FieldDefinition } from '../../src/records/definitions/types.ts';
import { STANDARD } from '../../src/records/model/standard.ts';
import { type Json, startTestServer } from '../support/server.ts';
import { requireTwenty } from '../support/twenty-clients.ts';
import { restCaller } from './rest-support.ts';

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

  test("identifiers are those of Twenty's SDK", () => {
    const real = requireTwenty('twenty-sdk/define').STANDARD_OBJECT;
    const listed = fields.filter(({ object, name }) => real[object]?.fields[name]);
    expect(listed.length).toBeGreaterThan(150);
    for (const { object, name, universalIdentifier } of listed)
      expect(universalIdentifier).toBe(real[object].fields[name].universalIdentifier);
    expect(
      objects
        .filter((one) => one.universalIdentifier !== real[one.nameSingular]?.universalIdentifier)
        .map((one) => one.nameSingular),
    ).toEqual(['connectedAccount', 'calendarChannel', 'messageChannel']);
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

describe('in a workspace', async () => {
  const server = await startTestServer();
  afterAll(() => server.close());
  const rest = restCaller(`${server.url}/rest`, server.operatorKey);
  const create = async (plural: string, values: object = {}): Promise<Json> => {
    const { body } = await rest('POST', `/${plural}?depth=1`, values);
    return body.data ? Object.values(body.data)[0] : body;
  };

  test('every object takes an empty record, and shows all of its fields', async () => {
    for (const { nameSingular, namePlural } of objects) {
      const names = fields.filter(({ object }) => object === nameSingular).map(({ name }) => name);
      expect(Object.keys(await create(namePlural))).toEqual(expect.arrayContaining(names));
    }
    expect(await create('opportunities')).toMatchObject({ stage: 'NEW' });
  });

  test('a note is linked to a person once, by the older name of the field or the newer', async () => {
    const [{ id: noteId }, { id }] = [await create('notes'), await create('people', { city: 'Oslo' })];
    const link = await create('noteTargets', { noteId, personId: id });
    expect(link).toMatchObject({ targetPersonId: id, personId: id, person: { city: 'Oslo' } });
    expect((await rest('GET', `/noteTargets?filter=personId[eq]:${id}`)).body.totalCount).toBe(1);
    expect((await create('noteTargets', { noteId, targetPersonId: id })).messages[0]).toContain('duplicate entry');
    await rest('DELETE', `/noteTargets/${link.id}?soft_delete=true`);
    expect(await create('noteTargets', { noteId, targetPersonId: id })).toMatchObject({ personId: id });
  });
});
