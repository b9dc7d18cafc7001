// Shares a pool's connections among workspaces, so that one workspace's slow queries leave the rest to the others.

import { RecordError } from '../errors.ts';

export interface GateLimits {
  connections: number;
  workspaceConnections: number;
  workspaceWaiting: number;
  waitMs: number;
}

/** Runs `work` once the workspace may have a connection. */
export type Gate = <Result>(workspaceId: string, work: () => Promise<Result>) => Promise<Result>;

interface Share {
  active: number;
  waiting: Set<() => void>;
}

const busy = (): RecordError =>
  new RecordError('RATE_LIMITED', 'The workspace has too many queries of records under way (429). Try again soon.');

export function createGate(limits: GateLimits): Gate {
  const shares = new Map<string, Share>();
  let active = 0;

  const hasRoom = (share: Share): boolean => active < limits.connections && share.active < limits.workspaceConnections;

  function take(share: Share): void {
    share.active++;
    active++;
  }

  function waitForTurn(share: Share): Promise<void> {
    if (share.waiting.size >= limits.workspaceWaiting) return Promise.reject(busy());
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        share.waiting.delete(admit);
        reject(busy());
      }, limits.waitMs);
      function admit(): void {
        clearTimeout(timer);
        share.waiting.delete(admit);
        take(share);
        resolve();
      }
      share.waiting.add(admit);
    });
  }

  /** The workspace that holds the fewest connections goes next. */
  function admitNext(): void {
    let next: Share | undefined;
    for (const share of shares.values())
      if (share.waiting.size > 0 && hasRoom(share) && share.active < (next?.active ?? Number.POSITIVE_INFINITY))
        next = share;
    const [admit] = next?.waiting ?? [];
    admit?.();
  }

  return async (workspaceId, work) => {
    const share = shares.get(workspaceId) ?? { active: 0, waiting: new Set() };
    shares.set(workspaceId, share);
    let isAdmitted = false;
    try {
      if (hasRoom(share)) take(share);
      else await waitForTurn(share);
      isAdmitted = true;
      return await work();
    } finally {
      // Taken out and put back, so that among equals the workspace that was served last goes last.
      shares.delete(workspaceId);
      if (isAdmitted) {
        share.active--;
        active--;
      }
      if (share.active + share.waiting.size > 0) shares.set(workspaceId, share);
      if (isAdmitted) admitNext();
    }
  };
}
