import type { ColumnType, Generated } from 'kysely';

/** Written as JSON text, and read back parsed. Each feature knows the shape of its own columns. */
type Json = ColumnType<unknown, string, string>;
type OptionalJson = ColumnType<unknown, string | null | undefined, string | null>;

interface FunctionRow {
  workspaceId: string;
  appId: string;
  functionId: string;
}

interface ProviderRow {
  workspaceId: string;
  appId: string;
  provider: string;
  userId: string | null;
  isShared: boolean;
}

export interface Tables {
  masterKeys: { id: string; createdAt: Generated<Date> };
  workspaces: {
    id: Generated<string>;
    name: string;
    revision: Generated<number>;
    createdAt: Generated<Date>;
    concurrency: number | null;
    rate: number | null;
    maxQueued: number | null;
  };
  apiKeys: {
    id: string;
    workspaceId: string | null;
    role: 'operator' | 'admin' | 'invoke';
    name: string;
    hash: string;
    createdAt: Generated<Date>;
    revokedAt: Date | null;
  };
  apps: { workspaceId: string; id: string; name: string; liveVersion: number; watches: boolean };
  versions: {
    id: string;
    workspaceId: string;
    appId: string;
    number: number;
    protocol: number;
    manifest: Json;
    byOperator: boolean;
    createdAt: Generated<Date>;
  };
  variables: {
    workspaceId: string | null;
    appId: string;
    name: string;
    ciphertext: string;
    isSecret: boolean;
    updatedAt: Generated<Date>;
  };
  blobs: { key: string; keepUntil: Date };
  versionBlobs: { versionId: string; key: string };
  blobContents: { key: string; bytes: Buffer };
  runs: {
    id: string;
    workspaceId: string;
    versionId: string;
    createdAt: Date;
    startedAt: Date | null;
    finishedAt: Date | null;
    heartbeatAt: Date | null;
    version: number;
    appId: string;
    app: string;
    functionId: string;
    function: string;
    trigger: string;
    status: string;
    error: OptionalJson;
    timing: OptionalJson;
    input: OptionalJson;
    payload: Buffer | null;
    output: OptionalJson;
    result: Buffer | null;
    logs: OptionalJson;
    queue: string | null;
    queueState: 'order' | 'lane' | 'job' | 'slot' | null;
    position: string | null;
    lane: string | null;
    laneLimit: number | null;
    orderKey: string | null;
    dedupeKey: string | null;
    attemptId: string | null;
    dueAt: Date | null;
    replayOf: string | null;
    replayedBy: string | null;
    policy: OptionalJson;
    attempts: OptionalJson;
    attemptStartedAt: Date | null;
    stepBytes: number | null;
  };
  runTallies: { workspaceId: string; minutes: number; startsAt: Date; tally: Json };
  tallyProgress: { isOnly: Generated<boolean>; countedUntil: Date };
  staleTallies: { workspaceId: string; startsAt: Date };
  chains: { rootId: string; jobs: number; updatedAt: Generated<Date> };
  sources: {
    id: string;
    workspaceId: string;
    appId: string;
    url: string;
    isGuarded: boolean;
    fingerprint: string | null;
    watches: Json;
    turn: Generated<string>;
    relayed: ColumnType<unknown, never, string>;
    updatedAt: Generated<Date>;
  };
  connections: ProviderRow & {
    id: string;
    name: string;
    handle: string | null;
    scopes: string[];
    tokens: string;
    generation: Generated<number>;
    expiresAt: Date | null;
    refreshAt: Date | null;
    lease: string | null;
    leaseUntil: Date | null;
    authFailedAt: Date | null;
    authFailedReason: string | null;
    createdAt: Generated<Date>;
  };
  authorizations: ProviderRow & {
    id: Generated<string>;
    name: string | null;
    connectionId: string;
    isReconnect: boolean;
    stateHash: string | null;
    verifier: string | null;
    redirectUri: string;
    status: 'pending' | 'connected' | 'denied' | 'failed' | 'expired';
    message: string | null;
    expiresAt: Date;
  };
  recordModels: { workspaceId: string; revision: number; model: Json };
  recordFiles: {
    id: Generated<string>;
    workspaceId: string;
    name: string;
    size: number;
    sha256: string | null;
    state: Generated<'pending' | 'stored' | 'complete'>;
    timesAttached: Generated<string>;
    createdAt: Generated<Date>;
  };
  eventKeys: { workspaceId: string; key: string; createdAt: Generated<Date> };
  pauses: FunctionRow & { queue: string };
  schedules: FunctionRow & { pattern: string; timezone: string; nextAt: Date };
  webhookRejections: FunctionRow & { reason: string; count: ColumnType<string, number, string>; lastAt: Date };
  kv: { workspaceId: string | null; appId: string; key: string; value: Json; expiresAt: Date | null };
}
