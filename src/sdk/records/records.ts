import { callRecords } from './call.ts';
import type { ObjectDefinition, ObjectReference } from './definitions.ts';
import type { Exact } from './exact.ts';
import type { FieldsOf, FieldsOfRow, Untyped } from './fields.ts';
import type { AggregateName, Group, GroupKey, GroupOrder } from './groups.ts';
import type { Filter, Found, Include, OrderBy } from './queries.ts';
import type { CreateData, UpdateData, Values } from './values.ts';

interface Including<Fields, Included> {
  /** The relations to read too. A to-one comes as a record or null, and a to-many as an array of at most 60 records. */
  include?: Included & NoInfer<Exact<Included, Include<Fields>>>;
}

interface FindManyOptions<Fields, Included, Counted> extends Including<Fields, Included> {
  filter?: Filter<Fields>;
  /** By `id` if nothing else decides. */
  orderBy?: OrderBy<Fields>;
  /** The size of the page: 200 by default, and at most 1,000. */
  first?: number;
  /** The `nextCursor` of the page before. */
  after?: string | null;
  /** How many records to skip. Unlike `after`, it gets slower with each page. */
  offset?: number;
  /** Also counts all records that match the filter. */
  totalCount?: Counted;
}

type Page<Row, Counted> = {
  records: Row[];
  /** Pass it as `after` for the next page. Null on the last. */
  nextCursor: string | null;
} & (Counted extends true ? { totalCount: number } : unknown);

interface CreateOptions<Fields, Included> extends Including<Fields, Included> {
  /** Updates and restores the record that has the same `id` or the same value in a unique field, if there is one. */
  upsert?: boolean;
}

interface GroupOptions<Fields, Keys extends readonly unknown[], Name> {
  by: Keys & NoInfer<Exact<Keys, readonly GroupKey<Fields>[]>>;
  /** Such as `avgAge` or `maxCreatedAt`. Every group has `totalCount`. */
  aggregates?: readonly Name[];
  filter?: Filter<Fields>;
  /** By what is in `by`, or by an aggregate. */
  orderBy?: NoInfer<GroupOrder<Fields, Keys[number]> | readonly GroupOrder<Fields, Keys[number]>[]>;
  /** At most 1,000. Without it, a call that finds 1,000 groups or more is refused. */
  limit?: number;
}

type Nothing = Record<never, never>;

/** Each call is one transaction. A refused call throws a `RecordError`. */
export interface Records<Fields> {
  findMany<const Included extends Include<Fields> = Nothing, Counted extends boolean = false>(
    options?: FindManyOptions<Fields, Included, Counted>,
  ): Promise<Page<Found<Fields, Included>, Counted>>;
  /** Null if no record matches. */
  findOne<const Included extends Include<Fields> = Nothing>(
    options: { filter: Filter<Fields> } & Including<Fields, Included>,
  ): Promise<Found<Fields, Included> | null>;
  create<const Included extends Include<Fields> = Nothing>(
    data: CreateData<Fields>,
    options?: CreateOptions<Fields, Included>,
  ): Promise<Found<Fields, Included>>;
  /** Up to 200 records, all or none. With `upsert`, the updated ones come first in the result. */
  createMany<const Included extends Include<Fields> = Nothing>(
    data: readonly CreateData<Fields>[],
    options?: CreateOptions<Fields, Included>,
  ): Promise<Found<Fields, Included>[]>;
  /** Changes only the fields that `data` has. */
  update<const Included extends Include<Fields> = Nothing>(
    id: string,
    data: UpdateData<Fields>,
    options?: Including<Fields, Included>,
  ): Promise<Found<Fields, Included>>;
  /**
   * Up to 200 records, deleted ones too if they match. It is atomic: of two calls that each change what the filter
   * tests, only one gets a record.
   */
  updateMany<const Included extends Include<Fields> = Nothing>(
    filter: Filter<Fields>,
    data: UpdateData<Fields>,
    options?: Including<Fields, Included>,
  ): Promise<Found<Fields, Included>[]>;
  /** Sets `deletedAt`, which hides the record until it is restored. The record keeps its unique values. */
  delete(id: string): Promise<Values<Fields>>;
  restore(id: string): Promise<Values<Fields>>;
  /** Removes the record for good. */
  destroy(id: string): Promise<Values<Fields>>;
  /** Each group has the values that it was grouped by, shaped as in a record, and its aggregates beside them. */
  groupBy<const Keys extends readonly GroupKey<Fields>[], Name extends AggregateName<Fields> = never>(
    options: GroupOptions<Fields, Keys, Name>,
  ): Promise<Group<Fields, Keys[number], Name>[]>;
}

/** Reads and writes the records of an object, with the types that follow from its definition. */
export function records<Definition extends ObjectDefinition>(object: Definition): Records<FieldsOf<Definition>>;
/** Reads and writes the records of the object with this singular name. `Row` is the type of one record. */
export function records<Row extends object = Record<string, Untyped>>(object: string): Records<FieldsOfRow<Row>>;
export function records(reference: ObjectReference): Record<keyof Records<never>, unknown> {
  const object = typeof reference === 'string' ? reference : reference?.config?.nameSingular;
  if (!object) throw new TypeError("records() takes what defineObject returned, or an object's singular name.");
  const call = (operation: string, input: object | undefined): Promise<unknown> =>
    callRecords(operation, { ...input, object });
  return {
    findMany: (options?: object) => call('findMany', options),
    findOne: (options: object) => call('findOne', options),
    create: (data: object, options?: object) => call('createOne', { ...options, data }),
    createMany: (data: object[], options?: object) => call('createMany', { ...options, data }),
    update: (id: string, data: object, options?: object) => call('updateOne', { ...options, id, data }),
    updateMany: (filter: object, data: object, options?: object) => call('updateMany', { ...options, filter, data }),
    delete: (id: string) => call('deleteOne', { id }),
    restore: (id: string) => call('restoreOne', { id }),
    destroy: (id: string) => call('destroyOne', { id }),
    groupBy: (options: object) => call('groupBy', options),
  };
}
