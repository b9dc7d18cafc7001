// What user tokens, run tokens and app tokens share.
import { createHmac } from 'node:crypto';
import { errors, jwtVerify } from 'jose';
import { heldKey, type Key, type MasterKey } from './master-key.ts';

export const TOKEN_ISSUER = 'logicfn';

export const tokenHeader = (key: Key): { alg: string; kid: string } => ({ alg: 'HS256', kid: key.id });

const encodedHeaders = new WeakMap<Key, string>();

/** How every token of that key begins. */
export function encodedHeader(key: Key): string {
  const encoded = encodedHeaders.get(key) ?? Buffer.from(JSON.stringify(tokenHeader(key))).toString('base64url');
  encodedHeaders.set(key, encoded);
  return encoded;
}

/** Signed here and not by jose, whose signing goes through the thread pool and would double the cost of a run. */
export function signOwnToken(key: Key, header: string, audience: string, claims: object): string {
  const payload = Buffer.from(JSON.stringify({ iss: TOKEN_ISSUER, aud: audience, ...claims })).toString('base64url');
  const signed = `${header}.${payload}`;
  return `${signed}.${createHmac('sha256', key.signing).update(signed).digest('base64url')}`;
}

/** Takes any held key. `onUnknownKey` gets a chance to find another. Throws jose's errors. */
export async function verifyOwnToken<Claims>(
  master: MasterKey,
  token: string,
  audience: string,
  onUnknownKey?: () => Promise<unknown>,
): Promise<Claims> {
  const { payload } = await jwtVerify<Claims>(
    token,
    async ({ kid }) => {
      if (!heldKey(master, kid)) await onUnknownKey?.();
      const key = heldKey(master, kid);
      if (!key) throw new errors.JWKSNoMatchingKey();
      return key.signing;
    },
    { algorithms: ['HS256'], issuer: TOKEN_ISSUER, audience },
  );
  return payload;
}
