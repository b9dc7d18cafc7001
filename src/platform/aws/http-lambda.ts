import type { Hono } from 'hono';
import { databaseAway, isDatabaseAway } from '../../db/database.ts';
import { messageOf, Refusal } from '../../errors.ts';
import { errorResponse } from '../../gateway/error-response.ts';
import type { GatewayEnv } from '../../gateway/request.ts';
import type { Environment } from './environment.ts';
import { type FunctionUrlEvent, type FunctionUrlResult, originOf, resultOf, serveFunctionUrl } from './function-url.ts';

export interface HttpHooks {
  before?(environment: Environment, event: FunctionUrlEvent): Promise<void>;
  /** Runs before the answer goes out. */
  afterwards?(environment: Environment): Promise<void>;
}

/** The handler of a Lambda that has a Function URL. */
export function httpLambda(
  environment: () => Promise<Environment & { prepared: Hono<GatewayEnv> }>,
  { before, afterwards }: HttpHooks,
): (event: FunctionUrlEvent) => Promise<FunctionUrlResult> {
  return async (event) => {
    let ready: Awaited<ReturnType<typeof environment>>;
    try {
      ready = await environment();
    } catch (error) {
      console.error(`logicfn cannot start: ${messageOf(error)}`);
      return resultOf(
        errorResponse(
          isDatabaseAway(error)
            ? databaseAway()
            : new Refusal('NOT_READY', "logicfn cannot start. The Lambda's log has the cause."),
        ),
      );
    }
    ready.urls.own = originOf(event);
    return ready.invocation(async () => {
      await before?.(ready, event);
      return serveFunctionUrl(ready.prepared, event).finally(() => afterwards?.(ready));
    });
  };
}
