import { hash } from 'node:crypto';

/** A UUID of version 8 that depends only on `parts`, for things that Twenty's API knows by UUID and logicfn by name. */
export function derivedUuid(...parts: string[]): string {
  const hex = hash('sha256', JSON.stringify(parts));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

export const applicationUuid = (appId: string): string => derivedUuid('application', appId);
