import { pruneAuthorizations } from '../connections/authorize.ts';
import { pruneUploads } from '../records/files/expiry.ts';
import { pruneHistory } from '../runs/history.ts';
import { pruneChains } from '../runs/queue/chains.ts';
import { pruneTallies } from '../runs/tallies/update.ts';
import { pruneExpiredValues } from '../runtime/kv.ts';
import type { Services } from '../services.ts';
import { pruneEventKeys } from '../triggers/database/posted.ts';
import { pruneRejections } from '../triggers/webhooks/rejections.ts';

const DAY_MS = 24 * 60 * 60 * 1000;

/** Deletes what has outlived its time. True if more is left. */
export async function prune({ database: { db }, settings }: Services): Promise<boolean> {
  const before = new Date(Date.now() - settings.LOGICFN_HISTORY_DAYS * DAY_MS);
  if (await pruneHistory(db, before)) return true;
  await Promise.all([
    pruneTallies(db, before),
    pruneChains(db, before),
    pruneRejections(db, before),
    pruneEventKeys(db, before),
    pruneExpiredValues(db),
    pruneAuthorizations(db),
    pruneUploads(db),
  ]);
  return false;
}
