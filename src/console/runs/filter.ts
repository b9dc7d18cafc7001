// The run list's filter, as the address holds it and as the API takes it.
import type { Client, RunSummary } from '../../client/index.ts';

const NAMES = ['app', 'function', 'trigger', 'status', 'since', 'until'] as const;

/** `since` is a time, or one of `SPANS`. */
export type Filter = Partial<Record<(typeof NAMES)[number], string>>;

export type ApiFilter = Omit<NonNullable<Parameters<Client['listRuns']>[0]>, 'before' | 'limit'>;

export const SPANS: Record<string, { name: string; minutes: number }> = {
  '15m': { name: 'Last 15 minutes', minutes: 15 },
  '1h': { name: 'Last hour', minutes: 60 },
  '24h': { name: 'Last 24 hours', minutes: 1440 },
  '7d': { name: 'Last 7 days', minutes: 10_080 },
};

export const STATUSES: RunSummary['status'][] = ['queued', 'running', 'succeeded', 'failed', 'cancelled', 'skipped'];

export const TRIGGER_NAMES: Record<RunSummary['trigger'], string> = {
  route: 'Route',
  webhook: 'Webhook',
  cron: 'Cron',
  database: 'Database',
  job: 'Job',
  tool: 'Tool',
  invoke: 'Invoke',
  onFailure: 'On failure',
  preInstall: 'Pre-install',
  postInstall: 'Post-install',
  queryHook: 'Query hook',
};

export const filterOf = (query: URLSearchParams): Filter =>
  Object.fromEntries(NAMES.flatMap((name) => (query.get(name) ? [[name, query.get(name)]] : [])));

/** The server checks the values, and says what is wrong with one. */
export function apiFilter({ since, until, ...rest }: Filter): ApiFilter {
  const minutes = SPANS[since ?? '']?.minutes;
  const createdSince = minutes ? new Date(Date.now() - minutes * 60_000).toISOString() : since;
  return { ...(rest as ApiFilter), createdSince, createdBefore: until };
}
