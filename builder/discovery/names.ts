import type { DeclarationKind, RecordKind } from '../protocol.ts';

/** These declare something even when they are the app's own functions, such as wrappers of the SDK's. */
export const KINDS = new Map<string, DeclarationKind>([
  ['defineLogicFunction', 'function'],
  ['defineFunction', 'function'],
  ['defineApplication', 'application'],
  ['definePreInstallLogicFunction', 'preInstall'],
  ['definePostInstallLogicFunction', 'postInstall'],
  ['defineConnectionProvider', 'connectionProvider'],
]);

/** Other libraries and apps use these names too, so they count only when they stand for an SDK's. */
export const RECORD_DEFINES = new Map<string, RecordKind>([
  ['defineObject', 'object'],
  ['defineField', 'field'],
  ['defineIndex', 'index'],
  ['defineRole', 'role'],
  ['defineApplicationRole', 'applicationRole'],
]);

/** Every `define…` function of twenty-sdk. */
export const TWENTY_DEFINES = new Set([
  ...KINDS.keys(),
  ...RECORD_DEFINES.keys(),
  'defineAgent',
  'defineApp',
  'defineCommandMenuItem',
  'defineFrontComponent',
  'defineHealthCheck',
  'defineMcpServer',
  'defineMessagingProvider',
  'defineNavigationMenuItem',
  'definePageLayout',
  'definePageLayoutTab',
  'definePageLayoutWidget',
  'definePermissionFlag',
  'defineRelatedRecordPath',
  'defineSettingsFrontComponent',
  'defineSettingsMenuItem',
  'defineSkill',
  'defineTimelineActivityType',
  'defineUninstallLogicFunction',
  'defineValidationRule',
  'defineView',
  'defineViewField',
  'defineWorkflow',
]);

/** "front component" for `defineFrontComponent`. */
export function inWords(name: string): string {
  return name
    .slice('define'.length)
    .replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, ' ')
    .toLowerCase();
}
