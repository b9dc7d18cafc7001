import { type Handler, Hono } from 'hono';
import { cors } from 'hono/cors';
import { sql } from 'kysely';
import { databaseAway } from '../db/database.ts';
import { within } from '../deadline.ts';
import { Refusal } from '../errors.ts';
import type { Services } from '../services.ts';
import { serveHttp } from '../triggers/http.ts';
import { RUN_ID_HEADER } from '../triggers/routes/response.ts';
import { HTTP_METHODS } from '../triggers/routes/settings.ts';
import { mountAdmin } from './admin/mount.ts';
import { inEachWorkspace } from './caller.ts';
import { mountConsole } from './console.ts';
import { asRefusal, errorResponse } from './error-response.ts';
import { httpCallOf } from './http-call.ts';
import { mountMcp } from './mcp.ts';
import { mountMetrics } from './metrics.ts';
import { mountOAuthCallback } from './oauth-callback.ts';
import type { Trust } from './proxies.ts';
import { publicUrlOf } from './public-url.ts';
import { mountRecordFiles } from './record-files.ts';
import { mountRecords } from './records.ts';
import type { GatewayContext, GatewayEnv } from './request.ts';
import { mountRuntime } from './runtime.ts';
import { mountUserConnections, USER_PREFIX } from './user-connections.ts';

export interface GatewayOptions {
  trust: Trust;
  /** Only `dev` tells HTTP callers what a function threw. */
  showsThrownMessages: boolean;
  /** The built page. */
  consolePage: string | URL;
}

const HEALTH_MS = 3000;

export function createGateway(
  services: Services,
  { trust, showsThrownMessages, consolePage }: GatewayOptions,
): Hono<GatewayEnv> {
  const { settings, logger, database } = services;
  const app = new Hono<GatewayEnv>();
  const httpDependencies = { ...services, showsThrownMessages };

  const notFound = (c: GatewayContext): Response =>
    errorResponse(new Refusal('NOT_FOUND', `Nothing is served at ${c.req.path}. Functions' routes start with /s/.`));

  const functionRoute: Handler<GatewayEnv> = (c) => {
    const call = httpCallOf(c, settings, trust);
    return call ? serveHttp(httpDependencies, call) : notFound(c);
  };

  const origins = settings.LOGICFN_CORS_ORIGINS;
  if (origins) {
    const allowing = cors({
      origin: origins.includes('*') ? '*' : origins,
      allowMethods: ['HEAD', ...HTTP_METHODS],
      exposeHeaders: [RUN_ID_HEADER, 'retry-after', 'www-authenticate'],
      maxAge: 600,
    });
    for (const pattern of ['/s/*', `${USER_PREFIX}/*`].flatMap(inEachWorkspace)) app.use(pattern, allowing);
  }
  for (const pattern of inEachWorkspace('/s/*')) app.all(pattern, functionRoute);

  app.get('/healthz', async (c) => {
    await within(HEALTH_MS, sql`select 1`.execute(database.db), databaseAway);
    return c.json({ status: 'ok' });
  });

  mountMetrics(app, services);
  mountRuntime(app, services);
  mountRecordFiles(app, services);
  const baseUrlOf = (c: GatewayContext): string => settings.LOGICFN_PUBLIC_URL ?? publicUrlOf(c, trust);
  mountRecords(app, services, baseUrlOf);
  mountAdmin(app, services, baseUrlOf);
  mountMcp(app, services, { showsThrownMessages, baseUrlOf });
  mountUserConnections(app, services, baseUrlOf);
  mountOAuthCallback(app, services);
  mountConsole(app, services, consolePage);

  app.notFound(notFound);
  app.onError((error) => errorResponse(asRefusal(error, logger)));
  return app;
}
