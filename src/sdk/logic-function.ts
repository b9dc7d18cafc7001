import type { DatabaseEventBatchPayload, DatabaseEventPayload, DatabaseEventTriggerSettings } from './database.ts';
import { type Definition, define } from './definition.ts';
import type { HookStage, QueryHookPayload, QueryHookTriggerSettings } from './records/hooks.ts';
import type { HttpRouteTriggerSettings, RoutePayload } from './route.ts';
import type { Step } from './step.ts';
import type {
  CronPayload,
  CronTriggerSettings,
  ToolTriggerSettings,
  WebhookPayload,
  WebhookProvider,
  WebhookTriggerSettings,
} from './triggers.ts';

export interface LogicFunctionContext {
  runId: string;
  /** What started the run. A replay has that of the run which it repeats. */
  trigger:
    | 'route'
    | 'invoke'
    | 'tool'
    | 'webhook'
    | 'cron'
    | 'database'
    | 'job'
    | 'onFailure'
    | 'preInstall'
    | 'postInstall'
    | 'queryHook';
  /** How many attempts of this run have failed. */
  retryCount: number;
  maxRetries: number;
  workspaceId: string;
  /** The calling user's id, or null when no user token came with the call. */
  userWorkspaceId: string | null;
  workspaceMemberId: string | null;
  /** Aborts just before the run is stopped at its timeout. */
  signal: AbortSignal;
  step: Step;
}

export interface FunctionSettings {
  /** Defaults to the file's name, or its folder's for an `index` file. */
  name?: string;
  description?: string;
  /** Keeps the function's identity across renames. Defaults to `name`. */
  universalIdentifier?: string;
  /** 1 to 900; 300 by default. */
  timeoutSeconds?: number;
  /** `false` keeps the payloads and results of successful runs out of history. */
  recordPayloads?: boolean;
}

/** What a function that `onFailure` names receives. */
export interface FailurePayload<Payload = unknown> {
  runId: string;
  function: string;
  attempts: number;
  error: { code: string; message: string; stack: string | null };
  /** The failed run's own, or null if it is over 1 MiB. */
  payload: Payload | null;
}

/** `Value` if the trigger that `Mark` was inferred from is there. */
type If<Mark, Value> = [Mark] extends [never] ? never : Value;

type PayloadOf<
  Input,
  Path extends string,
  Provider,
  Pattern,
  EventName extends string,
  BatchMode,
  Row,
  Tool,
  HookKey extends string,
  Stage extends HookStage,
> = [Path | Provider | Pattern | EventName | HookKey] extends [never]
  ? Input
  :
      | If<Path, RoutePayload<Input, NoInfer<Path>>>
      | If<Provider, WebhookPayload<Input>>
      | If<Pattern, CronPayload>
      | If<Tool, Input>
      | If<HookKey, QueryHookPayload<Row, NoInfer<HookKey>, NoInfer<Stage>>>
      | If<
          EventName,
          BatchMode extends true
            ? DatabaseEventBatchPayload<Row, NoInfer<EventName>>
            : DatabaseEventPayload<Row, NoInfer<EventName>>
        >;

/** `Input` is the body of a route or webhook, a tool's arguments, or the whole payload of a function without a trigger. */
export interface LogicFunctionConfig<
  Input = unknown,
  Result = unknown,
  Path extends string = never,
  Provider extends WebhookProvider = never,
  Pattern extends string = never,
  EventName extends string = never,
  BatchMode extends boolean = false,
  Row = Record<string, unknown>,
  Tool extends ToolTriggerSettings = never,
  HookKey extends string = never,
  Stage extends HookStage = never,
> extends FunctionSettings {
  httpRouteTriggerSettings?: HttpRouteTriggerSettings<Path>;
  webhookTriggerSettings?: WebhookTriggerSettings<Provider>;
  cronTriggerSettings?: CronTriggerSettings<Pattern>;
  databaseEventTriggerSettings?: DatabaseEventTriggerSettings<EventName, BatchMode>;
  /** Runs the function before or after an operation on records. */
  queryHookTriggerSettings?: QueryHookTriggerSettings<HookKey, Stage>;
  /** Serves the function to AI clients at /mcp. */
  toolTriggerSettings?: Tool | ToolTriggerSettings;
  /** For queued runs. By default 3 retries, the first after 1 s and each twice as late as the last. */
  retry?: { limit?: number; delayMs?: number };
  /** How many queued runs may go at once, across all servers. With `key`, a dotted path into the payload, for each value. */
  concurrency?: { limit: number; key?: string };
  /** The name of a function that gets a `FailurePayload` when a queued run of this one has finally failed. */
  onFailure?: string;
  handler: (
    payload: PayloadOf<Input, Path, Provider, Pattern, EventName, BatchMode, Row, Tool, HookKey, Stage>,
    context: LogicFunctionContext,
  ) => Result;
}

// Every bundle carries this code, so it holds only the checks that are worth their bytes.
export function defineFunction<Config extends FunctionSettings & { handler: unknown }>(
  config: Config,
): Definition<Config> {
  const timeout = config?.timeoutSeconds ?? 1;
  return define(config, [
    typeof config?.handler !== 'function' && 'handler must be a function',
    !(typeof timeout === 'number' && timeout >= 1 && timeout <= 900) && 'timeoutSeconds must be from 1 to 900',
  ]);
}

export const defineLogicFunction: <
  Input = unknown,
  Result = unknown,
  Path extends string = never,
  Provider extends WebhookProvider = never,
  Pattern extends string = never,
  EventName extends string = never,
  BatchMode extends boolean = false,
  Row = Record<string, unknown>,
  Tool extends ToolTriggerSettings = never,
  HookKey extends string = never,
  Stage extends HookStage = never,
>(
  config: LogicFunctionConfig<Input, Result, Path, Provider, Pattern, EventName, BatchMode, Row, Tool, HookKey, Stage>,
) => Definition<
  LogicFunctionConfig<Input, Result, Path, Provider, Pattern, EventName, BatchMode, Row, Tool, HookKey, Stage>
> = defineFunction;
