import { errors } from 'jose';
import { LRUCache } from 'lru-cache';
import type { Db } from '../db/database.ts';
import { Refusal } from '../errors.ts';
import type { Chain } from '../runs/record.ts';
import type { Workspace } from '../workspaces/workspaces.ts';
import { activeKey, type MasterKey } from './master-key.ts';
import { encodedHeader, signOwnToken, verifyOwnToken } from './signing.ts';
import type { User } from './user-tokens.ts';

const AUDIENCE = 'logicfn:run';

/** Whom a call to the runtime API is made for. */
export interface RunClaims {
  runId: string;
  /** Only a queued run has one. */
  attemptId?: string;
  workspace: Workspace;
  appId: string;
  /** Whether it may reach what the app's workspaces share. */
  isTrusted: boolean;
  user: User | null;
  chain: Chain;
  /** Where routes are served. The runtime Lambda cannot have that as a variable, and learns it from tokens. */
  gatewayUrl?: string;
}

export interface RunTokens {
  sign(claims: RunClaims, lifeMs: number): string;
  /** Throws a Refusal. */
  verify(token: string): Promise<RunClaims>;
}

export const runEnded = (): Refusal => new Refusal('RUN_ENDED', 'The run that this token is for has ended.');

export function createRunTokens(db: Db, master: MasterKey): RunTokens {
  const verified = new LRUCache<string, { run: RunClaims; exp: number }>({ max: 2000 });

  async function check(token: string): Promise<{ run: RunClaims; exp: number }> {
    try {
      // Whoever signed it may have heard of a rotation first.
      const payload = await verifyOwnToken<{ run: RunClaims; exp: number }>(master, token, AUDIENCE, () =>
        activeKey(db, master),
      );
      verified.set(token, payload);
      return payload;
    } catch (error) {
      throw error instanceof errors.JWTExpired ? runEnded() : new Refusal('UNAUTHENTICATED', 'This needs a run token.');
    }
  }

  return {
    sign(run, lifeMs) {
      const exp = Math.ceil((Date.now() + lifeMs) / 1000);
      return signOwnToken(master.active, encodedHeader(master.active), AUDIENCE, { exp, run });
    },
    async verify(token) {
      const { run, exp } = verified.get(token) ?? (await check(token));
      if (exp * 1000 <= Date.now()) throw runEnded();
      return run;
    },
  };
}
