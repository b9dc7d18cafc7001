import { defineObject, FieldType, OnDeleteAction, RelationType, STANDARD_OBJECT } from 'twenty-sdk/define';
import { PERSON_SIGNUPS_FIELD, SIGNUP_OBJECT, SIGNUP_PERSON_FIELD } from './identifiers.ts';

const EVENT_NAME_FIELD = 'c80c241f-b251-4391-abd8-6c2efdf4b2e1';

export default defineObject({
  universalIdentifier: SIGNUP_OBJECT,
  nameSingular: 'signup',
  namePlural: 'signups',
  labelSingular: 'Signup',
  labelPlural: 'Signups',
  labelIdentifierFieldMetadataUniversalIdentifier: EVENT_NAME_FIELD,
  fields: [
    { universalIdentifier: EVENT_NAME_FIELD, type: FieldType.TEXT, name: 'name', label: 'Event' },
    {
      universalIdentifier: '27233010-9924-4cf4-b368-63ce8d2e8e88',
      type: FieldType.TEXT,
      name: 'externalId',
      label: 'Id at the ticketing service',
      isUnique: true,
    },
    {
      universalIdentifier: '95b54c54-bb04-481c-8223-fe35d6c4fc65',
      type: FieldType.NUMBER,
      name: 'seats',
      label: 'Seats',
    },
    {
      universalIdentifier: SIGNUP_PERSON_FIELD,
      type: FieldType.RELATION,
      name: 'person',
      label: 'Person',
      relationTargetObjectMetadataUniversalIdentifier: STANDARD_OBJECT.person.universalIdentifier,
      relationTargetFieldMetadataUniversalIdentifier: PERSON_SIGNUPS_FIELD,
      universalSettings: {
        relationType: RelationType.MANY_TO_ONE,
        joinColumnName: 'personId',
        onDelete: OnDeleteAction.CASCADE,
      },
    },
  ],
});
