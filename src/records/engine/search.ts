// Searches all objects at once, best matches first.

import { badInput, shown } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { type ActiveObject, objectNamed } from '../model/model.ts';
import { decodeCursor, encodeCursor } from './cursor.ts';
import { idSql, searchVectorSql, visibleSql } from './filter.ts';
import { wholeNumber } from './paging.ts';
import { asList } from './paths.ts';
import type { Reader } from './read.ts';
import { isUuid, textValue } from './scalars.ts';
import { querySql } from './search-vector.ts';
import { columnSql } from './sql.ts';
import { requireRight, type Statement } from './statement.ts';
import type { SearchArgs, SearchHit } from './types.ts';

const LABEL_PARTS = ['', 'firstName', 'lastName', 'primaryEmail', 'primaryLinkUrl', 'primaryPhoneNumber'];

function searchedObjects(statement: Statement, args: SearchArgs): ActiveObject[] {
  const { model, rights } = statement;
  const included = new Set(asList(args.includedObjectNameSingulars).map((name) => objectNamed(model, String(name))));
  for (const object of included) requireRight(statement, 'read', object);
  // Apps exclude objects that only Twenty has.
  const excluded = new Set(asList(args.excludedObjectNameSingulars));
  return [...model.objects.values()].filter(
    (object) =>
      !excluded.has(object.nameSingular) &&
      (included.size > 0 ? included.has(object) : object.isSearchable && rights.allows('read', object)),
  );
}

function afterCursor({ param }: Statement, cursor: unknown): string {
  if (cursor === undefined || cursor === null || cursor === '') return 'true';
  const { rank, object, id } = decodeCursor(cursor);
  if (typeof rank !== 'number' || typeof object !== 'string' || !isUuid(id))
    throw badInput(`Invalid cursor ${shown(cursor)}: it is not from a search.`);
  const name = textValue({ path: 'after' }, object);
  return `(-rank, object, id) > (${param(-rank, 'float8')}, ${param(name, 'text')}, ${param(id, 'uuid')})`;
}

export function searchReader(
  statement: Statement,
  args: SearchArgs,
): Reader<{ hits: SearchHit[]; hasNextPage: boolean }> {
  const limit = wholeNumber('limit', args.limit) ?? LIMITS.defaultPage;
  if (limit > LIMITS.page) throw badInput(`A search gives ${LIMITS.page} records at most.`);
  const input = textValue({ path: 'searchInput' }, args.searchInput);
  const objects = searchedObjects(statement, args);
  if (objects.length === 0) return { sql: "'[]'", decode: () => ({ hits: [], hasNextPage: false }) };

  const query = querySql(input, statement.param);
  const matches = objects.map((object) => {
    const source = { object, alias: statement.alias(), depth: 0 };
    const vector = searchVectorSql(statement, source);
    const label = object.columns
      .filter(({ field, part }) => field.id === object.labelFieldId && LABEL_PARTS.includes(part))
      .filter(({ field }) => statement.rights.allowsField('read', object, field))
      .map((column) => columnSql(source.alias, column));
    return `select ${query ? `ts_rank(${vector}, ${query})` : '0'}::float8 as rank,
      ${statement.param(object.nameSingular, 'text')} as object, ${idSql(source)} as id,
      concat_ws(' ', ${label.join(', ') || 'null'}) as label
      from ${statement.table(object)} ${source.alias}
      where ${query ? `${vector} @@ ${query} and ` : ''}${visibleSql(statement, source, args.filter)}`;
  });
  const hits = `select json_build_array(rank, object, id, label) from (${matches.join(' union all ')}) matches
    where ${afterCursor(statement, args.after)} order by rank desc, object, id limit ${limit + 1}`;

  return {
    sql: `to_json(array(${hits}))`,
    decode(json) {
      const rows = json as [number, string, string, string][];
      return {
        hasNextPage: rows.length > limit,
        hits: rows.slice(0, limit).map(([rank, object, id, label]) => ({
          recordId: id,
          objectNameSingular: object,
          objectLabelSingular: objectNamed(statement.model, object).labelSingular,
          label,
          rank,
          cursor: encodeCursor({ rank, object, id }),
        })),
      };
    },
  };
}
