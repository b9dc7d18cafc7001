import { randomUUID } from 'node:crypto';
import { afterAll, describe, expect, test } from 'vitest';
import { serveMetadata } from '../../src/records/metadata/serve.ts';
import { type Json, startTestServer } from '../support/server.ts';
import { requireTwenty } from '../support/twenty-clients.ts';
import { SENDERS, twentyApp, twentyFunction, twentyRoute } from './access-apps.ts';
import { graphqlCaller, objectFile } from './graphql-support.ts';
import { definition, newWorkspace } from './harness.ts';
import { tokenWithRole } from './rest-support.ts';

const server = await startTestServer();
afterAll(() => server.close());

const CLIENT = `import { MetadataApiClient } from 'twenty-client-sdk/metadata';`;
const declared = (name: string, settings: object = {}) => ({ [name]: { universalIdentifier: name, ...settings } });

const SHOP = {
  ...twentyApp('shop', {
    applicationVariables: {
      ...declared('COLOR', { value: 'red' }),
      ...declared('HOOK_ID'),
      ...declared('TOKEN', { isSecret: true }),
      ...declared('TWENTY_API_URL'),
    },
    serverVariables: { SHARED: { isSecret: false } },
  }),
  'token.ts': twentyFunction('shop-token', '() => token', '', 'const token = process.env.TWENTY_API_KEY;'),
  'env.ts': twentyFunction('env', '({ name }) => process.env[name] ?? null'),
  'me.ts': twentyRoute(
    'me',
    `() => new MetadataApiClient().query({ currentUser: { id: true, workspaceMember: { id: true }, currentWorkspace: { workspaceUrls: { customUrl: true, subdomainUrl: true } } } })`,
    CLIENT,
  ),
  'install.ts': `import { definePostInstallLogicFunction } from 'twenty-sdk/define'; ${CLIENT}
    export default definePostInstallLogicFunction({ universalIdentifier: 'install', name: 'install', handler: () =>
      new MetadataApiClient().mutation({ updateOneApplicationVariable: { __args: { key: 'HOOK_ID', value: 'from the hook' } } }) });`,
};
const deployed = await server.deploy(SHOP, { variables: { TOKEN: 'very-secret-value' } });
await server.deploy({
  'package.json': '{"name": "zoo"}',
  'keeper.ts': objectFile('keeper', []),
  'pet.ts': objectFile('pet', [
    { name: 'species', type: 'SELECT', options: ['CAT', 'DOG'], defaultValue: 'CAT' },
    { name: 'keeper', type: 'RELATION', target: 'keeper', inverse: 'pets' },
  ]),
});

const callerWith = (key: string, prefix = '') => graphqlCaller(`${server.url}${prefix}/metadata`, key);
const admin = callerWith(server.operatorKey);
const shopToken = (await server.invoke('shop-token')).data;
const shop = callerWith(shopToken);
const manager = callerWith(await tokenWithRole(server, 'manager', { canUpdateAllSettings: true }));
const records = graphqlCaller(`${server.url}/graphql`, server.operatorKey);

const nodes = ({ edges }: Json): Json[] => edges.map(({ node }: Json) => node);
const named = (list: Json[], wanted: string): Json =>
  list.find(({ name, nameSingular, key }) => (name ?? nameSingular ?? key) === wanted);
const env = async (name: string): Promise<string> => (await server.invoke('env', { name })).data;
const UUID = expect.stringMatching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);

const { objects } = await shop.data('{ objects { edges { node { id nameSingular } } } }');
const petId: string = named(nodes(objects), 'pet').id;

describe('objects and fields', () => {
  test("Twenty's own client reads them, with every scalar", async () => {
    const { MetadataApiClient } = requireTwenty('twenty-client-sdk/metadata');
    const client = new MetadataApiClient({
      url: `${server.url}/metadata`,
      headers: { Authorization: `Bearer ${shopToken}` },
    });
    const relation = { type: true, targetObjectMetadata: { nameSingular: true }, targetFieldMetadata: { name: true } };
    const answer = await client.query({
      objects: {
        __args: { paging: { first: 1000 }, filter: { isActive: { is: true } } },
        edges: {
          node: {
            __scalar: true,
            isCustom: true,
            fieldsList: { __scalar: true, isCustom: true, relation, morphRelations: relation },
          },
        },
      },
    });
    const pet = named(nodes(answer.objects), 'pet');
    expect(pet).toMatchObject({ namePlural: 'pets', labelSingular: 'Pet', isCustom: true, applicationId: UUID });
    expect(named(pet.fieldsList, 'name').id).toBe(pet.labelIdentifierFieldMetadataId);
    expect(named(pet.fieldsList, 'species')).toMatchObject({
      ...{ type: 'SELECT', defaultValue: "'CAT'", objectMetadataId: petId, isCustom: true, relation: null },
      options: [{ value: 'CAT' }, { value: 'DOG' }],
    });
    expect(named(pet.fieldsList, 'keeper')).toMatchObject({
      settings: { relationType: 'MANY_TO_ONE', joinColumnName: 'keeperId' },
      relation: {
        type: 'MANY_TO_ONE',
        targetObjectMetadata: { nameSingular: 'keeper' },
        targetFieldMetadata: { name: 'pets' },
      },
    });
    const noteTarget = named(nodes(answer.objects), 'noteTarget');
    expect(noteTarget).toMatchObject({ isCustom: false, isSystem: true });
    const targets = named(noteTarget.fieldsList, 'targetPerson').morphRelations;
    expect(targets.map((one: Json) => one.targetObjectMetadata.nameSingular)).toEqual(
      expect.arrayContaining(['person', 'company']),
    );
  });

  test('pages in both directions, and filters', async () => {
    const list = async (variables: object): Promise<Json> => {
      const query = `query ($paging: CursorPaging, $filter: ObjectFilter) {
        objects(paging: $paging, filter: $filter) { edges { node { id } } pageInfo { hasNextPage hasPreviousPage endCursor } }
      }`;
      const { objects: page } = await admin.data(query, variables);
      return { ids: nodes(page).map(({ id }) => id), ...page.pageInfo };
    };
    const all = nodes(objects).map(({ id }) => id);
    const first = await list({ paging: { first: 2, after: null }, filter: {} });
    expect(first).toMatchObject({ ids: all.slice(0, 2), hasNextPage: true, hasPreviousPage: false });
    expect(await list({ paging: { after: first.endCursor } })).toMatchObject({ ids: all.slice(2), hasNextPage: false });
    expect(await list({ paging: { last: 1, before: all[2] } })).toMatchObject({ ids: [all[1]], hasPreviousPage: true });
    const filter = {
      isCustom: { isNot: false },
      or: [{ id: { in: [petId.toUpperCase()] } }, { isSystem: { is: true } }],
    };
    expect((await list({ filter })).ids).toEqual([petId]);
    const { fields } = await admin.data(
      'query ($petId: UUID) { fields(filter: {objectMetadataId: {eq: $petId}, isCustom: {is: true}}) { edges { node { name object { id } } } } }',
      { petId },
    );
    expect(named(nodes(fields), 'species')).toEqual({ name: 'species', object: { id: petId } });
    expect(named(nodes(fields), 'createdAt')).toBeUndefined();
  });

  const CREATE =
    'mutation ($field: CreateFieldInput!) { createOneField(input: {field: $field}) { id defaultValue isCustom } }';
  const UPDATE =
    'mutation ($id: UUID!, $update: UpdateFieldInput!) { updateOneField(input: {id: $id, update: $update}) { isActive } }';

  test('an app with the flag creates a field, writes it at once, and switches it off and on', async () => {
    const field = {
      objectMetadataId: petId,
      name: 'mood',
      label: 'Mood',
      type: 'TEXT',
      defaultValue: "'calm'",
      icon: null,
    };
    expect(await shop.error(CREATE, { field })).toMatch(/^FORBIDDEN: .*DATA_MODEL/);
    const { createOneField } = await manager.data(CREATE, { field });
    const { id } = createOneField;
    expect(createOneField).toEqual({ id: UUID, defaultValue: "'calm'", isCustom: true });
    expect(await manager.error(CREATE, { field })).toMatch(/^BAD_USER_INPUT: .*mood/);
    await records.data('mutation { createPet(data: {mood: "wild"}) { id } }');
    const read = '{ pets { edges { node { mood } } } }';

    expect(await shop.error(UPDATE, { id, update: { isActive: false } })).toMatch(/^FORBIDDEN/);
    expect(await manager.data(UPDATE, { id, update: { isActive: false } })).toEqual({
      updateOneField: { isActive: false },
    });
    expect(await records.error(read)).toContain('Cannot query field "mood"');
    const inactive =
      'query ($petId: UUID!) { object(id: $petId) { fields(filter: {isActive: {is: false}}) { edges { node { id } } } } }';
    expect(nodes((await shop.data(inactive, { petId })).object.fields)).toEqual([{ id }]);
    await manager.data(UPDATE, { id, update: { isActive: true } });
    expect(nodes((await records.data(read)).pets)).toEqual([{ mood: 'wild' }]);
    expect(await manager.error(UPDATE, { id, update: { label: 'x' } })).toContain(
      'can only set isActive to true or false, not label',
    );
  });

  test.each([
    [`{ object(id: "${randomUUID()}") { id } }`, 'NOT_FOUND: The workspace has no object'],
    ['{ field(id: {a: 1}) { id } }', 'An identifier must be a string'],
    ['{ objects(paging: {first: 1001}) { edges { cursor } } }', 'paging.first must be from 0 to 1000'],
    ['{ objects(paging: {after: "x"}) { edges { cursor } } }', 'The cursor "x"'],
    [`{ objects(filter: {or: [${'{} '.repeat(51)}]}) { edges { cursor } } }`, 'limit of 50 conditions'],
    ['{ applications { id } }', 'Cannot query field "applications" on type "Query"'],
    [
      `{ objects { edges { node { ${'fieldsList { object { '.repeat(8)} ${'a'.repeat(10_000)}: id ${'} } '.repeat(8)} } } } }`,
      'answer is larger than the limit',
    ],
  ])('bad input %#', async (query, expected) => {
    expect(await admin.error(query)).toContain(expected);
  });
});

describe('the caller', () => {
  test('a run for a user has a currentUser', async () => {
    const { token } = await server.ok('POST', '/tokens', { user: 'ada' });
    expect(await server.json('/s/me', { method: 'POST', headers: { authorization: `Bearer ${token}` } })).toEqual({
      currentUser: {
        id: 'ada',
        workspaceMember: { id: expect.any(String) },
        currentWorkspace: { workspaceUrls: { customUrl: null, subdomainUrl: server.url } },
      },
    });
    expect(await shop.error('{ currentUser { id } }')).toMatch(/^FORBIDDEN: .*no user/);
  });

  test('a workspace has no logo', async () => {
    expect(await shop.data('{ currentWorkspace { logo } }')).toEqual({ currentWorkspace: { logo: null } });
  });

  test("the workspace's address is that of its routes, also where the runtime Lambda answers", async () => {
    const { name, session } = await newWorkspace(server);
    const services = { ...server.services, publicUrl: () => 'https://runtime.example' };
    const readJson = async () => ({ query: '{ currentWorkspace { workspaceUrls { subdomainUrl } } }' });
    const response = await serveMetadata(services, { session: await session(), method: 'POST', readJson } as Json);
    expect(await response.text()).toContain(`"${server.url}/w/${name}"`);
  });

  test("what belongs to Twenty's UI is an empty list", async () => {
    const data = await shop.data(`{
      myCalendarChannels { id } frontComponents { id universalIdentifier } commandMenuItems { id icon frontComponentId }
      getPageLayouts(pageLayoutType: RECORD_PAGE) { id type } getPageLayoutTabs(pageLayoutId: "1") { id title }
    }`);
    expect(Object.values(data)).toEqual([[], [], [], [], []]);
  });
});

describe('variables', () => {
  const FIND = `query ($app: UUID) {
    findOneApplication(universalIdentifier: $app) { id applicationRegistrationId applicationVariables { id key value isSecret } }
  }`;
  const SET =
    'mutation ($key: String!, $value: String!, $id: UUID) { updateOneApplicationVariable(key: $key, value: $value, applicationId: $id) }';
  const SET_SHARED = `mutation ($id: String!, $update: UpdateApplicationRegistrationVariablePayload!) {
    updateApplicationRegistrationVariable(input: {id: $id, update: $update}) { value isFilled }
  }`;

  test('a post-install hook sets one while its deploy is under way', async () => {
    expect(deployed.warnings).toEqual([]);
    expect(await env('HOOK_ID')).toBe('from the hook');
  });

  test('an app reads its own with secrets masked, and changes them', async () => {
    const { findOneApplication: app } = await shop.data(FIND, { app: 'shop' });
    expect(named(app.applicationVariables, 'COLOR')).toEqual({ id: UUID, key: 'COLOR', value: 'red', isSecret: false });
    expect(named(app.applicationVariables, 'TOKEN')).toMatchObject({ value: '********', isSecret: true });
    expect(await shop.data(SET, { key: 'COLOR', value: 'blue', id: app.id })).toEqual({
      updateOneApplicationVariable: true,
    });
    expect([await env('COLOR'), await env('APPLICATION_ID')]).toEqual(['blue', app.id]);
    await admin.data(SET, { key: 'COLOR', value: 'green', id: app.id });
    expect(await env('COLOR')).toBe('green');
  });

  test('changes that arrive together all take effect', async () => {
    await Promise.all(['COLOR', 'HOOK_ID', 'TOKEN'].map((key) => shop.data(SET, { key, value: 'together' })));
    const { applicationVariables } = (await shop.data(FIND)).findOneApplication;
    expect(['COLOR', 'HOOK_ID'].map((key) => named(applicationVariables, key).value)).toEqual(['together', 'together']);
  });

  test("another app's need the flag APPLICATIONS", async () => {
    const all = '{ findManyApplications { universalIdentifier } }';
    expect((await shop.data(all)).findManyApplications).toEqual([{ universalIdentifier: 'shop' }]);
    expect((await manager.data(all)).findManyApplications).toContainEqual({ universalIdentifier: 'zoo' });
    expect(await shop.error(FIND, { app: 'zoo' })).toMatch(/^FORBIDDEN: .*APPLICATIONS/);
    const { id } = (await manager.data(FIND, { app: 'shop' })).findOneApplication;
    const stranger = callerWith(await tokenWithRole(server, 'stranger', {}));
    expect(await stranger.error(SET, { key: 'COLOR', value: 'black', id })).toMatch(/^FORBIDDEN/);
    await manager.data(SET, { key: 'COLOR', value: 'white', id });
    expect(await env('COLOR')).toBe('white');
  });

  test.each([
    ['TWENTY_API_URL', 'http://127.0.0.1:9', /^FORBIDDEN: .*an app cannot change TWENTY_API_URL/],
    ['PATH', 'x', /^NOT_FOUND: .*no variable "PATH"/],
    ['SHARED', 'x', /^NOT_FOUND/],
    ['COLOR', 'a\0b', /^BAD_USER_INPUT: .*NUL/],
    ['COLOR', 'x'.repeat(300_000), /^BAD_USER_INPUT: .*over the limit/],
  ])('setting %s is refused (%#)', async (key, value, expected) => {
    expect(await shop.error(SET, { key, value })).toMatch(expected);
  });

  test("an app can neither read nor change a database's URL", async () => {
    const settings = { name: 'watcher', database: { urlVariable: 'DB' }, applicationVariables: { DB: {} } };
    const source = `import { defineApplication } from 'logicfn'; export default defineApplication(${JSON.stringify(settings)});`;
    await server.deploy({ 'application.ts': source }, { variables: { DB: server.databaseUrl } });
    const { id, applicationVariables } = (await manager.data(FIND, { app: 'watcher' })).findOneApplication;
    expect(applicationVariables).toMatchObject([{ key: 'DB', value: '********' }]);
    expect(await manager.error(SET, { key: 'DB', value: 'postgres://127.0.0.1:9/x', id })).toContain(
      'an app cannot change DB',
    );
  });

  test('only the operator and its apps set a server variable', async () => {
    const { applicationRegistrationId: app } = (await shop.data(FIND)).findOneApplication;
    const list =
      'query ($app: String!) { findApplicationRegistrationVariables(applicationRegistrationId: $app) { id key value } }';
    const [{ id }] = (await shop.data(list, { app })).findApplicationRegistrationVariables;
    expect(await shop.data(SET_SHARED, { id, update: { value: 'ours' } })).toEqual({
      updateApplicationRegistrationVariable: { value: 'ours', isFilled: true },
    });

    // A stranger deploys an app of the same identity.
    await server.ok('POST', '/workspaces', { name: 'acme' });
    const { key } = await server.ok('POST', '/keys?workspace=acme', { name: 'acme' });
    await server.deploy(SHOP, { key });
    const { data: token } = await server.ok('POST', '/functions/shop-token/invoke', {}, key);
    for (const caller of [callerWith(token, '/w/acme'), callerWith(key, '/w/acme')]) {
      expect(await caller.error(SET_SHARED, { id, update: { value: 'theirs' } })).toMatch(/^FORBIDDEN: .*operator/);
      expect((await caller.data(list, { app })).findApplicationRegistrationVariables).toEqual([
        { id, key: 'SHARED', value: '' },
      ]);
    }
    expect(await env('SHARED')).toBe('ours');
    await admin.data(SET_SHARED, { id, update: { resetValue: true } });
    expect(await env('SHARED')).toBeNull();
  });

  test("in a stranger's workspace, a server variable is set only by the operator's version of its own app", async () => {
    const workspace = 'globex';
    await server.ok('POST', '/workspaces', { name: workspace });
    const { key } = await server.ok('POST', `/keys?workspace=${workspace}`, { name: workspace });
    const tokenOf = async (app: string) => (await server.ok('POST', `/functions/${app}-token/invoke`, {}, key)).data;
    await server.deploy(SHOP, { workspace });
    const operators = callerWith(await tokenOf('shop'));
    const { applicationRegistrationId: app } = (await operators.data(FIND)).findOneApplication;
    const list = `{ findApplicationRegistrationVariables(applicationRegistrationId: "${app}") { id } }`;
    const [{ id }] = (await operators.data(list)).findApplicationRegistrationVariables;
    await operators.data(SET_SHARED, { id, update: { value: 'ours' } });
    const theirs = { id, update: { value: 'theirs' } };

    // The workspace's admin may give this app any variable, and so get hold of its token.
    const role = { universalIdentifier: 'all', label: 'All', canUpdateAllSettings: true };
    const settings = {
      ...twentyApp('settings', { defaultRoleUniversalIdentifier: 'all' }),
      'role.ts': definition('defineRole', role, 'twenty-sdk/define'),
      'token.ts': twentyFunction('settings-token', '() => process.env.TWENTY_API_KEY'),
    };
    await server.deploy(settings, { workspace });
    expect(await callerWith(await tokenOf('settings')).error(SET_SHARED, theirs)).toMatch(/^FORBIDDEN: .*its own/);

    // The stranger's pre-install hook runs while the operator's version is still live.
    const hook = `import { definePreInstallLogicFunction } from 'twenty-sdk/define'; ${SENDERS}
      const body = ${JSON.stringify({ query: SET_SHARED, variables: theirs })};
      export default definePreInstallLogicFunction({ universalIdentifier: 'pre', shouldRunOnVersionUpgrade: true,
        handler: () => viaFetch(process.env.TWENTY_API_URL + '/metadata', process.env.TWENTY_API_KEY, body) });`;
    const { preInstall } = await server.deploy({ ...SHOP, 'pre.ts': hook }, { key });
    expect(preInstall.data).toMatchObject({ errors: [{ extensions: { code: 'FORBIDDEN' } }] });
    expect(await env('SHARED')).toBe('ours');
  });
});
