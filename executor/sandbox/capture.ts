import { Console } from 'node:console';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { cutMiddle } from '../cut.ts';
import { maskAppTokens } from '../masking.ts';
import type { SandboxReply } from '../messages.ts';
import type { LogLevel } from '../protocol.ts';
import { send } from './channel.ts';
import { currentOwner, isLeftover } from './scope.ts';

type AnyFunction = (...args: unknown[]) => unknown;

const MAX_HELD = 20;

let maxLength = 1024;
let held: SandboxReply[] | undefined;

export function limitLogs(logBytes: number): void {
  maxLength = logBytes;
}

/** While a resumed run replays its steps, it logs what it has logged before. Only the last lines are kept, in case. */
export function holdLogs(): void {
  held = [];
}

export function releaseLogs(areNew: boolean): void {
  if (areNew) for (const entry of held ?? []) send(entry);
  held = undefined;
}

export function log(level: LogLevel, message: string, raw: boolean): void {
  // Masked first, since a cut could take away the start by which a token is known.
  const text = cutMiddle(maskAppTokens(message), maxLength);
  if (isLeftover())
    send({ type: 'leftover', runId: currentOwner()?.runId, message: `It logged: ${text}`, isFault: false });
  else if (!held) send({ type: 'log', level, message: text, raw });
  else if (held.push({ type: 'log', level, message: text, raw }) > MAX_HELD) held.shift();
}

function sink(write: (chunk: Buffer) => void): Writable {
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      write(chunk);
      done();
    },
  });
}

function captureConsole(): void {
  let stdoutLevel: LogLevel = 'info';
  let stderrLevel: LogLevel = 'error';
  // Console ends every entry with a line break.
  const entry = (chunk: Buffer): string => chunk.toString('utf8', 0, chunk.length - 1);
  const captured = new Console({
    stdout: sink((chunk) => log(stdoutLevel, entry(chunk), false)),
    stderr: sink((chunk) => log(stderrLevel, entry(chunk), false)),
    colorMode: false,
    ignoreErrors: false,
  });
  const atLevel =
    (level: LogLevel, method: AnyFunction) =>
    (...args: unknown[]): void => {
      stdoutLevel = stderrLevel = level;
      try {
        method(...args);
      } finally {
        stdoutLevel = 'info';
        stderrLevel = 'error';
      }
    };
  Object.assign(console, captured, { debug: atLevel('debug', captured.debug), warn: atLevel('warn', captured.warn) });
}

/** Loggers such as pino write straight to descriptors 1 and 2, which would lose their place among the other logs. */
function captureDescriptors(writers: Map<unknown, (chunk: Buffer) => void>): void {
  const bytesOf = ([data, offset, length]: unknown[]): Buffer => {
    if (!ArrayBuffer.isView(data)) return Buffer.from(String(data));
    const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
    const start = typeof offset === 'number' ? offset : 0;
    return bytes.subarray(start, typeof length === 'number' ? start + length : undefined);
  };
  const methods = fs as unknown as Record<string, AnyFunction>;
  for (const name of ['write', 'writeSync', 'writeFileSync', 'appendFileSync']) {
    methods[name] = new Proxy(methods[name] as AnyFunction, {
      apply(original, self, [fd, ...rest]: unknown[]) {
        const write = writers.get(fd);
        if (!write) return Reflect.apply(original, self, [fd, ...rest]);
        const bytes = bytesOf(rest);
        write(bytes);
        const callback = rest.at(-1);
        if (typeof callback === 'function') process.nextTick(callback, null, bytes.length, rest[0]);
        return bytes.length;
      },
    });
  }
  syncBuiltinESMExports();
}

/** Sends everything that user code prints down one channel, in order. */
export function captureOutput(): void {
  const writers = new Map<unknown, (chunk: Buffer) => void>();
  for (const [name, fd, level] of [
    ['stdout', 1, 'info'],
    ['stderr', 2, 'error'],
  ] as const) {
    const decoder = new StringDecoder();
    const write = (chunk: Buffer): void => log(level, decoder.write(chunk), true);
    const stream: Writable = Object.assign(sink(write), {
      fd,
      isTTY: false,
      // Later runs need the stream, so it cannot be closed or held back.
      cork: () => {},
      destroy: () => stream,
      end: (...args: unknown[]) => {
        if (typeof args[0] === 'string' || args[0] instanceof Uint8Array) stream.write(args[0]);
        const callback = args.at(-1);
        if (typeof callback === 'function') process.nextTick(callback);
        return stream;
      },
    });
    writers.set(fd, write);
    Object.defineProperty(process, name, { value: stream, configurable: true, enumerable: true });
  }
  captureConsole();
  captureDescriptors(writers);
}
