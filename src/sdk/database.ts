export interface DatabaseSettings {
  /** The variable that holds the postgres:// URL. */
  urlVariable: string;
  /** `schema.table` for each object. By default an object's name is its table's. */
  tables?: Record<string, string>;
  /** Accepts that a publication FOR ALL TABLES will carry logicfn's tables too. */
  publishOutbox?: boolean;
  /** For each object, columns that never leave the table. */
  excludeColumns?: Record<string, readonly string[]>;
}

export interface DatabaseEventTriggerSettings<EventName extends string = string, BatchMode extends boolean = boolean> {
  /** `<object>.<action>`. The action is `created`, `updated`, `deleted`, `restored`, `destroyed` or `upserted`. Either side may be `*`. */
  eventName: EventName;
  /** Only updates that change one of these columns. */
  updatedFields?: readonly string[];
  /** Up to 200 events in one run. */
  batchMode?: BatchMode;
  /** Leaves out what this app's own functions wrote. */
  ignoreOwnWrites?: boolean;
}

interface Changed<Row> {
  before: Row;
  after: Row;
  updatedFields: string[];
  diff: { [Field in keyof Row]?: { before: Row[Field]; after: Row[Field] } };
}

type Properties<Row, EventName extends string> = EventName extends `${string}.created`
  ? Pick<Changed<Row>, 'after'>
  : EventName extends `${string}.${'updated' | 'restored'}`
    ? Changed<Row>
    : EventName extends `${string}.${'deleted' | 'destroyed'}`
      ? Pick<Changed<Row>, 'before'> & Partial<Changed<Row>>
      : EventName extends `${string}.upserted`
        ? Pick<Changed<Row>, 'after'> & Partial<Changed<Row>>
        : Partial<Changed<Row>>;

interface EventHead {
  /** Such as `person.updated`. */
  name: string;
  workspaceId: string;
  /** Only the events of records have more than `nameSingular`. */
  objectMetadata: {
    nameSingular: string;
    id?: string;
    universalIdentifier?: string;
    namePlural?: string;
    labelSingular?: string;
    labelPlural?: string;
  };
}

export interface DatabaseEventPayload<Row = Record<string, unknown>, EventName extends string = string>
  extends EventHead {
  id: string;
  /** A JSON array for a composite key. */
  recordId: string;
  /** Who made the change, where the event's source says so. The events of a batch all have the same three. */
  userId?: string;
  userWorkspaceId?: string;
  workspaceMemberId?: string;
  /** `bigint` and `numeric` columns are strings. */
  properties: Properties<Row, EventName>;
}

export interface DatabaseEventBatchPayload<Row = Record<string, unknown>, EventName extends string = string>
  extends EventHead {
  events: DatabaseEventPayload<Row, EventName>[];
}
