// Runs the engine's operations: hooks first, then the statements, and for a write its events in the same transaction.

import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { deploymentIn } from '../apps/deployment.ts';
import type { Database } from '../db/database.ts';
import type { BacklogGuard } from '../runs/queue/backlog.ts';
import { type Change, changeQueue, type Queue } from '../runs/queue/queue.ts';
import type { Runner } from '../runs/runner.ts';
import { countRuns, enqueueFanOut, type FanOut, inLockOrder } from '../triggers/database/fan-out.ts';
import { withConnection, withTransaction } from './db/connections.ts';
import { asRecordError } from './db/postgres-errors.ts';
import { type Expected, runOn, StaleModel } from './db/query.ts';
import { groupReader } from './engine/group.ts';
import { type ImportBatch, type ImportResult, importBatch } from './engine/import.ts';
import { type Args, MUTATIONS } from './engine/mutations.ts';
import { pageReader, type Reader } from './engine/read.ts';
import type { Write } from './engine/rows.ts';
import { RecordVanished } from './engine/save.ts';
import { isUuid } from './engine/scalars.ts';
import { searchReader } from './engine/search.ts';
import { createStatement, type Scope, type Statement } from './engine/statement.ts';
import type { Engine, FindArgs, Page, PageSelection, RecordValues, Select, Selection } from './engine/types.ts';
import { badInput, RecordError } from './errors.ts';
import { fanOutChanges } from './events.ts';
import { type HookedCall, postHookRuns, runPreHooks } from './hooks.ts';
import { type ActiveObject, objectNamed } from './model/model.ts';
import type { Caller } from './session.ts';
import type { State } from './state.ts';

export interface OperationDependencies {
  database: Database;
  queue: Queue;
  runner: Runner;
  guardBacklog: BacklogGuard;
}

/** A caller's view of a workspace, which `refresh` brings up to date. */
export interface Context {
  readonly caller: Caller;
  readonly state: State;
  fileUrl(fileId: string): string;
  refresh(): Promise<boolean>;
}

const MAX_TRIES = 6;
const IMPORT_BATCH = 500;
/** Making runs takes the server's thread, so a large cascade makes them this many at a time. */
const EVENT_SLICE = 500;

const postgresCode = (error: unknown): string | undefined =>
  error instanceof pg.DatabaseError ? error.code : undefined;

const selectionFor = <Made extends Selection>(object: ActiveObject, select: Select<Made>): Made =>
  typeof select === 'function' ? select(object) : select;

function actorOf({ caller, state }: Context, source: string): RecordValues {
  if (caller.kind === 'admin') return { source, name: 'API key', workspaceMemberId: null, context: null };
  const app = deploymentIn(state.view, caller.appId)?.manifest.app;
  const { user } = caller;
  return {
    source: 'APPLICATION',
    name: app?.displayName ?? app?.name,
    workspaceMemberId: isUuid(user?.memberId) ? user.memberId : null,
    context: user && { userWorkspaceId: user.id },
  };
}

export function createEngine(deps: OperationDependencies, context: Context): Engine {
  const { caller } = context;
  const scopeOf = (state: State): Scope => ({
    model: state.model,
    rights: state.rightsOf(caller),
    fileUrl: context.fileUrl,
  });
  const expectedOf = ({ view }: State): Expected => ({ workspaceId: view.workspace.id, revision: view.revision });

  /** Tries again what failed for a race, or because this server had not yet heard of a change to the workspace. */
  async function retrying<Result>(
    work: (state: State) => Promise<Result>,
    { isUpsert = false, isDestroy = false } = {},
  ): Promise<Result> {
    for (let tries = 1; ; tries++) {
      const { state } = context;
      try {
        return await work(state);
      } catch (error) {
        const code = postgresCode(error);
        // An upsert that lost to another's insert finds that record the next time. So does a deadlock's victim.
        const isRace = error instanceof RecordVanished || code === '40P01' || (isUpsert && code === '23505');
        const mayBeStale =
          error instanceof RecordError
            ? ['BAD_USER_INPUT', 'FORBIDDEN'].includes(error.code)
            : /^(42|3F|22)/.test(code ?? '');
        const isStale = error instanceof StaleModel;
        if (tries < MAX_TRIES && isRace) await sleep(Math.random() * 2 ** tries);
        else if (tries < MAX_TRIES && isStale) await context.refresh();
        else if (isStale || error instanceof RecordVanished)
          throw new RecordError('RATE_LIMITED', 'The workspace kept changing during the call (429). Try again.');
        else if (!(tries < MAX_TRIES && mayBeStale && ((await context.refresh()) || context.state !== state)))
          throw asRecordError(error, state.model, isDestroy);
      }
    }
  }

  async function read<Result>(state: State, readerOf: (statement: Statement) => Reader<Result>): Promise<Result> {
    const statement = createStatement(scopeOf(state));
    const { sql, decode } = readerOf(statement);
    const expected = expectedOf(state);
    return decode(
      await withConnection(deps.database, expected.workspaceId, (client) => runOn(client, expected)(statement, sql)),
    );
  }

  async function enqueueAll(state: State, change: Change, fanned: FanOut[]): Promise<void> {
    await deps.guardBacklog(state.view, countRuns(fanned));
    await enqueueFanOut(change, inLockOrder(fanned));
  }

  /** `work` may give further runs to enqueue. */
  function write<Result>(
    state: State,
    source: 'API' | 'IMPORT',
    work: (write: Write) => Promise<{ result: Result; runs: FanOut[] }>,
  ): Promise<Result> {
    const expected = expectedOf(state);
    return withTransaction(deps, expected, async (client, change, now) => {
      const transaction: Write = {
        ...scopeOf(state),
        ...{ client, now, workspaceId: expected.workspaceId, changes: [] },
        run: runOn(client),
        actor: actorOf(context, source),
        isHeard: (object) => state.listenersOf(object).length > 0,
      };
      const { result, runs } = await work(transaction);
      const { changes } = transaction;
      const eventsFrom = (start: number): FanOut[] =>
        fanOutChanges(changes.slice(start, start + EVENT_SLICE), caller, state.listenersOf);
      await enqueueAll(state, change, [...eventsFrom(0), ...runs]);
      for (let start = EVENT_SLICE; start < changes.length; start += EVENT_SLICE)
        await enqueueAll(state, change, eventsFrom(start));
      return result;
    });
  }

  /** The hooks that have run are remembered, so that trying the call again does not repeat them. */
  function hooked(name: string, operation: string, given: object): (state: State) => Promise<HookedCall> {
    let args: Promise<Args> | undefined;
    let hookedBy = '';
    return async ({ model, hooks }) => {
      const call = { object: objectNamed(model, name), operation, args: given as Args, caller };
      const versions = hooks.map(({ deployment }) => deployment.version.id).join();
      if (!args || versions !== hookedBy) args = runPreHooks(deps.runner, hooks, call);
      hookedBy = versions;
      return { ...call, args: await args };
    };
  }

  function find<Result>(
    name: string,
    operation: 'findMany' | 'findOne',
    given: object,
    select: Select<PageSelection>,
    resultOf: (page: Page) => Result,
  ): Promise<Result> {
    const callIn = hooked(name, operation, given);
    return retrying(async (state) => {
      const call = await callIn(state);
      const isOne = operation === 'findOne';
      if (isOne && (call.args.filter ?? null) === null) throw badInput('This needs a filter.');
      const args: FindArgs = isOne ? { filter: call.args.filter, first: 1 } : call.args;
      const selection = selectionFor(call.object, select);
      const page = await read(state, (statement) =>
        pageReader(statement, { object: call.object, alias: statement.alias(), depth: 0 }, args, selection),
      );
      const runs = postHookRuns(state.hooks, call, isOne ? (page.records[0] ?? null) : page.records);
      if (runs.length > 0) await changeQueue(deps.queue, (change) => enqueueAll(state, change, runs));
      return resultOf(page);
    });
  }

  const mutation =
    <Operation extends keyof typeof MUTATIONS>(operation: Operation) =>
    (name: string, given: Args, select: Select): ReturnType<(typeof MUTATIONS)[Operation]> => {
      const callIn = hooked(name, operation, given);
      const mutate = async (state: State): Promise<unknown> => {
        const call = await callIn(state);
        const selection = selectionFor(call.object, select);
        return write(state, 'API', async (transaction) => {
          const result = await MUTATIONS[operation](transaction, call.object, call.args, selection);
          return { result, runs: postHookRuns(state.hooks, call, result) };
        });
      };
      const kind = { isUpsert: given.upsert === true, isDestroy: operation.startsWith('destroy') };
      return retrying(mutate, kind) as ReturnType<(typeof MUTATIONS)[Operation]>;
    };

  const importRecords: Engine['importRecords'] = async (name, records, { upsert, dryRun, maxErrors, onProgress }) => {
    const starts = Array.from({ length: Math.ceil(records.length / IMPORT_BATCH) }, (_, index) => index * IMPORT_BATCH);
    const batches = starts.map((start) => ({
      start,
      callIn: hooked(name, 'createMany', { data: records.slice(start, start + IMPORT_BATCH), upsert }),
    }));
    let result: ImportResult = { created: 0, updated: 0, errors: [] };
    const refused = new Error('The import has errors.');

    async function store(state: State, object: ActiveObject, calls: (HookedCall & { start: number })[]): Promise<void> {
      await write(state, 'IMPORT', async (transaction) => {
        const runs: FanOut[] = [];
        for (const call of calls) {
          const { data } = call.args;
          if (!Array.isArray(data)) throw badInput('A query hook returned data that is not a list.');
          const batch: ImportBatch = { start: call.start, data, upsert: call.args.upsert === true };
          const ids = await importBatch(transaction, object, batch, result, maxErrors);
          // A changed record takes far more memory than its run, so each batch's changes are turned into runs at once.
          const changes = transaction.changes.splice(0);
          if (!dryRun && result.errors.length === 0) runs.push(...fanOutChanges(changes, caller, state.listenersOf));
          runs.push(
            ...postHookRuns(
              state.hooks,
              call,
              ids.map((id) => ({ id })),
            ),
          );
          onProgress(Math.min(records.length, call.start + IMPORT_BATCH));
        }
        if (result.errors.length > 0 || dryRun) throw refused;
        return { result, runs };
      });
    }

    try {
      await retrying(async (state) => {
        result = { created: 0, updated: 0, errors: [] };
        const object = objectNamed(state.model, name);
        const calls = [];
        for (const { start, callIn } of batches) {
          const call = await callIn(state).catch((error) => {
            if (!(error instanceof RecordError) || error.code !== 'BAD_USER_INPUT') throw error;
            // A hook does not say which record of its batch it means.
            const count = Math.min(IMPORT_BATCH, records.length - start);
            const which = count === 1 ? 'this row' : `the ${count} rows that start here`;
            result.errors.push({ index: start, message: `A query hook refused ${which}: ${error.message}` });
            throw refused;
          });
          calls.push({ ...call, start });
        }
        await store(state, object, calls);
      });
    } catch (error) {
      if (error !== refused) throw error;
      if (result.errors.length > 0) return { created: 0, updated: 0, errors: result.errors };
    }
    return result;
  };

  return {
    findMany: (name, args, selection) => find(name, 'findMany', args, selection, (page) => page),
    findOne: (name, args, selection) => find(name, 'findOne', args, selection, (page) => page.records[0] ?? null),
    createOne: mutation('createOne'),
    createMany: mutation('createMany'),
    updateOne: mutation('updateOne'),
    updateMany: mutation('updateMany'),
    deleteOne: mutation('deleteOne'),
    deleteMany: mutation('deleteMany'),
    restoreOne: mutation('restoreOne'),
    restoreMany: mutation('restoreMany'),
    destroyOne: mutation('destroyOne'),
    destroyMany: mutation('destroyMany'),
    groupBy: (name, args, select) =>
      retrying((state) => {
        const object = objectNamed(state.model, name);
        return read(state, (statement) => groupReader(statement, object, args, selectionFor(object, select)));
      }),
    search: (args) => retrying((state) => read(state, (statement) => searchReader(statement, args))),
    importRecords,
  };
}
