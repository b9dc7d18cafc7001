import { type Command, InvalidArgumentError, Option } from 'commander';
import { messageOf } from '../../errors.ts';
import type { ObjectView, PruneView, RecordPageView } from '../../gateway/admin/records-views.ts';
import { LIMITS } from '../../records/limits.ts';
import { DATE_ORDERS, DELIMITERS, FORMATS } from '../../records/transfer/types.ts';
import { path } from '../client.ts';
import { confirm, connect, note, print, wholeNumber } from '../session.ts';

const loadFormats = () => import('../format/records.ts');

function json(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InvalidArgumentError(`It must be JSON: ${messageOf(error)}`);
  }
}

/** From such as `stage,amount.amountMicros:desc`, or from GraphQL's own form as JSON. */
function orderBy(text: string): unknown[] {
  if (/^\s*[[{]/.test(text)) return [json(text)].flat();
  return text.split(',').map((key) => {
    const [, field, direction] = /^\s*([\w.]+)(?:[: ](asc|desc))?\s*$/i.exec(key) ?? [];
    if (!field) throw new InvalidArgumentError('It must be fields between commas, such as name,createdAt:desc.');
    const leaf = direction?.toLowerCase() === 'desc' ? 'DescNullsLast' : 'AscNullsLast';
    return field.split('.').reduceRight<unknown>((inner, name) => ({ [name]: inner }), leaf);
  });
}

/** A shell makes some of these characters hard to type, so each also has a name. */
const character =
  (allowed: readonly string[], names: Record<string, string>) =>
  (text: string): string => {
    const meant = Object.hasOwn(names, text) ? (names[text] as string) : text;
    if (allowed.includes(meant)) return meant;
    throw new InvalidArgumentError(`It must be one of ${Object.keys(names).join(', ')}.`);
  };

const delimiter = character(DELIMITERS, { comma: ',', semicolon: ';', tab: '\t', bar: '|' });
const decimalMark = character(['.', ','], { point: '.', comma: ',' });
const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

const OBJECT = ['<object>', 'its singular or plural name'] as const;
const filterOption = () => new Option('--filter <json>', 'as in GraphQL, such as {"age":{"lt":2}}').argParser(json);
const orderOption = () => new Option('--order <fields>', 'such as name,createdAt:desc').argParser(orderBy);
const formatOption = () => new Option('--format <format>', "by default, as the file's name ends").choices(FORMATS);

async function objects(name: string | undefined, _options: unknown, command: Command): Promise<void> {
  const [{ api, options }, { fieldsText, objectsText }] = await Promise.all([connect(command), loadFormats()]);
  const all = await api<ObjectView[]>('GET', '/records/objects');
  const ofApp = ({ app }: { app: string | null }): boolean => options.app === undefined || app === options.app;
  const shown = all.filter((object) => ofApp(object) || object.fields.some(ofApp));
  if (name === undefined) return print(command, shown, objectsText);
  const named = shown.filter(({ nameSingular, namePlural }) => name === nameSingular || name === namePlural);
  const object = named.find(({ isActive }) => isActive) ?? named[0];
  if (!object) {
    throw new Error(
      `There is no object "${name}". \`logicfn records objects\` lists them, and \`logicfn records --help\` the commands.`,
    );
  }
  print(command, object, fieldsText);
}

interface ListOptions {
  filter?: unknown;
  order?: unknown[];
  first?: number;
  after?: string;
}

async function list(name: string, { order, ...options }: ListOptions, command: Command): Promise<void> {
  const [{ api }, { recordsText }] = await Promise.all([connect(command), loadFormats()]);
  const { object, ...page } = await api<RecordPageView>('POST', path`/records/objects/${name}/find`, {
    body: { ...options, orderBy: order },
  });
  print(command, page, () => recordsText(object, page));
}

async function prune(
  object: string | undefined,
  { dryRun, yes }: { dryRun?: boolean; yes?: boolean },
  command: Command,
): Promise<void> {
  const [{ api }, { pruneText }] = await Promise.all([connect(command), loadFormats()]);
  const call = (isDry: boolean) => api<PruneView>('POST', '/records/prune', { body: { dryRun: isDry, object } });
  const plan = await call(true);
  if (dryRun || plan.objects.length + plan.fields.length + plan.files === 0)
    return print(command, plan, () => pruneText(plan, 'Would drop'));
  if (!yes) {
    note(pruneText(plan, 'This drops'));
    // Unlike other commands, this one takes no script's word for it: nothing else drops records.
    if (!process.stdin.isTTY || !process.stderr.isTTY)
      throw new Error('Nothing was dropped. Add --yes to drop it for good.');
    await confirm('Drop it for good?', false);
    const names = ({ objects, fields }: PruneView): string =>
      JSON.stringify([objects.map(({ name }) => name), fields.map(({ object, name }) => [object, name])]);
    if (names(await call(true)) !== names(plan))
      throw new Error('A deploy has changed what is inactive, so nothing was dropped. Run the command again.');
  }
  print(command, await call(false), (dropped) => pruneText(dropped, 'Dropped'));
}

export function addRecordCommands(program: Command): void {
  const records = program.command('records').description("read, import and export the workspace's records");
  records.hook('preAction', (_records, command) => {
    if (command.name() !== 'objects' && command.optsWithGlobals().app !== undefined)
      throw new Error(`\`records ${command.name()}\` takes no --app, as a workspace's apps share its objects.`);
  });

  records
    .command('objects', { isDefault: true })
    .description('list the objects with their fields and Postgres tables')
    .argument('[object]', 'show this one, with the type and columns of each field')
    .action(objects);

  records
    .command('list')
    .description("show a page of an object's records")
    .argument(...OBJECT)
    .addOption(filterOption())
    .addOption(orderOption())
    .option('--first <count>', 'how many (default: 20)', wholeNumber(0, LIMITS.page))
    .option('--after <cursor>', 'go on from the page before')
    .action(list);

  records
    .command('import')
    .description('store all rows of a CSV or JSON Lines file, or none')
    .argument(...OBJECT)
    .argument('<file>', 'or - for standard input')
    .option('--upsert', 'update the record with the same id or unique value, if there is one')
    .option('--dry-run', 'check every row, and store none')
    .addOption(formatOption())
    .option('--encoding <name>', 'of a file that is not Unicode, such as windows-1252')
    .option('--delimiter <name>', 'comma, semicolon, tab or bar (default: as the header shows)', delimiter)
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2024').choices(DATE_ORDERS))
    .option('--decimal-mark <name>', 'point or comma: how to read 1.234', decimalMark)
    .option('--timezone <zone>', 'of times without one, such as Europe/Berlin (default: UTC)')
    .option('--currency <code>', 'of amounts without one, such as EUR')
    .option('--clear-empty', 'let an empty cell clear its field, instead of leaving it alone')
    .option('--column <header=field>', 'say which field a column fills; can be repeated', repeated)
    .option('--ignore-column <header>', 'leave a column out, by its header or as #3; can be repeated', repeated)
    .action(async (object, file, options, command) =>
      (await import('./records-import.ts')).importRecords(object, file, options, command),
    );

  records
    .command('export')
    .description("write an object's records as CSV or JSON Lines")
    .argument(...OBJECT)
    .option('-o, --output <file>', 'in place of standard output')
    .addOption(formatOption())
    .option('--delimiter <name>', 'comma, semicolon (with decimal commas), tab or bar', delimiter)
    .addOption(filterOption())
    .addOption(orderOption())
    .action(async (object, options, command) =>
      (await import('./records-export.ts')).exportRecords(object, options, command),
    );

  records
    .command('schema')
    .description("print the workspace's GraphQL schema")
    .action(async (_options, command: Command) => {
      const { api } = await connect(command);
      print(command, await api<{ schema: string }>('GET', '/records/schema'), ({ schema }) => schema.trimEnd());
    });

  records
    .command('prune')
    .description('drop the objects and fields that no app declares any more, with their data')
    .argument('[object]', 'only this object, or its inactive fields')
    .option('--dry-run', 'only show what would be dropped')
    .option('-y, --yes', 'do not ask')
    .action(prune);
}
