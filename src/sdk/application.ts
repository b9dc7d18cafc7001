import type { DatabaseSettings } from './database.ts';
import { type Definition, define } from './definition.ts';

export interface VariableDeclaration {
  description?: string;
  /** Never shown again once set, and masked in logs and errors. */
  isSecret?: boolean;
  /** While it is unset, the app's functions are refused. */
  isRequired?: boolean;
  /** The default. A secret cannot have one. */
  value?: string | number | boolean;
}

export interface ApplicationConfig {
  /** Defaults to the name in package.json. */
  name?: string;
  /** Keeps the app's identity across renames. Defaults to `name`. */
  universalIdentifier?: string;
  displayName?: string;
  description?: string;
  /** Set for each workspace. */
  applicationVariables?: Record<string, VariableDeclaration>;
  /** Set once by the operator, for every workspace that has the app. */
  serverVariables?: Record<string, VariableDeclaration>;
  /** The Postgres whose changes become database events. */
  database?: DatabaseSettings;
  /** Which of several `defineRole`s is the app's role. An app with only one needs no setting. */
  defaultRoleUniversalIdentifier?: string;
}

export function defineApplication(config: ApplicationConfig): Definition<ApplicationConfig> {
  return define(config, [(typeof config !== 'object' || config === null) && 'the settings must be an object']);
}
