import { APP_TOKEN_PREFIX } from '../../executor/app-tokens.ts';
import type { Db } from '../db/database.ts';
import { Refusal } from '../errors.ts';
import type { Workspace } from '../workspaces/workspaces.ts';
import { API_KEY_PREFIX, type ApiKey, findLiveKey, hashKey, type Role } from './api-keys.ts';
import type { OutsideTokens } from './outside-tokens.ts';
import type { User, UserTokens } from './user-tokens.ts';

export type KeyHolder = Pick<ApiKey, 'role' | 'workspace'>;

export interface Credentials {
  /** For the admin API, which takes API keys only and always asks the database. Throws a Refusal. */
  keyHolder(authorization: string | undefined, denial?: Denial): Promise<KeyHolder>;
  /** Whether that is the hash of the server's own operator key, which is not in the database. */
  isServerKey(hash: string): boolean;
  /** For routes, from cached keys. Gives the user, null for an API key, or why the caller is not let in. */
  caller(
    authorization: string | undefined,
    workspace: Workspace,
    keyHashes: ReadonlyMap<string, Role>,
  ): Promise<User | null | Denial>;
  /** Whether a header's value holds a credential of a kind that opens logicfn, valid or not. */
  appearIn(value: string): boolean;
}

const DENIALS = {
  missing: 'Send an API key or a user token as "Authorization: Bearer …".',
  invalid: 'The credential is unknown, revoked, or not for this workspace.',
  expired: 'The user token has expired.',
  unverifiable: "The identity provider's keys cannot be read, so the token cannot be checked. Try again soon.",
  notAKey: 'The admin API needs an API key, as "Authorization: Bearer …". This one is missing, unknown or revoked.',
  notForRecords:
    'Records need an admin key or an app\'s token, as "Authorization: Bearer …". This one is missing, unknown or revoked.',
  runEnded: 'The run that this token is for has ended.',
  notLive: 'This token is for a version of the app that is not live. Use it in a handler, not while a module loads.',
  uninstalled: 'This token is for an app that has been uninstalled.',
  otherApp: "An app's token opens only that app's own routes.",
};
export type Denial = keyof typeof DENIALS;

export const unauthenticated = (denial: Denial, challenge = 'Bearer'): Refusal =>
  denial === 'unverifiable'
    ? new Refusal('IDENTITY_UNAVAILABLE', DENIALS[denial])
    : new Refusal('UNAUTHENTICATED', DENIALS[denial], { headers: { 'www-authenticate': challenge } });

export const bearerOf = (authorization: string | undefined): string | undefined =>
  authorization === undefined ? undefined : /^bearer +(\S+)$/i.exec(authorization)?.[1];

export function createCredentials(
  db: Db,
  operatorKey: string,
  userTokens: UserTokens,
  outside: OutsideTokens | undefined,
): Credentials {
  // Comparing hashes leaks nothing of the key through timing.
  const operatorHash = hashKey(operatorKey);
  const generatedKey = new RegExp(`${API_KEY_PREFIX}[\\w-]{43}`);

  return {
    isServerKey: (hash) => hash === operatorHash,

    async keyHolder(authorization, denial = 'notAKey') {
      const key = bearerOf(authorization);
      if (key !== undefined && hashKey(key) === operatorHash) return { role: 'operator', workspace: null };
      const holder = key?.startsWith(API_KEY_PREFIX) ? await findLiveKey(db, key) : undefined;
      if (!holder) throw unauthenticated(denial);
      return holder;
    },

    async caller(authorization, workspace, keyHashes) {
      const credential = bearerOf(authorization);
      if (credential === undefined) return 'missing';
      if (userTokens.appearsIn(credential)) return userTokens.verify(credential, workspace);
      const hash = hashKey(credential);
      if (hash === operatorHash || keyHashes.has(hash)) return null;
      return outside ? outside.verify(credential, workspace) : 'invalid';
    },

    appearIn: (value) =>
      generatedKey.test(value) ||
      value.includes(operatorKey) ||
      value.includes(APP_TOKEN_PREFIX) ||
      userTokens.appearsIn(value) ||
      outside?.appearsIn(value) === true,
  };
}
