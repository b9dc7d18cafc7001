import { CoreApiClient } from 'twenty-client-sdk/core';
import { defineLogicFunction } from 'twenty-sdk/define';
import { Response, type RoutePayload } from 'twenty-sdk/logic-function';
import { type Delivery, findProblem, isSigned } from './delivery.ts';

const client = new CoreApiClient();

const refuse = (status: number, error: string) => new Response({ error }, { status });

async function handler({ headers, rawBody = '', body }: RoutePayload<Delivery>) {
  // Anyone could sign with an empty secret.
  const secret = process.env.SIGNUP_WEBHOOK_SECRET;
  if (!secret) return refuse(503, 'SIGNUP_WEBHOOK_SECRET is not set');
  if (!isSigned(rawBody, headers['x-signature'] ?? '', secret)) return refuse(401, 'The signature does not match');
  const problem = findProblem(body);
  if (problem) return refuse(400, problem);
  const { id, event, email, firstName, lastName, seats = 1 } = body as Delivery;

  // Senders repeat deliveries. An upsert finds the person by email and the signup by externalId, as both are unique.
  const name = firstName || lastName ? { firstName, lastName } : undefined;
  const { createPerson: person } = await client.mutation({
    createPerson: { __args: { upsert: true, data: { emails: { primaryEmail: email }, name } }, id: true },
  });
  const { createSignup: signup } = await client.mutation({
    createSignup: {
      __args: { upsert: true, data: { externalId: id, name: event, seats, personId: person.id } },
      id: true,
    },
  });
  return { personId: person.id, signupId: signup.id };
}

export default defineLogicFunction({
  universalIdentifier: '73d2160b-1818-4c2f-8846-b4d27349aa1c',
  name: 'receive-signup',
  timeoutSeconds: 30,
  httpRouteTriggerSettings: {
    path: '/signups',
    httpMethod: 'POST',
    isAuthRequired: false,
    forwardedRequestHeaders: ['x-signature'],
  },
  handler,
});
