// Twenty apps keep tokens in module scope, from load time or from an earlier run. A write made with such a token would
// have the wrong user and parent, and a loop would go unseen. So the token is replaced as the request goes out.

import { subscribe } from 'node:diagnostics_channel';
import type { ClientRequest } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import { Socket } from 'node:net';
import { APP_TOKEN_PREFIX, APPLICATION_TOKEN_VARIABLE, type AppTokenSubject, TOKEN_VARIABLES } from '../app-tokens.ts';
import type { RunAppTokens } from '../protocol.ts';
import { isOwnedByActiveRun } from './scope.ts';

interface Installed {
  loadToken: string;
  subject: AppTokenSubject;
  /** Each ends in a slash. */
  baseUrls: string[];
}

/** Undici 5 keeps headers as the text that it will send. Later versions keep names and values in turn. */
interface UndiciRequest {
  origin: string | URL;
  path: string;
  headers: string | unknown[];
}

const { parse } = JSON;
const BEARER = new RegExp(`^bearer +(${APP_TOKEN_PREFIX}\\S*)\\s*$`, 'i');

let installed: Installed | undefined;
let runTokens: RunAppTokens | undefined;

function subjectOf(token: string): AppTokenSubject | undefined {
  try {
    return parse(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString());
  } catch {
    return undefined;
  }
}

/** The Authorization header to send in place of `value`, or undefined to leave it as it is. */
function replacementFor(value: unknown, origin: string, path: string): string | undefined {
  const token = typeof value === 'string' ? BEARER.exec(value)?.[1] : undefined;
  if (!token || !installed) return undefined;
  const { loadToken, subject, baseUrls } = installed;
  // A request to a proxy has the whole URL as its path.
  const url = URL.parse(path.startsWith('/') ? origin + path : path);
  if (!url || !baseUrls.some((base) => `${url.origin}${url.pathname}/`.startsWith(base))) return undefined;

  const held = subjectOf(token);
  if (held?.workspaceId !== subject.workspaceId || held.applicationId !== subject.applicationId) return undefined;
  if (!runTokens || !isOwnedByActiveRun()) return `Bearer ${loadToken}`;
  return `Bearer ${(held.user && runTokens.user) || runTokens.application}`;
}

function interceptFetch(): void {
  subscribe('undici:request:create', (message) => {
    const { request } = message as { request: UndiciRequest };
    const { headers, path } = request;
    const origin = String(request.origin).replace(/\/$/, '');
    if (typeof headers === 'string') {
      request.headers = headers.replace(
        /(?<=^authorization: ).*/im,
        (value) => replacementFor(value, origin, path) ?? value,
      );
      return;
    }
    const at = headers.findIndex((name, index) => index % 2 === 0 && String(name).toLowerCase() === 'authorization');
    if (at !== -1) headers[at + 1] = replacementFor(headers[at + 1], origin, path) ?? headers[at + 1];
  });
}

/** Each of these methods can be the one that fixes a request's headers. */
function wrapClientRequest(): void {
  const { prototype } = process.getBuiltinModule('node:http').ClientRequest;
  for (const name of ['write', 'end', 'flushHeaders'] as const) {
    const original = prototype[name];
    Reflect.set(prototype, name, function (this: ClientRequest, ...args: unknown[]): unknown {
      const origin = `${this.protocol}//${this.getHeader('host')}`;
      const replacement = !this.headersSent && replacementFor(this.getHeader('authorization'), origin, this.path);
      if (replacement) this.setHeader('authorization', replacement);
      return Reflect.apply(original, this, args);
    });
  }
}

/** Loading node:http takes milliseconds, so it waits for the first connection. A request connects before it is ended. */
function interceptHttp(): void {
  const { connect } = Socket.prototype;
  let isWrapped = false;
  Socket.prototype.connect = function (this: Socket, ...args: unknown[]): Socket {
    if (!isWrapped) wrapClientRequest();
    isWrapped = true;
    return Reflect.apply(connect, this, args);
  };
}

/** Setting the variables for each run would leak, since the C library never frees a value that it has been given. */
function interceptEnv(loadToken: string): void {
  process.env = new Proxy(process.env, {
    get(env, name) {
      const value = Reflect.get(env, name);
      if (value !== loadToken || !runTokens) return value;
      return (name !== APPLICATION_TOKEN_VARIABLE && runTokens.user) || runTokens.application;
    },
    // Without this trap, an assignment would define a property, which the real object refuses.
    set: (env, name, value) => Reflect.set(env, name, value),
  });
  syncBuiltinESMExports();
}

/** Takes the sandbox's variables, before any module loads. Does nothing unless they hold an app token. */
export function installAppTokens(env: Record<string, string>): void {
  const loadToken = TOKEN_VARIABLES.map((name) => env[name]).find((value) => value?.startsWith(APP_TOKEN_PREFIX));
  const subject = loadToken && subjectOf(loadToken);
  if (!subject) return;
  installed = {
    loadToken,
    subject,
    baseUrls: [env.TWENTY_API_URL, env.TWENTY_FUNCTIONS_URL].flatMap(
      (url = '') => URL.parse(url)?.href.replace(/\/?$/, '/') ?? [],
    ),
  };
  interceptEnv(loadToken);
  interceptFetch();
  interceptHttp();
}

/** Makes process.env give a run's tokens. Without any, it gives the load-time token again. */
export function setAppTokens(tokens: RunAppTokens | undefined): void {
  runTokens = tokens;
}
