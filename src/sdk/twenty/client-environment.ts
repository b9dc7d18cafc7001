// Apps build their clients while they load and keep them for later runs. A run's token names the run and its user, so
// the clients read these variables for each call.

export type RunAs = 'user' | 'application';
export type HeadersInput = ConstructorParameters<typeof Headers>[0];

export function tokenVariable(runAs: RunAs | undefined): string {
  return runAs === 'application' ? 'TWENTY_APP_APPLICATION_ACCESS_TOKEN' : 'TWENTY_APP_ACCESS_TOKEN';
}

export function readToken(runAs: RunAs | undefined): string | undefined {
  return process.env[tokenVariable(runAs)] || process.env.TWENTY_API_KEY || undefined;
}

/** Without the slashes at its end. Undefined for a blank one. */
export function toBaseUrl(url: string | undefined): string | undefined {
  return url?.trim().replace(/\/+$/, '') || undefined;
}

export function missingUrlMessage(client: string, option: string): string {
  return `Missing API url. Set the \`TWENTY_API_URL\` environment variable or pass \`${option}\` to \`${client}\`.`;
}
