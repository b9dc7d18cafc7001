/** docs/records-schema.md lists these. They keep one workspace's records from stalling another's. */
export const LIMITS = {
  /** Active and inactive ones together, since each is a table. */
  objects: 200,
  /** For each object, inactive ones included. A composite has up to eight columns, and Postgres allows 1,600. */
  fields: 300,
  columns: 1000,
  workspaceFields: 5000,
  modelBytes: 8 * 1024 * 1024,
  /** That apps declare on one object. */
  indexes: 10,
  options: 1000,
  defaultPage: 200,
  page: 1000,
  /** The records of a to-many field. */
  relatedPage: 60,
  /** The records that one call may create, update, delete, restore or destroy. */
  write: 200,
  /** That one call may write. Parsing each takes the server's thread for a while. */
  phones: 2000,
  /** The related records for whose cascaded change one destroy may make events. */
  cascade: 10_000,
  /** How many relations a selection, a filter, an order or a nested create may follow in a row. */
  relationDepth: 5,
  /** The relations that one operation may select in all. */
  relations: 50,
  filterDepth: 20,
  conditions: 1000,
  listValues: 10_000,
  sortKeys: 10,
  groups: 1000,
  /** What one operation may read. */
  answerRecords: 25_000,
  answerBytes: 16 * 1024 * 1024,
  statementMs: 10_000,
  /** On each server. */
  connections: 10,
  workspaceConnections: 4,
  workspaceWaiting: 500,
  waitMs: 15_000,
  /** How long a change of the schema waits for a lock. */
  lockMs: 5000,
} as const;
