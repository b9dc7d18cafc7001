import { asRecord } from '../../apps/fields.ts';
import { badInput, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { ValueType } from '../model/field-types.ts';
import type { ActiveObject } from '../model/model.ts';
import { allOf, type Source, visibleSql } from './filter.ts';
import { comparable, directionOf, directionSql } from './order.ts';
import { wholeNumber } from './paging.ts';
import { asList, type Path, pathsOf } from './paths.ts';
import { aggregateSql, namedValues, pageReader, type Reader } from './read.ts';
import { jsonArraySql, outputSql } from './sql.ts';
import { requireRight, type Statement } from './statement.ts';
import type { Group, GroupArgs, Page, PageSelection } from './types.ts';

interface Dimension {
  name: string;
  granularity?: string;
  /** A day's or a month's name is grouped and ordered by its number. */
  labels?: string[];
  type: ValueType;
  sql: string;
}

const DEFAULT_GROUPS = 50;
const RECORDS_IN_GROUP = 10;
const MAX_DIMENSIONS = 5;

const DAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const CYCLES = new Map([
  ['DAY_OF_THE_WEEK', { unit: 'isodow', labels: DAYS }],
  ['MONTH_OF_THE_YEAR', { unit: 'month', labels: MONTHS }],
  ['QUARTER_OF_THE_YEAR', { unit: 'quarter', labels: ['Q1', 'Q2', 'Q3', 'Q4'] }],
]);
const PERIODS = ['DAY', 'WEEK', 'MONTH', 'QUARTER', 'YEAR'];
/** How many days before Postgres's own Monday a week starts. */
const WEEK_STARTS = new Map<unknown, number>(Object.entries({ MONDAY: 0, SUNDAY: 1, SATURDAY: 2 }));

const NO_RECORDS: Page = {
  ...{ records: [], hasNextPage: false, hasPreviousPage: false, isCut: false, aggregates: {} },
  cursorAt: () => null,
};

function timeZoneOf(value: unknown): string {
  try {
    // Postgres reads the sign of a bare offset the other way round, so only names are taken.
    if (typeof value === 'string' && /^[a-z]/i.test(value))
      return new Intl.DateTimeFormat('en', { timeZone: value }).resolvedOptions().timeZone;
  } catch {}
  throw badInput(`timeZone must be a name such as Europe/Paris, not ${shown(value)}.`);
}

function dimensionOf({ param }: Statement, { name, column: { type }, sql, leaf }: Path): Dimension {
  const options = asRecord(leaf);
  if (leaf !== true && !(options && (type === 'date' || type === 'dateTime')))
    throw badInput(`"${name}" in groupBy must be true, or for a date {granularity}, and not ${shown(leaf)}.`);
  const granularity = options && String(options.granularity ?? 'DAY');
  if (!options || granularity === undefined || granularity === 'NONE') return { name, type, sql };

  const local =
    type === 'date'
      ? `${sql}::timestamp`
      : `(${sql} at time zone ${param(timeZoneOf(options.timeZone ?? 'UTC'), 'text')})`;
  const cycle = CYCLES.get(granularity);
  if (cycle)
    return { name, granularity, labels: cycle.labels, type: 'number', sql: `extract(${cycle.unit} from ${local})` };
  const period = PERIODS.find((known) => known === granularity);
  if (!period)
    throw badInput(
      `granularity must be one of ${[...PERIODS, ...CYCLES.keys()].join(', ')}, not ${shown(granularity)}.`,
    );
  const early = WEEK_STARTS.get(options.weekStartDay ?? 'MONDAY');
  if (early === undefined) throw badInput(`weekStartDay must be one of ${[...WEEK_STARTS.keys()].join(', ')}.`);
  const shift = `interval '${period === 'WEEK' ? early : 0} days'`;
  return { name, granularity, type: 'date', sql: `(date_trunc('${period}', ${local} + ${shift}) - ${shift})::date` };
}

function dimensionsOf(statement: Statement, source: Source, groupBy: unknown): Dimension[] {
  const entries = asList(groupBy).slice(0, MAX_DIMENSIONS + 1);
  const paths = entries.flatMap((entry) => pathsOf(statement, source, entry, 'groupBy'));
  if (paths.length === 0 || paths.length > MAX_DIMENSIONS)
    throw badInput(`groupBy must name from 1 to ${MAX_DIMENSIONS} fields.`);
  return paths.map((path) => dimensionOf(statement, path));
}

const dimensionOrder = (source: Source, { type }: Dimension, index: number): string =>
  comparable(type, `${source.alias}._group${index}`);

function groupOrder(statement: Statement, source: Source, dimensions: Dimension[], orderBy: unknown): string[] {
  const entries = asList(orderBy);
  if (entries.length > LIMITS.sortKeys) throw badInput(`orderBy may name ${LIMITS.sortKeys} fields.`);
  return entries.flatMap((entry) => {
    const { aggregate, ...fields } = asRecord(entry) ?? {};
    const byAggregates = Object.entries(asRecord(aggregate) ?? {}).map(
      ([name, leaf]) => `${aggregateSql(statement, source, name)} ${directionSql(directionOf(name, leaf))}`,
    );
    const byFields = pathsOf(statement, source, asRecord(entry) ? fields : entry, 'orderBy').map(({ name, leaf }) => {
      const { orderBy: direction = leaf, granularity } = asRecord(leaf) ?? {};
      const index = dimensions.findIndex(
        (one) => one.name === name && (!granularity || granularity === one.granularity),
      );
      const dimension = dimensions[index];
      if (!dimension) throw badInput(`Groups cannot be ordered by "${name}", since groupBy does not name it.`);
      return `${dimensionOrder(source, dimension, index)} ${directionSql(directionOf(name, direction))}`;
    });
    return [...byAggregates, ...byFields];
  });
}

function recordsReader(
  statement: Statement,
  object: ActiveObject,
  args: GroupArgs,
  { fields, relations = [] }: PageSelection,
): Reader<Page> {
  if (fields.length + relations.length === 0) return { sql: 'null', decode: () => NO_RECORDS };
  const source = { object, alias: statement.alias(), depth: 0 };
  const inGroup = dimensionsOf(statement, source, args.groupBy).map(
    ({ sql }, index) => `${sql} is not distinct from groups._group${index}`,
  );
  const find = { filter: args.filter, orderBy: args.orderByForRecords, first: RECORDS_IN_GROUP };
  return pageReader(statement, source, find, { fields, relations }, allOf(inGroup));
}

export function groupReader(
  statement: Statement,
  object: ActiveObject,
  args: GroupArgs,
  selection: PageSelection,
): Reader<Group[]> {
  requireRight(statement, 'read', object);
  const source = { object, alias: statement.alias(), depth: 0 };
  const { alias } = source;
  const limit = wholeNumber('limit', args.limit) ?? DEFAULT_GROUPS;
  if (limit > LIMITS.groups) throw badInput(`groupBy gives ${LIMITS.groups} groups at most.`);

  const dimensions = dimensionsOf(statement, source, args.groupBy);
  const grouped = dimensions.map((_dimension, index) => `${alias}._group${index}`);
  const order = [
    ...groupOrder(statement, source, dimensions, args.orderBy),
    ...dimensions.map((dimension, index) => dimensionOrder(source, dimension, index)),
    ...grouped,
  ];
  const names = selection.aggregates ?? [];
  const totals = jsonArraySql(names.map((name) => aggregateSql(statement, source, name)));
  const rows = `select ${alias}.*, ${dimensions.map(({ sql }, index) => `${sql} as _group${index}`).join(', ')}
    from ${statement.table(object)} ${alias} where ${visibleSql(statement, source, args.filter)}`;
  const groups = `select ${grouped.join(', ')}, ${totals} as totals, row_number() over (order by ${order.join(', ')}) as place
    from (${rows}) ${alias} group by ${grouped.join(', ')} order by place limit ${limit}`;

  const records = recordsReader(statement, object, args, selection);
  const values = jsonArraySql(dimensions.map(({ type }, index) => outputSql(type, `groups._group${index}`)));
  return {
    sql: `to_json(array(select json_build_array(${values}, totals, ${records.sql}) from (${groups}) groups order by place))`,
    decode: (json) =>
      (json as [unknown[], unknown, unknown][]).map(([cells, aggregates, page]) => ({
        ...records.decode(page),
        aggregates: namedValues(names, aggregates),
        dimensions: dimensions.map(({ labels }, index) => labels?.[(cells[index] as number) - 1] ?? cells[index]),
      })),
  };
}
