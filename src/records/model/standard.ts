// Twenty's standard objects, without the system fields that every object gets. They also have what Twenty has since
// dropped and older apps still use. Unlike in Twenty, no field is required, so that an app can create any record alone.

import type { Definitions } from '../definitions/types.ts';
import {
  type Entry,
  field,
  files,
  morph,
  object,
  select,
  systemObject,
  toOne,
  withDefault,
} from './standard-builders.ts';
import { CALENDAR, MESSAGES } from './standard-channels.ts';

export { STANDARD_APPLICATION as STANDARD_APP_ID } from '../../sdk/twenty/id-table.ts';

const body = field('RICH_TEXT', { label: 'Body' });
const linkedinLink = field('LINKS', { label: 'LinkedIn' });
const xLink = field('LINKS', { label: 'X' });

const TARGETS = { person: 'CASCADE', company: 'CASCADE', opportunity: 'CASCADE' } as const;

/** The junction between notes or tasks and what they are about. */
const targetsOf = (parent: 'note' | 'task'): Definitions =>
  systemObject(
    `${parent}Target`,
    {
      icon: 'IconCheckbox',
      unique: ['targetPerson', 'targetCompany', 'targetOpportunity'].map((target) => [parent, target]),
    },
    { [parent]: toOne(parent, `${parent}Targets`, 'CASCADE'), target: morph(`${parent}Targets`, TARGETS) },
  );

const CRM = [
  object(
    'person',
    {
      namePlural: 'people',
      icon: 'IconUser',
      labelField: 'name',
      imageField: 'avatarFile',
      search: ['name', 'emails', 'phones', 'jobTitle'],
    },
    {
      name: 'FULL_NAME',
      emails: field('EMAILS', { isUnique: true }),
      phones: 'PHONES',
      jobTitle: 'TEXT',
      city: 'TEXT',
      linkedinLink,
      xLink,
      avatarUrl: field('TEXT', { label: 'Avatar URL', isSystem: true }),
      avatarFile: files(1),
      company: toOne('company', 'people', 'SET_NULL'),
    },
  ),
  object(
    'company',
    { namePlural: 'companies', icon: 'IconBuildingSkyscraper', labelField: 'name', search: ['name', 'domainName'] },
    {
      name: 'TEXT',
      domainName: field('LINKS', { isUnique: true }),
      address: 'ADDRESS',
      employees: 'NUMBER',
      linkedinLink,
      xLink,
      annualRevenue: 'CURRENCY',
      annualRecurringRevenue: field('CURRENCY', { label: 'ARR' }),
      idealCustomerProfile: field('BOOLEAN', { label: 'ICP', ...withDefault(false) }),
      accountOwner: toOne('workspaceMember', 'accountOwnerForCompanies', 'SET_NULL'),
    },
  ),
  object(
    'opportunity',
    { namePlural: 'opportunities', icon: 'IconTargetArrow', labelField: 'name' },
    {
      name: 'TEXT',
      amount: 'CURRENCY',
      closeDate: 'DATE_TIME',
      stage: select(
        { NEW: 'red', SCREENING: 'purple', MEETING: 'sky', PROPOSAL: 'turquoise', CUSTOMER: 'yellow' },
        withDefault('NEW'),
      ),
      company: toOne('company', 'opportunities', 'SET_NULL'),
      pointOfContact: toOne('person', 'pointOfContactForOpportunities', 'SET_NULL'),
      owner: toOne('workspaceMember', 'ownedOpportunities', 'SET_NULL'),
    },
  ),
  object(
    'note',
    { icon: 'IconNotes', labelField: 'title', search: ['title', 'bodyV2'] },
    { title: 'TEXT', bodyV2: body },
  ),
  object(
    'task',
    { icon: 'IconCheckbox', labelField: 'title', search: ['title', 'bodyV2'] },
    {
      title: 'TEXT',
      bodyV2: body,
      dueAt: field('DATE_TIME', { label: 'Due date' }),
      status: select({ TODO: 'sky', IN_PROGRESS: 'purple', DONE: 'green' }, { default: { value: 'TODO' } }),
      assignee: toOne('workspaceMember', 'assignedTasks', 'SET_NULL'),
    },
  ),
  targetsOf('note'),
  targetsOf('task'),
  systemObject(
    'attachment',
    { icon: 'IconFileImport', labelField: 'name' },
    {
      name: 'TEXT',
      file: files(1),
      fullPath: 'TEXT',
      fileCategory: select(
        {
          ...{ ARCHIVE: 'gray', AUDIO: 'pink', IMAGE: 'yellow', PRESENTATION: 'orange' },
          ...{ SPREADSHEET: 'turquoise', TEXT_DOCUMENT: 'blue', VIDEO: 'purple', OTHER: 'gray' },
        },
        withDefault('OTHER'),
      ),
      target: morph('attachments', { ...TARGETS, note: 'SET_NULL', task: 'SET_NULL', message: 'CASCADE' }),
    },
  ),
  systemObject(
    'timelineActivity',
    { namePlural: 'timelineActivities', icon: 'IconTimelineEvent', labelField: 'name' },
    {
      name: 'TEXT',
      happensAt: field('DATE_TIME', { isNullable: false, default: { computed: 'now' } }),
      properties: 'RAW_JSON',
      timelineActivityTypeId: 'UUID',
      timelineActivityTypeSnapshot: 'RAW_JSON',
      linkedRecordCachedName: 'TEXT',
      linkedRecordId: 'UUID',
      linkedObjectMetadataId: 'UUID',
      workspaceMember: toOne('workspaceMember', 'timelineActivities', 'CASCADE'),
      target: morph('timelineActivities', { ...TARGETS, note: 'SET_NULL', task: 'SET_NULL' }),
    },
  ),
];

const setting = (value: string): Entry => field('TEXT', { isSystem: true, ...withDefault(value) });
const format = (colors: Record<string, string>): Entry =>
  select({ SYSTEM: 'turquoise', ...colors }, { isSystem: true, ...withDefault('SYSTEM') });

const MEMBERS = [
  systemObject(
    'workspaceMember',
    { icon: 'IconUserCircle', labelField: 'name', imageField: 'avatarUrl', search: ['name', 'userEmail'] },
    {
      name: 'FULL_NAME',
      userEmail: field('TEXT', { isSystem: true, isUnique: true }),
      userId: field('UUID', { isSystem: true }),
      jobTitle: field('TEXT', { isSystem: true }),
      avatarUrl: field('TEXT', { label: 'Avatar URL', isSystem: true }),
      locale: setting('en'),
      timeZone: setting('system'),
      colorScheme: setting('System'),
      uiScale: setting('Default'),
      openRecordIn: setting('SIDE_PANEL'),
      calendarStartDay: field('NUMBER', { isSystem: true, settings: { dataType: 'int' }, ...withDefault(7) }),
      dateFormat: format({ MONTH_FIRST: 'red', DAY_FIRST: 'purple', YEAR_FIRST: 'sky' }),
      timeFormat: format({ HOUR_24: 'red', HOUR_12: 'purple' }),
      numberFormat: format({
        COMMAS_AND_DOT: 'blue',
        SPACES_AND_COMMA: 'green',
        DOTS_AND_COMMA: 'orange',
        APOSTROPHE_AND_DOT: 'purple',
      }),
    },
  ),
  systemObject(
    'blocklist',
    { icon: 'IconForbid2', labelField: 'handle' },
    { handle: 'TEXT', workspaceMember: toOne('workspaceMember', 'blocklist', 'SET_NULL') },
  ),
  // Without Twenty's fields for tokens, since any app may read a system object.
  systemObject(
    'connectedAccount',
    { icon: 'IconAt', labelField: 'handle' },
    {
      handle: 'TEXT',
      handleAliases: 'TEXT',
      provider: 'TEXT',
      scopes: 'ARRAY',
      authFailedAt: 'DATE_TIME',
      accountOwner: toOne('workspaceMember', 'connectedAccounts', 'CASCADE'),
    },
  ),
];

const ALL = [...CRM, ...MEMBERS, ...CALENDAR, ...MESSAGES];

export const STANDARD: Definitions = {
  objects: ALL.flatMap(({ objects }) => objects),
  fields: ALL.flatMap(({ fields }) => fields),
  indexes: ALL.flatMap(({ indexes }) => indexes),
};
