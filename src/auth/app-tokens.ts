// The tokens with which an app's own code calls /graphql, /metadata, /rest and the app's routes.

import { errors } from 'jose';
import { LRUCache } from 'lru-cache';
import { APP_TOKEN_PREFIX, type AppTokenSubject, appTokenHeader } from '../../executor/app-tokens.ts';
import type { Db } from '../db/database.ts';
import type { Chain } from '../runs/record.ts';
import type { Workspace } from '../workspaces/workspaces.ts';
import { activeKey, type MasterKey } from './master-key.ts';
import { signOwnToken, verifyOwnToken } from './signing.ts';
import type { User } from './user-tokens.ts';

const AUDIENCE = 'logicfn:app';

export interface AppClaims {
  workspace: Workspace;
  appId: string;
  version: { id: string; number: number; byOperator: boolean };
  /** Absent from a load-time token. */
  run?: {
    id: string;
    chain: Chain;
    /** A pre-install hook runs before its version is live, and on a first deploy before the app is installed. */
    isPreInstall?: true;
  };
  user?: User;
  /** See `RunClaims`. */
  gatewayUrl: string;
}

type Payload = AppTokenSubject & Omit<AppClaims, 'workspace' | 'appId'> & { wid: string; exp?: number };

export interface AppTokens {
  /** Without `lifeMs` the token never expires, and the same claims give the same token. */
  sign(claims: AppClaims, lifeMs?: number): string;
  /** Checks the signature and the time. Whether the app is still installed is for the caller to check. */
  verify(token: string): Promise<AppClaims | 'runEnded' | 'invalid'>;
}

export const isAppToken = (credential: string): boolean => credential.startsWith(APP_TOKEN_PREFIX);

export function createAppTokens(db: Db, master: MasterKey): AppTokens {
  const verified = new LRUCache<string, { claims: AppClaims; expiresAt: number }>({ max: 2000 });

  async function check(token: string): Promise<{ claims: AppClaims; expiresAt: number }> {
    // Whoever signed it may have heard of a rotation first.
    const payload = await verifyOwnToken<Payload>(master, token, AUDIENCE, () => activeKey(db, master));
    const {
      workspaceId: name,
      wid: id,
      applicationId: appId,
      version,
      run,
      user,
      gatewayUrl,
      exp = Infinity,
    } = payload;
    const result = {
      claims: { workspace: { id, name }, appId, version, run, user, gatewayUrl },
      expiresAt: exp * 1000,
    };
    verified.set(token, result);
    return result;
  }

  return {
    sign({ workspace, appId, version: { id, number, byOperator }, run, user, gatewayUrl }, lifeMs) {
      const payload: Payload = {
        workspaceId: workspace.name,
        wid: workspace.id,
        applicationId: appId,
        version: { id, number, byOperator },
        run,
        user,
        gatewayUrl,
        exp: lifeMs === undefined ? undefined : Math.ceil((Date.now() + lifeMs) / 1000),
      };
      return signOwnToken(master.active, appTokenHeader(master.active.id), AUDIENCE, payload);
    },

    async verify(token) {
      try {
        const { claims, expiresAt } = verified.get(token) ?? (await check(token));
        return expiresAt <= Date.now() ? 'runEnded' : claims;
      } catch (error) {
        if (!(error instanceof errors.JOSEError)) throw error;
        return error instanceof errors.JWTExpired ? 'runEnded' : 'invalid';
      }
    },
  };
}
