import type { Settings } from '../settings.ts';
import type { HttpCall } from '../triggers/call.ts';
import { DEFAULT_WORKSPACE } from '../workspaces/workspaces.ts';
import type { Origin, Trust } from './proxies.ts';
import { originOfCall } from './public-url.ts';
import { type GatewayContext, headerOf, readBody } from './request.ts';

const FORWARDED = new Map<string, keyof Origin>([
  ['x-forwarded-for', 'address'],
  ['x-forwarded-proto', 'protocol'],
  ['x-forwarded-host', 'host'],
]);

/** Read from the URL as sent, because Hono's own path is already half decoded. */
const ROUTE_URL = /^\w+:\/\/[^/]*((?:\/w\/([^/?#]+))?\/s(\/[^?#]*)?)(?:\?([^#]*))?(?:#.*)?$/;

/** Undefined for a request that is not under /s. */
export function httpCallOf(c: GatewayContext, settings: Settings, trust: Trust): HttpCall | undefined {
  const [, path, workspace = DEFAULT_WORKSPACE, routePath = '', query = ''] = ROUTE_URL.exec(c.req.url) ?? [];
  if (path === undefined) return undefined;
  return {
    workspace,
    method: c.req.method,
    path,
    routePath,
    query,
    header(name) {
      const part = FORWARDED.get(name);
      return part ? originOfCall(c, trust)[part] : headerOf(c, name);
    },
    headers: () => c.req.header(),
    readBody: (setting) => readBody(c, { bytes: settings[setting], setting }),
  };
}
