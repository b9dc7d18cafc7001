// The part of Twenty's metadata schema that logicfn can answer. The names are those of twenty-client-sdk 2.57.

import { LazySchema } from '../graphql/lazy-schema.ts';
import { enumOf, input, output, type TypeDefinition } from '../graphql/type-definition.ts';
import { FIELD_TYPES } from '../model/field-types.ts';

const each = (names: string, type: string): Record<string, string> =>
  Object.fromEntries(names.split(' ').map((name) => [name, type]));

const TIMES = each('createdAt updatedAt', 'DateTime!');

const ENTITY = {
  ...each('id applicationId', 'UUID!'),
  universalIdentifier: 'String!',
  ...each('description icon', 'String'),
  ...TIMES,
  ...each('isCustom isActive isSystem isSearchable isUIReadOnly isUIEditable', 'Boolean!'),
  ...each('isAuditLogged isLabelSyncedWithName', 'Boolean!'),
};

const FIELD_SETTINGS = {
  ...each('description icon', 'String'),
  ...each('isActive isNullable isUnique isSearchable isLabelSyncedWithName', 'Boolean'),
  ...each('defaultValue options settings', 'JSON'),
};

const filterOf = (name: string, ids: string, flags: string): TypeDefinition =>
  input({
    ...each('and or', `[${name}!]`),
    ...each(ids, 'UUIDFilterComparison'),
    ...each(`isActive isCustom isSystem isUIEditable isUIReadOnly ${flags}`.trim(), 'BooleanFieldComparison'),
  });

const connectionOf = (node: string): TypeDefinition => output({ edges: `[${node}Edge!]!`, pageInfo: 'PageInfo!' });

const edgeOf = (node: string): TypeDefinition => output({ node: `${node}!`, cursor: 'ConnectionCursor!' });

const FIELDS_ARGS = { paging: 'CursorPaging', filter: 'FieldFilter' };

const OBJECT_TYPES = {
  Object: output({
    ...ENTITY,
    ...each('nameSingular namePlural labelSingular labelPlural', 'String!'),
    ...each('color shortcut', 'String'),
    ...each('isRemote isUICreatable', 'Boolean!'),
    ...each('labelIdentifierFieldMetadataId imageIdentifierFieldMetadataId', 'UUID'),
    fieldsList: '[Field!]!',
    fields: { type: 'ObjectFieldsConnection!', args: FIELDS_ARGS },
    // Always null. They are here because `__scalar` in Twenty's client asks for them.
    duplicateCriteria: '[[String!]!]',
    disabledObjectPermissionActions: '[String!]',
    openRecordIn: 'String',
  }),
  Field: output({
    ...ENTITY,
    ...each('name label', 'String!'),
    type: 'FieldMetadataType!',
    ...each('isNullable isUnique', 'Boolean!'),
    ...each('defaultValue options settings', 'JSON'),
    objectMetadataId: 'UUID!',
    object: 'Object',
    morphId: 'UUID',
    relation: 'Relation',
    morphRelations: '[Relation!]',
    // Always null, as on Object.
    disabledFieldPermissionActions: '[String!]',
    isSystemSideEffect: 'Boolean',
  }),
  Relation: output({
    type: 'RelationType!',
    ...each('sourceObjectMetadata targetObjectMetadata', 'Object!'),
    ...each('sourceFieldMetadata targetFieldMetadata', 'Field!'),
  }),
  RelationType: enumOf(['MANY_TO_ONE', 'ONE_TO_MANY']),
  FieldMetadataType: enumOf(FIELD_TYPES),
  ObjectConnection: connectionOf('Object'),
  ObjectEdge: edgeOf('Object'),
  ObjectFieldsConnection: connectionOf('Field'),
  FieldConnection: connectionOf('Field'),
  FieldEdge: edgeOf('Field'),
  PageInfo: output({
    ...each('hasNextPage hasPreviousPage', 'Boolean'),
    ...each('startCursor endCursor', 'ConnectionCursor'),
  }),
  CursorPaging: input({ ...each('first last', 'Int'), ...each('after before', 'ConnectionCursor') }),
  ObjectFilter: filterOf('ObjectFilter', 'id universalIdentifier', 'isSearchable isRemote isUICreatable'),
  FieldFilter: filterOf('FieldFilter', 'id objectMetadataId', ''),
  UUIDFilterComparison: input({ ...each('eq neq', 'UUID'), ...each('in notIn', '[UUID!]') }),
  BooleanFieldComparison: input(each('is isNot', 'Boolean')),
  CreateOneFieldMetadataInput: input({ field: 'CreateFieldInput!' }),
  CreateFieldInput: input({
    objectMetadataId: 'UUID!',
    ...each('name label', 'String!'),
    type: 'FieldMetadataType!',
    ...FIELD_SETTINGS,
    relationCreationPayload: 'JSON',
  }),
  UpdateOneFieldMetadataInput: input({ id: 'UUID!', update: 'UpdateFieldInput!' }),
  UpdateFieldInput: input({ ...each('name label', 'String'), ...FIELD_SETTINGS }),
};

const VARIABLE = { id: 'UUID!', ...each('key description', 'String!'), ...each('isSecret isRequired', 'Boolean!') };

const APPLICATION_TYPES = {
  User: output({ id: 'UUID!', workspaceMember: 'WorkspaceMember', currentWorkspace: 'Workspace' }),
  WorkspaceMember: output(each('id userId', 'UUID!')),
  // `logo` is always null: a workspace has none.
  Workspace: output({ id: 'UUID!', ...each('displayName logo', 'String'), workspaceUrls: 'WorkspaceUrls!' }),
  WorkspaceUrls: output({ customUrl: 'String', subdomainUrl: 'String!' }),
  Application: output({
    id: 'UUID!',
    ...each('universalIdentifier name', 'String!'),
    ...each('description version', 'String'),
    applicationVariables: '[ApplicationVariable!]!',
    applicationRegistrationId: 'UUID',
    applicationRegistration: 'ApplicationRegistrationSummary',
    objects: '[Object!]!',
    frontComponents: '[FrontComponent!]!',
    commandMenuItems: '[CommandMenuItem!]!',
  }),
  ApplicationVariable: output({ ...VARIABLE, value: 'String!' }),
  ApplicationRegistrationSummary: output({ id: 'UUID!' }),
  ApplicationRegistration: output({ id: 'UUID!', ...each('universalIdentifier name', 'String!') }),
  ApplicationRegistrationVariable: output({ ...VARIABLE, value: 'String', isFilled: 'Boolean!' }),
  UpdateApplicationRegistrationVariableInput: input({
    id: 'String!',
    update: 'UpdateApplicationRegistrationVariablePayload!',
  }),
  UpdateApplicationRegistrationVariablePayload: input({ value: 'String', resetValue: 'Boolean' }),
};

const FILE_TYPES = {
  FileFolder: enumOf(['FilesField']),
  FileUploadTarget: output({ fileId: 'UUID!', ...each('uploadUrl contentType', 'String!'), expiresAt: 'DateTime!' }),
  FileWithSignedUrl: output({ id: 'UUID!', ...each('path url', 'String!'), size: 'Float!', createdAt: 'DateTime!' }),
};

const UI_ENTITY = { ...each('id universalIdentifier applicationId', 'UUID'), ...TIMES };

/** logicfn has none of these, so each list of them is empty. */
const ABSENT_TYPES = {
  CalendarChannel: output({
    ...each('id connectedAccountId', 'UUID!'),
    ...each('handle syncStatus syncStage visibility', 'String!'),
    isSyncEnabled: 'Boolean!',
    syncedAt: 'DateTime',
    ...TIMES,
  }),
  FrontComponent: output({ ...UI_ENTITY, ...each('name componentName description', 'String'), isHeadless: 'Boolean!' }),
  PageLayout: output({
    ...UI_ENTITY,
    name: 'String!',
    type: 'PageLayoutType!',
    objectMetadataId: 'UUID',
    tabs: '[PageLayoutTab!]',
  }),
  PageLayoutType: enumOf(['DASHBOARD', 'RECORD_FORM', 'RECORD_INDEX', 'RECORD_PAGE', 'STANDALONE_PAGE']),
  PageLayoutTab: output({ ...UI_ENTITY, title: 'String!', icon: 'String', position: 'Float!', pageLayoutId: 'UUID!' }),
  CommandMenuItem: output({
    ...UI_ENTITY,
    ...each('label shortLabel icon', 'String'),
    ...each('isActive isPinned', 'Boolean!'),
    frontComponentId: 'UUID',
    frontComponent: 'FrontComponent',
  }),
};

const QUERIES = {
  objects: { type: 'ObjectConnection!', args: { paging: 'CursorPaging', filter: 'ObjectFilter' } },
  object: { type: 'Object!', args: { id: 'UUID!' } },
  fields: { type: 'FieldConnection!', args: FIELDS_ARGS },
  field: { type: 'Field!', args: { id: 'UUID!' } },
  currentUser: 'User!',
  currentWorkspace: 'Workspace!',
  findOneApplication: { type: 'Application!', args: each('id universalIdentifier', 'UUID') },
  findManyApplications: '[Application!]!',
  findApplicationRegistrationByUniversalIdentifier: {
    type: 'ApplicationRegistration!',
    args: { universalIdentifier: 'String!' },
  },
  findApplicationRegistrationVariables: {
    type: '[ApplicationRegistrationVariable!]!',
    args: { applicationRegistrationId: 'String!' },
  },
  myCalendarChannels: { type: '[CalendarChannel!]!', args: { connectedAccountId: 'UUID' } },
  frontComponents: '[FrontComponent!]!',
  getPageLayouts: { type: '[PageLayout!]!', args: { objectMetadataId: 'String', pageLayoutType: 'PageLayoutType' } },
  getPageLayoutTabs: { type: '[PageLayoutTab!]!', args: { pageLayoutId: 'String!' } },
  commandMenuItems: '[CommandMenuItem!]!',
};

const MUTATIONS = {
  createOneField: { type: 'Field!', args: { input: 'CreateOneFieldMetadataInput!' } },
  updateOneField: { type: 'Field!', args: { input: 'UpdateOneFieldMetadataInput!' } },
  updateOneApplicationVariable: { type: 'Boolean!', args: { ...each('key value', 'String!'), applicationId: 'UUID' } },
  updateApplicationRegistrationVariable: {
    type: 'ApplicationRegistrationVariable!',
    args: { input: 'UpdateApplicationRegistrationVariableInput!' },
  },
  createFileUpload: {
    type: 'FileUploadTarget!',
    args: {
      filename: 'String!',
      size: 'Float!',
      fileFolder: 'FileFolder!',
      ...each('fieldMetadataId fieldMetadataUniversalIdentifier', 'String'),
    },
  },
  completeFileUpload: { type: 'FileWithSignedUrl!', args: { fileId: 'String!' } },
};

export type RootName = keyof typeof QUERIES | keyof typeof MUTATIONS;

const scalar: TypeDefinition = { kind: 'scalar' };

export const METADATA_SCHEMA = new LazySchema(
  new Map(
    Object.entries({
      Query: output(QUERIES),
      Mutation: output(MUTATIONS),
      ...OBJECT_TYPES,
      ...APPLICATION_TYPES,
      ...FILE_TYPES,
      ...ABSENT_TYPES,
      ...{ UUID: scalar, DateTime: scalar, JSON: scalar, ConnectionCursor: scalar },
    }),
  ),
);
