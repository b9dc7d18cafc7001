// A selection, however deep, is one statement. Postgres gives each record as a JSON array of its values, and each
// reader here pairs the SQL for such an array with the function that turns it into a record.

import { badInput, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { type ActiveObject, type Column, memberNamed } from '../model/model.ts';
import { aggregatesOf } from './aggregates.ts';
import { encodeCursor } from './cursor.ts';
import { idSql, notDeletedSql, type Source, searchVectorSql, visibleSql } from './filter.ts';
import { orderSql } from './order.ts';
import { pageRowsSql, windowOf } from './paging.ts';
import { columnSql, jsonArraySql, outputSql } from './sql.ts';
import { followRelation, readableMember, requireRight, type Statement } from './statement.ts';
import type { FindArgs, Page, PageSelection, RecordValues, RelationSelection, Selection } from './types.ts';
import type { StoredFile } from './values.ts';

export interface Reader<Result> {
  sql: string;
  decode(json: unknown): Result;
}

/** A table in a selection. A to-many field inside another would multiply the records, so Twenty refuses it, as do we. */
export interface ReadSource extends Source {
  isInsideToMany?: boolean;
}

type Cells = unknown[];

/** What is not set reads as an empty text or list. */
function decoderOf({ fileUrl }: Statement, { type, part }: Column): (cell: unknown) => unknown {
  if (type === 'text' && part !== 'currencyCode') return (cell) => cell ?? '';
  if (type === 'multiSelect' || type === 'array' || type === 'jsonList') return (cell) => cell ?? [];
  if (part === 'context') return (cell) => cell ?? {};
  if (type !== 'files') return (cell) => cell;
  return (cell) =>
    (Array.isArray(cell) ? cell : []).map((file: StoredFile) => ({ ...file, url: fileUrl(file.fileId) }));
}

function relationReader(statement: Statement, source: ReadSource, selected: RelationSelection): Reader<unknown> {
  const member = readableMember(statement, source.object, selected.field);
  if (member.kind !== 'toOne' && member.kind !== 'toMany') throw badInput(`The field "${member.name}" is no relation.`);
  followRelation(statement, member.target, source.depth);
  const far = { ...source, object: member.target, alias: statement.alias(), depth: source.depth + 1 };
  if (member.kind === 'toMany') {
    if (source.isInsideToMany)
      throw badInput(`The to-many field "${member.name}" cannot be selected inside another to-many field.`);
    const joined = `${columnSql(far.alias, member.column)} = ${idSql(source)}`;
    const page = pageReader(statement, { ...far, isInsideToMany: true }, selected.args ?? {}, selected, joined);
    return selected.asList ? { sql: page.sql, decode: (json) => page.decode(json).records } : page;
  }
  const { sql, decode } = recordReader(statement, far, selected);
  const where = `${idSql(far)} = ${columnSql(source.alias, member.column)} and ${notDeletedSql(far)}`;
  return {
    sql: `(select ${sql} from ${statement.table(far.object)} ${far.alias} where ${where})`,
    decode: (json) => (json === null ? null : decode(json)),
  };
}

/** `leading` are expressions that the caller reads itself, from the start of each array. */
export function recordReader(
  statement: Statement,
  source: ReadSource,
  { fields, relations = [] }: Selection,
  leading: string[] = [],
): Reader<RecordValues> {
  const cells = [...leading];
  function cellOf(sql: string, decode: (cell: unknown) => unknown): (row: Cells) => unknown {
    const at = cells.push(sql) - 1;
    return (row) => decode(row[at]);
  }
  const columnOf = (column: Column): ((row: Cells) => unknown) =>
    cellOf(outputSql(column.type, columnSql(source.alias, column)), decoderOf(statement, column));
  const objectOf =
    (members: [string, (row: Cells) => unknown][]) =>
    (row: Cells): RecordValues => {
      const values: RecordValues = {};
      for (const [name, read] of members) values[name] = read(row);
      return values;
    };

  function fieldOf(name: string): (row: Cells) => unknown {
    const member = readableMember(statement, source.object, name);
    if (member.kind === 'value') return columnOf(member.column);
    if (member.kind === 'composite')
      return objectOf([...member.parts].map(([part, column]) => [part, columnOf(column)]));
    if (member.kind === 'searchVector') return cellOf(`${searchVectorSql(statement, source)}::text`, (cell) => cell);
    throw badInput(`The field "${name}" is a relation, so it needs a selection of its own.`);
  }

  const members = [...new Set(fields)].map((name): [string, (row: Cells) => unknown] => [name, fieldOf(name)]);
  for (const selected of relations) {
    const { sql, decode } = relationReader(statement, source, selected);
    members.push([selected.key, cellOf(sql, decode)]);
  }
  const build = objectOf(members);
  return {
    sql: jsonArraySql(cells),
    decode(json) {
      statement.spend('answerRecords');
      return build(json as Cells);
    },
  };
}

export function aggregateSql(statement: Statement, { object, alias }: Source, name: string): string {
  const aggregate = aggregatesOf(object).get(name);
  if (!aggregate) throw badInput(`Object ${object.nameSingular} doesn't have any ${shown(name)} aggregate.`);
  if (aggregate.field) readableMember(statement, object, aggregate.field.name);
  statement.spend('conditions');
  return aggregate.sql(alias);
}

export const namedValues = (names: string[], cells: unknown): Record<string, unknown> =>
  Object.fromEntries(names.map((name, index) => [name, (cells as Cells)[index]]));

/** `within` narrows the page to the records of one parent or one group. */
export function pageReader(
  statement: Statement,
  source: ReadSource,
  args: FindArgs,
  selection: PageSelection,
  within?: string,
): Reader<Page> {
  requireRight(statement, 'read', source.object);
  const visible = visibleSql(statement, source, args.filter);
  const from = `from ${statement.table(source.object)} ${source.alias} where ${within ? `${within} and ` : ''}${visible}`;
  const window = windowOf(statement, source, args, within ? LIMITS.relatedPage : LIMITS.page);
  const { keys, size, isBackward } = window;

  const rows = pageRowsSql(source, window, from);
  // An exact number goes into a cursor as text, since JSON would round it.
  const sortValues = rows.keys.map(({ column: { type }, sql }) => outputSql(type === 'amount' ? 'numeric' : type, sql));
  const record = recordReader(statement, source, selection, sortValues);
  const names = selection.aggregates ?? [];
  const aggregates = names.map((name) => aggregateSql(statement, source, name));
  const parts = [
    `array(select ${record.sql} from (${rows.sql}) ${source.alias} order by ${orderSql(rows.keys)})`,
    ...(names.length > 0 ? [`(select ${jsonArraySql(aggregates)} ${from})`] : []),
  ];

  return {
    sql: jsonArraySql(parts),
    decode(json) {
      const [found, totals] = json as [Cells[], Cells];
      const hasMore = found.length > size;
      if (hasMore) found.pop();
      if (isBackward) found.reverse();
      const hasSkipped = window.bounds !== undefined || window.offset > 0;
      return {
        records: found.map(record.decode),
        hasNextPage: isBackward ? hasSkipped : hasMore,
        hasPreviousPage: isBackward ? hasMore : hasSkipped,
        isCut: hasMore && window.isLowered,
        aggregates: namedValues(names, totals),
        cursorAt(index) {
          const row = found[index];
          return row ? encodeCursor(Object.fromEntries(keys.map(({ name }, at) => [name, row[at]]))) : null;
        },
      };
    },
  };
}

/** Records by their ids, deleted ones too, in the order of the ids. */
export function listReader(
  statement: Statement,
  object: ActiveObject,
  ids: string[],
  selection: Selection,
): Reader<RecordValues[]> {
  const source = { object, alias: statement.alias(), depth: 0 };
  const { sql, decode } = recordReader(statement, source, selection);
  const wanted = `unnest(${statement.param(ids, 'uuid[]')}) with ordinality as wanted (id, place)`;
  const joined = `${statement.table(object)} ${source.alias} on ${idSql(source)} = wanted.id`;
  return {
    sql: `to_json(array(select ${sql} from ${wanted} join ${joined} order by wanted.place))`,
    decode: (json) => (json as Cells[]).map(decode),
  };
}

/** Every member that has columns of its own. */
export const storedFields = (object: ActiveObject): string[] =>
  [...object.members.keys()].filter((name) => {
    const { kind } = memberNamed(object, name);
    return kind === 'value' || kind === 'composite';
  });
