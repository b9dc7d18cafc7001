// Gives the engine's selection for planned fields, and tells each field where in the engine's result its value is.

import type { Group, Page, PageSelection, RecordValues, RelationSelection, Selection } from '../engine/types.ts';
import { badInput } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { ActiveObject, Member } from '../model/model.ts';
import type { PlannedField } from './plan.ts';

interface Edge {
  page: Page;
  index: number;
}

const selected = (parents: PlannedField[]): PlannedField[] => parents.flatMap(({ fields }) => fields ?? []);

const named = (fields: PlannedField[], name: string): PlannedField[] => fields.filter((field) => field.name === name);

const asNumber = (value: unknown): unknown => (typeof value === 'string' ? Number(value) : value);

/** `parents` are the fields whose value is the record. There are several when aliases select it more than once. */
export function recordSelection(object: ActiveObject, parents: PlannedField[]): Selection {
  const fields = new Set<string>();
  const relations: RelationSelection[] = [];
  const toOne = new Map<Member & { kind: 'toOne' }, PlannedField[]>();
  for (const field of selected(parents)) {
    const { name } = field;
    const member = object.members.get(name);
    if (!member) continue;
    if (member.kind === 'toOne') {
      if (!toOne.get(member)?.push(field)) toOne.set(member, [field]);
    } else if (member.kind === 'toMany') {
      // Each use has arguments of its own. No member's name holds a colon.
      const key = relations.some((other) => other.key === name) ? `${name}:${relations.length}` : name;
      relations.push({
        key,
        field: name,
        args: field.args,
        ...pageSelection(member.target, field, LIMITS.relatedPage),
      });
      field.read = (record: RecordValues) => record[key];
      if (relations.length > LIMITS.relations)
        throw badInput(`The query selects more than the limit of ${LIMITS.relations} relations.`);
    } else {
      fields.add(name);
      if (field.typeName === 'BigFloat') field.read = (record: RecordValues) => asNumber(record[name]);
    }
  }
  for (const [{ name, target }, uses] of toOne)
    relations.push({ key: name, field: name, ...recordSelection(target, uses) });
  // Only `__typename` was selected, and the records must still be read.
  if (fields.size === 0 && relations.length === 0) fields.add('id');
  return { fields: [...fields], relations };
}

const edgesOf = (page: Page): Edge[] => page.records.map((_, index) => ({ page, index }));

/** For a query that has no way to learn that there are more records. */
function uncutEdges({ name }: PlannedField, limit: number): (page: Page) => Edge[] {
  return (page) => {
    if (!page.isCut) return edgesOf(page);
    throw badInput(
      `"${name}" has more records than the limit of ${limit} in a page. ` +
        `Ask for at most ${limit}, or select pageInfo and go on from its endCursor.`,
    );
  };
}

/** `connection` is a field whose value is a Page or a list of Groups. */
export function pageSelection(object: ActiveObject, connection: PlannedField, pageLimit: number): PageSelection {
  const fields = selected([connection]);
  const pageInfos = named(fields, 'pageInfo');
  const aggregates = new Set<string>();
  for (const field of fields) {
    const { name } = field;
    if (name === 'edges') field.read = pageInfos.length > 0 ? edgesOf : uncutEdges(connection, pageLimit);
    else if (name === 'pageInfo') field.read = (page: Page) => page;
    else if (name === 'groupByDimensionValues') field.read = (group: Group) => group.dimensions;
    else if (name !== '__typename') {
      aggregates.add(name);
      field.read = (page: Page) => page.aggregates[name];
    }
  }
  for (const field of selected(pageInfos)) {
    if (field.name === 'startCursor') field.read = (page: Page) => page.cursorAt(0);
    if (field.name === 'endCursor') field.read = (page: Page) => page.cursorAt(page.records.length - 1);
  }
  const edges = named(fields, 'edges');
  const nodes = named(selected(edges), 'node');
  for (const node of nodes) node.read = ({ page, index }: Edge) => page.records[index];
  for (const cursor of named(selected(edges), 'cursor')) cursor.read = ({ page, index }: Edge) => page.cursorAt(index);

  const needsRecords = edges.length > 0 || pageInfos.length > 0;
  const selection = nodes.length > 0 ? recordSelection(object, nodes) : { fields: needsRecords ? ['id'] : [] };
  return { ...selection, aggregates: [...aggregates] };
}
