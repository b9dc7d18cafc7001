// Written by `npm run generate`, from the table of endpoints. Do not edit.

export interface App {
  name: string;
  universalIdentifier: string;
  displayName: string | null;
  description: string | null;
  version: number;
  functions: number;
  missingVariables: string[];
}

export interface Deploy {
  status: 'deployed' | 'unchanged' | 'planned';
  workspace: string;
  app: string;
  /** The version that is live, or after a dry run would be. */
  version: number;
  plan: {
    create: {
      name: string;
      universalIdentifier: string;
      file: string;
      /** The Twenty APIs that it can reach and logicfn lacks. */
      unsupportedApis?: string[];
    }[];
    update: {
      name: string;
      universalIdentifier: string;
      file: string;
      /** The Twenty APIs that it can reach and logicfn lacks. */
      unsupportedApis?: string[];
      changes: string[];
    }[];
    delete: {
      name: string;
      universalIdentifier: string;
      file: string;
      /** The Twenty APIs that it can reach and logicfn lacks. */
      unsupportedApis?: string[];
    }[];
    unchanged: {
      name: string;
      universalIdentifier: string;
      file: string;
      /** The Twenty APIs that it can reach and logicfn lacks. */
      unsupportedApis?: string[];
    }[];
    app: string[];
    variables: {
      set: string[];
      unset: string[];
    };
    /** The statements for the app's own database. */
    sql: string[];
    /** The changes to the workspace's objects, fields and indexes. */
    records: {
      /** What is deactivated keeps its data. */
      action: 'create' | 'update' | 'deactivate' | 'reactivate';
      kind: 'object' | 'field' | 'index' | 'standardObjects';
      /** Such as `pet`, `pet.age` or `pet (tag, age)`. */
      name: string;
      details: string[];
    }[];
    skipped: {
      file: string;
      what: string;
    }[];
  };
  warnings: Problem[];
  functions: LogicFunction[];
  preInstall: Run | null;
  /** The version is live even if this run failed. */
  postInstall: Run | null;
}

export interface LogicFunction {
  name: string;
  app: string;
  universalIdentifier: string;
  description: string | null;
  file: string;
  hash: string;
  bundleBytes: number;
  timeoutSeconds: number;
  isPaused: boolean;
  triggers: (
    | {
        type: 'route';
        httpMethod: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
        path: string;
        url: string;
        isAuthRequired: boolean;
        forwardedRequestHeaders: string[];
      }
    | {
        type: 'webhook';
        path: string;
        url: string;
        provider: 'github' | 'stripe' | 'slack' | 'shopify' | 'standard';
        secretVariable: string;
        events?: string[];
      }
    | {
        type: 'cron';
        pattern: string;
        timezone: string;
        catchUp: 'latest' | 'all' | 'none';
        allowOverlap: boolean;
        nextAt: string;
      }
    | {
        type: 'database';
        eventName: string;
        updatedFields?: string[];
        batchMode: boolean;
        ignoreOwnWrites: boolean;
      }
    | {
        type: 'tool';
        name: string;
        url: string;
        inputSchema: Record<string, unknown>;
      }
    | {
        type: 'queryHook';
        key: string;
        stage: 'pre' | 'post';
      }
    | {
        type: 'preInstall' | 'postInstall';
        shouldRunOnVersionUpgrade: boolean;
      }
  )[];
}

export interface Problem {
  message: string;
  file?: string;
  field?: string;
  line?: number;
  column?: number;
  frame?: string;
}

export interface Run {
  id: string;
  workspace: string;
  app: string;
  function: string;
  version: number;
  trigger:
    | 'route'
    | 'invoke'
    | 'tool'
    | 'webhook'
    | 'cron'
    | 'database'
    | 'job'
    | 'onFailure'
    | 'preInstall'
    | 'postInstall'
    | 'queryHook';
  status: 'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled' | 'skipped';
  createdAt: string;
  startedAt: string | null;
  finishedAt: string | null;
  /** When a queued run may next start. */
  dueAt: string | null;
  replayOf: string | null;
  replayedBy: string | null;
  attempts: {
    startedAt: string;
    finishedAt: string | null;
    error: RunError | null;
  }[];
  error: RunError | null;
  timing: RunTiming | null;
  payload: unknown;
  data: unknown;
  logs: {
    at: string;
    level: 'debug' | 'info' | 'warn' | 'error';
    message: string;
  }[];
  /** Only a queued run stores its steps. */
  steps: {
    name: string;
    kind: 'run' | 'sleep';
    status: 'running' | 'sleeping' | 'succeeded' | 'failed' | 'interrupted';
    tries: number;
    startedAt: string;
    finishedAt: string | null;
    wakesAt: string | null;
    /** The size of its result or error. */
    bytes: number;
    /** Null once the run's results have come to 512 KiB. */
    result: unknown;
    error: {
      name: string;
      message: string;
    } | null;
  }[];
}

export interface RunError {
  code:
    | 'HANDLER_ERROR'
    | 'UNCAUGHT_ERROR'
    | 'LOAD_FAILED'
    | 'PROCESS_EXIT'
    | 'TIMEOUT'
    | 'INVALID_RESULT'
    | 'RESULT_TOO_LARGE'
    | 'BAD_BODY'
    | 'STEP_LIMIT'
    | 'INTERRUPTED'
    | 'OUT_OF_MEMORY'
    | 'SANDBOX_CRASHED'
    | 'EXECUTOR_BUSY'
    | 'EXECUTOR_UNAVAILABLE'
    | 'MISSING_VARIABLE'
    | 'CANCELLED'
    | 'CRON_OVERLAP'
    | 'CRON_MISSED'
    | 'EVENT_LOOP';
  message: string;
  stack: string | null;
}

export interface RunSummary {
  id: string;
  workspace: string;
  app: string;
  function: string;
  version: number;
  trigger:
    | 'route'
    | 'invoke'
    | 'tool'
    | 'webhook'
    | 'cron'
    | 'database'
    | 'job'
    | 'onFailure'
    | 'preInstall'
    | 'postInstall'
    | 'queryHook';
  status: 'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled' | 'skipped';
  createdAt: string;
  startedAt: string | null;
  finishedAt: string | null;
  /** When a queued run may next start. */
  dueAt: string | null;
  replayOf: string | null;
  replayedBy: string | null;
  attempts: {
    startedAt: string;
    finishedAt: string | null;
    error: RunError | null;
  }[];
  error: RunError | null;
  timing: RunTiming | null;
}

export interface RunTiming {
  fnId: string;
  runId: string;
  totalMs: number;
  buildExecutorMs: number | null;
  getBuiltCodeMs: number | null;
  payloadBytes: number | null;
  invokeSendMs: number | null;
  importMs: number | null;
  handlerMs: number | null;
  reportDurationMs: number | null;
  billedMs: number | null;
  initDurationMs: number | null;
  coldStart: boolean;
}

export interface Client {
  /** Store an archive that is too large to send with a deploy. It is kept for an hour. */
  uploadSource(input: { body: Uint8Array }): Promise<{
    upload: string;
  }>;
  /** Get a URL to PUT such an archive to, on a server that cannot take it itself. */
  createUploadUrl(input: {
    body: {
      bytes: number;
    };
  }): Promise<{
    upload: string;
    url: string;
  } | null>;
  /** Build an app, check it and make it live. */
  deploy(input?: {
    body?: {
      /** The app's folder as a gzipped tar of up to 4 MiB. */
      archive?: string;
      /** In place of `archive`. */
      upload?: string;
      /** Names an app that does not name itself. */
      app?: string;
      /** Applied with the version, and seen by its hooks. Null unsets. */
      variables?: Record<string, string | null>;
      dryRun?: boolean;
    };
  }): Promise<Deploy>;
  /** Read the limits on an app's source, to check a folder before uploading it. */
  getLimits(): Promise<{
    source: {
      unpackedBytes: number;
      files: number;
    };
  }>;
  /** List the workspace's apps. */
  listApps(): Promise<App[]>;
  /** Remove an app with its versions and variables. Its history stays. */
  uninstallApp(input: { app: string }): Promise<{
    app: string;
    warnings: Problem[];
  }>;
  /** List an app's versions, newest first. */
  listVersions(input: { app: string }): Promise<
    {
      app: string;
      version: number;
      packageVersion: string | null;
      isLive: boolean;
      functions: number;
      byOperator: boolean;
      createdAt: string;
      /** From the stored version before it. For the oldest, every function is added. */
      changes: {
        /** The version that it is compared with. */
        from: number | null;
        added: string[];
        changed: {
          name: string;
          changes: string[];
        }[];
        removed: string[];
        /** What changed beyond the functions. */
        app: string[];
      };
      /** What making it live would change. */
      changesFromLive: {
        /** The version that it is compared with. */
        from: number | null;
        added: string[];
        changed: {
          name: string;
          changes: string[];
        }[];
        removed: string[];
        /** What changed beyond the functions. */
        app: string[];
      };
    }[]
  >;
  /** Make a stored version live: the one named, or else the one before the live one. */
  rollback(input: {
    app: string;
    body?: {
      version?: number;
    };
  }): Promise<{
    app: string;
    version: number;
    previousVersion: number;
    plan: {
      create: {
        name: string;
        universalIdentifier: string;
        file: string;
        /** The Twenty APIs that it can reach and logicfn lacks. */
        unsupportedApis?: string[];
      }[];
      update: {
        name: string;
        universalIdentifier: string;
        file: string;
        /** The Twenty APIs that it can reach and logicfn lacks. */
        unsupportedApis?: string[];
        changes: string[];
      }[];
      delete: {
        name: string;
        universalIdentifier: string;
        file: string;
        /** The Twenty APIs that it can reach and logicfn lacks. */
        unsupportedApis?: string[];
      }[];
      unchanged: {
        name: string;
        universalIdentifier: string;
        file: string;
        /** The Twenty APIs that it can reach and logicfn lacks. */
        unsupportedApis?: string[];
      }[];
      app: string[];
      variables: {
        set: string[];
        unset: string[];
      };
      /** The statements for the app's own database. */
      sql: string[];
      /** The changes to the workspace's objects, fields and indexes. */
      records: {
        /** What is deactivated keeps its data. */
        action: 'create' | 'update' | 'deactivate' | 'reactivate';
        kind: 'object' | 'field' | 'index' | 'standardObjects';
        /** Such as `pet`, `pet.age` or `pet (tag, age)`. */
        name: string;
        details: string[];
      }[];
      skipped: {
        file: string;
        what: string;
      }[];
    };
    warnings: Problem[];
  }>;
  /** List an app's variables, without the values of secrets. */
  listVariables(input: { app: string }): Promise<
    {
      name: string;
      scope: 'application' | 'server';
      description: string | null;
      isDeclared: boolean;
      isRequired: boolean;
      isSecret: boolean;
      isSet: boolean;
      /** The set value or the default. Always null for a secret. */
      value: string | null;
    }[]
  >;
  /** Set variables, or unset them with null. All changes apply together. */
  changeVariables(input: { app: string; body: Record<string, string | null> }): Promise<{
    variables: {
      name: string;
      scope: 'application' | 'server';
      description: string | null;
      isDeclared: boolean;
      isRequired: boolean;
      isSecret: boolean;
      isSet: boolean;
      /** The set value or the default. Always null for a secret. */
      value: string | null;
    }[];
    warnings: Problem[];
  }>;
  /** List live functions with their triggers. */
  listFunctions(input?: { app?: string }): Promise<LogicFunction[]>;
  /** Run a function with the body as its payload, and give the run. A failed run is a 200 too. */
  invokeFunction(input: {
    function: string;
    app?: string;
    /** Queues the run, and does not wait for it. */
    async?: boolean;
    body?: unknown;
  }): Promise<Run>;
  /** Hold a function's queued runs, and refuse calls to its routes. */
  pauseFunction(input: { function: string; app?: string }): Promise<{
    name: string;
    app: string;
    isPaused: boolean;
  }>;
  /** Undo a pause. */
  resumeFunction(input: { function: string; app?: string }): Promise<{
    name: string;
    app: string;
    isPaused: boolean;
  }>;
  /** List webhooks, with counts of the deliveries that they have rejected and why. */
  listWebhooks(input?: { app?: string }): Promise<
    {
      function: string;
      app: string;
      provider: 'github' | 'stripe' | 'slack' | 'shopify' | 'standard';
      url: string;
      secretVariable: string;
      /** How many are live: 0, 1, or 2 during a rotation. */
      secrets: number;
      rejections: {
        reason:
          | 'missing_signature'
          | 'malformed_signature'
          | 'wrong_signature'
          | 'stale_timestamp'
          | 'secret_unset'
          | 'secret_malformed'
          | 'too_large'
          | 'queue_full'
          | 'not_stored';
        message: string;
        count: number;
        lastAt: string;
      }[];
    }[]
  >;
  /** Sign the body with the webhook's secret, and deliver it as its provider would. */
  sendTestDelivery(input: {
    function: string;
    app?: string;
    /** By default, the first that it asks for. */
    event?: string;
    body?: unknown;
  }): Promise<{
    status: 'accepted' | 'duplicate' | 'filtered' | 'handshake';
    runId: string | null;
  }>;
  /** Hand database events from another system to the workspace's subscribers. An Idempotency-Key header covers the whole request. */
  postEvents(input: {
    app?: string;
    body:
      | {
          /** An event whose id the workspace has seen is dropped. */
          id?: string;
          /** Does that in place of the id. */
          idempotencyKey?: string;
          name: string;
          recordId: string | number;
          /** Who made the change. Handlers get it, but their runs have no user. */
          userId?: string | null;
          /** Who made the change. Handlers get it, but their runs have no user. */
          userWorkspaceId?: string | null;
          /** Who made the change. Handlers get it, but their runs have no user. */
          workspaceMemberId?: string | null;
          properties?: {
            before?: Record<string, unknown>;
            after?: Record<string, unknown>;
            /** By default, those that differ. */
            updatedFields?: string[];
            diff?: Record<
              string,
              {
                before?: unknown;
                after?: unknown;
              }
            >;
          };
          /** The sender's own. Handlers get the name of the workspace that it is sent to. */
          workspaceId?: string;
          /** Handlers get the one that follows from `name`. */
          objectMetadata?: unknown;
        }
      | {
          events: {
            /** An event whose id the workspace has seen is dropped. */
            id?: string;
            /** Does that in place of the id. */
            idempotencyKey?: string;
            name: string;
            recordId: string | number;
            /** Who made the change. Handlers get it, but their runs have no user. */
            userId?: string | null;
            /** Who made the change. Handlers get it, but their runs have no user. */
            userWorkspaceId?: string | null;
            /** Who made the change. Handlers get it, but their runs have no user. */
            workspaceMemberId?: string | null;
            properties?: {
              before?: Record<string, unknown>;
              after?: Record<string, unknown>;
              /** By default, those that differ. */
              updatedFields?: string[];
              diff?: Record<
                string,
                {
                  before?: unknown;
                  after?: unknown;
                }
              >;
            };
            /** The sender's own. Handlers get the name of the workspace that it is sent to. */
            workspaceId?: string;
            /** Handlers get the one that follows from `name`. */
            objectMetadata?: unknown;
          }[];
        };
  }): Promise<{
    accepted: number;
    duplicates: number;
    runIds: string[];
  }>;
  /** Check the apps' watched databases. */
  listSources(input?: { app?: string }): Promise<
    {
      workspace: string;
      app: string;
      urlVariable: string;
      status: 'ok' | 'waiting' | 'unreachable' | 'not_installed' | 'trigger_missing' | 'stalled';
      /** What is wrong, and what to do. */
      message: string | null;
      connected: boolean;
      /** Events in the outbox. */
      backlog: number | null;
      oldestEventAt: string | null;
      tables: {
        object: string;
        table: string;
        hasTrigger: boolean;
      }[];
    }[]
  >;
  /** Install triggers that are missing, also on new tables that a wildcard covers. */
  repairSources(input?: { app?: string }): Promise<{
    sources: {
      workspace: string;
      app: string;
      urlVariable: string;
      status: 'ok' | 'waiting' | 'unreachable' | 'not_installed' | 'trigger_missing' | 'stalled';
      /** What is wrong, and what to do. */
      message: string | null;
      connected: boolean;
      /** Events in the outbox. */
      backlog: number | null;
      oldestEventAt: string | null;
      tables: {
        object: string;
        table: string;
        hasTrigger: boolean;
      }[];
    }[];
    warnings: Problem[];
  }>;
  /** List runs, newest first. */
  listRuns(input?: {
    app?: string;
    function?: string;
    status?: 'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled' | 'skipped';
    trigger?:
      | 'route'
      | 'invoke'
      | 'tool'
      | 'webhook'
      | 'cron'
      | 'database'
      | 'job'
      | 'onFailure'
      | 'preInstall'
      | 'postInstall'
      | 'queryHook';
    createdSince?: string;
    createdBefore?: string;
    /** The id of the last run of the page before. */
    before?: string;
    limit?: number;
  }): Promise<RunSummary[]>;
  /** Read a run with its payload, result and logs. */
  getRun(input: { id: string }): Promise<Run>;
  /** Queue an ended run's payload again on the live version, and give the new run. */
  replayRun(input: { id: string }): Promise<Run>;
  /** Cancel a queued run, waiting or running. */
  cancelRun(input: { id: string }): Promise<Run>;
  /** Replay the runs that match and have not been replayed, oldest first. */
  replayRuns(input?: {
    body?: {
      app?: string;
      function?: string;
      status?: 'failed' | 'cancelled' | 'skipped' | 'succeeded';
      trigger?:
        | 'route'
        | 'invoke'
        | 'tool'
        | 'webhook'
        | 'cron'
        | 'database'
        | 'job'
        | 'onFailure'
        | 'preInstall'
        | 'postInstall'
        | 'queryHook';
      createdSince?: string;
      createdBefore?: string;
      limit?: number;
    };
  }): Promise<{
    replayed: number;
    /** Runs whose function is not live, or whose payload was not kept. */
    skipped: number;
    /** The new runs. */
    runIds: string[];
  }>;
  /** Cancel the unfinished queued runs that match. */
  cancelRuns(input?: {
    body?: {
      app?: string;
      function?: string;
      status?: 'queued' | 'running';
      trigger?:
        | 'route'
        | 'invoke'
        | 'tool'
        | 'webhook'
        | 'cron'
        | 'database'
        | 'job'
        | 'onFailure'
        | 'preInstall'
        | 'postInstall'
        | 'queryHook';
      createdSince?: string;
      createdBefore?: string;
    };
  }): Promise<{
    cancelled: number;
  }>;
  /** List runs that logged or failed, with their logs, in the order in which they ended. */
  listLogs(input?: {
    app?: string;
    function?: string;
    status?: 'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled' | 'skipped';
    trigger?:
      | 'route'
      | 'invoke'
      | 'tool'
      | 'webhook'
      | 'cron'
      | 'database'
      | 'job'
      | 'onFailure'
      | 'preInstall'
      | 'postInstall'
      | 'queryHook';
    createdSince?: string;
    createdBefore?: string;
    /** Without it, gives the latest. */
    since?: string;
    /** With a run's `finishedAt` as `since`, its id: the page starts after that run. */
    after?: string;
    limit?: number;
  }): Promise<
    {
      id: string;
      workspace: string;
      app: string;
      function: string;
      version: number;
      trigger:
        | 'route'
        | 'invoke'
        | 'tool'
        | 'webhook'
        | 'cron'
        | 'database'
        | 'job'
        | 'onFailure'
        | 'preInstall'
        | 'postInstall'
        | 'queryHook';
      status: 'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled' | 'skipped';
      createdAt: string;
      startedAt: string | null;
      finishedAt: string | null;
      /** When a queued run may next start. */
      dueAt: string | null;
      replayOf: string | null;
      replayedBy: string | null;
      attempts: {
        startedAt: string;
        finishedAt: string | null;
        error: RunError | null;
      }[];
      error: RunError | null;
      timing: RunTiming | null;
      logs: {
        at: string;
        level: 'debug' | 'info' | 'warn' | 'error';
        message: string;
      }[];
    }[]
  >;
  /** Read a run with its logs and steps, but without its payload and result. */
  getRunOutline(input: { id: string }): Promise<{
    id: string;
    workspace: string;
    app: string;
    function: string;
    version: number;
    trigger:
      | 'route'
      | 'invoke'
      | 'tool'
      | 'webhook'
      | 'cron'
      | 'database'
      | 'job'
      | 'onFailure'
      | 'preInstall'
      | 'postInstall'
      | 'queryHook';
    status: 'queued' | 'running' | 'succeeded' | 'failed' | 'cancelled' | 'skipped';
    createdAt: string;
    startedAt: string | null;
    finishedAt: string | null;
    /** When a queued run may next start. */
    dueAt: string | null;
    replayOf: string | null;
    replayedBy: string | null;
    attempts: {
      startedAt: string;
      finishedAt: string | null;
      error: RunError | null;
    }[];
    error: RunError | null;
    timing: RunTiming | null;
    logs: {
      at: string;
      level: 'debug' | 'info' | 'warn' | 'error';
      message: string;
    }[];
    /** Only a queued run stores its steps. */
    steps: {
      name: string;
      kind: 'run' | 'sleep';
      status: 'running' | 'sleeping' | 'succeeded' | 'failed' | 'interrupted';
      tries: number;
      startedAt: string;
      finishedAt: string | null;
      wakesAt: string | null;
      /** The size of its result or error. */
      bytes: number;
      /** Null once the run's results have come to 512 KiB. */
      result: unknown;
      error: {
        name: string;
        message: string;
      } | null;
    }[];
    /** Whether it goes through the queue. Only such a run can be cancelled. */
    isQueued: boolean;
  }>;
  /** Read a run's payload and result, shortened if they are over 32 KiB. One that is not stored is null. */
  getRunPreviews(input: { id: string }): Promise<{
    payload: {
      value: unknown;
      /** As stored. */
      bytes: number;
      isShortened: boolean;
    } | null;
    data: {
      value: unknown;
      /** As stored. */
      bytes: number;
      isShortened: boolean;
    } | null;
  }>;
  /** Read the source lines around a run's error, with secrets masked. */
  getRunSource(input: { id: string }): Promise<{
    excerpt: {
      file: string;
      line: number;
      column: number;
      lines: {
        number: number;
        text: string;
      }[];
    } | null;
    /** Why there is no excerpt. */
    reason: 'no_place' | 'version_gone' | 'operator_only' | null;
  }>;
  /** Count runs, failures and durations over time, and what is in the queue. */
  getOverview(input?: { range?: '1h' | '24h' | '7d' | '30d' }): Promise<{
    total: {
      /** Those made in this time that have ended. */
      runs: number;
      failed: number;
      /** Of `timing.totalMs`, to within 2.5% or 1 ms. */
      p50Ms: number | null;
      p95Ms: number | null;
      /** From 0 to 1, of the runs that started. */
      coldStartShare: number | null;
    };
    bucketSeconds: number;
    /** Oldest first. The last is under way. */
    buckets: {
      /** Those made in this time that have ended. */
      runs: number;
      failed: number;
      /** Of `timing.totalMs`, to within 2.5% or 1 ms. */
      p50Ms: number | null;
      p95Ms: number | null;
      /** From 0 to 1, of the runs that started. */
      coldStartShare: number | null;
      startsAt: string;
    }[];
    queue: {
      waiting: number;
      delayed: number;
      running: number;
      /** Of those that are waiting. */
      oldestDueAt: string | null;
    };
  }>;
  /** List what needs attention. The range applies to failed runs and rejected webhooks. */
  listAttention(input?: { range?: '1h' | '24h' | '7d' | '30d' }): Promise<
    (
      | {
          kind: 'unset_variables';
          app: string;
          names: string[];
          /** If not, only a webhook or a connection provider needs them. */
          stopsRuns: boolean;
        }
      | {
          kind: 'source';
          app: string;
          status: 'ok' | 'waiting' | 'unreachable' | 'not_installed' | 'trigger_missing' | 'stalled';
          message: string;
        }
      | {
          kind: 'broken_connection';
          app: string;
          id: string;
          name: string;
          message: string;
          lastAt: string;
        }
      | {
          kind: 'failed_runs';
          app: string;
          function: string;
          count: number;
          /** Only the newest 100 failures of each trigger are looked at. */
          mayHaveMore: boolean;
          lastRunId: string;
          lastAt: string;
          lastMessage: string;
        }
      | {
          kind: 'rejected_webhooks';
          app: string;
          function: string;
          /** All that were rejected for this reason, also before the range. */
          count: number;
          message: string;
          lastAt: string;
        }
      | {
          kind: 'paused_function';
          app: string;
          function: string;
        }
    )[]
  >;
  /** List the newest run of each function. */
  listLatestRuns(): Promise<RunSummary[]>;
  /** List the live apps' connection providers. */
  listProviders(input?: { app?: string }): Promise<
    {
      name: string;
      app: string;
      displayName: string;
      scopes: string[];
      missingVariables: string[];
    }[]
  >;
  /** List connections, without their tokens. */
  listConnections(input?: {
    app?: string;
    /** Only this user's own. */
    user?: string;
  }): Promise<
    {
      id: string;
      app: string;
      providerName: string;
      name: string;
      handle: string;
      visibility: 'user' | 'workspace';
      userWorkspaceId: string | null;
      scopes: string[];
      authFailedAt: string | null;
      authFailedReason: string | null;
      createdAt: string;
    }[]
  >;
  /** Start connecting an account. The connection exists once its owner has consented at the URL. */
  addConnection(input: {
    body: {
      provider: string;
      /** Needed if several apps have a provider of that name. */
      app?: string;
      name?: string;
      /** Whom it is for, as in their user token. */
      user?: string;
      /** `user` if a user is given, and else `workspace`. */
      visibility?: 'user' | 'workspace';
    };
  }): Promise<{
    id: string;
    status: 'pending' | 'connected' | 'denied' | 'failed' | 'expired';
    /** The id that the connection has, or will have. */
    connectionId: string;
    message: string | null;
    expiresAt: string;
    /** Send the user there. It works once. */
    url: string;
    /** The provider must know this address. */
    redirectUri: string;
  }>;
  /** Start getting new tokens for a connection, which keeps its id. */
  reconnectConnection(input: { id: string }): Promise<{
    id: string;
    status: 'pending' | 'connected' | 'denied' | 'failed' | 'expired';
    /** The id that the connection has, or will have. */
    connectionId: string;
    message: string | null;
    expiresAt: string;
    /** Send the user there. It works once. */
    url: string;
    /** The provider must know this address. */
    redirectUri: string;
  }>;
  /** Say how far connecting has come. */
  getAuthorization(input: { id: string }): Promise<{
    id: string;
    status: 'pending' | 'connected' | 'denied' | 'failed' | 'expired';
    /** The id that the connection has, or will have. */
    connectionId: string;
    message: string | null;
    expiresAt: string;
  }>;
  /** Rename a connection. */
  renameConnection(input: {
    id: string;
    body: {
      name: string;
    };
  }): Promise<{
    id: string;
    app: string;
    providerName: string;
    name: string;
    handle: string;
    visibility: 'user' | 'workspace';
    userWorkspaceId: string | null;
    scopes: string[];
    authFailedAt: string | null;
    authFailedReason: string | null;
    createdAt: string;
  }>;
  /** Remove a connection, and revoke its token if the provider allows. */
  removeConnection(input: { id: string }): Promise<{
    id: string;
    app: string;
    providerName: string;
    name: string;
    handle: string;
    visibility: 'user' | 'workspace';
    userWorkspaceId: string | null;
    scopes: string[];
    authFailedAt: string | null;
    authFailedReason: string | null;
    createdAt: string;
    isRevoked: boolean;
    /** Why the provider may still honour the token. */
    warning: string | null;
  }>;
  /** List the workspace's objects with their fields and tables, inactive ones included. */
  listObjects(): Promise<
    {
      nameSingular: string;
      namePlural: string;
      labelSingular: string;
      labelPlural: string;
      /** Null for a standard one, and once its app is uninstalled. */
      app: string | null;
      isStandard: boolean;
      isActive: boolean;
      /** With its schema, as SQL takes it. */
      table: string;
      labelField: string | null;
      fields: {
        name: string;
        label: string;
        type: string;
        /** Null for a standard one, and once its app is uninstalled. */
        app: string | null;
        isActive: boolean;
        isSystem: boolean;
        isUnique: boolean;
        columns: string[];
        options?: {
          value: string;
          label: string;
        }[];
        relation?: {
          type: 'MANY_TO_ONE' | 'ONE_TO_MANY';
          object: string;
        };
      }[];
    }[]
  >;
  /** Read a page of an object's records. */
  findRecords(input: {
    object: string;
    body?: {
      /** As in GraphQL. */
      filter?: Record<string, unknown>;
      /** As in GraphQL. */
      orderBy?: Record<string, unknown>[];
      /** The `nextCursor` of the page before. */
      after?: string;
      first?: number;
    };
  }): Promise<{
    object: {
      nameSingular: string;
      namePlural: string;
      labelSingular: string;
      labelPlural: string;
      /** Null for a standard one, and once its app is uninstalled. */
      app: string | null;
      isStandard: boolean;
      isActive: boolean;
      /** With its schema, as SQL takes it. */
      table: string;
      labelField: string | null;
      fields: {
        name: string;
        label: string;
        type: string;
        /** Null for a standard one, and once its app is uninstalled. */
        app: string | null;
        isActive: boolean;
        isSystem: boolean;
        isUnique: boolean;
        columns: string[];
        options?: {
          value: string;
          label: string;
        }[];
        relation?: {
          type: 'MANY_TO_ONE' | 'ONE_TO_MANY';
          object: string;
        };
      }[];
    };
    records: Record<string, unknown>[];
    totalCount: number;
    nextCursor: string | null;
  }>;
  /** Store all rows of a CSV or JSON Lines file, or none. The file may be gzipped. */
  importRecords(input: {
    object: string;
    /** Updates the record with the same id or unique value, if there is one. */
    upsert?: boolean;
    /** Checks every row, and stores none. */
    dryRun?: boolean;
    /** By default, the content tells. */
    format?: 'csv' | 'jsonl';
    encoding?: string;
    delimiter?: ',' | ';' | '\t' | '|';
    dateOrder?: 'dmy' | 'mdy' | 'ymd';
    decimalMark?: '.' | ',';
    /** For times without one. UTC by default. */
    timezone?: string;
    /** For amounts without one. */
    currency?: string;
    /** An empty cell clears its field, instead of leaving it alone. */
    clearEmpty?: boolean;
    /** A JSON object. For a header, or a place such as #3, it has a field, or null to leave the column out. */
    columns?: string;
    /** In place of the body. */
    upload?: string;
    body: Uint8Array;
  }): Promise<{
    /** Nothing was stored unless it is `imported`. */
    status: 'imported' | 'checked' | 'refused' | 'needs_answer';
    created: number;
    updated: number;
    problems: {
      line?: number;
      column?: string;
      value?: string;
      message: string;
      /** The parameter that settles it. */
      option?: string;
    }[];
    questions: {
      line?: number;
      column?: string;
      value?: string;
      message: string;
      /** The parameter that settles it. */
      option?: string;
      choices: {
        answer: string;
        reading: string;
      }[];
    }[];
    warnings: {
      line?: number;
      column?: string;
      value?: string;
      message: string;
      /** The parameter that settles it. */
      option?: string;
    }[];
  }>;
  /** Get a URL to PUT a file of over 4 MiB to, on a server that cannot take it with the import. */
  createImportUrl(input: {
    body: {
      bytes: number;
    };
  }): Promise<{
    upload: string;
    url: string;
  } | null>;
  /** Read a page of an object's records as CSV or JSON Lines. A file is `header`, then each page's `text`. */
  exportRecords(input: {
    object: string;
    body?: {
      format?: 'csv' | 'jsonl';
      /** With a semicolon, numbers get a decimal comma. */
      delimiter?: ',' | ';' | '\t' | '|';
      /** As in GraphQL. */
      filter?: Record<string, unknown>;
      /** As in GraphQL. */
      orderBy?: Record<string, unknown>[];
      /** The `nextCursor` of the page before. */
      after?: string;
      /** A page of large records has fewer. */
      first?: number;
    };
  }): Promise<{
    header: string;
    text: string;
    count: number;
    nextCursor: string | null;
  }>;
  /** Read the workspace's GraphQL schema. */
  getRecordsSchema(): Promise<{
    schema: string;
  }>;
  /** Drop inactive objects and fields, with their data. */
  pruneRecords(input: {
    body: {
      /** Only counts what would be dropped. */
      dryRun: boolean;
      /** Only this object, or its inactive fields. */
      object?: string;
    };
  }): Promise<{
    objects: {
      name: string;
      records: number;
    }[];
    fields: {
      object: string;
      name: string;
      values: number;
    }[];
    files: number;
  }>;
  /** List the workspaces that the key opens. */
  listWorkspaces(): Promise<
    {
      name: string;
      createdAt: string;
      /** 0 is no limit. */
      limits: {
        concurrency: number;
        rate: number;
        maxQueued: number;
      };
    }[]
  >;
  /** Make a workspace. */
  createWorkspace(input: {
    body: {
      name: string;
    };
  }): Promise<{
    name: string;
    createdAt: string;
    /** 0 is no limit. */
    limits: {
      concurrency: number;
      rate: number;
      maxQueued: number;
    };
  }>;
  /** Set a workspace's limits. 0 is no limit, and null goes back to the server's default. */
  setWorkspaceLimits(input: {
    name: string;
    body?: {
      concurrency?: number | null;
      rate?: number | null;
      maxQueued?: number | null;
    };
  }): Promise<{
    name: string;
    createdAt: string;
    /** 0 is no limit. */
    limits: {
      concurrency: number;
      rate: number;
      maxQueued: number;
    };
  }>;
  /** Delete a workspace with its apps, records, variables and keys. */
  deleteWorkspace(input: { name: string }): Promise<{
    name: string;
  }>;
  /** Say which key is calling. */
  getCaller(): Promise<{
    role: 'operator' | 'admin' | 'invoke';
    /** Null for an operator key. */
    workspace: string | null;
    /** Null for the server's own key, which is not stored. */
    keyId: string | null;
    keyName: string | null;
  }>;
  /** List the workspace's API keys, and for an operator the operator keys too. */
  listKeys(): Promise<
    {
      id: string;
      name: string;
      role: 'operator' | 'admin' | 'invoke';
      workspace: string | null;
      createdAt: string;
      revokedAt: string | null;
    }[]
  >;
  /** Make an API key. The key itself is shown only this once. */
  createKey(input?: {
    body?: {
      role?: 'operator' | 'admin' | 'invoke';
      name?: string;
    };
  }): Promise<{
    id: string;
    name: string;
    role: 'operator' | 'admin' | 'invoke';
    workspace: string | null;
    createdAt: string;
    revokedAt: string | null;
    key: string;
  }>;
  /** Revoke an API key. */
  revokeKey(input: { id: string }): Promise<{
    id: string;
    name: string;
    role: 'operator' | 'admin' | 'invoke';
    workspace: string | null;
    createdAt: string;
    revokedAt: string | null;
  }>;
  /** Encrypt all stored secrets with the new master key. Every server must hold both keys first. */
  rotateMasterKey(): Promise<{
    status: 'rotated' | 'unchanged';
    keyId: string;
    /** How many were encrypted again. */
    values: number;
  }>;
  /** Sign a user token, which opens the workspace's routes as that user. */
  createToken(input: {
    body: {
      /** Becomes `userWorkspaceId`. */
      user: string;
      /** Becomes `workspaceMemberId`. Defaults to `user`. */
      member?: string;
      ttlSeconds?: number;
    };
  }): Promise<{
    token: string;
    expiresAt: string;
  }>;
  /** Get one archive of every workspace's data and blobs. */
  createBackup(): Promise<Response>;
}

export const OPERATIONS: Record<keyof Client, string> = {
  uploadSource: 'POST /uploads',
  createUploadUrl: 'POST /upload-urls',
  deploy: 'POST /deploys',
  getLimits: 'GET /limits',
  listApps: 'GET /apps',
  uninstallApp: 'DELETE /apps/{app}',
  listVersions: 'GET /apps/{app}/versions',
  rollback: 'POST /apps/{app}/rollback',
  listVariables: 'GET /apps/{app}/variables',
  changeVariables: 'PATCH /apps/{app}/variables',
  listFunctions: 'GET /functions',
  invokeFunction: 'POST /functions/{function}/invoke',
  pauseFunction: 'POST /functions/{function}/pause',
  resumeFunction: 'POST /functions/{function}/resume',
  listWebhooks: 'GET /webhooks',
  sendTestDelivery: 'POST /functions/{function}/deliveries',
  postEvents: 'POST /events',
  listSources: 'GET /sources',
  repairSources: 'POST /sources/repair',
  listRuns: 'GET /runs',
  getRun: 'GET /runs/{id}',
  replayRun: 'POST /runs/{id}/replay',
  cancelRun: 'POST /runs/{id}/cancel',
  replayRuns: 'POST /replays',
  cancelRuns: 'POST /cancellations',
  listLogs: 'GET /logs',
  getRunOutline: 'GET /runs/{id}/outline',
  getRunPreviews: 'GET /runs/{id}/previews',
  getRunSource: 'GET /runs/{id}/source',
  getOverview: 'GET /overview',
  listAttention: 'GET /attention',
  listLatestRuns: 'GET /latest-runs',
  listProviders: 'GET /providers',
  listConnections: 'GET /connections',
  addConnection: 'POST /connections',
  reconnectConnection: 'POST /connections/{id}/reconnect',
  getAuthorization: 'GET /authorizations/{id}',
  renameConnection: 'PATCH /connections/{id}',
  removeConnection: 'DELETE /connections/{id}',
  listObjects: 'GET /records/objects',
  findRecords: 'POST /records/objects/{object}/find',
  importRecords: 'POST /records/objects/{object}/import',
  createImportUrl: 'POST /records/upload-urls',
  exportRecords: 'POST /records/objects/{object}/export',
  getRecordsSchema: 'GET /records/schema',
  pruneRecords: 'POST /records/prune',
  listWorkspaces: 'GET /workspaces',
  createWorkspace: 'POST /workspaces',
  setWorkspaceLimits: 'PATCH /workspaces/{name}',
  deleteWorkspace: 'DELETE /workspaces/{name}',
  getCaller: 'GET /caller',
  listKeys: 'GET /keys',
  createKey: 'POST /keys',
  revokeKey: 'DELETE /keys/{id}',
  rotateMasterKey: 'POST /master-key/rotate',
  createToken: 'POST /tokens',
  createBackup: 'POST /backups',
};
