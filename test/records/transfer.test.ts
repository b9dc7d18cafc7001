import { describe, expect, test } from 'vitest';
import { readRecords } from '../../src/records/transfer/read.ts';
import { IMPORT_LIMITS, type ReadOptions } from '../../src/records/transfer/types.ts';
import { writerFor } from '../../src/records/transfer/write.ts';
import { company, deal } from './transfer-objects.ts';

const ID = '0b0e7f3a-1111-4222-8333-444455556666';

const read = (file: string | Buffer, options?: ReadOptions) => readRecords(Buffer.from(file), deal, options);

async function records(file: string | Buffer, options?: ReadOptions) {
  const result = await read(file, options);
  expect([...result.problems, ...result.questions]).toEqual([]);
  return result.records;
}

const column = (field: string, cells: string[]) =>
  [`name\t${field}`, ...cells.map((cell) => `a\t"${cell.replaceAll('"', '""')}"`)].join('\n');

const values = async (field: string, cells: string[], options?: ReadOptions) =>
  (await records(column(field, cells), options)).map((record) => record[field]);

test.each([
  ['CSV', 'name\ttags\n', `a\t${'x,'.repeat(10_000)}\n`],
  ['JSON Lines', '', `{"data":[${'0,'.repeat(9999)}0]}\n`],
])('%s whose lists would fill the memory is refused', async (_, header, line) => {
  const { problems } = await read(header + line.repeat(IMPORT_LIMITS.items / 10_000 + 1));
  expect(problems).toMatchObject([{ message: expect.stringContaining('list items') }]);
});

describe('the form of a file', () => {
  const text = 'name,weight\nZoë €,2\n';
  const utf16 = Buffer.from(text, 'utf16le');

  test.each<[string, string | Buffer]>([
    ['UTF-8 with two marks', `\uFEFF\uFEFF${text}`],
    ['UTF-16', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16 without a mark', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['semicolons and CRLF', 'name;weight\r\nZoë €;2\r\n'],
    ['tabs and CR', 'name\tweight\rZoë €\t2'],
    ["Excel's sep= line", 'sep=:\nname:weight\nZoë €:2'],
    ['labels in any case, and padding', ' NAME , "Weight"\n Zoë € , 2 '],
    ['empty rows and columns', '\n,,,\n,name,,weight,\n\n,Zoë €,,2,,,\n,,,\n \n'],
    ['titles', 'Deals, "Q1; Q2\nName;Ann\n;;\nname;weight\nZoë €;2'],
    ['a repeated header', `${text}name,weight\n`],
    ['an unknown column that is empty', 'name,colour,weight\nZoë €,,2'],
    ['JSON Lines', '\uFEFF{"name":"Zoë €","weight":2}\r\n\r\n'],
  ])('%s', async (_, file) => {
    expect(await records(file)).toEqual([{ name: 'Zoë €', weight: 2 }]);
  });

  test('a legacy code page is a question that shows each reading', async () => {
    const file = Buffer.from('name\nAnn\nZo\xeb \x80\n', 'latin1');
    const [question] = (await read(file)).questions;
    expect(question).toMatchObject({ line: 3, option: 'encoding' });
    expect(question?.choices).toContainEqual({ answer: 'windows-1251', reading: 'Zoл Ђ' });
    expect(await records(file, { encoding: 'windows-1252' })).toEqual([{ name: 'Ann' }, { name: 'Zoë €' }]);
  });

  test('a lone column keeps its commas, and a quote inside a cell is text', async () => {
    expect(await records('name\nDoe, Jo\n5" disk')).toEqual([{ name: 'Doe, Jo' }, { name: '5" disk' }]);
  });

  test('what is left out or filled in is said', async () => {
    const { warnings } = await read('Deals\nname,weight\nAnn');
    expect(warnings).toMatchObject([
      { line: 2, message: expect.stringMatching(/above it was left out/) },
      { line: 3, message: expect.stringMatching(/fewer cells/) },
    ]);
  });

  test.each<[string | Buffer, number | undefined, string]>([
    ['', undefined, 'is empty'],
    ['PK\x03\x04', undefined, 'workbook'],
    ['name\nAnn\0', 2, 'NUL'],
    [Buffer.concat([Buffer.from('name\nZoë\n'), Buffer.from([0xeb])]), 3, 'mix of encodings'],
    ['name,note\n"a\r\nb",c\nAnn,"open\nBo,x', 4, 'never closed'],
    ['name,note\nAnn,"open\nBo,"x"', 2, 'after its closing quote'],
    ['name,weight\nAnn,1,5', 2, 'has 3 cells, and the header has 2'],
    ['name,note,weight\nAnn,x,1\nTotal,,1', 3, 'looks like a total'],
    ['name,wieght\nAnn,1', 1, 'Did you mean "weight"?'],
    ['name,__proto__\nAnn,1', 1, 'no field "__proto__"'],
    ['name,,weight\nAnn,x,1', 2, 'no header'],
    ['name,Name\nAnn,Bo', 1, 'Columns #1 and #2 both fill name'],
    ['price,price.amountMicros\n1,2', 1, 'both fill'],
    ['name,URL\nAnn,x', 1, 'constructor.primaryLinkUrl or site.primaryLinkUrl'],
    ['name,company.name\nAnn,x', 1, 'unique field: companyId, company.domainName.primaryLinkUrl.'],
    ['name,Company website\nAnn,x', 1, 'unique field: companyId, company.domainName.primaryLinkUrl.'],
    ['{"name":"a"}\n\n{"name":', 3, 'not valid JSON'],
    ['{"name":"a"}\n7', 2, 'one whole object'],
    ['[{"name":"a"}]', 1, 'JSON list'],
    [`{"data":${'['.repeat(200)}`, 1, 'nests deeper'],
  ])('%j is refused', async (file, line, message) => {
    const { problems } = await read(file);
    expect(problems.map((problem) => [problem.line, problem.message])).toEqual([
      [line, expect.stringContaining(message)],
    ]);
  });

  test('each bad cell is named by its physical line, column and value', async () => {
    const { problems, lines } = await read(
      'Title\r\n\r\nName,Weight,Is open\r\n"a\r\nb",x,yes\r\n\r\nc,1,no\r\nd,2,maybe',
    );
    expect(problems).toMatchObject([
      { line: 4, column: 'Weight', value: 'x' },
      { line: 8, column: 'Is open', value: 'maybe' },
    ]);
    expect(lines).toEqual([7]);
  });

  test('columns can be mapped and left out, by header or by place', async () => {
    const file = 'Kunde,name,name,Farbe\nAnn Lee,a,b,red';
    const columns = { kunde: 'contact', '#2': null, Farbe: null };
    expect(await records(file, { columns })).toEqual([{ contact: { firstName: 'Ann', lastName: 'Lee' }, name: 'b' }]);
    expect((await read(file, { columns: { ...columns, Frabe: null } })).problems).toMatchObject([
      { message: expect.stringMatching(/no column "Frabe"/) },
    ]);
  });

  test('an option for CSV is not ignored for JSON Lines', async () => {
    expect((await read('{}', { timezone: 'UTC' })).problems).toMatchObject([{ option: 'timezone' }]);
  });

  test('a long file lets other work run, and one that is too long is refused', async () => {
    let turns = 0;
    const timer = setInterval(() => turns++, 0);
    const { problems } = await read(`name\n${'a\n'.repeat(IMPORT_LIMITS.rows + 1)}`).finally(() =>
      clearInterval(timer),
    );
    expect(problems).toMatchObject([{ message: expect.stringMatching(/up to 250,000 rows/) }]);
    expect(turns).toBeGreaterThan(1);
  });
});

describe('headers', () => {
  test.each<[string, string, object]>([
    ['anmerkung (INTERN)', 'x', { note: 'x' }],
    ['is_open', 'ja', { isOpen: true }],
    ['emails.primaryEmail', 'a@b.c', { emails: { primaryEmail: 'a@b.c' } }],
    ['Emails / Primary Email', 'a@b.c', { emails: { primaryEmail: 'a@b.c' } }],
    ['Emails', 'a@b.c', { emails: { primaryEmail: 'a@b.c' } }],
    ['E-Mail', 'a@b.c', { emails: { primaryEmail: 'a@b.c' } }],
    ['Office / Post Code', '01234', { office: { addressPostcode: '01234' } }],
    ['First name', 'Ann', { contact: { firstName: 'Ann' } }],
    ['constructor', 'a.b', { constructor: { primaryLinkUrl: 'a.b' } }],
    ['Company', ID, { companyId: ID }],
    ['company.domainName', 'a.b', { company: { connect: { where: { domainName: { primaryLinkUrl: 'a.b' } } } } }],
    ['createdBy.source', 'API', {}],
  ])('%s', async (header, cell, record) => {
    expect(await records(column(header, [cell]))).toEqual([{ name: 'a', ...record }]);
  });

  test('a to-many field says where it is set', async () => {
    const { problems } = await readRecords(Buffer.from('name,deals\na,b'), company);
    expect(problems).toMatchObject([{ message: expect.stringMatching(/Import deals with a column companyId/) }]);
  });
});

describe('numbers', () => {
  test.each<[string[], number[]]>([
    [
      ['1,234.5', '1,234', '1.234', '12,34,567', '.5', '1.5E+3'],
      [1234.5, 1234, 1.234, 1_234_567, 0.5, 1500],
    ],
    [
      ['1.234', '1,234', '0,125', '1\u202f234,5', '12,-'],
      [1234, 1.234, 0.125, 1234.5, 12],
    ],
    [
      ["1'234.5", '(12)', '12-', '−3', '+4', '-$5', '6 €', '15%', '0.7 %', '１２'],
      [1234.5, -12, -12, -3, 4, -5, 6, 0.15, 0.007, 12],
    ],
  ])('%j', async (cells, expected) => {
    expect(await values('weight', cells)).toEqual(expected);
  });

  test('1.234 alone is a question', async () => {
    expect((await read(column('weight', ['7', '1.234']))).questions).toMatchObject([
      {
        line: 3,
        column: 'weight',
        value: '1.234',
        option: 'decimalMark',
        choices: [{ reading: '1.234' }, { reading: '1234' }],
      },
    ]);
    expect(await values('weight', ['1.234'], { decimalMark: ',' })).toEqual([1234]);
  });

  test('a column with both marks, and what is no number, are refused', async () => {
    const bad = ['2,5', '1,23,4', '1 2', '(1', '-1-', '0x10', '1e999', '9e399', '-', '12 kg', '12 PCS'];
    const { problems } = await read(column('weight', ['1.5', '3.5', ...bad]));
    expect(problems.map(({ value }) => value)).toEqual(bad);
  });

  test('an exact number keeps every digit', async () => {
    expect(await values('exact', ['12.345.678.901.234.567.890,10'])).toEqual(['12345678901234567890.10']);
  });

  test('money is an ordinary amount, and its sign gives the currency', async () => {
    expect(await values('price', ['19.99', '€1,000.10', 'CHF 5', '$2'])).toEqual([
      { amountMicros: 19_990_000 },
      { amountMicros: 1_000_100_000, currencyCode: 'EUR' },
      { amountMicros: 5_000_000, currencyCode: 'CHF' },
      { amountMicros: 2_000_000, currencyCode: 'USD' },
    ]);
    expect(await values('price', ['$2', '3'], { currency: 'CAD' })).toMatchObject([
      { currencyCode: 'CAD' },
      { currencyCode: 'CAD' },
    ]);
    const { problems, records: good } = await read('price,currency\n$1,aud\n€1,USD\n1 kr,');
    expect(good).toEqual([{ price: { amountMicros: 1_000_000, currencyCode: 'AUD' } }]);
    expect(problems).toMatchObject([
      { line: 3, message: expect.stringMatching(/currency is USD/) },
      { line: 4, option: 'currency' },
    ]);
  });
});

describe('dates', () => {
  test.each([
    ...['2024-12-31', '2024/12/31', '20241231', '2024年12月31日', '31.12.2024', '12/31/2024', '31/12/24', '31. 12. 24'],
    ...['31-Dec-24', 'December 31st, 2024', 'Di., 31. Dez. 2024', '31 de diciembre de 2024', '12/31/2024 12:00:00 AM'],
  ])('%s', async (cell) => {
    expect(await values('day', [cell])).toEqual(['2024-12-31']);
  });

  test('a long column is settled by its start, and still checked to its end', async () => {
    const { problems, records: good } = await read(
      column('day', [...Array(30).fill('13/2/2024'), '1/2/2024', '2/13/2024']),
    );
    expect(good.at(-1)?.day).toBe('2024-02-01');
    expect(problems).toMatchObject([{ line: 33, option: 'dateOrder' }]);
  });

  test('one clear date settles its column', async () => {
    expect(await values('day', ['1/2/2024', '13/2/99'])).toEqual(['2024-02-01', '1999-02-13']);
    expect(await values('day', ['1/2/2024', '2/13/49'])).toEqual(['2024-01-02', '2049-02-13']);
  });

  test.each([
    ['01/02/2024', { dmy: '2024-02-01', mdy: '2024-01-02' }],
    ['24-12-31', { dmy: '2031-12-24', ymd: '2024-12-31' }],
  ])('%s alone is a question', async (value, readings) => {
    const choices = Object.entries(readings).map(([answer, reading]) => ({ answer, reading }));
    expect((await read(column('day', ['2024-01-01', value]))).questions).toMatchObject([{ line: 3, value, choices }]);
    for (const { answer, reading } of choices)
      expect(await values('day', [value], { dateOrder: answer as 'dmy' })).toEqual([reading]);
  });

  test('a date that contradicts its column or the given order is refused', async () => {
    const bad = [
      '12/31/2024',
      '30.02.2024',
      '2024-13-01',
      '45292',
      '2024-01-01 25:00',
      '2024-01-01 10:00 EST',
      'May 2024',
    ];
    const { problems } = await read(column('seenAt', ['30/12/2024', '31/12/2024', ...bad]));
    expect(problems.map(({ value }) => value)).toEqual(bad);
    expect((await read(column('day', ['1/2/2024', '12/31/2024']), { dateOrder: 'dmy' })).problems).toMatchObject([
      { line: 3 },
    ]);
  });

  test.each([
    ['2024-07-01T10:00:00.123456Z', '2024-07-01T10:00:00.123Z'],
    ['2024-07-01 10:00:00-0530', '2024-07-01T15:30:00.000Z'],
    ['Mon, 01 Jul 2024 10:00:00 GMT', '2024-07-01T10:00:00.000Z'],
    ['7/31/2024 12:30\u202fPM', '2024-07-31T10:30:00.000Z'],
    ['Jan 5, 2024 at 3pm', '2024-01-05T14:00:00.000Z'],
    ['31.01.2024', '2024-01-30T23:00:00.000Z'],
    ['2024-03-31 02:30', '2024-03-31T01:30:00.000Z'],
    ['2024-03-31 03:30', '2024-03-31T01:30:00.000Z'],
    ['2024-10-27 02:30', '2024-10-27T00:30:00.000Z'],
  ])('%s in Berlin', async (cell, instant) => {
    expect(await values('seenAt', [cell], { timezone: 'Europe/Berlin' })).toEqual([instant]);
  });

  test('a time without a zone is UTC, with one warning', async () => {
    const result = await read(column('seenAt', ['2024-07-01 10:00', '2024-07-02 10:00']));
    expect(result.records[0]?.seenAt).toBe('2024-07-01T10:00:00.000Z');
    expect(result.warnings).toMatchObject([{ line: 2, option: 'timezone' }]);
  });
});

describe('other values', () => {
  test.each<[string, string[], unknown[]]>([
    ['isOpen', ['Yes', 'WAHR', 'x', '0', 'FAUX', 'N/A'], [true, true, true, false, false, undefined]],
    ['stage', ['NEW', 'in Progress', 'in-progress', 'c++', 'C#'], ['NEW', 'IN_PROGRESS', 'IN_PROGRESS', 'CPP', 'CS']],
    ['stages', ['New, C#', 'Won, at last', 'Won, at last; new'], [['NEW', 'CS'], ['WON'], ['WON', 'NEW']]],
    ['stars', ['3', '★★', 'RATING_5'], ['RATING_3', 'RATING_2', 'RATING_5']],
    ['tags', ['a, b', 'a,b\nc', '["x, y"]', '[draft]'], [['a', 'b'], ['a,b', 'c'], ['x, y'], ['[draft]']]],
    ['note', ["'=1+1", "'tis", '="007"', 'NULL'], ['=1+1', "'tis", '007', 'NULL']],
  ])('%s', async (field, cells, expected) => {
    expect(await values(field, cells)).toEqual(expected);
  });

  test('an unknown option gets a suggestion', async () => {
    expect((await read(column('stage', ['In progres', 'C']))).problems).toMatchObject([
      { message: expect.stringMatching(/"In progress"\?/) },
      { value: 'C' },
    ]);
  });

  test('an empty cell leaves its field out, unless it is to clear it', async () => {
    const file = "id,name,note,count,emails,company.domainName\n,a,,',,";
    expect(await records(file)).toEqual([{ name: 'a', count: null }]);
    expect(await records(file, { clearEmpty: true })).toEqual([
      { name: 'a', note: null, count: null, emails: { primaryEmail: null }, companyId: null },
    ]);
  });
});

describe('export', () => {
  const cellsOf = (record: Record<string, unknown>, delimiter?: ';') =>
    writerFor(deal, 'csv', delimiter)
      .line({ note: 'n', count: 1, ...record })
      .trimEnd()
      .split(delimiter ?? ',');

  test('it starts with a byte-order mark, the id and the label field', () => {
    expect(writerFor(deal, 'csv').header).toMatch(
      /^\uFEFFid,name,note,.*,price\.amount,price\.currencyCode,.*,companyId\r\n$/,
    );
  });

  test.each(['=1+1', '+49', '-2', '@a', '\tx', '\rx', '＝1', '＋1', '－1', '＠a', ' =1'])('%j stays text', (text) => {
    expect(cellsOf({ name: text })[1]).toMatch(/^"?'/);
    expect(cellsOf({ tags: [text] }).join()).toMatch(/,'|,"\[/);
  });

  test('numbers stay numbers, in the form that goes with the delimiter', () => {
    const record = { weight: -2.5, exact: '-7', price: { amountMicros: -19_990_000 } };
    expect(cellsOf(record)).toEqual(expect.arrayContaining(['-2.5', '-7', '-19.99']));
    expect(cellsOf(record, ';')).toEqual(expect.arrayContaining(['"-2,5"', '-7', '"-19,99"']));
  });
});
