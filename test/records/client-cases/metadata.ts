import { randomBytes, randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { idOf } from './app.ts';
import { type Clients, failureOf, litterOf, nodesOf } from './scene.ts';

const ATTACHMENT_FILE = '20202020-15db-460e-8166-c7b5d87ad4be';

export function describeMetadata(clients: Clients): void {
  const { metadata, rest } = clients;

  async function objectNamed(name: string, selection: object = {}) {
    const { objects } = await metadata.query({
      objects: {
        __args: { paging: { first: 1000 }, filter: { isActive: { is: true } } },
        edges: { node: { id: true, nameSingular: true, ...selection } },
      },
    });
    return nodesOf(objects).find(({ nameSingular }) => nameSingular === name);
  }

  describe('metadata', () => {
    test('objects, with their fields and relations', async () => {
      const relation = {
        type: true,
        targetObjectMetadata: { nameSingular: true },
        targetFieldMetadata: { name: true },
      };
      const fieldsList = { name: true, type: true, isUnique: true, defaultValue: true, options: true, relation };
      const pet = await objectNamed('pet', { universalIdentifier: true, namePlural: true, isCustom: true, fieldsList });
      expect(pet).toMatchObject({ universalIdentifier: idOf('pet'), namePlural: 'pets', isCustom: true });
      expect(Object.fromEntries(pet.fieldsList.map((field) => [field.name, field]))).toMatchObject({
        tag: { type: 'TEXT', isUnique: true, relation: null },
        kind: {
          type: 'SELECT',
          defaultValue: "'CAT'",
          options: [{ value: 'CAT' }, { value: 'DOG' }, { value: 'BIRD' }],
        },
        owner: {
          relation: {
            type: 'MANY_TO_ONE',
            targetObjectMetadata: { nameSingular: 'person' },
            targetFieldMetadata: { name: 'pets' },
          },
        },
      });
    });

    test('objects and fields come in pages', async () => {
      const fields = {
        __args: { paging: { first: 2 } },
        edges: { node: { id: true } },
        pageInfo: { hasNextPage: true },
      };
      const page = async (after?: string) => {
        const __args = { paging: { first: 1, after }, filter: {} };
        return (
          await metadata.query({
            objects: { __args, edges: { node: { id: true, fields } }, pageInfo: { endCursor: true } },
          })
        ).objects;
      };
      const first = await page();
      const [[one], [two]] = [nodesOf(first), nodesOf(await page(first.pageInfo.endCursor))];
      expect(two.id).not.toBe(one.id);
      expect(one.fields).toMatchObject({ edges: { length: 2 }, pageInfo: { hasNextPage: true } });
    });

    test('the app and its variables', async () => {
      const find = async () => {
        const __args = { universalIdentifier: idOf('app') };
        return (
          await metadata.query({
            findOneApplication: { __args, id: true, applicationVariables: { key: true, value: true } },
          })
        ).findOneApplication;
      };
      const value = randomUUID();
      const __args = { key: 'GREETING', value, applicationId: (await find()).id };
      expect(await metadata.mutation({ updateOneApplicationVariable: { __args } })).toEqual({
        updateOneApplicationVariable: true,
      });
      expect((await find()).applicationVariables).toEqual([{ key: 'GREETING', value }]);
    });

    test('a field that is created at run time can be used at once, until it is switched off', async () => {
      const pets = litterOf(clients);
      const name = `extra${randomBytes(4).toString('hex')}`;
      const [{ id }] = await pets.add({});
      expect((await failureOf(() => pets.read(id, { [name]: true }))).message).toContain(name);

      const objectMetadataId = (await objectNamed('pet')).id;
      const field = await rest.post('/rest/metadata/fields', { objectMetadataId, name, label: name, type: 'TEXT' });
      await rest.patch(`/rest/pets/${id}`, { [name]: 'by REST' });
      expect(await pets.read(id, { [name]: true })).toEqual({ [name]: 'by REST' });
      expect(await pets.mutate('updatePet', { id, data: { [name]: 'again' } }, { [name]: true })).toEqual({
        [name]: 'again',
      });
      const { data: objects } = await rest.get('/rest/metadata/objects');
      expect(objects.find((object) => object.id === objectMetadataId).fields).toContainEqual(
        expect.objectContaining({ id: field.id, name }),
      );

      await metadata.mutation({
        updateOneField: { __args: { input: { id: field.id, update: { isActive: false } } }, id: true },
      });
      expect((await failureOf(() => pets.read(id, { [name]: true }))).message).toContain(name);
    });

    test('a file is uploaded, attached and downloaded', async () => {
      const pets = litterOf(clients);
      const [pet] = await pets.add({});
      const fileBuffer = randomBytes(70_000);
      const file = await metadata.uploadFile({
        fileBuffer,
        filename: 'Zoë 1.pdf',
        fieldMetadataUniversalIdentifier: ATTACHMENT_FILE,
      });
      expect(file).toEqual({
        id: expect.any(String),
        path: expect.any(String),
        size: 70_000,
        createdAt: expect.any(String),
        url: expect.any(String),
      });
      const data = { name: 'Papers', targetPetId: pet.id, file: [{ fileId: file.id, label: 'Zoë 1.pdf' }] };
      await pets.mutate('createAttachment', { data });

      const { attachments } = await pets.read(pet.id, {
        attachments: { edges: { node: { file: { __scalar: true } } } },
      });
      const [stored] = nodesOf(attachments)[0].file;
      expect(stored).toMatchObject({ fileId: file.id, label: 'Zoë 1.pdf', extension: expect.stringMatching(/pdf$/) });
      for (const { url } of [file, stored])
        expect(Buffer.from(await (await fetch(url)).arrayBuffer()).equals(fileBuffer)).toBe(true);
    });

    test('an upload to a field that holds no files is refused', async () => {
      const upload = {
        fileBuffer: Buffer.from('a'),
        filename: 'a.txt',
        fieldMetadataUniversalIdentifier: idOf('pet.tag'),
      };
      expect((await failureOf(() => metadata.uploadFile(upload))).message).toMatch(/FILES/);
    });
  });
}
