import { defineApplicationRole, STANDARD_OBJECT } from 'twenty-sdk/define';
import { SIGNUP_OBJECT } from './identifiers.ts';

const { person, task, taskTarget } = STANDARD_OBJECT;
const objects = [SIGNUP_OBJECT, person.universalIdentifier, task.universalIdentifier, taskTarget.universalIdentifier];

export default defineApplicationRole({
  universalIdentifier: '7b8e6c48-233f-42f4-a4fe-6df02485b950',
  label: 'Event signups',
  canReadAllObjectRecords: false,
  canUpdateAllObjectRecords: false,
  canSoftDeleteAllObjectRecords: false,
  canDestroyAllObjectRecords: false,
  objectPermissions: objects.map((objectUniversalIdentifier) => ({
    objectUniversalIdentifier,
    canReadObjectRecords: true,
    canUpdateObjectRecords: true,
  })),
});
