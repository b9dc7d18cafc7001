import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { type Clients, failureOf, litterOf } from './scene.ts';

export function describeRest(clients: Clients): void {
  const { rest } = clients;

  describe('REST', () => {
    test('lists by filter and order, in pages, with relations', async () => {
      const { litter } = litterOf(clients);
      const { createPerson: owner } = (await rest.post('/rest/people', { jobTitle: 'Vet' })).data;
      const pets = ['Ace', 'Bo', 'Cy, Jr', 'Di'].map((name, age) => ({ name, age, litter, ownerId: owner.id }));
      expect((await rest.post('/rest/batch/pets', pets)).data.createPets).toMatchObject(pets);

      const filter = `litter[eq]:${litter},or(age[lt]:2,name[eq]:"Cy, Jr")`;
      const query = { filter, order_by: 'age[DescNullsLast]', limit: 2, depth: 1, starting_after: undefined };
      const first = await rest.get('/rest/pets', { query });
      expect(first).toMatchObject({
        data: { pets: [{ name: 'Cy, Jr', owner: { jobTitle: 'Vet' }, toys: [] }, { name: 'Bo' }] },
        totalCount: 3,
        pageInfo: { hasNextPage: true },
      });
      const second = await rest.get('/rest/pets', { query: { ...query, starting_after: first.pageInfo.endCursor } });
      expect(second).toMatchObject({ data: { pets: [{ name: 'Ace' }] }, pageInfo: { hasNextPage: false } });
    });

    test('upserts, updates, deletes, restores and destroys', async () => {
      const pets = litterOf(clients);
      const tag = randomUUID();
      const [{ id }] = await pets.add({ name: 'Ace', tag });
      const path = `/rest/pets/${id}`;
      expect(
        (await rest.post('/rest/pets', { tag, age: 1 }, { query: { upsert: true } })).data.createPet,
      ).toMatchObject({ id, age: 1 });
      expect((await rest.put(path, { age: 2 })).data.updatePet).toMatchObject({ name: 'Ace', age: 2 });
      expect((await rest.delete(path, { query: { soft_delete: true } })).data.deletePet).toMatchObject({ id });
      expect(await pets.names()).toEqual([]);
      expect((await rest.patch(`${path}/restore`)).data.restorePet).toMatchObject({ id, deletedAt: null });
      expect(await rest.delete(path)).toEqual({ data: { deletePet: { id } } });
      expect(await pets.names({ filter: { deletedAt: { is: 'NOT_NULL' } } })).toEqual([]);
    });

    test('a refusal has its status and messages', async () => {
      const name = 'RestApiClientError';
      expect(await failureOf(() => rest.get(`/rest/pets/${randomUUID()}`))).toMatchObject({
        name,
        status: 404,
        body: { statusCode: 404 },
      });
      expect(await failureOf(() => rest.post('/rest/pets', { colour: 'red' }))).toMatchObject({
        name,
        status: 400,
        body: { messages: [expect.stringContaining('colour')] },
      });
    });
  });
}
