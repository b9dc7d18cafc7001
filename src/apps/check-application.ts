import { z } from 'zod';
import type { Declaration } from '../../builder/protocol.ts';
import { type DatabaseSettings, databaseSettings } from '../triggers/database/settings.ts';
import { asRecord, checked, descriptionField, nameField, settingsObject } from './fields.ts';
import type { Findings } from './findings.ts';
import type { VariableManifest } from './manifest.ts';
import { variableName, variableValue } from './variable-rules.ts';

export interface Application {
  file: string;
  universalIdentifier?: string;
  name?: string;
  displayName?: string;
  description?: string;
  variables: VariableManifest[];
  database?: DatabaseSettings;
  /** The universalIdentifier of the app's own role. */
  roleId?: string;
  /** Older Twenty apps name an ordinary function as a hook, by its universalIdentifier. */
  hookIds: { preInstall?: string; postInstall?: string };
}

const variableFields = {
  description: descriptionField,
  isSecret: z.boolean().default(false),
  isRequired: z.boolean().default(false),
};

const ownVariable = settingsObject({
  ...variableFields,
  value: z.union([variableValue, z.number(), z.boolean()], 'must be a string, a number or a boolean').optional(),
}).refine(({ isSecret, value }) => !isSecret || value === undefined, {
  path: ['value'],
  error: 'cannot be set on a secret, since it would be stored with the code. Use `logicfn vars set`',
});

const twentyVariable = settingsObject({
  ...variableFields,
  value: z.json().optional(),
  type: z.string().optional(),
  scope: z.enum(['WORKSPACE', 'USER']).optional(),
  // These shape the form in which Twenty asks for the value.
  universalIdentifier: z.string().optional(),
  label: z.string().optional(),
  options: z.unknown().optional(),
  isDeprecated: z.boolean().optional(),
});

const variableMap = z.record(variableName, z.unknown()).optional();

const fields = {
  name: nameField.optional(),
  universalIdentifier: nameField.optional(),
  displayName: nameField.optional(),
  description: descriptionField,
  applicationVariables: variableMap,
  serverVariables: variableMap,
  database: databaseSettings.optional(),
  defaultRoleUniversalIdentifier: nameField.optional(),
};

const twentyFields = {
  ...fields,
  // Any value deploys, as it did while roles were skipped.
  defaultRoleUniversalIdentifier: z.unknown().optional(),
  functionRoleUniversalIdentifier: z.unknown().optional(),
  preInstallLogicFunctionUniversalIdentifier: nameField.optional(),
  postInstallLogicFunctionUniversalIdentifier: nameField.optional(),
};

/** A default as Twenty puts it in process.env, where an application variable without one is empty. */
function twentyDefault({ value, type }: z.output<typeof twentyVariable>, scope: string): string | undefined {
  if (value === undefined || value === null) return scope === 'application' ? '' : undefined;
  if (typeof value !== 'string') return JSON.stringify(value);
  const isList = type === 'ARRAY' || type === 'MULTI_SELECT';
  return isList && value !== '' && !value.startsWith('[') ? JSON.stringify([value]) : value;
}

function checkVariables(
  config: Record<string, unknown>,
  { file, dialect }: Declaration,
  findings: Findings,
): VariableManifest[] {
  const variables = new Map<string, VariableManifest>();
  for (const scope of ['application', 'server'] as const) {
    for (const [name, declared] of Object.entries(asRecord(config[`${scope}Variables`]) ?? {})) {
      const place = { file, field: `${scope}Variables.${name}` };
      const twenty = dialect === 'twenty' ? checked(twentyVariable, declared, place, findings.problems) : undefined;
      const settings = dialect === 'twenty' ? twenty : checked(ownVariable, declared, place, findings.problems);
      if (variables.has(name)) findings.problems.push({ ...place, message: 'is also an application variable' });
      if (!settings) continue;
      if (twenty?.scope === 'USER') findings.skipped.push({ file, what: `a value of ${name} for each user` });
      const { description, isSecret, isRequired, value } = settings;
      const defaultValue = twenty ? twentyDefault(twenty, scope) : value?.toString();
      variables.set(name, { name, scope, description, isSecret, isRequired, defaultValue });
    }
  }
  return [...variables.values()];
}

/** Even faulty settings give what is sound in them, so that the deploy can go on to find other problems. */
export function checkApplication(declaration: Declaration, described: unknown, findings: Findings): Application {
  const { file, dialect } = declaration;
  const config = asRecord(described) ?? {};
  checked(
    dialect === 'twenty' ? z.object(twentyFields) : settingsObject(fields),
    described,
    { file },
    findings.problems,
  );
  const unused = Object.keys(config).filter((key) => !Object.hasOwn(twentyFields, key));
  if (dialect === 'twenty' && unused.length > 0) {
    findings.skipped.push({ file, what: `application settings (${unused.join(', ')})` });
  }

  const nameAt = (key: keyof typeof twentyFields): string | undefined => nameField.safeParse(config[key]).data;
  return {
    file,
    universalIdentifier: nameAt('universalIdentifier'),
    name: nameAt('name'),
    displayName: nameAt('displayName'),
    description: descriptionField.safeParse(config.description).data,
    variables: checkVariables(config, declaration, findings),
    database: databaseSettings.safeParse(config.database).data,
    roleId: nameAt('defaultRoleUniversalIdentifier') ?? nameAt('functionRoleUniversalIdentifier'),
    hookIds: {
      preInstall: nameAt('preInstallLogicFunctionUniversalIdentifier'),
      postInstall: nameAt('postInstallLogicFunctionUniversalIdentifier'),
    },
  };
}
