import { createWriteStream, rmSync } from 'node:fs';
import { readFile, rename, rm, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import type { Summary } from '../../backup/archive.ts';
import { messageOf } from '../../errors.ts';
import { createLogger } from '../../log.ts';
import { DEFAULT_DATA_DIR } from '../../platform/local/data-folder.ts';
import { chosenDataDir } from '../connection.ts';
import { warningText } from '../format/problems.ts';
import { counted, localTime } from '../format/style.ts';
import { connect, type GlobalOptions, note, print } from '../session.ts';

function contents({ apps, runs, records, blobs }: Summary): string {
  return `${counted(apps, 'app')}, ${counted(runs, 'run')}${records > 0 ? `, ${counted(records, 'record')}` : ''} and ${counted(blobs, 'blob')}`;
}

function warnOfMissing({ missingBlobs }: Summary): void {
  if (missingBlobs === 0) return;
  note(
    warningText({
      message: `The server had lost ${counted(missingBlobs, 'blob')}. Deploy its apps again to replace them.`,
    }),
  );
}

function wholeServerOptions(command: Command): GlobalOptions {
  const options = command.optsWithGlobals<GlobalOptions>();
  if (options.app === undefined && options.workspace === undefined) return options;
  throw new Error('A backup holds every app of every workspace, so this takes neither --app nor --workspace.');
}

async function backup(named: string | undefined, _options: unknown, command: Command): Promise<void> {
  wholeServerOptions(command);
  const file = resolve(named ?? `logicfn-${new Date().toISOString().replace(/:|\.\d+/g, '')}.tgz`);
  if (named === '-' || (await stat(file).catch(() => undefined))?.isDirectory())
    throw new Error(`Name a file to write, and not ${named}.`);
  // An older backup of that name stays until the new one is known to be whole.
  const partial = `${file}.${process.pid}.partial`;
  const { api } = await connect(command);
  const { checkArchive } = await import('../../backup/archive.ts');
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.once(signal, () => {
      rmSync(partial, { force: true });
      process.kill(process.pid, signal);
    });
  }
  try {
    const archive = await api<Readable>('POST', '/backups');
    await pipeline(archive, createWriteStream(partial, { mode: 0o600, flush: true })).catch((error) => {
      const why = error.syscall ? messageOf(error) : 'the server broke off. Its log says why';
      throw new Error(`${file} could not be written: ${why}.`);
    });
    const { summary } = await checkArchive(partial);
    await rename(partial, file);
    warnOfMissing(summary);
    print(
      command,
      { file, ...summary },
      () =>
        `Wrote ${contents(summary)} to ${file}.\nIt does not hold the master key, and cannot be restored without it.`,
    );
  } finally {
    await rm(partial, { force: true });
  }
}

async function restore(file: string, { secretKeyFile }: { secretKeyFile?: string }, command: Command): Promise<void> {
  const dataDir = chosenDataDir(wholeServerOptions(command).dataDir) ?? DEFAULT_DATA_DIR;
  const [local, { readSettings }] = await Promise.all([
    import('../../platform/local/restore.ts'),
    import('../../settings.ts'),
  ]);
  const settings = readSettings(process.env);
  const logger = createLogger('text', (text) => process.stderr.write(text));
  const secret = secretKeyFile === undefined ? undefined : (await readFile(secretKeyFile, 'utf8')).trim();
  const summary = await local.restore({ file, dataDir, settings, logger, secret }).finally(logger.flush);
  const target = settings.LOGICFN_DATABASE_URL ? 'the database of LOGICFN_DATABASE_URL' : resolve(dataDir);
  warnOfMissing(summary);
  print(
    command,
    summary,
    () =>
      `Restored ${contents(summary)}, as of ${localTime(summary.createdAt)}, to ${target}.\nStart \`logicfn serve\` with the same settings.`,
  );
}

export function addBackupCommands(program: Command): void {
  program
    .command('backup')
    .description("write one archive of a running server's database and blobs")
    .argument('[file]', 'by default, logicfn-<time>.tgz')
    .action(backup);

  program
    .command('restore')
    .description(
      'check an archive, and restore it to an empty data folder or LOGICFN_DATABASE_URL, with no server running',
    )
    .argument('<file>')
    .option('--secret-key-file <file>', "the old server's secret.key, in place of LOGICFN_SECRET_KEY")
    .action(restore);
}
