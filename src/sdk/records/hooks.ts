import type { Untyped } from './fields.ts';

export type HookStage = 'pre' | 'post';

export interface QueryHookTriggerSettings<Key extends string = string, Stage extends HookStage = HookStage> {
  /**
   * `<object>.<operation>`, such as `pet.createOne`. The operations are `findMany`, `findOne`, and `create`, `update`,
   * `delete`, `restore` and `destroy` with `One` or `Many`. Either side may be `*`.
   */
  key: Key;
  /**
   * A `pre` hook runs first. It returns new `args` or nothing, or throws to refuse the call. A `post` hook is queued
   * afterwards, and also gets `result`.
   */
  stage: Stage;
}

type Filter = Record<string, Untyped>;
type Removal = 'delete' | 'restore' | 'destroy';

/** As in GraphQL. */
interface Args<Row> extends Record<`${Removal}One`, { id: string }>, Record<`${Removal}Many`, { filter: Filter }> {
  findMany: {
    filter?: Filter;
    orderBy?: unknown;
    first?: number;
    last?: number;
    after?: string;
    before?: string;
    offset?: number;
  };
  findOne: { filter: Filter };
  createOne: { data: Partial<Row>; upsert?: boolean };
  createMany: { data: Partial<Row>[]; upsert?: boolean };
  updateOne: { id: string; data: Partial<Row> };
  updateMany: { filter: Filter; data: Partial<Row> };
}

type Operation = keyof Args<unknown>;

type Result<Row, Name> = Name extends `${string}Many` ? Row[] : Name extends 'findOne' ? Row | null : Row;

interface Call<Row, Name extends Operation> {
  /** The object's singular name. */
  object: string;
  operation: Name;
  args: Args<Row>[Name];
  /** The user for whom the call was made, if any. */
  userWorkspaceId: string | null;
}

interface FinishedCall<Row, Name extends Operation> extends Call<Row, Name> {
  /** With the fields that the caller asked for, and without related records. */
  result: Result<Partial<Row>, Name>;
}

type Calls<Row, Name extends Operation, Stage> = Name extends unknown
  ? Stage extends 'post'
    ? FinishedCall<Row, Name>
    : Call<Row, Name>
  : never;

/** Where the key has `*` for the operation, a test of `operation` narrows `args`. */
export type QueryHookPayload<
  Row = Record<string, unknown>,
  Key extends string = string,
  Stage extends HookStage = 'pre',
> = Calls<Row, Key extends `${string}.${infer Name extends Operation}` ? Name : Operation, Stage>;
