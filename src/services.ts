import type { BlobStore, DownloadHeaders } from '../builder/blob-store.ts';
import type { DeployDependencies } from './apps/deploy.ts';
import type { Credentials } from './auth/credentials.ts';
import type { RunTokens } from './auth/run-tokens.ts';
import type { UserTokens } from './auth/user-tokens.ts';
import type { Logger } from './log.ts';
import type { RunMetrics } from './runs/metrics.ts';
import type { BacklogGuard } from './runs/queue/backlog.ts';
import type { Queue } from './runs/queue/queue.ts';
import type { Recorder } from './runs/recorder.ts';
import type { Settings } from './settings.ts';
import type { Rejections } from './triggers/webhooks/rejections.ts';
import type { CallLimiter } from './workspaces/limits.ts';

/** What a platform wires together and the gateway serves. */
export interface Services extends DeployDependencies {
  settings: Settings;
  logger: Logger;
  blobs: BlobStore;
  uploadUrl?(key: string, bytes: number): Promise<string>;
  downloadUrl?(key: string, headers: DownloadHeaders): Promise<string>;
  /** The address at which outsiders reach this server, for when no request tells. It has no trailing slash. */
  publicUrl(): string;
  recorder: Recorder;
  credentials: Credentials;
  userTokens: UserTokens;
  runTokens: RunTokens;
  queue: Queue;
  guardBacklog: BacklogGuard;
  limitCalls: CallLimiter;
  rejections: Rejections;
  metrics: RunMetrics;
}
