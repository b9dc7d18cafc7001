// The annotations let a bundler drop each enum that an app does not use.
function enumOf<const Name extends string>(...names: Name[]): { readonly [Key in Name]: Key } {
  return Object.fromEntries(names.map((name) => [name, name])) as { [Key in Name]: Key };
}

export const AggregateOperations = /* @__PURE__ */ enumOf(
  'MIN',
  'MAX',
  'AVG',
  'SUM',
  'COUNT',
  'COUNT_UNIQUE_VALUES',
  'COUNT_EMPTY',
  'COUNT_NOT_EMPTY',
  'COUNT_TRUE',
  'COUNT_FALSE',
  'PERCENTAGE_EMPTY',
  'PERCENTAGE_NOT_EMPTY',
);
export const ApplicationHealthStatus = /* @__PURE__ */ enumOf(
  'OK',
  'SUCCESS',
  'INFO',
  'WARNING',
  'ERROR',
  'NEUTRAL',
  'UNKNOWN',
);
export const CommandMenuItemAvailabilityType = /* @__PURE__ */ enumOf(
  'GLOBAL',
  'GLOBAL_OBJECT_CONTEXT',
  'RECORD_SELECTION',
  'FALLBACK',
);
export const DateDisplayFormat = /* @__PURE__ */ enumOf('RELATIVE', 'USER_SETTINGS', 'CUSTOM');
export const FieldMetadataSettingsOnClickAction = /* @__PURE__ */ enumOf('COPY', 'OPEN_LINK', 'OPEN_IN_APP');
const CURRENT_FIELD_TYPES = /* @__PURE__ */ enumOf(
  'ACTOR',
  'ADDRESS',
  'ARRAY',
  'BOOLEAN',
  'CURRENCY',
  'DATE',
  'DATE_TIME',
  'EMAILS',
  'FILES',
  'FULL_NAME',
  'LINKS',
  'MORPH_RELATION',
  'MULTI_SELECT',
  'NUMBER',
  'NUMERIC',
  'PHONES',
  'POSITION',
  'RATING',
  'RAW_JSON',
  'RELATION',
  'RICH_TEXT',
  'SELECT',
  'TEXT',
  'TS_VECTOR',
  'UUID',
);
/** Older versions call rich text RICH_TEXT_V2. It is not enumerable, so that `Object.values` lists each type once. */
export const FieldType = /* @__PURE__ */ Object.defineProperty(CURRENT_FIELD_TYPES, 'RICH_TEXT_V2', {
  value: 'RICH_TEXT',
});
export { FieldType as FieldMetadataType };
export const HTTPMethod = /* @__PURE__ */ enumOf('GET', 'POST', 'PUT', 'PATCH', 'DELETE');
export const IndexType = /* @__PURE__ */ enumOf('BTREE', 'GIN');
export const NavigationMenuItemType = /* @__PURE__ */ enumOf(
  'VIEW',
  'FOLDER',
  'LINK',
  'OBJECT',
  'RECORD',
  'PAGE_LAYOUT',
  'AGENT_CHAT_CHANNEL',
  'NATIVE_PAGE',
);
export const ObjectOpenRecordIn = /* @__PURE__ */ enumOf('SIDE_PANEL', 'RECORD_PAGE', 'USER_CHOICE');
export const ObjectRecordGroupByDateGranularity = /* @__PURE__ */ enumOf(
  'DAY',
  'MONTH',
  'QUARTER',
  'YEAR',
  'WEEK',
  'DAY_OF_THE_WEEK',
  'MONTH_OF_THE_YEAR',
  'QUARTER_OF_THE_YEAR',
  'NONE',
);
export const OnDeleteAction = /* @__PURE__ */ enumOf('CASCADE', 'RESTRICT', 'SET_NULL', 'NO_ACTION');
export const PageLayoutTabLayoutMode = /* @__PURE__ */ enumOf('GRID', 'VERTICAL_LIST', 'CANVAS');
export const PageLayoutType = /* @__PURE__ */ enumOf(
  'RECORD_INDEX',
  'RECORD_PAGE',
  'DASHBOARD',
  'STANDALONE_PAGE',
  'RECORD_FORM',
);
export const PageLayoutWidgetVerticalListHeightBehavior = /* @__PURE__ */ enumOf('FIT_CONTENT', 'TAB_VIEWPORT');
export const RelationType = /* @__PURE__ */ enumOf('MANY_TO_ONE', 'ONE_TO_MANY');
export const RowLevelPermissionPredicateGroupLogicalOperator = /* @__PURE__ */ enumOf('AND', 'OR');
export const RowLevelPermissionPredicateOperand = /* @__PURE__ */ enumOf(
  'IS',
  'IS_NOT_NULL',
  'IS_NOT',
  'LESS_THAN_OR_EQUAL',
  'GREATER_THAN_OR_EQUAL',
  'IS_BEFORE',
  'IS_AFTER',
  'CONTAINS',
  'DOES_NOT_CONTAIN',
  'IS_EMPTY',
  'IS_NOT_EMPTY',
  'IS_RELATIVE',
  'IS_IN_PAST',
  'IS_IN_FUTURE',
  'IS_TODAY',
  'VECTOR_SEARCH',
);
export const SYSTEM_VIEW_KEYS = /* @__PURE__ */ enumOf('INDEX', 'FIELDS_WIDGET');
export const ViewCalendarLayout = /* @__PURE__ */ enumOf('DAY', 'WEEK', 'MONTH');
export const ViewFilterGroupLogicalOperator = /* @__PURE__ */ enumOf('AND', 'OR', 'NOT');
export const ViewFilterOperand = /* @__PURE__ */ enumOf(
  'IS',
  'IS_NOT_NULL',
  'IS_NOT',
  'LESS_THAN_OR_EQUAL',
  'GREATER_THAN_OR_EQUAL',
  'IS_BEFORE',
  'IS_AFTER',
  'CONTAINS',
  'DOES_NOT_CONTAIN',
  'IS_EMPTY',
  'IS_NOT_EMPTY',
  'IS_RELATIVE',
  'IS_IN_PAST',
  'IS_IN_FUTURE',
  'IS_TODAY',
  'VECTOR_SEARCH',
);
export const ViewKey = /* @__PURE__ */ enumOf('INDEX');
export const ViewOpenRecordIn = /* @__PURE__ */ enumOf('SIDE_PANEL', 'RECORD_PAGE');
export const ViewSortDirection = /* @__PURE__ */ enumOf('ASC', 'DESC');
export const ViewType = /* @__PURE__ */ enumOf(
  'TABLE',
  'KANBAN',
  'CALENDAR',
  'LIST',
  'FIELDS_WIDGET',
  'TABLE_WIDGET',
  'KANBAN_WIDGET',
  'LIST_WIDGET',
  'CALENDAR_WIDGET',
);
export const ViewVisibility = /* @__PURE__ */ enumOf('WORKSPACE', 'UNLISTED');
export const WidgetType = /* @__PURE__ */ enumOf(
  'VIEW',
  'IFRAME',
  'FIELD',
  'FIELDS',
  'GRAPH',
  'STANDALONE_RICH_TEXT',
  'TIMELINE',
  'TASKS',
  'NOTES',
  'FILES',
  'EMAILS',
  'CALENDAR',
  'FIELD_RICH_TEXT',
  'WORKFLOW',
  'WORKFLOW_VERSION',
  'WORKFLOW_RUN',
  'FRONT_COMPONENT',
  'RECORD_TABLE',
  'EMAIL_THREAD',
  'CALL_RECORDING_SUMMARY',
  'CALL_RECORDING_TRANSCRIPT',
  'MESSAGE_CAMPAIGN_BODY',
  'MESSAGE_CAMPAIGN_DETAILS',
  'FORM_FIELD',
  'CHAT_THREADS',
  'CHAT',
);
export const NumberDataType = { FLOAT: 'float', INT: 'int', BIGINT: 'bigint' } as const;

// Only older versions of twenty-sdk export these.
export const MetadataReadability = /* @__PURE__ */ enumOf('OPEN', 'PRIVATE', 'INHERITED', 'APPLICATION', 'SYSTEM');
export const MetadataWritability = /* @__PURE__ */ enumOf('OPEN', 'APPLICATION', 'SYSTEM');
export const ObjectSharingReach = /* @__PURE__ */ enumOf('ROLE_ACCESS', 'WORKSPACE');
export const PermissionFlag = /* @__PURE__ */ enumOf(
  'API_KEYS_AND_WEBHOOKS',
  'WORKSPACE',
  'WORKSPACE_MEMBERS',
  'ROLES',
  'DATA_MODEL',
  'SECURITY',
  'WORKFLOWS',
  'IMPERSONATE',
  'SSO_BYPASS',
  'APPLICATIONS',
  'MARKETPLACE_APPS',
  'LAYOUTS',
  'BILLING',
  'AI_SETTINGS',
  'AI',
  'VIEWS',
  'UPLOAD_FILE',
  'DOWNLOAD_FILE',
  'SEND_EMAIL_TOOL',
  'HTTP_REQUEST_TOOL',
  'CODE_INTERPRETER_TOOL',
  'IMPORT_CSV',
  'EXPORT_CSV',
  'CONNECTED_ACCOUNTS',
  'PROFILE_INFORMATION',
);
