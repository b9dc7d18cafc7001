import type { Problem } from '../../builder/protocol.ts';
import type { Manifest } from '../apps/manifest.ts';
import type { Db } from '../db/database.ts';
import type { Workspace } from '../workspaces/workspaces.ts';
import type { SchemaChange } from './plan.ts';

/** A deploy, a rollback or an uninstall. */
export interface AppChange {
  workspace: Workspace;
  /** Undefined for a first deploy. */
  before: Manifest | undefined;
  /** Undefined for an uninstall. */
  after: Manifest | undefined;
  isDryRun?: boolean;
  onProgress?(message: string): void;
}

/** Changes the tables and the model, inside a transaction of `changeWorkspace`. */
export type Apply = (trx: Db) => Promise<void>;

export interface RecordsOutcome {
  changes: SchemaChange[];
  warnings: Problem[];
}
