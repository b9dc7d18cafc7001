import type { Command } from 'commander';
import type { WorkspaceSummary } from '../../gateway/admin/workspaces.ts';
import { path } from '../client.ts';
import { localTime, table } from '../format/style.ts';
import { confirm, connect, print, wholeNumber } from '../session.ts';

function workspacesTable(all: WorkspaceSummary[]): string {
  const rows = all.map(({ name, createdAt, limits: { concurrency, rate, maxQueued } }) => [
    name,
    localTime(createdAt),
    ...[concurrency, rate, maxQueued].map((limit) => (limit === 0 ? 'no limit' : String(limit))),
  ]);
  return table(['NAME', 'CREATED', 'CONCURRENCY', 'RATE', 'MAX QUEUED'], rows, 'No workspaces.');
}

const limit = (text: string): number | 'default' => (text === 'default' ? text : wholeNumber(0, 1e9)(text));

export function addWorkspaceCommands(program: Command): void {
  const workspaces = program.command('workspaces').description('manage workspaces');

  workspaces
    .command('list', { isDefault: true })
    .description('list workspaces and their limits')
    .action(async (_options, command: Command) => {
      const { api } = await connect(command);
      print(command, await api<WorkspaceSummary[]>('GET', '/workspaces'), workspacesTable);
    });

  workspaces
    .command('set')
    .description('set a workspace\'s limits: a number, 0 for none, or "default"')
    .argument('<name>')
    .option('--concurrency <count>', 'queued runs at once, and calls at once on each server', limit)
    .option('--rate <count>', 'calls a second on each server', limit)
    .option('--max-queued <count>', 'runs that wait in the queue', limit)
    .action(async (name: string, limits: Record<string, number | 'default'>, command: Command) => {
      const { api } = await connect(command);
      const body = Object.fromEntries(
        Object.entries(limits).map(([key, value]) => [key, value === 'default' ? null : value]),
      );
      print(command, await api<WorkspaceSummary>('PATCH', path`/workspaces/${name}`, { body }), (changed) =>
        workspacesTable([changed]),
      );
    });

  workspaces
    .command('create')
    .description('make a workspace')
    .argument('<name>')
    .action(async (name: string, _options, command: Command) => {
      const { api } = await connect(command);
      const created = await api<WorkspaceSummary>('POST', '/workspaces', { body: { name } });
      print(command, created, () => `Made the workspace ${name}. Its routes are under /w/${name}/s/.`);
    });

  workspaces
    .command('delete')
    .description('delete a workspace with its apps, records, variables and keys')
    .argument('<name>')
    .option('-y, --yes', 'do not ask')
    .action(async (name: string, { yes }: { yes?: boolean }, command: Command) => {
      const { api } = await connect(command);
      await confirm(`Delete the workspace ${name} with all its apps, records, variables and keys?`, yes);
      print(command, await api('DELETE', path`/workspaces/${name}`), () => `Deleted the workspace ${name}.`);
    });
}
