export { type ApplicationConfig, defineApplication, type VariableDeclaration } from './application.ts';
export { type ConnectionProviderConfig, defineConnectionProvider } from './connection-provider.ts';
export {
  type AppConnection,
  AppConnectionAuthFailedError,
  findConnectionForRequest,
  getConnection,
  listConnections,
  reportConnectionAuthFailure,
} from './connections.ts';
export type { DatabaseEventBatchPayload, DatabaseEventPayload, DatabaseEventTriggerSettings } from './database.ts';
export type { Definition } from './definition.ts';
export { HttpError, NonRetryableError, RetryableLogicFunctionError } from './errors.ts';
export {
  definePostInstallLogicFunction,
  definePreInstallLogicFunction,
  type InstallHookConfig,
  type InstallPayload,
} from './install-hooks.ts';
export { enqueueJob, enqueueJobs, getJobs, type JobStatus } from './jobs.ts';
export { kv } from './kv.ts';
export {
  defineLogicFunction,
  type FailurePayload,
  type LogicFunctionConfig,
  type LogicFunctionContext,
} from './logic-function.ts';
export { RecordError } from './records/call.ts';
export { defineField, defineIndex, defineObject, defineRole } from './records/definitions.ts';
export type { QueryHookPayload, QueryHookTriggerSettings } from './records/hooks.ts';
export { records } from './records/records.ts';
export type { RecordOf } from './records/values.ts';
export { Response, type ResponseInit } from './response.ts';
export type { HttpMethod, HttpRouteTriggerSettings, RoutePayload } from './route.ts';
export type { Step } from './step.ts';
export type {
  CronPayload,
  CronTriggerSettings,
  ToolTriggerSettings,
  WebhookPayload,
  WebhookTriggerSettings,
} from './triggers.ts';
