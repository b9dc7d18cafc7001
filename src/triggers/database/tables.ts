// Finds the tables that an app's subscriptions mean, and checks that they can be watched.
import type pg from 'pg';
import type { Problem } from '../../../builder/protocol.ts';
import { closest } from '../../apps/fields.ts';
import type { Manifest } from '../../apps/manifest.ts';
import { actionsOf, coversObject, type DatabaseSettings, entryOf, meansTables, splitEventName } from './settings.ts';

/** What the relay must know to read a table's rows. */
export interface Shape {
  key: string[];
  /** Columns of bigint or numeric, also in arrays and behind domains. */
  exact: string[];
}

export interface Watch extends Shape {
  object: string;
  /** Quoted, and with its schema. */
  table: string;
  operations: string[];
  columns: string[];
  excluded: string[];
  /** The numbers of the excluded columns, which stay with them through a rename. */
  excludedNumbers: number[];
  owner: string;
}

interface Table extends Shape {
  table: string;
  schema: string;
  name: string;
  isTable: boolean;
  isVisible: boolean;
  isDefault: boolean;
  mayTrigger: boolean;
  mayUseSchema: boolean;
  role: string;
  owner: string;
  columns: string[];
  numbers: number[];
}

/** For a query over pg_class as `c`. */
export const SHAPE_COLUMNS = `
  array(
    select attname::text from pg_index, unnest(indkey::int2[]) with ordinality as part (number, place), pg_attribute
    where indrelid = c.oid and indisprimary and place <= indnkeyatts and (attrelid, attnum) = (c.oid, number) order by place
  ) as key,
  array(
    with recursive typed (name, type) as (
      select attname::text, atttypid from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped
      union all
      select name, case typtype when 'd' then typbasetype else typelem end
      from typed join pg_type on pg_type.oid = type where typtype = 'd' or (typelem <> 0 and typlen = -1)
    ) select name from typed where type in ('int8'::regtype, 'numeric'::regtype) order by name
  ) as exact`;

const TABLES = `
  select format('%I.%I', nspname, relname) as table, nspname as schema, relname as name, quote_ident(current_user) as role,
    relkind in ('r', 'p') as "isTable", pg_table_is_visible(c.oid) as "isVisible",
    nspname = current_schema() and not relispartition as "isDefault", has_schema_privilege(n.oid, 'usage') as "mayUseSchema",
    has_table_privilege(c.oid, 'trigger') as "mayTrigger", ${SHAPE_COLUMNS},
    array(select attname::text from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum) as columns,
    array(select attnum from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum) as numbers,
    relowner::regrole::text as owner
  from pg_class c join pg_namespace n on n.oid = relnamespace
  where relkind in ('r', 'p', 'v', 'm', 'f') and nspname !~ '^(pg_|information_schema$|logicfn($|_[0-9a-f]{12}$))'
    and ((nspname = current_schema() and not relispartition) or exists (
      select from unnest($1::text[]) as given where strpos(given, relname) > 0 or strpos(given, replace(relname, '"', '""')) > 0
    ))
  order by nspname, relname`;

function findTable(tables: Table[], given: string): Table | undefined {
  const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
  return (
    tables.find(({ isVisible, name }) => isVisible && name === given) ??
    tables.find(({ schema, name }) =>
      [schema, quoted(schema)].some((start) => [name, quoted(name)].some((end) => `${start}.${end}` === given)),
    )
  );
}

function obstacle({ table, isTable, key, mayTrigger, mayUseSchema, schema, role }: Table): string | undefined {
  if (!isTable) return `${table} is a view or a foreign table. Subscribe to the table behind it.`;
  if (key.length === 0) return `${table} has no primary key. Add one: ALTER TABLE ${table} ADD PRIMARY KEY (…);`;
  if (!mayUseSchema)
    return `${role} may not use the schema of ${table}. Run: GRANT USAGE ON SCHEMA "${schema}" TO ${role};`;
  return mayTrigger
    ? undefined
    : `${role} may not create triggers on ${table}. Run: GRANT TRIGGER ON ${table} TO ${role};`;
}

const suggestion = (name: string, known: string[]): string => {
  const guess = closest(name, known);
  return guess ? ` Did you mean ${guess}?` : '';
};

function exclusionProblems({ excludeColumns = {} }: DatabaseSettings, watches: Watch[]): Problem[] {
  return Object.entries(excludeColumns).flatMap(([object, names]): Problem[] => {
    const field = `database.excludeColumns.${object}`;
    const watch = watches.find((one) => one.object === object);
    // A slip here would let out what was meant to stay in.
    if (!watch)
      return [
        {
          field,
          message: `names no watched object.${suggestion(
            object,
            watches.map((one) => one.object),
          )}`,
        },
      ];
    return names.flatMap((name) => {
      if (watch.key.includes(name))
        return [{ field, message: `cannot hold ${name}, which is part of the primary key` }];
      return watch.columns.includes(name)
        ? []
        : [{ field, message: `names ${name}, which ${watch.table} lacks.${suggestion(name, watch.columns)}` }];
    });
  });
}

export async function findWatches(
  client: pg.Client,
  { functions, records }: Manifest,
  database: DatabaseSettings,
): Promise<{ watches: Watch[]; problems: Problem[]; warnings: Problem[] }> {
  const subscribers = functions.flatMap(({ file, subscriptions }) =>
    subscriptions
      .filter((one) => meansTables(records, one))
      .map((subscription) => ({
        file,
        subscription,
        object: splitEventName(subscription.eventName).object,
      })),
  );
  const hasWildcard = subscribers.some(({ object }) => object === '*');
  const named = new Set([
    ...subscribers.map(({ object }) => object),
    ...(hasWildcard ? Object.keys(database.tables ?? {}) : []),
  ]);
  named.delete('*');
  const tableName = (object: string): string => entryOf(database.tables, object) ?? object;
  const tables: Table[] = (await client.query(TABLES, [[...named].map(tableName)])).rows;
  const implied =
    hasWildcard && !database.tables
      ? tables.filter(({ isDefault, isTable }) => isDefault && isTable).map(({ name }) => name)
      : [];

  const [watches, problems, warnings]: [Watch[], Problem[], Problem[]] = [[], [], []];
  for (const object of new Set([...named, ...implied])) {
    const own = subscribers.filter(({ subscription }) => coversObject(subscription, object));
    const file = (own.find((subscriber) => subscriber.object === object) ?? own[0])?.file;
    const table = findTable(tables, tableName(object));
    const message = table
      ? obstacle(table)
      : `The database has no table ${tableName(object)}.${suggestion(
          object,
          tables.map(({ name }) => name),
        )} Create it, in a pre-install hook for example, or name it in database.tables.`;
    if (message !== undefined)
      (named.has(object) ? problems : warnings).push({
        file,
        message: named.has(object) ? message : `Not watched: ${message}`,
      });
    if (!table || message !== undefined) continue;

    const actions = own.flatMap(({ subscription }) => actionsOf(subscription));
    const needs = { INSERT: ['created'], UPDATE: ['updated', 'deleted', 'restored'], DELETE: ['destroyed', 'deleted'] };
    const operations = Object.entries(needs).flatMap(([operation, wanted]) =>
      actions.some((action) => wanted.includes(action)) ? [operation] : [],
    );
    const { key, exact, columns, numbers, owner } = table;
    const excluded = entryOf(database.excludeColumns, object) ?? [];
    const excludedNumbers = numbers.filter((_number, index) => excluded.includes(columns[index] as string));
    watches.push({ object, table: table.table, operations, key, exact, columns, excluded, excludedNumbers, owner });
  }

  for (const { file, subscription } of subscribers) {
    const own = watches.filter(({ object }) => coversObject(subscription, object));
    const seen = own.flatMap(({ columns, excluded }) => columns.filter((name) => !excluded.includes(name)));
    for (const name of own.length === 0
      ? []
      : (subscription.updatedFields ?? []).filter((field) => !seen.includes(field))) {
      const message = `names ${name}, which ${own.map(({ table }) => table).join(' and ')} lacks or excludes.${suggestion(name, seen)}`;
      problems.push({ file, field: 'databaseEventTriggerSettings.updatedFields', message });
    }
  }
  return { watches, problems: problems.length > 0 ? problems : exclusionProblems(database, watches), warnings };
}
