// The Twenty app whose objects the clients' suite uses. A pet has a field of every type.
import { requireTwenty } from '../../support/twenty-clients.ts';

const { STANDARD_OBJECT } = requireTwenty('twenty-sdk/define');
const PERSON = STANDARD_OBJECT.person.universalIdentifier;
const COMPANY = STANDARD_OBJECT.company.universalIdentifier;

const ids = new Map<string, string>();

/** The universalIdentifier of a part of the app, such as `pet` or `pet.photos`. */
export function idOf(name: string): string {
  if (!ids.has(name)) ids.set(name, `c11e0000-0000-4000-8000-${String(ids.size).padStart(12, '0')}`);
  return ids.get(name) as string;
}

const options = (...values: string[]) =>
  values.map((value, position) => ({ value, label: value, position, color: 'blue' }));

function field(path: string, type: string, more = {}) {
  const name = path.split('.')[1];
  return { universalIdentifier: idOf(path), name, label: name, type, ...more };
}

function toOne(path: string, target: string, otherSide: string, onDelete: string, more = {}) {
  return field(path, 'RELATION', {
    relationTargetObjectMetadataUniversalIdentifier: target,
    relationTargetFieldMetadataUniversalIdentifier: idOf(otherSide),
    universalSettings: { relationType: 'MANY_TO_ONE', joinColumnName: `${path.split('.')[1]}Id`, onDelete },
    ...more,
  });
}

function toMany(path: string, target: string, otherSide: string) {
  return field(path, 'RELATION', {
    relationTargetObjectMetadataUniversalIdentifier: target,
    relationTargetFieldMetadataUniversalIdentifier: idOf(otherSide),
    universalSettings: { relationType: 'ONE_TO_MANY' },
  });
}

const file = (call: string, config: object) =>
  `import { ${call} } from 'twenty-sdk/define';\nexport default ${call}(${JSON.stringify(config)});`;

const object = (name: string, fields: object[]) =>
  file('defineObject', {
    universalIdentifier: idOf(name),
    ...{ nameSingular: name, namePlural: `${name}s`, labelSingular: name, labelPlural: `${name}s` },
    isSearchable: true,
    fields,
  });

const fieldOn = (objectUniversalIdentifier: string, config: object) =>
  file('defineField', { objectUniversalIdentifier, ...config });

/** A function whose clients are built while it loads, as in real apps. */
const handler = (name: string, code: string, trigger = '') => `
  import { CoreApiClient, CoreSchema } from 'twenty-client-sdk/core';
  import { MetadataApiClient } from 'twenty-client-sdk/metadata';
  import { RestApiClient } from 'twenty-client-sdk/rest';
  import { defineLogicFunction } from 'twenty-sdk/define';
  const core = new CoreApiClient();
  const asApplication = new CoreApiClient({ runAs: 'application' });
  const metadata = new MetadataApiClient();
  const rest = new RestApiClient();
  const DOG = CoreSchema.enumPetKindEnum.DOG;
  export default defineLogicFunction({
    universalIdentifier: '${idOf(name)}', name: '${name}', timeoutSeconds: 60, ${trigger} handler: ${code},
  });`;

const morph = { type: 'MORPH_RELATION', morphId: idOf('giver') };

export const APP = {
  'package.json': JSON.stringify({ name: 'shelter', devDependencies: { 'twenty-sdk': '2.57.0' } }),
  'application.ts': file('defineApplication', {
    universalIdentifier: idOf('app'),
    displayName: 'Shelter',
    applicationVariables: { GREETING: { universalIdentifier: idOf('GREETING'), value: 'Hello' } },
  }),
  'role.ts': file('defineApplicationRole', {
    universalIdentifier: idOf('role'),
    label: 'Shelter',
    objectPermissions: [
      { objectUniversalIdentifier: PERSON, canReadObjectRecords: true, canUpdateObjectRecords: true },
    ],
  }),
  'pet.ts': object('pet', [
    field('pet.litter', 'TEXT'),
    field('pet.tag', 'TEXT', { isUnique: true }),
    field('pet.chip', 'UUID'),
    field('pet.isTame', 'BOOLEAN', { defaultValue: true }),
    field('pet.age', 'NUMBER', { universalSettings: { dataType: 'int' } }),
    field('pet.weight', 'NUMBER'),
    field('pet.score', 'NUMERIC'),
    field('pet.seenAt', 'DATE_TIME'),
    field('pet.bornOn', 'DATE'),
    field('pet.kind', 'SELECT', { options: options('CAT', 'DOG', 'BIRD'), defaultValue: "'CAT'" }),
    field('pet.stars', 'RATING', { options: options('RATING_1', 'RATING_2', 'RATING_3', 'RATING_4', 'RATING_5') }),
    field('pet.traits', 'MULTI_SELECT', { options: options('CALM', 'LOUD', 'SHY') }),
    field('pet.tricks', 'ARRAY'),
    field('pet.extra', 'RAW_JSON'),
    field('pet.photos', 'FILES', { universalSettings: { maxNumberOfValues: 3 } }),
    field('pet.vetName', 'FULL_NAME'),
    field('pet.vetEmails', 'EMAILS'),
    field('pet.vetPhones', 'PHONES'),
    field('pet.website', 'LINKS'),
    field('pet.fee', 'CURRENCY'),
    field('pet.home', 'ADDRESS'),
    field('pet.story', 'RICH_TEXT'),
    toOne('pet.owner', PERSON, 'person.pets', 'SET_NULL'),
    toMany('pet.toys', idOf('toy'), 'toy.pet'),
  ]),
  'toy.ts': object('toy', [
    toOne('toy.pet', idOf('pet'), 'pet.toys', 'CASCADE'),
    toOne('toy.giverPerson', PERSON, 'person.givenToys', 'SET_NULL', morph),
    toOne('toy.giverCompany', COMPANY, 'company.givenToys', 'SET_NULL', morph),
  ]),
  'person-pets.ts': fieldOn(PERSON, toMany('person.pets', idOf('pet'), 'pet.owner')),
  'person-toys.ts': fieldOn(PERSON, toMany('person.givenToys', idOf('toy'), 'toy.giverPerson')),
  'company-toys.ts': fieldOn(COMPANY, toMany('company.givenToys', idOf('toy'), 'toy.giverCompany')),
  'adopt.ts': handler(
    'adopt',
    `async ({ name }) => {
      const fieldMetadataUniversalIdentifier = '${idOf('pet.photos')}';
      const photo = await metadata.uploadFile({ fileBuffer: Buffer.from(name), filename: 'a.txt', fieldMetadataUniversalIdentifier });
      const { createPet: pet } = await core.mutation({
        createPet: {
          __args: { data: { name, kind: DOG, photos: [{ fileId: photo.id, label: 'a.txt' }] } },
          __scalar: true, createdBy: { source: true, name: true }, photos: { url: true },
        },
      });
      const counted = await asApplication.query({ pets: { __args: { first: 0, filter: { name: { eq: name } } }, totalCount: true } });
      const { findOneApplication: app } = await metadata.query({
        findOneApplication: { __args: { universalIdentifier: '${idOf('app')}' }, applicationVariables: { key: true, value: true } },
      });
      return {
        pet,
        count: counted.pets.totalCount,
        byRest: (await rest.get('/rest/pets/' + pet.id)).data.pet.name,
        photo: await (await fetch(pet.photos[0].url)).text(),
        variables: app.applicationVariables,
        refusal: await core.query({ companies: { totalCount: true } }).catch(({ errors }) => errors[0]),
        route: await rest.post('/s/count-pets', { name }),
      };
    }`,
  ),
  'count-pets.ts': handler(
    'count-pets',
    `({ body }) => core.query({ pets: { __args: { filter: { name: { eq: body.name } } }, totalCount: true } })`,
    `httpRouteTriggerSettings: { path: '/count-pets', httpMethod: 'POST', isAuthRequired: true },`,
  ),
};
