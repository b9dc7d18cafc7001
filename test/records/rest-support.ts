// What the tests of REST and of files share.

import type { Json, TestServer } from '../support/server.ts';
import { twentyApp, twentyFunction } from './access-apps.ts';

/** Calls a path under `base` with a credential. */
export const restCaller =
  (base: string, key: string) =>
  async (method: string, path: string, body?: unknown): Promise<{ status: number; headers: Headers; body: Json }> => {
    const response = await fetch(base + path, {
      method,
      headers: { authorization: `Bearer ${key}`, 'content-type': 'application/json' },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    return { status: response.status, headers: response.headers, body: await response.json() };
  };

/** Deploys a Twenty app with this role, and gives its token. */
export async function tokenWithRole(server: TestServer, name: string, role: object): Promise<string> {
  const definition = JSON.stringify({ universalIdentifier: `${name}-role`, label: name, ...role });
  await server.deploy({
    ...twentyApp(name),
    'role.ts': `import { defineRole } from 'twenty-sdk/define';\nexport default defineRole(${definition});\n`,
    'token.ts': twentyFunction(`${name}-token`, '() => token', '', 'const token = process.env.TWENTY_API_KEY;'),
  });
  return (await server.invoke(`${name}-token`)).data;
}
