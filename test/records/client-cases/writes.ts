import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { type Clients, failureOf, litterOf, namesOf, uniqueEmail } from './scene.ts';

export function describeWrites(clients: Clients): void {
  describe('writing', () => {
    test('an upsert finds a record by a unique field or its id, and lists updated records first', async () => {
      const pets = litterOf(clients);
      const [tag, id] = [randomUUID(), randomUUID()];
      const [byTag] = await pets.add({ name: 'Ace', tag, age: 1 }, { name: 'Bo', id });
      const data = [{ name: 'New' }, { tag, age: 2 }, { id, age: 5 }];
      expect(await pets.mutate('createPets', { data, upsert: true }, { id: true, name: true, age: true })).toEqual([
        { id: byTag.id, name: 'Ace', age: 2 },
        { id, name: 'Bo', age: 5 },
        { id: expect.any(String), name: 'New', age: null },
      ]);
    });

    test('an upsert brings back a deleted person by email', async () => {
      const { mutate } = litterOf(clients);
      const primaryEmail = uniqueEmail();
      const { id } = await mutate('createPerson', { data: { emails: { primaryEmail } } });
      await mutate('deletePerson', { id });
      const data = { emails: { primaryEmail: primaryEmail.toUpperCase() } };
      expect(await mutate('createPerson', { data, upsert: true }, { id: true, deletedAt: true })).toEqual({
        id,
        deletedAt: null,
      });
    });

    test('a relation is set by connect, and cleared by disconnect', async () => {
      const pets = litterOf(clients);
      const emails = { primaryEmail: uniqueEmail() };
      const person = await pets.mutate('createPerson', { data: { emails } });
      const selection = { id: true, ownerId: true, owner: { id: true } };
      const pet = await pets.mutate('createPet', { data: { owner: { connect: { where: { emails } } } } }, selection);
      expect(pet).toMatchObject({ ownerId: person.id, owner: person });
      const update = (owner: object) => pets.mutate('updatePet', { id: pet.id, data: { owner } }, selection);
      expect(await update({ disconnect: true })).toMatchObject({ ownerId: null, owner: null });
      expect(await update({ connect: { where: person } })).toEqual(pet);
    });

    test('a morph relation points at either of its targets', async () => {
      const pets = litterOf(clients);
      const person = await pets.mutate('createPerson', { data: {} });
      const company = await pets.mutate('createCompany', { data: {} });
      const data = [
        { name: 'Ball', giverPersonId: person.id },
        { name: 'Rope', giverCompanyId: company.id },
      ];
      expect(
        await pets.mutate('createToys', { data }, { giverPerson: { id: true }, giverCompany: { id: true } }),
      ).toEqual([
        { giverPerson: person, giverCompany: null },
        { giverPerson: null, giverCompany: company },
      ]);
      const { givenToys } = await pets.query(
        'company',
        { filter: { id: { eq: company.id } } },
        { givenToys: { edges: { node: { name: true } } } },
      );
      expect(namesOf(givenToys)).toEqual(['Rope']);
    });

    test("a task is attached to an app's own record", async () => {
      const pets = litterOf(clients);
      const [pet] = await pets.add({});
      const task = await pets.mutate('createTask', { data: { title: 'Fed', bodyV2: { markdown: 'Twice' } } });
      await pets.mutate('createTaskTarget', { data: { taskId: task.id, targetPetId: pet.id } });
      const { taskTargets } = await pets.read(pet.id, {
        taskTargets: { edges: { node: { task: { bodyV2: { markdown: true } } } } },
      });
      expect(taskTargets.edges).toEqual([{ node: { task: { bodyV2: { markdown: 'Twice' } } } }]);
    });

    test('updateXs works as a lock: of several callers, one wins', async () => {
      const pets = litterOf(clients);
      const [{ id }] = await pets.add({ kind: 'CAT' });
      const filter = { id: { eq: id }, kind: { eq: 'CAT' } };
      const tries = [1, 2, 3, 4].map((age) =>
        pets.mutate('updatePets', { filter, data: { kind: 'DOG', age } }, { age: true }),
      );
      expect((await Promise.all(tries)).flat()).toEqual([await pets.read(id, { age: true })]);
    });

    test('delete hides a record, restore brings it back, and destroy takes its toys too', async () => {
      const pets = litterOf(clients);
      const [{ id }] = await pets.add({ name: 'Ace' }, { name: 'Bo' });
      const toy = await pets.mutate('createToy', { data: { petId: id } });
      const deleted = { filter: { deletedAt: { is: 'NOT_NULL' } } };

      expect(await pets.mutate('deletePet', { id }, { deletedAt: true })).toEqual({
        deletedAt: expect.stringMatching(/Z$/),
      });
      expect([await pets.names(), await pets.names(deleted)]).toEqual([['Bo'], ['Ace']]);
      expect(await pets.mutate('restorePet', { id }, { deletedAt: true })).toEqual({ deletedAt: null });
      expect(await pets.mutate('destroyPet', { id }, { name: true })).toEqual({ name: 'Ace' });
      expect([await pets.names(), await pets.names(deleted)]).toEqual([['Bo'], []]);
      expect(await pets.query('toys', { filter: { id: { eq: toy.id } } }, { totalCount: true })).toEqual({
        totalCount: 0,
      });
    });

    test('their plurals work by filter', async () => {
      const pets = litterOf(clients);
      await pets.add({ name: 'Ace', age: 1 }, { name: 'Bo', age: 1 }, { name: 'Cy', age: 2 });
      const filter = { ...pets.filter, age: { eq: 1 } };
      for (const [name, left] of Object.entries({
        deletePets: ['Cy'],
        restorePets: ['Ace', 'Bo', 'Cy'],
        destroyPets: ['Cy'],
      })) {
        expect(await pets.mutate(name, { filter })).toHaveLength(2);
        expect(await pets.names()).toEqual(left);
      }
    });
  });

  describe('errors', () => {
    const pets = litterOf(clients);
    const refusal = (code: string, message: RegExp) => ({
      message: expect.stringMatching(message),
      errors: [{ extensions: { code, userFriendlyMessage: expect.any(String) } }],
    });

    test('a record that is not there', async () => {
      const id = randomUUID();
      const calls = [
        () => pets.read(id, { id: true }),
        () => pets.mutate('updatePet', { id, data: { age: 1 } }),
        () => pets.mutate('deletePet', { id }),
      ];
      for (const call of calls) expect(await failureOf(call)).toMatchObject(refusal('NOT_FOUND', /^Record not found$/));
    });

    test('a duplicate, also of a deleted record, which stores nothing of its call', async () => {
      const tag = randomUUID();
      const [pet] = await pets.add({ tag });
      await pets.mutate('deletePet', pet);
      expect(await failureOf(() => pets.add({ name: 'Innocent' }, { tag }))).toMatchObject(
        refusal('BAD_USER_INPUT', /^A duplicate entry was detected: unique constraint \S+ was violated/),
      );
      expect(await pets.names()).toEqual([]);
    });

    test('an upsert that matches two records', async () => {
      const { add, mutate } = litterOf(clients);
      const tag = randomUUID();
      const [, { id }] = await add({ tag }, {});
      expect(await failureOf(() => mutate('createPet', { data: { id, tag }, upsert: true }))).toMatchObject(
        refusal('BAD_USER_INPUT', /^Multiple records found with the same unique field values/),
      );
    });

    test('a connect that finds nothing', async () => {
      expect(await failureOf(() => pets.add({ owner: { connect: { where: { id: randomUUID() } } } }))).toMatchObject(
        refusal('BAD_USER_INPUT', /^Expected 1 record to connect to owner, but found 0 for id = /),
      );
    });

    test.each([
      ['colour', () => pets.add({ colour: 'red' })],
      ['colour', () => pets.names({ filter: { colour: { eq: 'red' } } })],
      ['FISH', () => pets.add({ kind: 'FISH' })],
      ['age', () => pets.add({ age: 'three' })],
      ['cursor', () => pets.names({ after: randomUUID() })],
    ])('bad input is named: %s', async (name, call) => {
      expect((await failureOf(call)).message).toMatch(new RegExp(name, 'i'));
    });

    test('probing for what a workspace may lack', async () => {
      const probe = async (node: object) =>
        (await failureOf(() => pets.find({ first: 1 }, { edges: { node } }))).message;
      expect(await probe({ colour: true })).toContain('Cannot query field "colour" on type "Pet"');
      expect(await probe({ vet: { id: true } })).toBe('type `Pet` does not have a field `vet`');
      expect((await failureOf(() => pets.names({ limit: 1 }))).message).toBe(
        'no typing defined for argument `limit` in path `pets`',
      );
      expect((await failureOf(() => pets.mutate('createCar', { data: {} }))).message).toBe(
        'type `Mutation` does not have a field `createCar`',
      );
    });
  });
}
