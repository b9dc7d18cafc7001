import type { Plan } from '../../apps/plan.ts';
import type { DeployView, FunctionView, TriggerView } from '../../gateway/admin/views.ts';
import { indented, oneLine } from '../../log.ts';
import { logsText, runLine } from './runs.ts';
import { bold, columns, dim, green, lines, plural, red, size, table, yellow } from './style.ts';

function triggerText(trigger: TriggerView): string {
  switch (trigger.type) {
    case 'route':
      return `${trigger.httpMethod} ${oneLine(trigger.url)}${trigger.isAuthRequired ? dim(' (auth)') : ''}`;
    case 'webhook':
      return `POST ${oneLine(trigger.url)} ${dim(`(${trigger.provider} webhook)`)}`;
    case 'cron':
      return `cron ${trigger.pattern} ${dim(`(${trigger.timezone}; next at ${trigger.nextAt.replace('.000', '')})`)}`;
    case 'database':
      return `on ${oneLine(trigger.eventName)}${trigger.batchMode ? dim(' (in batches)') : ''}`;
    case 'tool':
      return `tool ${trigger.name} ${dim(`(MCP, at ${oneLine(trigger.url)})`)}`;
    case 'queryHook':
      return `${trigger.stage === 'pre' ? 'before' : 'after'} ${trigger.key} ${dim('(query hook)')}`;
    default:
      return trigger.type === 'preInstall' ? 'pre-install hook' : 'post-install hook';
  }
}

export function functionsTable(functions: FunctionView[]): string {
  const rows = functions.map(({ name, app, bundleBytes, hash, triggers, isPaused }) => [
    oneLine(name) + (isPaused ? yellow(' (paused)') : ''),
    oneLine(app),
    size(bundleBytes),
    hash.slice(0, 12),
    triggers.map(triggerText).join(', '),
  ]);
  return table(['NAME', 'APP', 'SIZE', 'HASH', 'TRIGGERS'], rows, 'No functions. Deploy an app with `logicfn deploy`.');
}

const SCHEMA_ACTIONS: Record<Plan['records'][number]['action'], (kind: string) => string> = {
  create: () => green('+ create'),
  update: () => yellow('~ update'),
  reactivate: () => green('+ reactivate'),
  deactivate: (kind) => red(kind === 'index' ? '- drop' : '- deactivate'),
};

export function planText(plan: Plan): string {
  const skipped = new Map<string, string[]>();
  for (const { what, file } of plan.skipped) skipped.set(what, [...(skipped.get(what) ?? []), file]);
  const row = (action: string, subject: string, detail = ''): string[] => [
    action,
    oneLine(subject),
    dim(oneLine(detail)),
  ];
  const rows = [
    ...plan.create.map(({ name, file }) => row(green('+ create'), name, file)),
    ...plan.update.map(({ name, changes }) => row(yellow('~ update'), name, changes.join(', '))),
    ...plan.delete.map(({ name }) => row(red('- delete'), name)),
    // A server of an earlier release sends none.
    ...(plan.records ?? []).map(({ action, kind, name, details }) =>
      row(
        SCHEMA_ACTIONS[action](kind),
        kind === 'standardObjects' ? name : `${kind} ${name}`,
        action === 'deactivate' && kind !== 'index'
          ? 'its data is kept'
          : kind === 'standardObjects'
            ? plural(details.length, 'table')
            : details.join(', '),
      ),
    ),
    ...(plan.app.length > 0 ? [row(yellow('~ update'), 'the app', plan.app.join(', '))] : []),
    ...plan.variables.set.map((name) => row(yellow('~ set'), name)),
    ...plan.variables.unset.map((name) => row(red('- unset'), name)),
    ...(plan.unchanged.length > 0 ? [row(dim('= keep'), plural(plan.unchanged.length, 'function'))] : []),
  ];
  return lines(
    columns(rows, '  '),
    ...[...plan.create, ...plan.update, ...plan.unchanged].map(
      ({ name, unsupportedApis }) =>
        unsupportedApis && `  ${yellow('unsupported:')} ${oneLine(`${name} can call ${unsupportedApis.join(', ')}`)}`,
    ),
    ...[...skipped].map(
      ([what, files]) => `  ${dim('skipped:')} ${oneLine(what)} ${dim(`in ${oneLine(files.join(', '))}`)}`,
    ),
  );
}

/** A dry run shows every statement whole. After the deed, what was made is enough. */
export function sqlText({ sql }: Plan, isWhole: boolean): string {
  const shown = isWhole
    ? sql
    : sql
        .filter((statement) => /^(CREATE (SCHEMA|TRIGGER)|DROP)/.test(statement))
        .map((statement) => statement.split('\nFOR EACH')[0] ?? '');
  return lines(
    shown.length > 0 && "  In the app's database:",
    ...shown.map((statement) => dim(`    ${indented(statement, '    ')};`)),
  );
}

export function triggersText(functions: FunctionView[]): string {
  return columns(
    functions.flatMap(({ name, triggers }) => triggers.map((trigger) => [oneLine(name), triggerText(trigger)])),
    '  ',
  );
}

export function deployHeadline({ status, app, version, plan }: DeployView): string {
  const name = bold(oneLine(app));
  if (status === 'planned') return `Dry run of ${name}: nothing was changed.`;
  if (status === 'deployed') return `Deployed ${name}, version ${version}.`;
  const hasVariables = plan.variables.set.length + plan.variables.unset.length > 0;
  return `${name} stays at version ${version}: ${hasVariables ? 'only variables' : plan.sql.length > 0 ? 'only triggers' : 'nothing'} changed.`;
}

export function hookFailureText({ postInstall }: DeployView): string | undefined {
  if (postInstall?.status !== 'failed') return undefined;
  return `${red('error:')} The version is live, but its post-install hook failed. \`logicfn invoke\` can run it again.`;
}

export function deployText(deploy: DeployView): string {
  const hooks = [deploy.preInstall, deploy.postInstall].flatMap((run) => (run ? [runLine(run), logsText(run)] : []));
  return lines(
    planText(deploy.plan),
    ...hooks,
    sqlText(deploy.plan, deploy.status === 'planned'),
    deployHeadline(deploy),
    deploy.status !== 'planned' && triggersText(deploy.functions),
  );
}

const shellWord = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

/** A command that calls one of the app's routes, an open GET if there is one. */
export function curlLine(functions: FunctionView[]): string | undefined {
  const routes = functions.flatMap(({ triggers }) => triggers.filter((trigger) => trigger.type === 'route'));
  // No made-up id would be found.
  const effort = (route: (typeof routes)[number]): number =>
    (route.isAuthRequired ? 4 : 0) + (/[:*]\w*id\b/i.test(route.path) ? 2 : 0) + (route.httpMethod === 'GET' ? 0 : 1);
  const [route] = routes.toSorted((a, b) => effort(a) - effort(b));
  if (!route) return undefined;
  const path = route.path
    .replace(/\{[^}]*\}/g, '')
    .replace(/[:*]\w*/g, 'world')
    .replaceAll(' ', '%20');
  return [
    'curl',
    ...(route.httpMethod === 'GET' ? [] : [`-X ${route.httpMethod} -H 'content-type: application/json' -d '{}'`]),
    ...(route.isAuthRequired ? ['-H "authorization: Bearer $(npx logicfn token create --user me)"'] : []),
    shellWord(oneLine(route.url.slice(0, -route.path.length) + path)),
  ].join(' ');
}
