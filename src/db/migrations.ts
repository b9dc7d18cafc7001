/** Forward-only. A released entry is never edited: add another. Users' values are json or bytea, never jsonb. */
export const MIGRATIONS: readonly string[] = [
  `
  create table logicfn.master_keys (
    id text primary key,
    created_at timestamptz not null default now()
  );

  create table logicfn.workspaces (
    id uuid primary key default gen_random_uuid(),
    name text not null unique,
    -- Raised by every change to what servers cache of the workspace.
    revision integer not null default 0,
    created_at timestamptz not null default now()
  );
  insert into logicfn.workspaces (name) values ('default');

  create table logicfn.api_keys (
    id text primary key,
    workspace_id uuid references logicfn.workspaces on delete cascade,
    role text not null,
    name text not null,
    hash text not null unique,
    created_at timestamptz not null default now(),
    revoked_at timestamptz,
    check ((role = 'operator') = (workspace_id is null))
  );

  create table logicfn.apps (
    workspace_id uuid not null references logicfn.workspaces on delete cascade,
    id text not null,
    name text not null,
    live_version integer not null,
    primary key (workspace_id, id),
    unique (workspace_id, name)
  );

  create table logicfn.versions (
    id uuid primary key,
    workspace_id uuid not null,
    app_id text not null,
    number integer not null,
    protocol integer not null,
    manifest json not null,
    by_operator boolean not null,
    created_at timestamptz not null default now(),
    unique (workspace_id, app_id, number),
    foreign key (workspace_id, app_id) references logicfn.apps on delete cascade
  );

  -- A server variable has no workspace.
  create table logicfn.variables (
    workspace_id uuid,
    app_id text not null,
    name text not null,
    ciphertext text not null,
    is_secret boolean not null,
    updated_at timestamptz not null default now(),
    unique nulls not distinct (app_id, workspace_id, name),
    foreign key (workspace_id, app_id) references logicfn.apps on delete cascade
  );

  -- Every blob that this database has had stored. Nothing else in the blob store is ever deleted.
  create table logicfn.blobs (
    key text primary key,
    keep_until timestamptz not null
  );

  create table logicfn.version_blobs (
    version_id uuid not null references logicfn.versions on delete cascade,
    key text not null references logicfn.blobs,
    primary key (version_id, key)
  );
  create index on logicfn.version_blobs (key);

  create table logicfn.blob_contents (
    key text primary key,
    bytes bytea not null
  );

  -- No foreign keys: history outlives its app, and inserts must be cheap. Ids sort by time.
  create table logicfn.runs (
    id uuid primary key,
    workspace_id uuid not null,
    version_id uuid not null,
    created_at timestamptz not null,
    started_at timestamptz,
    finished_at timestamptz,
    heartbeat_at timestamptz,
    version integer not null,
    app_id text collate "C" not null,
    app text collate "C" not null,
    function_id text collate "C" not null,
    function text collate "C" not null,
    trigger text collate "C" not null,
    status text collate "C" not null,
    error json,
    timing json,
    -- input and output say how to read the bytes in payload and result.
    input json,
    payload bytea,
    output json,
    result bytea,
    logs json
  );
  create index runs_by_workspace on logicfn.runs (workspace_id, id);
  create index runs_by_function on logicfn.runs (workspace_id, function, id);
  create index runs_by_status on logicfn.runs (status, workspace_id, id) where status <> 'succeeded';
  create index runs_with_logs on logicfn.runs (workspace_id, finished_at) where logs is not null or error is not null;
  `,
  `
  -- Null takes the server's default, and 0 is no limit.
  alter table logicfn.workspaces add concurrency integer, add rate integer, add max_queued integer;

  create sequence logicfn.queue_positions;

  -- All null for a run that a caller waits for.
  alter table logicfn.runs
    add queue text collate "C",
    add queue_state text collate "C",
    add position bigint,
    add lane text collate "C",
    add lane_limit integer,
    add order_key text collate "C",
    add dedupe_key text collate "C",
    add attempt_id uuid,
    add due_at timestamptz,
    add replay_of uuid,
    add replayed_by uuid,
    add policy json,
    add attempts json;
  create index runs_in_lanes on logicfn.runs (queue, lane, queue_state, position) where lane is not null and queue_state is not null;
  create index runs_in_order on logicfn.runs (queue, order_key, position) where order_key is not null and queue_state is not null;
  create unique index runs_by_key on logicfn.runs (workspace_id, app_id, dedupe_key) where dedupe_key is not null;

  -- How many jobs have descended from one first run.
  create table logicfn.chains (
    root_id uuid primary key,
    jobs integer not null,
    updated_at timestamptz not null default now()
  );

  create table logicfn.pauses (
    workspace_id uuid not null,
    app_id text not null,
    function_id text not null,
    queue text collate "C" primary key,
    foreign key (workspace_id, app_id) references logicfn.apps on delete cascade
  );

  create table logicfn.schedules (
    workspace_id uuid not null,
    app_id text not null,
    function_id text not null,
    pattern text not null,
    timezone text not null,
    next_at timestamptz not null,
    primary key (workspace_id, app_id, function_id, pattern, timezone),
    foreign key (workspace_id, app_id) references logicfn.apps on delete cascade
  );
  create index on logicfn.schedules (next_at);

  create table logicfn.webhook_rejections (
    workspace_id uuid not null,
    app_id text not null,
    function_id text not null,
    reason text not null,
    count bigint not null,
    last_at timestamptz not null,
    primary key (workspace_id, app_id, function_id, reason),
    foreign key (workspace_id, app_id) references logicfn.apps on delete cascade
  );

  -- No key to the app, which a pre-install hook precedes. A value that all workspaces share has none.
  create table logicfn.kv (
    workspace_id uuid references logicfn.workspaces on delete cascade,
    app_id text collate "C" not null,
    key text collate "C" not null,
    value json not null,
    expires_at timestamptz,
    unique nulls not distinct (workspace_id, app_id, key)
  );
  create index on logicfn.kv (expires_at) where expires_at is not null;
  `,
  `
  alter table logicfn.apps add watches boolean not null default false;

  -- No key to the app: a source stays until its triggers have been removed.
  create table logicfn.sources (
    id uuid primary key,
    workspace_id uuid not null,
    app_id text not null,
    url text not null,
    is_guarded boolean not null,
    fingerprint text,
    watches json not null,
    -- Counts batches. The last one's outbox rows are in relayed, and may not have been deleted yet.
    turn bigint not null default 0,
    relayed json not null default '{"ids":[],"eventIds":[]}',
    updated_at timestamptz not null default now()
  );

  create table logicfn.event_keys (
    workspace_id uuid not null references logicfn.workspaces on delete cascade,
    key text collate "C" not null,
    created_at timestamptz not null default now(),
    primary key (workspace_id, key)
  );
  create index on logicfn.event_keys (created_at);
  `,
  `
  create table logicfn.connections (
    id uuid primary key,
    workspace_id uuid not null,
    app_id text not null,
    provider text not null,
    user_id text,
    is_shared boolean not null,
    name text not null,
    handle text,
    scopes text[] not null,
    -- Encrypted JSON. The generation counts the grants that it has held.
    tokens text not null,
    generation integer not null default 0,
    expires_at timestamptz,
    refresh_at timestamptz,
    -- Whoever is refreshing the token.
    lease uuid,
    lease_until timestamptz,
    auth_failed_at timestamptz,
    auth_failed_reason text,
    created_at timestamptz not null default now(),
    check (is_shared or user_id is not null),
    foreign key (workspace_id, app_id) references logicfn.apps on delete cascade
  );
  create index on logicfn.connections (workspace_id, app_id, user_id);
  create index on logicfn.connections (workspace_id, app_id) where is_shared;

  -- One visit to a provider's consent page. The state's hash is null once it has been used.
  create table logicfn.authorizations (
    id uuid primary key default gen_random_uuid(),
    workspace_id uuid not null,
    app_id text not null,
    provider text not null,
    user_id text,
    is_shared boolean not null,
    name text,
    connection_id uuid not null,
    is_reconnect boolean not null,
    state_hash text unique,
    verifier text,
    redirect_uri text not null,
    status text not null,
    message text,
    expires_at timestamptz not null,
    foreign key (workspace_id, app_id) references logicfn.apps on delete cascade
  );
  create index on logicfn.authorizations (workspace_id, user_id);
  `,
  `
  -- attempt_started_at is set while an attempt that has yielded goes on.
  alter table logicfn.runs add attempt_started_at timestamptz, add step_bytes integer;

  create table logicfn.steps (
    run_id uuid not null references logicfn.runs on delete cascade,
    position integer not null,
    kind text not null,
    name text not null,
    occurrence integer not null,
    tries integer not null,
    sequence integer,
    attempt_id uuid not null,
    retry_count integer not null,
    is_caught boolean not null default false,
    started_at timestamptz not null,
    finished_at timestamptz,
    wakes_at timestamptz,
    bytes integer not null,
    result json,
    error json,
    primary key (run_id, position)
  );
  `,
  `
  -- One index serves every filter of the run list, and takes the place of another, so an insert writes no more of them.
  drop index logicfn.runs_by_function;
  create index runs_by_series on logicfn.runs (workspace_id, function, app, app_id, trigger, status, id);

  -- The ended runs that were made in a stretch of time. Durations are a histogram.
  create table logicfn.run_tallies (
    workspace_id uuid not null,
    minutes integer not null,
    starts_at timestamptz not null,
    tally json not null,
    primary key (workspace_id, minutes, starts_at)
  );

  -- One row, once counting has begun: the tallies hold the runs made before this time.
  create table logicfn.tally_progress (
    is_only boolean primary key default true check (is_only),
    counted_until timestamptz not null
  );

  -- Minutes to count again. With no unique key, writers never wait for each other here.
  create table logicfn.stale_tallies (
    workspace_id uuid not null,
    starts_at timestamptz not null
  );
  create index on logicfn.stale_tallies (starts_at, workspace_id);

  -- A restore drops the tables and migrates again, and finds these functions still there.
  create or replace function logicfn.minute_of_run(id uuid) returns timestamptz language sql immutable parallel safe
  return to_timestamp(('x' || encode(substr(uuid_send(id), 1, 6), 'hex'))::bit(48)::bigint / 60000 * 60);

  create or replace function logicfn.mark_stale_tally() returns trigger language plpgsql as $$
  begin
    insert into logicfn.stale_tallies values (new.workspace_id, logicfn.minute_of_run(new.id));
    return null;
  end $$;

  -- Counting stays ten seconds behind, so a run that is written as ended by then costs only this test.
  create trigger ended_late after insert or update of status on logicfn.runs for each row
  when (new.finished_at is not null and new.created_at < clock_timestamp() - interval '10 s')
  execute function logicfn.mark_stale_tally();
  `,
  `
  -- The files of records. A file's content is the blob files/<workspace_id>/<id>.
  create table logicfn.record_files (
    id uuid primary key default gen_random_uuid(),
    workspace_id uuid not null references logicfn.workspaces on delete cascade,
    name text not null,
    size integer not null,
    -- Of the first content that arrived. No other is taken.
    sha256 text,
    state text not null default 'pending' check (state in ('pending', 'stored', 'complete')),
    times_attached bigint not null default 0,
    created_at timestamptz not null default now()
  );
  create index on logicfn.record_files (workspace_id);
  create index on logicfn.record_files (created_at) where times_attached = 0;

  -- However a row goes, its blob is collected: but not in its first hour, when the content may still be on its way.
  create or replace function logicfn.release_file_blobs() returns trigger language plpgsql as $$
  begin
    insert into logicfn.blobs
    select 'files/' || workspace_id || '/' || id, created_at + interval '1 hour' from deleted on conflict do nothing;
    return null;
  end $$;

  create trigger release_blobs after delete on logicfn.record_files referencing old table as deleted
  for each statement execute function logicfn.release_file_blobs();
  `,
  `
  -- A workspace's objects and fields. Its records are in the schema records_<workspace_id>, which this describes.
  create table logicfn.record_models (
    workspace_id uuid primary key references logicfn.workspaces on delete cascade,
    revision integer not null,
    model json not null
  );
  `,
];
