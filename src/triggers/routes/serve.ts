import { isUtf8 } from 'node:buffer';
import { NO_BYTES } from '../../../executor/frames.ts';
import { type AppCallerDependencies, appCallerOf } from '../../apps/app-caller.ts';
import type { WorkspaceView } from '../../apps/catalog.ts';
import { isAppToken } from '../../auth/app-tokens.ts';
import { bearerOf, type Credentials, type Denial, unauthenticated } from '../../auth/credentials.ts';
import type { Target } from '../../runs/queue/enqueue.ts';
import { refuseIfPaused } from '../../runs/queue/pause.ts';
import { failureForOutsiders, type RunRequest } from '../../runs/record.ts';
import type { Runner } from '../../runs/runner.ts';
import type { CallLimiter } from '../../workspaces/limits.ts';
import type { HttpCall } from '../call.ts';
import { failureResponse, outputResponse } from './response.ts';
import type { RouteSettings } from './settings.ts';

export interface RouteDependencies extends AppCallerDependencies {
  credentials: Credentials;
  runner: Runner;
  limitCalls: CallLimiter;
  showsThrownMessages: boolean;
}

export interface RouteMatch extends Target {
  route: RouteSettings;
  pathParameters: Record<string, string>;
}

/** Node reads header bytes as Latin-1, but clients that send other characters send UTF-8. */
function headerText(value: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

function forwardedHeaders(call: HttpCall, names: string[], credentials: Credentials): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const name of names) {
    const value = call.header(name);
    if (value !== undefined && !credentials.appearIn(value)) headers[name] = headerText(value);
  }
  return headers;
}

/** A route that one of the app's runs calls continues that run's chain, so that a loop through the route is seen. */
async function callerOf(
  deps: RouteDependencies,
  view: WorkspaceView,
  { deployment }: RouteMatch,
  authorization: string | undefined,
): Promise<Pick<RunRequest, 'user' | 'chain'> | Denial> {
  const credential = bearerOf(authorization);
  if (credential === undefined || !isAppToken(credential)) {
    const user = await deps.credentials.caller(authorization, view.workspace, view.keyHashes);
    return typeof user === 'string' ? user : { user };
  }
  const found = await appCallerOf(deps, credential);
  if (typeof found === 'string') return found;
  const { workspace, appId, user = null, run } = found.claims;
  if (workspace.id !== view.workspace.id) return 'invalid';
  return appId === deployment.manifest.app.id ? { user, chain: run?.chain } : 'otherApp';
}

export async function serveRoute(
  deps: RouteDependencies,
  view: WorkspaceView,
  match: RouteMatch,
  call: HttpCall,
): Promise<Response> {
  const { credentials, runner, limitCalls } = deps;
  const { deployment, fn, route: settings, pathParameters } = match;
  // An open route also learns who calls, if they say.
  const caller = await callerOf(deps, view, match, call.header('authorization'));
  if (typeof caller === 'string' && settings.isAuthRequired) throw unauthenticated(caller);
  refuseIfPaused(match);

  const route = {
    method: call.method,
    path: call.path,
    headers: forwardedHeaders(call, settings.forwardedRequestHeaders, credentials),
    query: call.query,
    pathParameters,
    contentType: call.header('content-type') ?? '',
  };
  // Proxies and Function URLs drop the body of a GET, so no function may come to rely on one.
  const body = settings.httpMethod === 'GET' ? NO_BYTES : await call.readBody('LOGICFN_MAX_BODY_BYTES');
  const { user, chain } = typeof caller === 'string' ? { user: null, chain: undefined } : caller;
  const run = await limitCalls(view, () => runner.run({ deployment, fn, trigger: 'route', user, chain, route, body }));
  if (run.output) return outputResponse(run.id, run.output);
  return failureResponse(run.id, deps.showsThrownMessages ? run.error : failureForOutsiders(run.error));
}
