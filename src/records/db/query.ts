// Runs the engine's statements, each within the limits on time and size.

import type pg from 'pg';
import type { Run } from '../engine/statement.ts';
import { badInput } from '../errors.ts';
import { LIMITS } from '../limits.ts';

/** The workspace has changed since this server last read it, so a statement may name the wrong columns. */
export class StaleModel extends Error {}

/** They last until the transaction ends. JIT takes longer to compile a wide selection than it saves. */
export const SETTINGS_SQL = `select where set_config('statement_timeout', '${LIMITS.statementMs}', true) || set_config('jit', 'off', true) is null`;

type Cells = (string | null)[];

/**
 * Sends statements in one round trip and one transaction, and gives the last row. A setting of the session would be
 * simpler, but would not pass a transaction pooler.
 */
function pipeline(client: pg.ClientBase, statements: { text: string; values: Cells }[]): Promise<Cells> {
  return new Promise((resolve, reject) => {
    let row: Cells = [];
    const query = {
      submit(connection: pg.Connection): void {
        connection.stream.cork();
        for (const { text, values } of statements) {
          connection.parse({ name: '', text, types: [] }, true);
          connection.bind({ values }, true);
          connection.execute({}, true);
        }
        connection.sync();
        connection.stream.uncork();
      },
      handleDataRow({ fields }: { fields: Cells }): void {
        row = fields;
      },
      handleCommandComplete(): void {},
      handleError: reject,
      handleReadyForQuery: (): void => resolve(row),
    };
    client.query(query);
  });
}

export interface Expected {
  workspaceId: string;
  revision: number;
}

/** Outside a transaction, pass `expected`: the statement then also sets its limits, and checks that the model is current. */
export function runOn(client: pg.ClientBase, expected?: Expected): Run {
  return async ({ param, values }, expression, prefix = '') => {
    const revision = expected
      ? `(select revision from logicfn.workspaces where id = ${param(expected.workspaceId, 'uuid')})`
      : 'null';
    // The offset keeps Postgres from computing the answer twice.
    const text = `${prefix} select case when octet_length(json) <= ${LIMITS.answerBytes} then json end, ${revision}
      from (select (${expression})::text as json offset 0) answer`;
    const settings = expected ? [{ text: SETTINGS_SQL, values: [] }] : [];
    const [json, found] = await pipeline(client, [...settings, { text, values }]);
    if (expected && found !== String(expected.revision)) throw new StaleModel();
    if (typeof json !== 'string')
      throw badInput(`The records come to over ${LIMITS.answerBytes} bytes. Ask for fewer records or fewer fields.`);
    return JSON.parse(json);
  };
}
