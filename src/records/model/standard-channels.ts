// Twenty's standard objects for calendars and mail.

import { type Entries, field, files, flag, select, systemObject, toOne, withDefault } from './standard-builders.ts';

const channel = (reverse: string, visibilities: Record<string, string>): Entries => ({
  handle: 'TEXT',
  visibility: select({ ...visibilities, SHARE_EVERYTHING: 'orange' }, withDefault('SHARE_EVERYTHING')),
  isContactAutoCreationEnabled: flag(true),
  isSyncEnabled: flag(true),
  syncStatus: select({
    ...{ ONGOING: 'yellow', NOT_SYNCED: 'blue', ACTIVE: 'green' },
    ...{ FAILED_INSUFFICIENT_PERMISSIONS: 'red', FAILED_UNKNOWN: 'red' },
  }),
  syncedAt: 'DATE_TIME',
  connectedAccount: toOne('connectedAccount', reverse, 'CASCADE'),
});

const participant = (reverse: string): Entries => ({
  handle: 'TEXT',
  displayName: 'TEXT',
  person: toOne('person', reverse, 'SET_NULL'),
  workspaceMember: toOne('workspaceMember', reverse, 'SET_NULL'),
});

export const CALENDAR = [
  systemObject(
    'calendarEvent',
    { icon: 'IconCalendar', labelField: 'title' },
    {
      title: 'TEXT',
      description: 'TEXT',
      location: 'TEXT',
      startsAt: 'DATE_TIME',
      endsAt: 'DATE_TIME',
      isCanceled: flag(false),
      isFullDay: flag(false),
      externalCreatedAt: 'DATE_TIME',
      externalUpdatedAt: 'DATE_TIME',
      iCalUid: field('TEXT', { label: 'iCal UID' }),
      conferenceSolution: 'TEXT',
      conferenceLink: 'LINKS',
    },
  ),
  systemObject(
    'calendarEventParticipant',
    { icon: 'IconCalendar', labelField: 'handle' },
    {
      ...participant('calendarEventParticipants'),
      isOrganizer: flag(false),
      responseStatus: select(
        { NEEDS_ACTION: 'orange', DECLINED: 'red', TENTATIVE: 'yellow', ACCEPTED: 'green' },
        withDefault('NEEDS_ACTION'),
      ),
      calendarEvent: toOne('calendarEvent', 'calendarEventParticipants', 'CASCADE'),
    },
  ),
  systemObject(
    'calendarChannel',
    { icon: 'IconCalendar', labelField: 'handle' },
    channel('calendarChannels', { METADATA: 'green' }),
  ),
  systemObject(
    'calendarChannelEventAssociation',
    { icon: 'IconCalendar' },
    {
      eventExternalId: 'TEXT',
      recurringEventExternalId: 'TEXT',
      // Not a relation: newer apps give the id of a channel that is no record.
      calendarChannelId: 'UUID',
      calendarEvent: toOne('calendarEvent', 'calendarChannelEventAssociations', 'CASCADE'),
    },
  ),
  systemObject(
    'callRecording',
    { icon: 'IconVideo', labelField: 'title' },
    {
      title: 'TEXT',
      status: select(
        {
          ...{ SCHEDULED: 'sky', JOINING: 'blue', RECORDING: 'red', PROCESSING: 'orange', COMPLETED: 'green' },
          // FAILED_UNKNOWN is the older name of FAILED.
          ...{ FAILED: 'gray', NOT_RECORDED: 'gray', FAILED_UNKNOWN: 'gray' },
        },
        withDefault('SCHEDULED'),
      ),
      recordingRequestStatus: select({ REQUESTED: 'sky', CANCELED: 'gray' }, withDefault('REQUESTED')),
      applicationId: 'UUID',
      externalBotId: 'TEXT',
      externalRecordingId: 'TEXT',
      startedAt: 'DATE_TIME',
      endedAt: 'DATE_TIME',
      video: files(1),
      audio: files(1),
      transcript: 'RAW_JSON',
      summary: 'RICH_TEXT',
      calendarEvent: toOne('calendarEvent', 'callRecordings', 'SET_NULL'),
    },
  ),
];

export const MESSAGES = [
  systemObject('messageThread', { icon: 'IconMessage', labelField: 'subject' }, { subject: 'TEXT' }),
  systemObject(
    'message',
    { icon: 'IconMessage', labelField: 'subject' },
    {
      subject: 'TEXT',
      text: 'TEXT',
      headerMessageId: 'TEXT',
      receivedAt: 'DATE_TIME',
      isDraft: flag(false),
      messageThread: toOne('messageThread', 'messages', 'CASCADE'),
    },
  ),
  systemObject(
    'messageParticipant',
    { icon: 'IconUserCircle', labelField: 'handle' },
    {
      ...participant('messageParticipants'),
      role: select({ FROM: 'green', TO: 'blue', CC: 'orange', BCC: 'red', REPLY_TO: 'purple' }, withDefault('FROM')),
      message: toOne('message', 'messageParticipants', 'CASCADE'),
    },
  ),
  systemObject(
    'messageChannel',
    { icon: 'IconMessage', labelField: 'handle' },
    {
      ...channel('messageChannels', { METADATA: 'green', SUBJECT: 'blue' }),
      type: select({ EMAIL: 'green', SMS: 'blue' }, withDefault('EMAIL')),
    },
  ),
  systemObject(
    'messageChannelMessageAssociation',
    { icon: 'IconMessage', unique: [['messageChannelId', 'message']] },
    {
      messageExternalId: 'TEXT',
      messageThreadExternalId: 'TEXT',
      direction: select({ INCOMING: 'green', OUTGOING: 'blue' }, withDefault('INCOMING')),
      messageChannelId: 'UUID',
      message: toOne('message', 'messageChannelMessageAssociations', 'CASCADE'),
      messageThread: toOne('messageThread', 'messageChannelMessageAssociations', 'CASCADE'),
    },
  ),
];
