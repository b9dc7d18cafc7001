import { createHmac, timingSafeEqual } from 'node:crypto';

export interface Delivery {
  id: string;
  event: string;
  email: string;
  firstName?: string;
  lastName?: string;
  seats?: number;
}

/** The signature covers the bytes as they were sent, so it is checked against the raw body and not the parsed one. */
export function isSigned(rawBody: string, signature: string, secret: string): boolean {
  const expected = Buffer.from(`sha256=${createHmac('sha256', secret).update(rawBody).digest('hex')}`);
  const given = Buffer.from(signature);
  return given.length === expected.length && timingSafeEqual(given, expected);
}

/** Says what is wrong with a body that is not a Delivery. */
export function findProblem(body: Partial<Record<keyof Delivery, unknown>> | null): string | undefined {
  const { id, event, email, firstName = '', lastName = '', seats = 1 } = body ?? {};
  if (typeof id !== 'string' || !id.trim()) return 'id is required, as text';
  if (typeof event !== 'string' || !event.trim()) return 'event is required, as text';
  if (typeof email !== 'string' || !/^[^@\s]+@[^@\s]+$/.test(email)) return 'email must be an email address';
  if (typeof firstName !== 'string' || typeof lastName !== 'string') return 'firstName and lastName must be text';
  if (!Number.isInteger(seats) || Number(seats) < 1) return 'seats must be a whole number, 1 or more';
  return undefined;
}
