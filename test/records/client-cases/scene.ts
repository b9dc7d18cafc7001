import { randomUUID } from 'node:crypto';
import type { Json } from '../../support/server.ts';

/** Twenty's three clients, or ours. */
export interface Clients {
  core: Json;
  metadata: Json;
  rest: Json;
}

export const nodesOf = ({ edges }: Json): Json[] => edges.map(({ node }: Json) => node);
export const namesOf = (connection: Json): string[] => nodesOf(connection).map(({ name }) => name);
export const uniqueEmail = () => `${randomUUID()}@example.com`;

/** Gives the error of a call. Twenty's client throws some at once, and rejects with the others. */
export async function failureOf(call: () => Promise<unknown>): Promise<Json> {
  let result: unknown;
  try {
    result = await call();
  } catch (error) {
    return error;
  }
  throw new Error(`The call gave ${JSON.stringify(result)} and no error`);
}

/** All tests share one workspace, so each works with a litter of pets of its own. */
export function litterOf({ core }: Clients) {
  const litter = randomUUID();
  const filter = { litter: { eq: litter } };

  async function mutate(name: string, __args: object, selection: object = { id: true }): Promise<Json> {
    return (await core.mutation({ [name]: { __args, ...selection } }))[name];
  }

  async function query(name: string, __args: object, selection: object): Promise<Json> {
    return (await core.query({ [name]: { __args, ...selection } }))[name];
  }

  const find = (args: Json, selection: object) =>
    query('pets', { orderBy: [{ name: 'AscNullsLast' }], ...args, filter: { ...filter, ...args.filter } }, selection);

  return {
    litter,
    filter,
    mutate,
    query,
    find,
    add: (...pets: object[]) => mutate('createPets', { data: pets.map((pet) => ({ litter, ...pet })) }),
    read: (id: string, selection: object) => query('pet', { filter: { id: { eq: id } } }, selection),
    names: async (args: object = {}) => namesOf(await find(args, { edges: { node: { name: true } } })),
  };
}
