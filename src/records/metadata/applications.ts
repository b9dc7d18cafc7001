// Apps and their variables in the metadata API. Twenty calls a server variable one of the app's "registration".

import { type Deployment, deploymentIn, type ResolvedVariable } from '../../apps/deployment.ts';
import { badInput, forbidden, RecordError, shown } from '../errors.ts';
import type { Session } from '../session.ts';
import { applicationUuid, derivedUuid, identifierFrom } from './ids.ts';
import { objectNode } from './objects.ts';

const MASK = '********';

const appIdOf = ({ manifest }: Deployment): string => manifest.app.id;

export const registrationUuid = (app: Deployment): string => derivedUuid('registration', appIdOf(app));

export const variableUuid = (app: Deployment, { name }: ResolvedVariable): string =>
  derivedUuid('variable', appIdOf(app), name);

const isVisible = ({ caller, rights }: Session, app: Deployment): boolean =>
  (caller.kind === 'app' && caller.appId === appIdOf(app)) || rights.hasFlag('APPLICATIONS');

export const visibleApps = (session: Session): Deployment[] =>
  session.view.deployments.filter((app) => isVisible(session, app));

/** The app that has `wanted` among its identifiers, if the caller may see it. `what` says what they identify. */
export function findAppBy(
  session: Session,
  what: string,
  wanted: unknown,
  idsOf: (app: Deployment) => string[],
): Deployment {
  const id = identifierFrom(wanted);
  const app = session.view.deployments.find((one) => idsOf(one).some((other) => other.toLowerCase() === id));
  if (!app) throw new RecordError('NOT_FOUND', `The workspace has no ${what} ${shown(wanted)}.`);
  if (!isVisible(session, app)) throw forbidden('reaching another app needs the permission flag APPLICATIONS.');
  return app;
}

/** With neither identifier, the caller's own app. */
export function findApp(session: Session, { id, universalIdentifier }: Record<string, unknown>): Deployment {
  if (id !== undefined) return findAppBy(session, 'app with the id', id, (app) => [applicationUuid(appIdOf(app))]);
  if (universalIdentifier !== undefined)
    return findAppBy(session, 'app with the universalIdentifier', universalIdentifier, (app) => [appIdOf(app)]);
  const { caller, view } = session;
  if (caller.kind !== 'app') throw badInput('An admin key belongs to no app, so name the app by its id.');
  const own = deploymentIn(view, caller.appId);
  if (!own) throw new RecordError('NOT_FOUND', 'The app is not installed.');
  return own;
}

export const variablesOf = (app: Deployment, scope: ResolvedVariable['scope']): ResolvedVariable[] =>
  app.variables.filter((variable) => variable.scope === scope);

export function variableNode(app: Deployment, variable: ResolvedVariable): object {
  const { name, description = '', isRequired, value = '' } = variable;
  const isSecret = variable.isSecret || name === app.manifest.database?.urlVariable;
  const isFilled = value !== '';
  const shownValue = isSecret && isFilled ? MASK : value;
  return { id: variableUuid(app, variable), key: name, description, isRequired, isSecret, isFilled, value: shownValue };
}

export function registrationNode(app: Deployment): object {
  const { id, name, displayName } = app.manifest.app;
  return { id: registrationUuid(app), universalIdentifier: id, name: displayName ?? name };
}

export function applicationNode({ model: { stored } }: Session, app: Deployment): object {
  const { manifest } = app;
  return {
    ...registrationNode(app),
    id: applicationUuid(appIdOf(app)),
    description: manifest.app.description,
    version: manifest.label,
    applicationRegistrationId: registrationUuid(app),
    applicationRegistration: () => registrationNode(app),
    applicationVariables: () => variablesOf(app, 'application').map((variable) => variableNode(app, variable)),
    objects: () => stored.objects.filter(({ appId }) => appId === appIdOf(app)).map((one) => objectNode(stored, one)),
    frontComponents: [],
    commandMenuItems: [],
  };
}
