import { Hono } from 'hono';
import { asBuffer, parseJsonBody } from '../../executor/body.ts';
import { nestsDeeperThan } from '../../executor/json-depth.ts';
import { appCallerOf } from '../apps/app-caller.ts';
import { isAppToken } from '../auth/app-tokens.ts';
import { bearerOf, unauthenticated } from '../auth/credentials.ts';
import { Refusal } from '../errors.ts';
import { callOperation, RUNTIME_PREFIX } from '../runtime/runtime.ts';
import type { Services } from '../services.ts';
import { serveHttp } from '../triggers/http.ts';
import { asRefusal, errorResponse } from './error-response.ts';
import { httpCallOf } from './http-call.ts';
import { mountRecordFiles } from './record-files.ts';
import { mountRecords } from './records.ts';
import { type GatewayEnv, headerOf, readBody } from './request.ts';

/** The levels that a call wraps around the user's value, as in `{jobs: [{payload}]}`. */
const ENVELOPE_DEPTH = 3;

export function mountRuntime(app: Hono<GatewayEnv>, services: Services): void {
  const { runTokens, settings, limits } = services;
  app.post(`${RUNTIME_PREFIX}/:operation`, async (c) => {
    const run = await runTokens.verify(bearerOf(headerOf(c, 'authorization')) ?? '');
    const body = await readBody(c, { bytes: settings.LOGICFN_MAX_BODY_BYTES, setting: 'LOGICFN_MAX_BODY_BYTES' });
    if (nestsDeeperThan(asBuffer(body).toString(), limits.jsonDepth + ENVELOPE_DEPTH)) {
      throw new Refusal('BAD_BODY', `A value nests deeper than ${limits.jsonDepth} levels (LOGICFN_MAX_JSON_DEPTH).`);
    }
    const input = body.length === 0 ? {} : parseJsonBody(body, '', Number.POSITIVE_INFINITY);
    return c.json({ result: await callOperation(services, run, c.req.param('operation'), input) });
  });
}

/**
 * Twenty has its routes under the address of its API, so apps call their own there. Only an app's token is taken: it
 * tells the workspace, and outside traffic must not use up the capacity that runs depend on.
 */
function mountAppRoutes(app: Hono<GatewayEnv>, services: Services): void {
  const deps = { ...services, showsThrownMessages: false };
  app.all('/s/*', async (c) => {
    const call = httpCallOf(c, services.settings, () => false);
    const token = bearerOf(headerOf(c, 'authorization')) ?? '';
    if (!call || !isAppToken(token))
      throw new Refusal(
        'UNAUTHENTICATED',
        "Here a route needs the app's token. Without one, call it at TWENTY_FUNCTIONS_URL.",
      );
    const found = await appCallerOf(services, token);
    if (typeof found === 'string') throw unauthenticated(found);
    return serveHttp(deps, { ...call, workspace: found.view.workspace.name });
  });
}

/** What sandboxes call, for a listener that stays open while the gateway drains. */
export function createRuntimeApi(services: Services): Hono<GatewayEnv> {
  const app = new Hono<GatewayEnv>();
  mountRuntime(app, services);
  mountRecords(app, services, services.publicUrl, (c) => new URL(c.req.url).origin);
  mountRecordFiles(app, services);
  mountAppRoutes(app, services);
  app.notFound(({ req }) => errorResponse(new Refusal('NOT_FOUND', `TWENTY_API_URL does not serve ${req.path}.`)));
  return app.onError((error) => errorResponse(asRefusal(error, services.logger)));
}
