// Finds the stored object or field that a declaration stands for, and so decides which data it shows.

import { randomUUID } from 'node:crypto';
import type { Entity } from './types.ts';

/** What a declaration can be recognised by when its identifier is new. */
export interface Traits {
  /** Its name, and for a field its type. */
  likeness: string;
  /** For a morph field, the morph and the id of the target. The field's name changes when the target is renamed. */
  morphTarget?: string;
}

export interface Identity extends Traits, Pick<Entity, 'appId' | 'universalIdentifier' | 'hasOwnIdentifier'> {}

/** `isAdoptable` marks a field that was created at run time, which any app may take over by declaring it. */
type Candidate = Entity & Traits & { isAdoptable?: boolean };

const MAX_FORMER_IDENTIFIERS = 10;

type Rule = (identity: Identity, stored: Candidate) => boolean;

const hasIdentifier: Rule = (identity, stored) =>
  stored.appId === identity.appId && stored.universalIdentifier === identity.universalIdentifier;

const hadIdentifier: Rule = (identity, stored) =>
  stored.appId === identity.appId && stored.formerIdentifiers?.includes(identity.universalIdentifier) === true;

const bothGiveIdentifiers: Rule = (identity, stored) => identity.hasOwnIdentifier && stored.hasOwnIdentifier;

/** The surest first. Each rule is tried for all declarations before the next rule is. */
const RULES: Rule[] = [
  (identity, stored) => hasIdentifier(identity, stored) && bothGiveIdentifiers(identity, stored),
  // A rollback, after a newer field has taken the old identifier as its name.
  (identity, stored) => hadIdentifier(identity, stored) && identity.likeness === stored.likeness,
  hasIdentifier,
  hadIdentifier,
  // An identifier was added or removed.
  (identity, stored) =>
    (stored.appId === identity.appId || stored.isAdoptable === true) &&
    !bothGiveIdentifiers(identity, stored) &&
    identity.likeness === stored.likeness,
  (identity, stored) =>
    stored.appId === identity.appId &&
    identity.morphTarget !== undefined &&
    identity.morphTarget === stored.morphTarget,
];

/** Gives, for each identity, the stored entity that it stands for. None is given twice. */
export function match<Stored extends Entity>(
  identities: Identity[],
  stored: Stored[],
  traitsOf: (entity: Stored) => Traits & Pick<Candidate, 'isAdoptable'>,
): (Stored | undefined)[] {
  const free = stored.map((entity) => ({ ...entity, ...traitsOf(entity), entity }));
  const matches = identities.map((): Stored | undefined => undefined);
  for (const rule of RULES) {
    for (const [index, identity] of identities.entries()) {
      const at = matches[index] ? -1 : free.findIndex((candidate) => rule(identity, candidate));
      if (at !== -1) matches[index] = free.splice(at, 1)[0]?.entity;
    }
  }
  return matches;
}

export function entityOf(
  { appId, universalIdentifier, hasOwnIdentifier }: Identity,
  previous: Entity | undefined,
  now: string,
): Omit<Entity, 'isSystem'> {
  const { id = randomUUID(), createdAt = now, updatedAt = now } = previous ?? {};
  const former = (previous ? [previous.universalIdentifier, ...(previous.formerIdentifiers ?? [])] : [])
    .filter((identifier) => identifier !== universalIdentifier)
    .slice(0, MAX_FORMER_IDENTIFIERS);
  const formerIdentifiers = former.length > 0 ? former : undefined;
  return { id, universalIdentifier, hasOwnIdentifier, formerIdentifiers, appId, isActive: true, createdAt, updatedAt };
}
