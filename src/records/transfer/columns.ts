// Matches a file's columns with fields, and says what is wrong with its header.

import type { ActiveObject, Member } from '../model/model.ts';
import { isBlank, type Table } from './csv-rows.ts';
import { excerpt } from './findings.ts';
import { fold } from './fold.ts';
import { type Headers, isReadOnly, type Target } from './headers.ts';
import type { Pace } from './pace.ts';
import type { Finding, ReadOptions } from './types.ts';

export interface MappedColumn {
  index: number;
  /** Its header, or its place if it has none. */
  label: string;
  target: Target;
}

const MAX_HEADER_PROBLEMS = 100;

const keyOf = (header: string): string => (/^#\d+$/.test(header) ? header : fold(header) || header);

/** What the user said about columns, looked up as loosely as headers are. */
export function choicesOf(columns: ReadOptions['columns'] = {}): {
  get(header: string): string | null | undefined;
  unused(headers: string[]): string[];
} {
  const byKey = new Map(Object.entries(columns).map(([header, field]) => [keyOf(header), field]));
  return {
    get: (header) => byKey.get(keyOf(header)),
    unused(headers) {
      const keys = new Set(headers.map(keyOf));
      return Object.keys(columns).filter((header) => !keys.has(keyOf(header)));
    },
  };
}

function howToFind({ name, target }: Member & { kind: 'toOne' }, headers: Headers): string {
  const keys = headers.names.filter((header) => header.startsWith(`${name}.`)).slice(0, 5);
  return `A related ${target.nameSingular} can be found only by its id or a unique field: ${[`${name}Id`, ...keys].join(', ')}.`;
}

function whyUnknown(name: string, object: ActiveObject, headers: Headers): string {
  const relation = [...object.members.values()].findLast(
    (member) =>
      'target' in member && [member.name, member.field.label].map(fold).includes(fold(name.split(/[./]/)[0] ?? '')),
  );
  if (relation?.kind === 'toMany')
    return `This relation is set from its other side. Import ${relation.target.namePlural} with a column ${relation.column.path}.`;
  if (relation?.kind === 'toOne') return howToFind(relation, headers);
  const guess = headers.suggest(name);
  // Such as "Owner email".
  const meant = [...object.members.values()].find(
    (member) => member.kind === 'toOne' && fold(name).startsWith(fold(member.name)),
  );
  const hint = guess ? ` Did you mean "${guess}"?` : meant?.kind === 'toOne' ? ` ${howToFind(meant, headers)}` : '';
  return `Object ${object.nameSingular} has no field "${excerpt(name)}".${hint}`;
}

const filledPaths = ({ path, form }: Target): string[] =>
  form === 'fullName'
    ? ['firstName', 'lastName'].map((part) => [...path.slice(0, -1), part].join('.'))
    : [path.join('.')];

export async function mapColumns(
  { header, rows }: Table,
  object: ActiveObject,
  headers: Headers,
  choices: ReturnType<typeof choicesOf>,
  pace: Pace,
): Promise<{ columns: MappedColumn[]; problems: Finding[] }> {
  const firstValues: Finding[] = [];
  for (const { line, cells } of rows) {
    for (const [index, value] of cells.entries())
      if (!firstValues[index] && !isBlank(value)) firstValues[index] = { line, value: excerpt(value), message: '' };
    await pace();
  }

  const columns: MappedColumn[] = [];
  const problems: Finding[] = [];
  const taken = new Map<string, number>();
  const places = Array.from({ length: header.width }, (_, index) => `#${index + 1}`);
  for (const [index, place] of places.entries()) {
    if (problems.length >= MAX_HEADER_PROBLEMS) break;
    await pace();
    const text = header.cells[index]?.trim() ?? '';
    const label = excerpt(text) || place;
    const refuse = (message: string, where: Partial<Finding> = {}): void =>
      void problems.push({ line: header.line, column: label, option: 'columns', ...where, message });
    const name = [choices.get(place), choices.get(text), text].find((one) => one !== undefined) as string | null;
    if (name === null) continue;
    const targets = headers.find(name);
    const [target] = targets;
    if (!target) {
      // Nothing is lost with a column that is empty.
      if (name !== text || (name !== '' && firstValues[index])) refuse(whyUnknown(name, object, headers));
      else if (firstValues[index]) refuse('This column has values, but no header.', firstValues[index]);
    } else if (targets.length > 1) refuse(`This header can mean ${targets.map((one) => one.name).join(' or ')}.`);
    else if (!isReadOnly(target.column)) {
      const other = filledPaths(target)
        .map((path) => taken.get(path))
        .find((one) => one !== undefined);
      if (other !== undefined) refuse(`Columns ${places[other]} and ${place} both fill ${target.name}.`);
      for (const path of filledPaths(target)) taken.set(path, index);
      columns.push({ index, label, target });
    }
  }
  for (const name of choices.unused([...header.cells, ...places]))
    problems.push({ line: header.line, message: `The file has no column "${excerpt(name)}".` });
  if (columns.length === 0 && problems.length === 0)
    problems.push({ line: header.line, message: `No column names a field of ${object.nameSingular}.` });
  return { columns, problems };
}
