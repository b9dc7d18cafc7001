import { defineField, FieldType, RelationType, STANDARD_OBJECT } from 'twenty-sdk/define';
import { PERSON_SIGNUPS_FIELD, SIGNUP_OBJECT, SIGNUP_PERSON_FIELD } from './identifiers.ts';

// The other side of a signup's `person`.
export default defineField({
  universalIdentifier: PERSON_SIGNUPS_FIELD,
  objectUniversalIdentifier: STANDARD_OBJECT.person.universalIdentifier,
  type: FieldType.RELATION,
  name: 'signups',
  label: 'Signups',
  relationTargetObjectMetadataUniversalIdentifier: SIGNUP_OBJECT,
  relationTargetFieldMetadataUniversalIdentifier: SIGNUP_PERSON_FIELD,
  universalSettings: { relationType: RelationType.ONE_TO_MANY },
});
