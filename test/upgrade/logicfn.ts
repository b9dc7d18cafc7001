import { dirname } from 'node:path';
import { expect } from 'vitest';
import { run, start } from '../package/user.ts';
import { eventually } from '../support/wait.ts';

/** The Node that started npm, and not the one that npm's scripts get: the CLI must run on the user's own. */
const NODE = process.env.npm_node_execpath ?? process.execPath;

/** One build of the CLI, at `main`, working on one data folder. */
export function logicfn(main: string, dataDir: string) {
  const shell = { cwd: dirname(dataDir), node: NODE };
  const command = (args: string[]) => [NODE, main, ...args, '--data-dir', dataDir, '--json'];
  const cli = async (...args: string[]) => JSON.parse(await run(shell, 'env', ...command(args)));

  /** `settings` are written as `NAME=value`. */
  async function serve(...settings: string[]) {
    const server = start(shell, 'env', ...settings, ...command(['serve', '--port', '0']));
    const url = await server.prints(/"url": ?"([^"]+)"/);

    async function get(path: string, credential?: string) {
      const response = await fetch(url + path, {
        headers: credential ? { authorization: `Bearer ${credential}` } : {},
      });
      const text = await response.text();
      if (!response.ok) throw new Error(`GET ${path} gave ${response.status}: ${text}`);
      return JSON.parse(text);
    }

    return {
      url,
      cli,
      get,
      /** Waits for a run to end, and returns it. */
      ended: (id: string, key: string) =>
        eventually(async () => {
          const found = await get(`/api/v1/runs/${id}`, key);
          expect(found.finishedAt, `The run is still ${found.status}: ${JSON.stringify(found.error)}`).not.toBeNull();
          return found;
        }),
      /** Sends the signal at once, and resolves when the server has ended without an error. */
      async stop() {
        server.interrupt();
        await server.succeeds();
      },
    };
  }

  return { cli, serve };
}

export type Server = Awaited<ReturnType<ReturnType<typeof logicfn>['serve']>>;
