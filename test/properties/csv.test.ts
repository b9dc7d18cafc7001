import { parse } from 'csv-parse/sync';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import type { ValueType } from '../../src/records/model/field-types.ts';
import type { Column } from '../../src/records/model/model.ts';
import { isReadOnly } from '../../src/records/transfer/headers.ts';
import { readRecords } from '../../src/records/transfer/read.ts';
import { DELIMITERS } from '../../src/records/transfer/types.ts';
import { writerFor } from '../../src/records/transfer/write.ts';
import { deal } from '../records/transfer-objects.ts';
import { anyEncoding, anyJson, check, textOf } from './check.ts';

const PIECES = [...'=+-@＝\'"\t\r\n ,;|[]a1é😀\u00a0\uFEFF', '\r\n', 'NULL', 'sep=', '="'];

// Postgres stores no NUL.
const text = fc.oneof(
  textOf(PIECES, { maxLength: 6 }),
  fc.string({ unit: 'binary' }).map((one) => one.replaceAll('\0', '')),
);
const number = fc
  .oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer({ min: -999_999, max: 999_999 }).map((n) => n / 1000),
  )
  .map((value) => value + 0);
const instant = fc
  .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
  .map((date) => date.toJSON());

function valuesOf({ type, part, choices = new Set() }: Column): fc.Arbitrary<unknown> {
  const byType: Record<ValueType, () => fc.Arbitrary<unknown>> = {
    text: () => (part.endsWith('Code') ? fc.constantFrom('EUR', '+49', 'DE') : text),
    uuid: fc.uuid,
    boolean: fc.boolean,
    number: () => number,
    numeric: () => fc.stringMatching(/^-?[1-9]\d{0,25}(\.\d{1,4})?$/),
    amount: () =>
      fc.oneof(
        number,
        fc.integer().map((n) => n * 1000),
        fc.maxSafeInteger(),
      ),
    dateTime: () => instant,
    date: () => instant.map((one) => one.slice(0, 10)),
    select: () => fc.constantFrom(...choices),
    multiSelect: () => fc.shuffledSubarray([...choices]),
    array: () => fc.array(text, { maxLength: 3 }),
    json: () => anyJson,
    jsonList: () =>
      fc.array(part === 'additionalEmails' ? text : fc.record({ label: text, url: text }), { maxLength: 2 }),
    files: () => fc.array(fc.record({ fileId: fc.uuid(), label: text }), { maxLength: 2 }),
  };
  return byType[type]();
}

const columns = deal.columns.filter((column) => !isReadOnly(column));
const rows = fc.array(
  fc.tuple(...columns.map((column) => (column.path === 'id' ? fc.uuid() : fc.option(valuesOf(column), { freq: 3 })))),
  { maxLength: 3 },
);

function recordOf(row: unknown[]): Record<string, unknown> {
  const record = Object.create(null);
  for (const [at, { field, part, path }] of columns.entries()) {
    if (part) record[field.name] = { ...record[field.name], [part]: row[at] };
    else record[path] = row[at];
  }
  return record;
}

/** What the engine would store for a new record: a default for what is absent, and null for what is empty. */
const stored = (record: Record<string, unknown>): unknown[] =>
  columns.map(({ field, part, path }) => {
    const [holder, key] = (
      part ? [Object.hasOwn(record, field.name) ? record[field.name] : {}, part] : [record, path]
    ) as [typeof record, string];
    const value = key in holder ? holder[key] : (field.default as { value: unknown } | undefined)?.value;
    return value === undefined || value === '' || (Array.isArray(value) && value.length === 0) ? null : value;
  });

test('an export reads back as the same values, without a question or a warning', () =>
  check(
    fc.tuple(rows, fc.constantFrom(...DELIMITERS, undefined), anyEncoding),
    async ([values, delimiter, { encode }]) => {
      const records = values.map(recordOf);
      const format = delimiter ? 'csv' : 'jsonl';
      const { header, line } = writerFor(deal, format, delimiter);
      const result = await readRecords(encode(header + records.map(line).join('')), deal, { format });
      expect([...result.problems, ...result.questions, ...result.warnings]).toEqual([]);
      expect(result.records.map(stored)).toEqual(records.map(stored));
    },
  ));

test('no exported cell starts like a formula, unless it is a number', async () => {
  await check(
    rows,
    (values) => {
      const cells = parse(values.map(recordOf).map(writerFor(deal, 'csv').line).join('')).flat();
      expect(cells.filter((cell) => /^[=+\-@\t\r＝＋－＠]/.test(cell) && Number.isNaN(Number(cell)))).toEqual([]);
    },
    100,
  );
});

test('any text under a header gives records or findings, and never an exception', () =>
  check(textOf([...PIECES, '1.234', '01/02/', '24', ':', '€', '(', '%', '{', '.']), async (body) => {
    const { records, lines, problems } = await readRecords(Buffer.from(`weight,seenAt,price,tags,data\n${body}`), deal);
    expect(lines).toHaveLength(records.length);
    for (const line of [...lines, ...problems.map((problem) => problem.line)]) {
      expect(line).toBeGreaterThan(1);
      expect(line).toBeLessThanOrEqual(body.split(/\r\n|\r|\n/).length + 1);
    }
  }));
