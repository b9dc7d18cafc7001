// The three APIs of records. Their code loads on first use, so a server without records starts no slower.

import type { Hono } from 'hono';
import { cors } from 'hono/cors';
import { parseJsonBody } from '../../executor/body.ts';
import type { Refusal } from '../errors.ts';
import { RecordError } from '../records/errors.ts';
import { responseFor as restRefusal } from '../records/rest/responses.ts';
import type { RecordsRequest } from '../records/session.ts';
import type { Services } from '../services.ts';
import { inEachWorkspace } from './caller.ts';
import { asRefusal } from './error-response.ts';
import { createAuthenticate } from './records-caller.ts';
import { type GatewayContext, type GatewayEnv, headerOf, readBody } from './request.ts';

type Serve = (services: Services, request: RecordsRequest) => Promise<Response>;

interface Api {
  path: string;
  load(): Promise<Serve>;
  refuse(error: Refusal | RecordError): Response;
}

/** For what goes wrong outside an operation. It takes only the status and the headers from the REST form. */
function graphqlRefusal(error: Refusal | RecordError): Response {
  const { code, message } = error;
  const { status, headers } = restRefusal(error);
  const errors = [{ message, extensions: { code, userFriendlyMessage: message } }];
  return new Response(JSON.stringify({ errors }), { status, headers });
}

const APIS: Api[] = [
  {
    path: '/graphql',
    async load() {
      const { serveGraphql } = await import('../records/graphql/serve.ts');
      return (_services, request) => serveGraphql(request);
    },
    refuse: graphqlRefusal,
  },
  {
    path: '/metadata',
    load: async () => (await import('../records/metadata/serve.ts')).serveMetadata,
    refuse: graphqlRefusal,
  },
  { path: '/rest/*', load: async () => (await import('../records/rest/serve.ts')).serveRest, refuse: restRefusal },
];

/** Read from the URL as sent, because Hono's own path is already half decoded. */
const API_URL = /^\w+:\/\/[^/]*(?:\/w\/[^/?#]+)?\/[^/?#]+([^?#]*)(?:\?([^#]*))?/;

/** Keeps what `load` gave. Calling import() again would resolve the module again for each request. */
function cached<Loaded>(load: () => Promise<Loaded>): () => Promise<Loaded> {
  let loading: Promise<Loaded> | undefined;
  return () => (loading ??= load());
}

async function readJson(c: GatewayContext, { settings, limits }: Services): Promise<unknown> {
  const body = await readBody(c, { bytes: settings.LOGICFN_MAX_BODY_BYTES, setting: 'LOGICFN_MAX_BODY_BYTES' });
  return body.length === 0 ? undefined : parseJsonBody(body, headerOf(c, 'content-type') ?? '', limits.jsonDepth);
}

function allowOrigins(app: Hono<GatewayEnv>, origins: string[]): void {
  const allowing = cors({
    origin: origins.includes('*') ? '*' : origins,
    allowMethods: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
    exposeHeaders: ['retry-after', 'www-authenticate'],
    maxAge: 600,
  });
  for (const pattern of APIS.flatMap(({ path }) => inEachWorkspace(path))) app.use(pattern, allowing);
}

export function mountRecords(
  app: Hono<GatewayEnv>,
  services: Services,
  baseUrlOf: (c: GatewayContext) => string,
  listenerUrlOf?: (c: GatewayContext) => string,
): void {
  const authenticate = createAuthenticate(services);
  const loadOpen = cached(() => import('../records/open.ts'));
  const origins = services.settings.LOGICFN_CORS_ORIGINS;
  if (origins) allowOrigins(app, origins);
  const refusalOf = (error: unknown): Refusal => asRefusal(error, services.logger);

  async function answer(c: GatewayContext, loadServe: () => Promise<Serve>): Promise<Response> {
    const { view, caller } = await authenticate(headerOf(c, 'authorization'), c.req.param('workspace'));
    const [, path = '', query = ''] = API_URL.exec(c.req.url) ?? [];
    const baseUrl = baseUrlOf(c);
    const session = await (await loadOpen()).openSession(services, view, caller, baseUrl);
    return (await loadServe())(services, {
      session,
      method: c.req.method,
      path,
      query: new URLSearchParams(query),
      baseUrl,
      listenerUrl: listenerUrlOf?.(c),
      readJson: () => readJson(c, services),
      refusalOf,
    });
  }

  for (const api of APIS) {
    const loadServe = cached(api.load);
    for (const pattern of inEachWorkspace(api.path)) {
      app.all(pattern, (c) =>
        answer(c, loadServe).catch((error) => api.refuse(error instanceof RecordError ? error : refusalOf(error))),
      );
    }
  }
}
