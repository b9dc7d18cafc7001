import { AsyncLocalStorage } from 'node:async_hooks';
import { Socket } from 'node:net';
import type { OutputHead, RunError } from '../protocol.ts';
import { send } from './channel.ts';

interface Execution {
  id: number;
  /** Undefined for a load. */
  runId: string | undefined;
  startedAt: number;
}

/** The run that started the code now running. It outlives that run, in whatever the run left behind. */
const owner = new AsyncLocalStorage<Execution>();
const now = performance.now.bind(performance);
let active: Execution | undefined;

/** What a module starts as it loads serves every run, so it gets no owner. */
export function begin(id: number, runId: string | undefined, work: () => Promise<void>): void {
  active = { id, runId, startedAt: now() };
  void (runId === undefined ? work() : owner.run(active, work));
}

/** Code without an owner counts as the active execution's. */
export const currentOwner = (): Execution | undefined => owner.getStore() ?? active;

export const isBusy = (): boolean => active !== undefined;

export const isLeftover = (): boolean => active === undefined || currentOwner() !== active;

/** Unlike `isLeftover`, this gives code without an owner to no run. */
export const isOwnedByActiveRun = (): boolean => active !== undefined && owner.getStore() === active;

/** Only the first outcome of an execution counts. */
export function finish(
  id: number,
  outcome: { output: OutputHead } | { error: RunError },
  body?: Uint8Array | string,
): void {
  if (active?.id !== id) return;
  const ms = now() - active.startedAt;
  active = undefined;
  send({ type: 'done', id, ms, ...outcome }, body);
}

/** A pooled connection outlives the run that opened it. What comes in on it belongs to the run that last wrote to it. */
export function followSockets(): void {
  const writers = new WeakMap<Socket, Execution>();
  const { write, emit } = Socket.prototype;
  Socket.prototype.write = function (this: Socket, ...args: unknown[]): boolean {
    const writer = owner.getStore();
    if (writer) writers.set(this, writer);
    return Reflect.apply(write, this, args);
  };
  Socket.prototype.emit = function (this: Socket, ...args: unknown[]): boolean {
    const writer = writers.get(this);
    if (!writer || writer === owner.getStore()) return Reflect.apply(emit, this, args);
    const before = owner.getStore() as Execution;
    // Not `run`, which would restore the old owner before an error that a listener throws has been blamed.
    owner.enterWith(writer);
    const result = Reflect.apply(emit, this, args);
    owner.enterWith(before);
    return result;
  };
}
