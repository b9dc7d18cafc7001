// Which field each column of a file fills.

import { closest } from '../../apps/fields.ts';
import { type FieldType, keyPartsOf } from '../model/field-types.ts';
import type { ActiveObject, Column, Member } from '../model/model.ts';
import { fold } from './fold.ts';
import type { Pace } from './pace.ts';

export interface Target {
  /** As an export writes it, such as `emails.primaryEmail`. */
  name: string;
  /** Where the value goes in a record. */
  path: string[];
  column: Column;
  /** `money` is an ordinary amount, and `fullName` fills both parts of a name. */
  form?: 'money' | 'fullName';
  /** Set where the column finds a related record by one of that record's unique fields. */
  joinName?: string;
}

export interface Headers {
  /** The headers that fill something, such as `emails.primaryEmail`. */
  names: string[];
  /** More than one target means that the header is ambiguous. */
  find(header: string): Target[];
  suggest(header: string): string | undefined;
}

/** A target with its spellings: the field's own names, then its labels, then shorter forms. */
interface Entry {
  target: Target;
  names: string[];
  labels: string[];
  short: string[];
}

const MAIN_PARTS: Partial<Record<FieldType, string>> = {
  EMAILS: 'primaryEmail',
  PHONES: 'primaryPhoneNumber',
  LINKS: 'primaryLinkUrl',
  ADDRESS: 'addressStreet1',
  RICH_TEXT: 'markdown',
  ACTOR: 'source',
};

/** Other words for parts, some of them the headers of Twenty's own exports. */
const PART_WORDS: Record<string, string[]> = {
  primaryEmail: ['email address'],
  primaryPhoneNumber: ['phone'],
  primaryLinkUrl: ['url'],
  primaryLinkLabel: ['label'],
  currencyCode: ['currency'],
  addressStreet1: ['street', 'address 1'],
  addressStreet2: ['address 2'],
  addressPostcode: ['postal code', 'zip', 'zip code'],
  addressLat: ['latitude'],
  addressLng: ['longitude'],
};

/** The server sets these. An export has them, so an import passes over them. */
export const isReadOnly = ({ field, part }: Column): boolean =>
  field.type === 'ACTOR' &&
  (field.name === 'createdBy' || field.name === 'updatedBy' || part === 'name' || part === 'workspaceMemberId');

const joined = (starts: string[], ends: string[]): string[] =>
  starts.flatMap((start) => ends.map((end) => `${start}.${end}`));

function compositeEntries({ name, field, parts }: Member & { kind: 'composite' }): Entry[] {
  const entry = (target: Target, words: string[], isMain: boolean): Entry => ({
    target,
    names: [...joined([name], words), ...(isMain ? [name] : [])],
    labels: [...joined([field.label], words), ...(isMain ? [field.label] : [])],
    short: field.type === 'ACTOR' ? [] : words,
  });
  const entries = [...parts].map(([part, column]) => {
    const words = [part, part.replace(/^(address|primary)/, ''), ...(PART_WORDS[part] ?? [])];
    return entry({ name: `${name}.${part}`, path: [name, part], column }, words, part === MAIN_PARTS[field.type]);
  });
  const first = entries[0]?.target as Target;
  if (field.type === 'CURRENCY')
    entries.push(entry({ ...first, name: `${name}.amount`, form: 'money' }, ['amount'], true));
  if (field.type === 'FULL_NAME') entries.push(entry({ ...first, name, form: 'fullName' }, ['full name'], true));
  return entries;
}

function valueEntries(member: Member): Entry[] {
  if (member.kind === 'composite') return compositeEntries(member);
  if (member.kind !== 'value') return [];
  const { name, field, column } = member;
  const labels = [field.relation ? `${field.label} id` : field.label];
  return [{ target: { name, path: [name], column }, names: [name], labels, short: [] }];
}

function isKey(object: ActiveObject, { field, part }: Column): boolean {
  const isKeyPart = keyPartsOf(field).includes(part);
  if (field.isUnique && isKeyPart) return field.name !== 'id';
  return object.indexes.some(
    ({ isUnique, fields }) =>
      isUnique && fields.some((one) => one.fieldId === field.id && (one.part ? one.part === part : isKeyPart)),
  );
}

function relationEntries({ name, field, column, target: other }: Member & { kind: 'toOne' }): Entry[] {
  const joinName = `${name}Id`;
  const keys = [...other.members.values()]
    .filter((member) => member.field.isUnique || other.indexes.length > 0)
    .flatMap(valueEntries)
    .filter(({ target }) => isKey(other, target.column))
    .map(({ target, names, labels }): Entry => {
      const path = [name, 'connect', 'where', ...target.path];
      return {
        target: { ...target, name: `${name}.${target.name}`, path, joinName },
        names: joined([name], names),
        labels: joined([field.label], [...labels, ...names]),
        short: [],
      };
    });
  // The relation's bare name takes what people know the other record by, if that is unique, and else its id.
  const byLabel = keys.findLast(
    ({ target }) => target.column.field.id === other.labelFieldId && target.column.field.isUnique,
  );
  const target = byLabel?.target ?? { name: joinName, path: [joinName], column };
  return [...keys, { target, names: [name], labels: [field.label], short: [] }];
}

export async function headersOf(object: ActiveObject, pace: Pace): Promise<Headers> {
  // Each later map is asked only if the earlier ones have nothing.
  const index = (): Index => new Map();
  const [exact, exactLabel, byName, byLabel, byShort] = [index(), index(), index(), index(), index()];
  const suggestions: string[] = [];
  for (const member of object.members.values()) {
    for (const { target, names, labels, short } of member.kind === 'toOne'
      ? relationEntries(member)
      : valueEntries(member)) {
      add(exact, names, target);
      add(exactLabel, labels, target);
      add(byName, names.map(fold), target);
      add(byLabel, labels.map(fold), target);
      add(byShort, short.map(fold), target);
      if (!isReadOnly(target.column)) suggestions.push(target.name);
      await pace();
    }
    if (member.kind === 'composite' || member.kind === 'toOne') suggestions.push(member.name);
  }
  const labels = object.fields.filter(({ isSystem }) => !isSystem).map(({ label }) => label);
  return {
    names: [...new Set(suggestions)],
    find(header) {
      const key = fold(header);
      return (
        exact.get(header) ?? exactLabel.get(header) ?? byName.get(key) ?? byLabel.get(key) ?? byShort.get(key) ?? []
      );
    },
    suggest: (header) => closest(header, suggestions.slice(0, 2000)) ?? closest(header, labels),
  };
}

type Index = Map<string, Target[]>;

function add(index: Index, keys: string[], target: Target): void {
  for (const key of keys) {
    const targets = index.get(key) ?? [];
    // A few are enough to show that a header is ambiguous.
    if (key !== '' && targets.length < 5 && !targets.some(({ name }) => name === target.name))
      index.set(key, [...targets, target]);
  }
}
