import { CamelCasePlugin, CompiledQuery, type Driver, Kysely, PostgresDialect, type PostgresPool } from 'kysely';
import pg from 'pg';
import { Refusal } from '../errors.ts';
import type { Tables } from './tables.ts';

/** The database, or a transaction on it. */
export type Db = Kysely<Tables>;

export interface Database {
  db: Db;
  pool: pg.Pool;
  /** A further pool, no larger than the first, for work that must not use the first one up. It closes with the database. */
  openPool(size: number): pg.Pool;
  /** A connection outside the pool, for work that holds one for long. The caller ends it. */
  connect(): Promise<pg.Client>;
  /** Closes the pool's idle connections, without waiting for the other side. */
  dropIdle(): Promise<void>;
  close(): Promise<void>;
}

const POOL_SIZE = 10;
const CONNECT_MS = 5000;
/** A connection that has silently died must not hold its caller for good. */
const SILENCE_MS = 20_000;

export interface DatabaseOptions {
  poolSize?: number;
  silenceMs?: number;
  /** Runs on each new connection of the pool. */
  sessionSql?: string;
}

/**
 * Postgres takes hours to notice a client that has lost its power or its network, and keeps its locks meanwhile. So it
 * is told to give up on a silent transaction. That travels with the BEGIN, which costs no round trip and suits a pooler.
 */
function impatientDialect(pool: PostgresPool, silenceMs: number): PostgresDialect {
  const dialect = new PostgresDialect({ pool });
  const driver = dialect.createDriver();
  driver.beginTransaction = async (connection, { isolationLevel, accessMode = '' }) => {
    const begin = `begin ${isolationLevel ? `isolation level ${isolationLevel}` : ''} ${accessMode}`;
    await connection.executeQuery(
      CompiledQuery.raw(`${begin}; set local idle_in_transaction_session_timeout = ${silenceMs}`),
    );
  };
  return Object.assign(dialect, { createDriver: (): Driver => driver });
}

const dbOf = (pool: PostgresPool, silenceMs = SILENCE_MS): Db =>
  new Kysely<Tables>({
    dialect: impatientDialect(pool, silenceMs),
    plugins: [new CamelCasePlugin({ maintainNestedObjectKeys: true })],
  }).withSchema('logicfn');

/** For queries inside a transaction that the client has begun by itself. */
export const dbOn = (client: pg.ClientBase): Db =>
  dbOf({ connect: async () => ({ query: client.query.bind(client), release() {} }), end: async () => {} });

/** Not pg's query_timeout, which leaves the query to run later: a late BEGIN would then swallow the next user's writes. */
function endWhenSilent(pool: pg.Pool, silenceMs: number): void {
  const silences = new Map<pg.PoolClient, NodeJS.Timeout>();
  pool.on('acquire', (client) => {
    const timer = setTimeout(() => client.connection.stream.destroy(), silenceMs).unref();
    silences.set(client, timer);
  });
  pool.on('connect', (client) => client.connection.on('readyForQuery', () => silences.get(client)?.refresh()));
  pool.on('release', (_error, client) => {
    clearTimeout(silences.get(client));
    silences.delete(client);
  });
}

export function openDatabase(
  address: string | pg.ClientConfig,
  { poolSize = POOL_SIZE, silenceMs = SILENCE_MS, sessionSql }: DatabaseOptions = {},
): Database {
  const config = {
    ...(typeof address === 'string' ? { connectionString: address } : address),
    connectionTimeoutMillis: CONNECT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    application_name: 'logicfn',
  };
  // Whoever uses a broken connection gets the error from their query. Unheard, the event would end the process.
  const ignore = (): void => {};
  const pools: pg.Pool[] = [];

  function openPool(size: number): pg.Pool {
    const pool = new pg.Pool({
      ...config,
      max: Math.min(size, poolSize),
      ...(sessionSql && { onConnect: (client) => client.query(sessionSql) }),
    });
    pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
    endWhenSilent(pool, silenceMs);
    pools.push(pool);
    return pool;
  }

  const pool = openPool(poolSize);
  return {
    db: dbOf(pool, silenceMs),
    pool,
    openPool,
    async connect() {
      const client = new pg.Client(config).on('error', ignore);
      await client.connect();
      return client;
    },
    async dropIdle() {
      for (const each of pools) {
        while (each.idleCount > 0) {
          const client = await each.connect();
          client.release(true);
          client.connection.stream.destroy();
        }
      }
    },
    close: async () => void (await Promise.all(pools.map((each) => each.end()))),
  };
}

const NETWORK_CODES = /^(ECONN|ETIMEDOUT|EPIPE|EHOST|ENET|ENOTFOUND|EAI_AGAIN)/;
// Connection faults, too few resources, shutdown, a standby that is not yet the primary, a transaction that was
// silent for too long, and a deadlock's victim.
const AWAY_STATES = /^(08|53|57P0|25006|25P03|40P01)/;
// pg gives these no code.
const AWAY_MESSAGES =
  /^(Connection terminated|timeout exceeded when trying to connect|timeout expired|Client has encountered a connection error|Client was closed)/;

export const databaseAway = (): Refusal =>
  new Refusal('DATABASE_UNAVAILABLE', 'The database cannot be reached. Try again soon.');

/** Whether an error means that Postgres is away for now, and not that the query was wrong. */
export function isDatabaseAway(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const code = String((error as { code?: unknown }).code);
  return error instanceof pg.DatabaseError
    ? AWAY_STATES.test(code)
    : NETWORK_CODES.test(code) || AWAY_MESSAGES.test(error.message);
}
