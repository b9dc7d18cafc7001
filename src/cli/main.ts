#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { VERSION } from '../version.ts';
import { errorBodyOf } from './client.ts';
import { addAccessCommands } from './commands/access.ts';
import { addAppCommands } from './commands/apps.ts';
import { addBackupCommands } from './commands/backup.ts';
import { addConnectionCommands } from './commands/connections.ts';
import { addFunctionCommands } from './commands/functions.ts';
import { addInitCommand } from './commands/init.ts';
import { addLogsCommand } from './commands/logs.ts';
import { addRecordCommands } from './commands/records.ts';
import { addRunCommands } from './commands/runs.ts';
import { addScheduleCommand } from './commands/schedule.ts';
import { addServerCommands } from './commands/server.ts';
import { addSourceCommands } from './commands/sources.ts';
import { addVariableCommands } from './commands/variables.ts';
import { addWebhookCommands } from './commands/webhooks.ts';
import { addWorkspaceCommands } from './commands/workspaces.ts';
import { errorText } from './format/problems.ts';

const program = new Command('logicfn')
  .description('Run TypeScript logic functions.')
  .version(VERSION)
  .option('--json', 'print the result as JSON, alone on stdout')
  .option('--app <name>', 'the app, where a name alone is ambiguous')
  .option('--workspace <name>', 'the workspace (default: the key\'s own, or "default")')
  .option('--data-dir <dir>', "the server's data folder (default: LOGICFN_DATA_DIR, or .logicfn)")
  .configureHelp({ showGlobalOptions: true })
  .exitOverride();

addInitCommand(program);
addServerCommands(program);
addAppCommands(program);
addFunctionCommands(program);
addRunCommands(program);
addLogsCommand(program);
addWebhookCommands(program);
addScheduleCommand(program);
addSourceCommands(program);
addRecordCommands(program);
addVariableCommands(program);
addConnectionCommands(program);
addAccessCommands(program);
addWorkspaceCommands(program);
addBackupCommands(program);

function report(error: unknown): void {
  const isUsage = error instanceof CommanderError;
  process.exitCode = isUsage ? error.exitCode : 1;
  // Commander has printed its own message.
  if (!isUsage) process.stderr.write(`${errorText(error)}\n`);
  if (process.exitCode === 0 || !process.argv.includes('--json')) return;
  process.stdout.write(`${JSON.stringify({ error: errorBodyOf(error) }, null, 2)}\n`);
}

// A reader that has gone, such as `head`, is no fault, and must not take a server down.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

await program.parseAsync().catch(report);
