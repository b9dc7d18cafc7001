// Reading and writing records through /graphql.
import { deepStrictEqual } from 'node:assert';
import { inTurns, median } from './load.ts';
import { type Bench, type Logicfn, startListening, startLogicfn } from './processes.ts';
import { printTable, timed, whole } from './report.ts';

const TURNS = { connections: 16, warmUpSeconds: 5, rounds: 21, seconds: 0.5 };
const ROUNDS = 101;
const [SMALL, LARGE] = [10_000, 1_000_000];
const UPSERTED = 200;

const PET_FIELDS = [
  { name: 'tag', type: 'TEXT', isUnique: true },
  { name: 'age', type: 'NUMBER' },
  { name: 'isGood', type: 'BOOLEAN' },
];

const definition = (name: string, config: object): string =>
  `import { ${name} } from 'logicfn';\nexport default ${name}(${JSON.stringify(config)});\n`;

const object = (name: string, fields: object[]): string =>
  definition('defineObject', { nameSingular: name, namePlural: `${name}s`, fields });

const FILES = {
  'owner.ts': object('owner', []),
  'pet.ts': object('pet', [...PET_FIELDS, { name: 'owner', type: 'RELATION', target: 'owner' }]),
  ...Object.fromEntries(['small', 'large', 'heard', 'plain'].map((name) => [`${name}.ts`, object(name, PET_FIELDS)])),
  ...Object.fromEntries(
    ['small', 'large'].map((name) => [`${name}-ages.ts`, definition('defineIndex', { object: name, fields: ['age'] })]),
  ),
  'hear.ts': `import { defineLogicFunction } from 'logicfn';
    export default defineLogicFunction({ databaseEventTriggerSettings: { eventName: 'heard.upserted' }, handler() {} });`,
};

interface Site {
  logicfn: Logicfn;
  schema: string;
  // biome-ignore lint/suspicious/noExplicitAny: each query has a shape of its own
  ask(query: string, variables?: object): Promise<any>;
}

async function post(url: string, headers: Record<string, string>, body: string): Promise<string> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body,
  });
  const text = await response.text();
  if (!response.ok || text.includes('"errors"')) throw new Error(`${url} answered ${text.slice(0, 500)}`);
  return text;
}

/** A tenth of the ages are null, and the others tie in a hundred groups. Indexes are quicker to build afterwards. */
async function fill({ logicfn: { database }, schema }: Site, table: string, count: number): Promise<void> {
  const { rows: indexes } = await database.query(
    "select indexname, indexdef from pg_indexes where schemaname = $1 and tablename = $2 and indexname not like 'key%'",
    [schema, table],
  );
  for (const { indexname } of indexes) await database.query(`drop index ${schema}.${indexname}`);
  await database.query(
    `insert into ${schema}.${table} (name, tag, age, "isGood", "createdAt")
     select 'Pet ' || n, 'tag-' || n, case when n % 10 > 0 then n % 101 end, n % 2 = 0, now() - n * interval '1 s'
     from generate_series(1, $1) as n`,
    [count],
  );
  for (const { indexdef } of indexes) await database.query(indexdef);
  await database.query(`vacuum analyze ${schema}.${table}`);
}

/** The median time of each. They take turns, so that whatever else the machine does slows all. */
async function inRounds(subjects: ((round: number) => Promise<unknown>)[]): Promise<number[]> {
  const times = subjects.map((): number[] => []);
  for (let round = 0; round < 2 * ROUNDS; round++)
    for (const [index, subject] of subjects.entries()) times[index]?.push(await timed(() => subject(round)));
  // The first half warms up.
  return times.map((all) => median(all.slice(ROUNDS)));
}

async function benchRelation(bench: Bench, site: Site): Promise<void> {
  const { logicfn, schema } = site;
  await fill(site, 'pet', SMALL);
  await logicfn.database.query(`
    insert into ${schema}.owner (name, position) select 'Owner ' || n, n from generate_series(0, 999) as n;
    update ${schema}.pet set "ownerId" = owner.id from ${schema}.owner where owner.position = substr(tag, 5)::int % 1000`);
  await logicfn.database.query(`vacuum analyze ${schema}.pet, ${schema}.owner`);
  const peer = await startListening(bench, ['bench/peers/postgraphile.mjs'], {
    GRAPHILE_ENV: 'production',
    DATABASE_URL: logicfn.databaseUrl,
    SCHEMA: schema,
  });

  const subjects = await Promise.all(
    [
      {
        name: 'PostGraphile',
        url: `${peer}/graphql`,
        headers: {} as Record<string, string>,
        query:
          '{ pets: allPets(first: 60) { edges { node { id: rowId name tag age isGood owner: ownerByOwnerId { id: rowId name } } } } }',
      },
      {
        name: 'logicfn',
        url: `${logicfn.url}/graphql`,
        headers: { authorization: `Bearer ${logicfn.key}` },
        query: '{ pets(first: 60) { edges { node { id name tag age isGood owner { id name } } } } }',
      },
    ].map(async ({ query, ...subject }) => {
      const body = JSON.stringify({ query });
      return { ...subject, body, expected: await post(subject.url, subject.headers, body) };
    }),
  );
  deepStrictEqual(JSON.parse(subjects[0]?.expected ?? ''), JSON.parse(subjects[1]?.expected ?? ''));

  const rows: string[][] = [];
  for (const connections of [TURNS.connections, 1]) {
    const results = await inTurns(subjects, { ...TURNS, connections });
    const base = results[0]?.perSecond as number;
    for (const { name, perSecond, p50Ms, p99Ms } of results)
      rows.push([
        name,
        String(connections),
        whole(perSecond),
        p50Ms.toFixed(1),
        p99Ms.toFixed(1),
        (perSecond / base).toFixed(2),
      ]);
  }
  printTable(
    `60 rows with a to-one relation: median of ${TURNS.rounds} rounds of ${TURNS.seconds} s.`,
    ['Server', 'Connections', 'Requests/s', 'p50 ms', 'p99 ms', 'Times PostGraphile'],
    rows,
  );
}

async function benchPaging(site: Site): Promise<void> {
  console.error('Filling a million rows…');
  await fill(site, 'small', SMALL);
  await fill(site, 'large', LARGE);
  const orders = {
    'By id': '[]',
    'Newest first': '{createdAt: DescNullsLast}',
    'By an indexed field with nulls and ties': '{age: AscNullsFirst}',
    'The same, descending': '{age: DescNullsLast}',
  };
  const rows: string[][] = [];
  for (const [name, orderBy] of Object.entries(orders)) {
    const pageOf = async (plural: string, count: number): Promise<() => Promise<unknown>> => {
      const middle = `{ page: ${plural}(orderBy: ${orderBy}, first: 1, offset: ${count / 2}) { pageInfo { endCursor } } }`;
      const after = (await site.ask(middle)).page.pageInfo.endCursor;
      const query = `query($after: String) { page: ${plural}(orderBy: ${orderBy}, first: 60, after: $after) {
        edges { node { id name tag age isGood } } pageInfo { endCursor hasNextPage } } }`;
      return async () => deepStrictEqual((await site.ask(query, { after })).page.edges.length, 60);
    };
    const [small = 0, large = 0] = await inRounds([await pageOf('smalls', SMALL), await pageOf('larges', LARGE)]);
    rows.push([name, small.toFixed(2), large.toFixed(2), (large / small).toFixed(2)]);
  }
  printTable(
    `A page of 60 by cursor, from the middle of the table: median of ${ROUNDS}.`,
    ['Order', `ms with ${whole(SMALL)}`, `ms with ${whole(LARGE)}`, 'Ratio'],
    rows,
  );
}

async function benchUpsert(site: Site): Promise<void> {
  const { logicfn, schema } = site;
  for (const table of ['plain', 'heard']) await fill(site, table, SMALL);
  // Its runs would take the cores from the next measurement.
  await logicfn.cli('pause', 'hear');
  // Half of the rows exist, and each of those gets a new age.
  const dataOf = (writer: string, round: number): object[] =>
    Array.from({ length: UPSERTED }, (_, index) => ({
      tag: index % 2 === 0 ? `tag-${1 + ((round * UPSERTED + index) % SMALL)}` : `${writer}-${round}-${index}`,
      name: `Pet ${index}`,
      age: Math.random(),
      isGood: true,
    }));
  const bare = `insert into ${schema}.plain (tag, name, age, "isGood")
    select * from json_to_recordset($1) as given (tag text, name text, age float8, "isGood" boolean)
    on conflict (tag) do update set name = excluded.name, age = excluded.age, "isGood" = excluded."isGood", "updatedAt" = now()
    returning id`;
  const upsert = (type: string) => (round: number) =>
    site.ask(`mutation($data: [${type}CreateInput!]!) { create${type}s(data: $data, upsert: true) { id } }`, {
      data: dataOf('api', round),
    });
  const times = await inRounds([
    (round) => logicfn.database.query(bare, [JSON.stringify(dataOf('sql', round))]),
    upsert('Plain'),
    upsert('Heard'),
  ]);
  printTable(
    `An upsert of ${UPSERTED} rows, of which half exist: median of ${ROUNDS}.`,
    ['Writer', 'ms', 'Times bare SQL'],
    ['Bare SQL', 'logicfn', 'logicfn, queueing a run for each row'].map((name, index) => {
      const ms = times[index] as number;
      return [name, ms.toFixed(1), (ms / (times[0] as number)).toFixed(2)];
    }),
  );
}

export async function benchRecords(bench: Bench): Promise<void> {
  const logicfn = await startLogicfn(bench);
  await logicfn.deploy('pets', FILES);
  const { rows } = await logicfn.database.query(
    "select nspname from pg_namespace where starts_with(nspname, 'records_')",
  );
  const headers = { authorization: `Bearer ${logicfn.key}` };
  const ask: Site['ask'] = async (query, variables) =>
    JSON.parse(await post(`${logicfn.url}/graphql`, headers, JSON.stringify({ query, variables }))).data;
  const site = { logicfn, schema: rows[0].nspname, ask };
  await benchRelation(bench, site);
  await benchUpsert(site);
  await benchPaging(site);
}
