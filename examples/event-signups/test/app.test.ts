import { execFile } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startTestServer } from 'logicfn/testing';
import { afterAll, expect, test } from 'vitest';

const SECRET = 'secret-for-this-test';
const server = await startTestServer({
  dir: new URL('..', import.meta.url),
  variables: { SIGNUP_WEBHOOK_SECRET: SECRET },
  settings: { LOGICFN_MAX_SANDBOXES: '3' },
});
afterAll(() => server.close());

const sign = (body: string, secret = SECRET) => `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;

function deliver(delivery: unknown, signWith = sign) {
  // With spaces, so that only the raw body matches the signature.
  const body = JSON.stringify(delivery, null, 1);
  const headers = { 'content-type': 'application/json', 'x-signature': signWith(body) };
  return fetch(`${server.url}/s/signups`, { method: 'POST', headers, body });
}

/** The people with this email, each with their signups and the titles of their tasks, once all runs have ended. */
async function peopleWith(email: string) {
  await server.idle();
  const query = `query ($email: String) {
    people(filter: { emails: { primaryEmail: { eq: $email } } }) { edges { node {
      name { firstName }
      signups { edges { node { name seats } } }
      taskTargets { edges { node { task { title } } } }
    } } }
  }`;
  const response = await fetch(`${server.url}/graphql`, {
    method: 'POST',
    headers: { authorization: `Bearer ${server.apiKey}`, 'content-type': 'application/json' },
    body: JSON.stringify({ query, variables: { email } }),
  });
  const { data, errors } = await response.json();
  expect(errors).toBeUndefined();
  const nodes = ({ edges }) => edges.map(({ node }) => node);
  return nodes(data.people).map(({ name, signups, taskTargets }) => ({
    firstName: name.firstName,
    signups: nodes(signups).sort((a, b) => a.name.localeCompare(b.name)),
    tasks: nodes(taskTargets)
      .map(({ task }) => task.title)
      .sort(),
  }));
}

test("the README's script makes a person, a signup and a task", async () => {
  const script = fileURLToPath(new URL('../send-signup.js', import.meta.url));
  const env = { SIGNUP_WEBHOOK_SECRET: SECRET };
  await promisify(execFile)(process.execPath, [script, 'ada@example.com', `${server.url}/s/signups`], { env });
  expect(await peopleWith('ada@example.com')).toEqual([
    { firstName: 'Ada', signups: [{ name: 'Launch party', seats: 2 }], tasks: ['Welcome Ada to Launch party'] },
  ]);
});

test('repeated deliveries, even at once, make each record once, and a later one updates the signup', async () => {
  const delivery = { id: 'z-1', event: 'Café night', email: 'zoe@example.com', firstName: 'Zoë' };
  const answers = await Promise.all([1, 2, 3].map(async () => (await deliver(delivery)).json()));
  expect(answers[0]).toEqual({ personId: expect.any(String), signupId: expect.any(String) });
  expect(answers).toEqual([answers[0], answers[0], answers[0]]);
  await deliver({ ...delivery, seats: 4 });
  expect(await peopleWith('zoe@example.com')).toEqual([
    { firstName: 'Zoë', signups: [{ name: 'Café night', seats: 4 }], tasks: ['Welcome Zoë to Café night'] },
  ]);
});

test('a second signup joins the same person, however the email is spelled, and keeps the name', async () => {
  await deliver({ id: 'g-1', event: 'Day 1', email: 'grace@example.com', firstName: 'Grace' });
  await deliver({ id: 'g-2', event: 'Day 2', email: 'Grace@Example.com' });
  expect(await peopleWith('grace@example.com')).toMatchObject([
    {
      firstName: 'Grace',
      signups: [{ name: 'Day 1' }, { name: 'Day 2' }],
      tasks: ['Welcome Grace to Day 1', 'Welcome Grace to Day 2'],
    },
  ]);
});

test('an event that is handled twice makes one task', async () => {
  const response = await deliver({ id: 'm-1', event: 'Tour', email: 'mary@example.com' });
  const { personId, signupId: id } = await response.json();
  const again = await server.run('create-welcome-task', { properties: { after: { id, name: 'Tour', personId } } });
  expect(again.status).toBe('succeeded');
  expect(await peopleWith('mary@example.com')).toMatchObject([{ tasks: ['Welcome mary@example.com to Tour'] }]);
});

test('a delivery with a wrong signature or a bad body stores nothing', async () => {
  const delivery = { id: 'e-1', event: 'Tour', email: 'eve@example.com' };
  for (const signWith of [() => '', (body: string) => sign(body, 'another'), (body: string) => sign(`${body} `)]) {
    expect((await deliver(delivery, signWith)).status).toBe(401);
  }
  const bad = await deliver({ ...delivery, seats: 'two' });
  expect([bad.status, await bad.json()]).toEqual([400, { error: 'seats must be a whole number, 1 or more' }]);
  expect((await deliver(null)).status).toBe(400);
  expect(await peopleWith('eve@example.com')).toEqual([]);
});

test('without a secret, even a delivery signed with an empty one is refused', async () => {
  await server.client.changeVariables({ app: 'event-signups', body: { SIGNUP_WEBHOOK_SECRET: null } });
  const response = await deliver({ id: 'e-2', event: 'Tour', email: 'eve@example.com' }, (body) => sign(body, ''));
  expect(response.status).toBe(503);
});
