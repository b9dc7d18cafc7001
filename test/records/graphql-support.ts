// What the tests of /graphql and /metadata share.

import { expect } from 'vitest';
import type { Json } from '../support/server.ts';

export const objectFile = (name: string, fields: object[]): string =>
  `import { defineObject } from 'logicfn';\n` +
  `export default defineObject(${JSON.stringify({ nameSingular: name, namePlural: `${name}s`, fields })});\n`;

export const repeated = (count: number, text: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => text(index)).join(' ');

/** Sends queries as a hand-written app does. */
export function graphqlCaller(url: string, key: string) {
  const post = (body: unknown): Promise<Response> =>
    fetch(url, {
      method: 'POST',
      headers: { authorization: `Bearer ${key}`, 'content-type': 'application/json' },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });

  async function send(query: string, variables?: object): Promise<Json> {
    const response = await post({ query, variables });
    const text = await response.text();
    expect(response.status, text.slice(0, 500)).toBe(200);
    return JSON.parse(text);
  }

  return {
    post,
    send,
    async data(query: string, variables?: object): Promise<Json> {
      const { data, errors } = await send(query, variables);
      expect(errors).toBeUndefined();
      return data;
    },
    /** The first error, as its code and its message. */
    async error(query: string, variables?: object): Promise<string> {
      const { errors: [first] = [] } = await send(query, variables);
      return first ? `${first.extensions.code}: ${first.message}` : 'no error';
    },
  };
}
