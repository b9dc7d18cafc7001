import { hash } from 'node:crypto';
import { badInput, shown } from '../errors.ts';

/** A UUID of version 8 that depends only on `parts`, for things that Twenty's API knows by UUID and logicfn by name. */
export function derivedUuid(...parts: string[]): string {
  const hex = hash('sha256', JSON.stringify(parts));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

export const applicationUuid = (appId: string): string => derivedUuid('application', appId);

/** An identifier as the caller gave it, in the form in which identifiers are compared. */
export function identifierFrom(value: unknown): string {
  if (typeof value === 'string') return value.toLowerCase();
  throw badInput(`An identifier must be a string, unlike ${shown(value)}.`);
}
