// A source is one database in which an installation of an app has its triggers.
import { hash } from 'node:crypto';
import { sql } from 'kysely';
import type { Deployment } from '../../apps/deployment.ts';
import type { Manifest } from '../../apps/manifest.ts';
import { decrypt, encrypterFor, type MasterKey } from '../../auth/master-key.ts';
import type { Db } from '../../db/database.ts';
import type { Settings } from '../../settings.ts';
import { DEFAULT_WORKSPACE } from '../../workspaces/workspaces.ts';
import type { SourceAddress } from './connect.ts';
import { installationTag } from './origin.ts';
import { type DatabaseSettings, meansTables } from './settings.ts';
import type { Shape } from './tables.ts';

export interface Installation {
  workspaceId: string;
  appId: string;
}

export interface Source extends Installation {
  id: string;
  /** Stored encrypted, and here because the triggers must still be removed once the variable has changed. */
  url: string;
  isGuarded: boolean;
  /** Of the settings that it was installed for. Null once it is retired, and only waits to be emptied and removed. */
  fingerprint: string | null;
  watches: (Shape & { object: string; table: string; capture: string })[];
  updatedAt: Date;
}

/** The database that a deployment wants watched. */
export interface Wanted {
  url: string;
  isGuarded: boolean;
  settings: DatabaseSettings;
  fingerprint: string;
}

export const schemaOf = ({ workspaceId, appId }: Installation): string =>
  `logicfn_${installationTag(workspaceId, appId)}`;

export const installationOf = ({ workspace, manifest }: Deployment): Installation => ({
  workspaceId: workspace.id,
  appId: manifest.app.id,
});

export const watchesTables = ({ database, functions, records }: Manifest): boolean =>
  database !== undefined &&
  functions.some(({ subscriptions }) => subscriptions.some((one) => meansTables(records, one)));

/** Undefined if it has no subscriber, or its URL is not set yet. */
export function wantedBy({ workspace, manifest, env, variables }: Deployment): Wanted | undefined {
  const settings = manifest.database;
  const url = settings && env[settings.urlVariable];
  if (!url || !watchesTables(manifest)) return undefined;
  const isOperators = variables.some(
    ({ name, scope, isSet }) => name === settings.urlVariable && scope === 'server' && isSet,
  );
  const subscriptions = manifest.functions.flatMap((fn) =>
    fn.subscriptions
      .filter((one) => meansTables(manifest.records, one))
      .map(({ eventName, updatedFields }) => [eventName, updatedFields]),
  );
  const fingerprint = hash('sha256', JSON.stringify([settings, subscriptions]));
  return { url, settings, fingerprint, isGuarded: workspace.name !== DEFAULT_WORKSPACE && !isOperators };
}

export const addressOf = (
  { url, isGuarded }: Pick<Wanted, 'url' | 'isGuarded'>,
  settings: Settings,
): SourceAddress => ({
  url,
  guard: isGuarded ? { allowed: settings.LOGICFN_ALLOWED_HOSTS } : undefined,
});

/** With their URLs decrypted. */
export async function readSources(db: Db, key: MasterKey, installation?: Installation): Promise<Source[]> {
  let query = db
    .selectFrom('sources')
    .select(['id', 'workspaceId', 'appId', 'url', 'isGuarded', 'fingerprint', 'watches', 'updatedAt']);
  if (installation)
    query = query.where('workspaceId', '=', installation.workspaceId).where('appId', '=', installation.appId);
  const rows = await query.$narrowType<Pick<Source, 'watches'>>().execute();
  return Promise.all(rows.map(async (row) => ({ ...row, url: await decrypt(key, row.url) })));
}

export const isInstalledFor = (source: Source | undefined, wanted: Wanted | undefined): boolean =>
  source?.fingerprint === wanted?.fingerprint && source?.url === wanted?.url;

export const currentOf = (sources: Source[]): Source | undefined =>
  sources.find(({ fingerprint }) => fingerprint !== null);

/** Retires the installation's sources, but for the one given, which it stores. */
export async function setCurrentSource(
  trx: Db,
  key: MasterKey,
  { workspaceId, appId }: Installation,
  current?: Omit<Source, 'updatedAt' | keyof Installation>,
): Promise<void> {
  const encrypt = await encrypterFor(trx, key);
  await trx
    .updateTable('sources')
    .set({ fingerprint: null, updatedAt: sql`now()` })
    .where(({ and }) => and({ workspaceId, appId }))
    .where('fingerprint', 'is not', null)
    .execute();
  if (!current) return;
  const row = {
    ...current,
    workspaceId,
    appId,
    url: await encrypt(current.url),
    watches: JSON.stringify(current.watches),
  };
  await trx
    .insertInto('sources')
    .values(row)
    .onConflict((conflict) => conflict.column('id').doUpdateSet(row))
    .execute();
}
