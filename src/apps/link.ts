// Resolves what one file of an app says about another.
import { actionsOf } from '../triggers/database/settings.ts';
import { secretVariables } from '../triggers/webhooks/settings.ts';
import type { Application } from './check-application.ts';
import { closest } from './fields.ts';
import type { Findings } from './findings.ts';
import type { FunctionManifest, Manifest } from './manifest.ts';

function linkNamedHooks({ file, hookIds }: Application, functions: FunctionManifest[], { problems }: Findings): void {
  for (const when of ['preInstall', 'postInstall'] as const) {
    const id = hookIds[when];
    const fn = functions.find((candidate) => candidate.id === id);
    if (fn) fn.hook ??= { when, onUpgrade: false };
    else if (id !== undefined) {
      problems.push({
        file,
        field: `${when}LogicFunctionUniversalIdentifier`,
        message: 'names no function of the app',
      });
    }
  }
}

/** Replaces each `onFailure` name by that function's id. */
function linkFailureHandlers(functions: FunctionManifest[], { problems }: Findings): void {
  const handlers = new Map<FunctionManifest, FunctionManifest>();
  for (const fn of functions) {
    const { onFailure, file } = fn;
    if (onFailure === undefined) continue;
    const handler = functions.find(({ name }) => name === onFailure) ?? functions.find(({ id }) => id === onFailure);
    if (handler) handlers.set(fn, handler);
    else {
      const guess = closest(
        onFailure,
        functions.map(({ name }) => name),
      );
      problems.push({
        file,
        field: 'onFailure',
        message: `names no function of the app${guess ? `. Did you mean ${guess}?` : ''}`,
      });
    }
  }
  for (const [fn, handler] of handlers) {
    fn.onFailure = handler.id;
    const seen = new Set<FunctionManifest>();
    for (let next: FunctionManifest | undefined = handler; next && !seen.has(next); next = handlers.get(next))
      seen.add(next);
    if (seen.has(fn))
      problems.push({
        file: fn.file,
        field: 'onFailure',
        message: 'leads back to this function, so a failure would never end',
      });
  }
}

/** A webhook's secret is a secret variable, whether or not the app declares it. */
function linkWebhookSecrets({ functions, variables }: Manifest, { problems }: Findings): void {
  for (const { webhook, file } of functions) {
    if (!webhook) continue;
    const scope = variables.find(({ name }) => name === webhook.secretVariable)?.scope ?? 'application';
    for (const [index, name] of secretVariables(webhook).entries()) {
      const declared = variables.find((variable) => variable.name === name);
      const description = index === 0 ? 'Signs webhooks' : 'Also signs webhooks, during a rotation';
      if (declared) declared.isSecret = true;
      else variables.push({ name, scope, description, isSecret: true, isRequired: false });
      if (declared?.defaultValue) {
        const message = `names ${name}, which has a default. A secret cannot be stored with the code`;
        problems.push({ file, field: 'webhookTriggerSettings.secretVariable', message });
      }
    }
  }
}

/** The database's URL holds a password, so unless the app declares it otherwise it is a secret. */
function linkDatabase({ database, functions, variables, records }: Manifest, { warnings }: Findings): void {
  if (database && !variables.some(({ name }) => name === database.urlVariable)) {
    variables.push({
      name: database.urlVariable,
      scope: 'application',
      description: "The app's database",
      isSecret: true,
      isRequired: false,
    });
  }
  const subscribers = functions.filter(({ subscriptions }) => subscriptions.length > 0);
  // An app that uses records is warned of each subscription that hears none.
  if (!database && !records && subscribers.length > 0) {
    const names = subscribers.map(({ name }) => name).join(', ');
    warnings.push({
      message: `defineApplication names no database, so only events sent to /api/v1/events reach ${names}.`,
    });
  }
  for (const { file, subscriptions } of subscribers) {
    if (subscriptions.some((one) => one.updatedFields?.length && !actionsOf(one).includes('updated'))) {
      warnings.push({
        file,
        field: 'databaseEventTriggerSettings.updatedFields',
        message: 'has no effect: it filters only `updated` events',
      });
    }
  }
}

/** A client's id and secret are server variables, unless the app declares them otherwise. */
function linkProviders({ providers = [], variables }: Manifest, { problems }: Findings): void {
  for (const provider of providers) {
    const { name, displayName, file, oauth } = provider;
    const first = providers.find((other) => other.name === name);
    if (first !== provider)
      problems.push({ file, field: 'name', message: `"${name}" is also the name of ${first?.file}` });
    for (const [variable, isSecret] of [
      [oauth.clientIdVariable, false],
      [oauth.clientSecretVariable, true],
    ] as const) {
      const declared = variables.find((other) => other.name === variable);
      const description = `The client ${isSecret ? 'secret' : 'id'} for ${displayName}`;
      if (declared) declared.isSecret ||= isSecret;
      else variables.push({ name: variable, scope: 'server', description, isSecret, isRequired: false });
      if (isSecret && declared?.defaultValue) {
        problems.push({
          file,
          field: 'oauth.clientSecretVariable',
          message: `names ${variable}, which has a default. A secret cannot be stored with the code`,
        });
      }
    }
  }
}

export function link(manifest: Manifest, application: Application | undefined, findings: Findings): void {
  if (application) linkNamedHooks(application, manifest.functions, findings);
  linkFailureHandlers(manifest.functions, findings);
  linkWebhookSecrets(manifest, findings);
  linkDatabase(manifest, findings);
  linkProviders(manifest, findings);
}
