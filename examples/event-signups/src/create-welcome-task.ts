import { CoreApiClient } from 'twenty-client-sdk/core';
import { defineLogicFunction } from 'twenty-sdk/define';
import {
  type DatabaseEventPayload,
  type ObjectRecordCreateEvent,
  RetryableLogicFunctionError,
} from 'twenty-sdk/logic-function';

interface Signup {
  id: string;
  name: string;
  personId: string | null;
}

const client = new CoreApiClient();

async function createTask({ id, name: event, personId }: Signup) {
  const { person } = await client.query({
    person: {
      __args: { filter: { id: { eq: personId } } },
      name: { firstName: true },
      emails: { primaryEmail: true },
    },
  });
  const title = `Welcome ${person.name.firstName || person.emails.primaryEmail} to ${event}`;
  // The task and its link to the person take the signup's id, so that a second attempt finds them again.
  await client.mutation({ createTask: { __args: { upsert: true, data: { id, title } }, id: true } });
  await client.mutation({
    createTaskTarget: { __args: { upsert: true, data: { id, taskId: id, targetPersonId: personId } }, id: true },
  });
  return { taskId: id, title };
}

async function handler({ properties: { after: signup } }: DatabaseEventPayload<ObjectRecordCreateEvent<Signup>>) {
  if (!signup.personId) return { skipped: 'The signup has no person' };
  return createTask(signup).catch((error) => {
    // An error with `errors` is the API's refusal, which would be the same next time. Others, such as a 503, may pass.
    throw error.errors ? error : new RetryableLogicFunctionError(error.message);
  });
}

export default defineLogicFunction({
  universalIdentifier: '2be1ff17-529a-464a-9f7f-99549905326e',
  name: 'create-welcome-task',
  timeoutSeconds: 30,
  databaseEventTriggerSettings: { eventName: 'signup.created' },
  handler,
});
