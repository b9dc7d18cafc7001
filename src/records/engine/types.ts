// What the interfaces ask of the engine. Arguments are those of the GraphQL API, and the engine checks them itself.

import type { ActiveObject } from '../model/model.ts';

export type RecordValues = Record<string, unknown>;

export interface Selection {
  /** Members that are no relations, such as `age`, `emails` or `companyId`. A composite comes with all of its parts. */
  fields: string[];
  relations?: RelationSelection[];
}

export interface RelationSelection extends PageSelection {
  /** Where a record holds the result: a record or null for a to-one field, and a Page for a to-many. */
  key: string;
  field: string;
  /** For a to-many field. */
  args?: FindArgs;
  /** Gives a to-many field's records as a list, in place of their Page. */
  asList?: boolean;
}

export interface PageSelection extends Selection {
  /** `totalCount`, and the names that `aggregatesOf` lists. */
  aggregates?: string[];
}

/**
 * The engine tries a call again if another server has changed the objects meanwhile. A selection that is given as a
 * function is made anew for each try, so that it has the fields and relations that exist by then.
 */
export type Select<Made = Selection> = Made | ((object: ActiveObject) => Made);

export interface FindArgs {
  filter?: unknown;
  orderBy?: unknown;
  first?: unknown;
  last?: unknown;
  after?: unknown;
  before?: unknown;
  offset?: unknown;
}

export interface Page {
  records: RecordValues[];
  hasNextPage: boolean;
  hasPreviousPage: boolean;
  /** Set if `first` or `last` was above the limit, and there are more records than came. */
  isCut: boolean;
  aggregates: Record<string, unknown>;
  /** Made on demand, since most callers want only the last. Null where there is no record. */
  cursorAt(index: number): string | null;
}

export interface GroupArgs {
  /** Such as `[{stage: true}, {address: {addressCity: true}}, {company: {name: true}}, {createdAt: {granularity: 'WEEK', timeZone, weekStartDay}}]`. */
  groupBy?: unknown;
  filter?: unknown;
  /** Such as `[{aggregate: {totalCount: 'DescNullsLast'}}, {stage: 'AscNullsLast'}, {createdAt: {orderBy: 'AscNullsLast', granularity}}]`. */
  orderBy?: unknown;
  orderByForRecords?: unknown;
  limit?: unknown;
}

export interface Group extends Page {
  dimensions: unknown[];
}

export interface SearchArgs {
  searchInput?: unknown;
  limit?: unknown;
  after?: unknown;
  /** Applied to each object, so it can name only fields that all have. */
  filter?: unknown;
  includedObjectNameSingulars?: unknown;
  excludedObjectNameSingulars?: unknown;
}

export interface SearchHit {
  recordId: string;
  objectNameSingular: string;
  objectLabelSingular: string;
  label: string;
  rank: number;
  cursor: string;
}

export const OPERATIONS = [
  ...['findMany', 'findOne', 'createMany', 'createOne', 'updateMany', 'updateOne'],
  ...['deleteMany', 'deleteOne', 'restoreMany', 'restoreOne', 'destroyMany', 'destroyOne'],
] as const;

type Call<Args, Result> = (object: string, args: Args, selection: Select) => Promise<Result>;
type ById = Call<{ id?: unknown }, RecordValues>;
type ByFilter = Call<{ filter?: unknown }, RecordValues[]>;

/**
 * Each call applies the caller's rights and the workspace's hooks, and a write commits together with its events.
 * `object` is a singular name. A refusal is a RecordError.
 */
export interface Engine {
  findMany(object: string, args: FindArgs, selection: Select<PageSelection>): Promise<Page>;
  /** Null for no match. */
  findOne: Call<{ filter?: unknown }, RecordValues | null>;
  createOne: Call<{ data?: unknown; upsert?: unknown }, RecordValues>;
  /** With `upsert`, the updated records come first. */
  createMany: Call<{ data?: unknown; upsert?: unknown }, RecordValues[]>;
  updateOne: Call<{ id?: unknown; data?: unknown }, RecordValues>;
  updateMany: Call<{ filter?: unknown; data?: unknown }, RecordValues[]>;
  deleteOne: ById;
  deleteMany: ByFilter;
  restoreOne: ById;
  restoreMany: ByFilter;
  destroyOne: ById;
  destroyMany: ByFilter;
  /** A group's records are read only if the selection has fields or relations. */
  groupBy(object: string, args: GroupArgs, selection: Select<PageSelection>): Promise<Group[]>;
  search(args: SearchArgs): Promise<{ hits: SearchHit[]; hasNextPage: boolean }>;
  /**
   * Creates any number of records in one transaction, with their events and hooks: all of them, or none. It goes on
   * after a record that is refused, to name up to `maxErrors` of them. A dry run always rolls back.
   */
  importRecords(
    object: string,
    records: RecordValues[],
    options: { upsert: boolean; dryRun?: boolean; maxErrors: number; onProgress(done: number): void },
  ): Promise<{ created: number; updated: number; errors: { index: number; message: string }[] }>;
}
