// A column is written in one way throughout, so its clear values say how to read the others.

import type { Row } from './csv-rows.ts';
import { parseDate } from './dates.ts';
import { unescapeFormula } from './formulas.ts';
import { parseNumber } from './numbers.ts';
import type { Pace } from './pace.ts';
import { DATE_ORDERS, type DateOrder, DECIMAL_MARKS, type DecimalMark, type Question } from './types.ts';

interface Convention<Choice extends string> {
  option: Question['option'];
  question: string;
  choices: readonly Choice[];
  given: Choice | undefined;
  /** Cells that read the same with every choice, and can be passed over quickly. */
  neutral: RegExp;
  /** Undefined if the cell cannot be read with this choice. */
  read(cell: string, choice: Choice): string | undefined;
}

/** Once a choice has read this many more cells than any other, the rest of the column need not be asked. */
const CLEAR_LEAD = 20;

export const dateOrders = (given: DateOrder | undefined): Convention<DateOrder> => ({
  option: 'dateOrder',
  question: 'Nothing in this column shows the order of day, month and year.',
  choices: DATE_ORDERS,
  given,
  neutral: /^\d{4}/,
  read: (cell, order) => parseDate(cell, order, order === given)?.day,
});

export const decimalMarks = (given: DecimalMark | undefined): Convention<DecimalMark> => ({
  option: 'decimalMark',
  question: 'Nothing in this column shows whether this mark starts the decimals or separates thousands.',
  choices: DECIMAL_MARKS,
  given,
  neutral: /^-?\d*$/,
  read: (cell, mark) => parseNumber(cell, mark)?.decimal,
});

/**
 * The choice that reads the most cells of a column, or a question if several do and they disagree. A choice that the
 * user gave holds for every column that has an ambiguous cell.
 */
export async function settle<Choice extends string>(
  { option, question, choices, given, neutral, read }: Convention<Choice>,
  rows: Row[],
  index: number,
  pace: Pace,
): Promise<Choice | Question> {
  const votes = choices.map(() => 0);
  const ambiguous: { line: number; value: string; readings: (string | undefined)[] }[] = [];
  const disagree = (readings: (string | undefined)[]): boolean => new Set(readings.filter(Boolean)).size > 1;
  for (const { line, cells } of rows) {
    await pace();
    const value = unescapeFormula(cells[index] ?? '').trim();
    if (value === '' || neutral.test(value)) continue;
    const readings = choices.map((choice) => read(value, choice));
    for (const [at, reading] of readings.entries()) if (reading) votes[at] = (votes[at] as number) + 1;
    const [most = 0, next = 0] = votes.toSorted((a, b) => b - a);
    const leader = choices[votes.indexOf(most)] as Choice;
    if (most - next >= CLEAR_LEAD && leader === (given ?? leader)) return leader;
    if (!disagree(readings)) continue;
    if (given) return given;
    ambiguous.push({ line, value, readings });
  }
  const isBest = (_: unknown, at: number): boolean => votes[at] === Math.max(...votes);
  const best = choices.filter(isBest);
  const open = best.length > 1 && ambiguous.find(({ readings }) => disagree(readings.filter(isBest)));
  if (!open) return given && best.includes(given) ? given : (best[0] as Choice);
  const answers = best.map((answer) => ({ answer, reading: open.readings[choices.indexOf(answer)] ?? '' }));
  const { line, value } = open;
  return { line, value, message: question, option, choices: answers.filter(({ reading }) => reading !== '') };
}
