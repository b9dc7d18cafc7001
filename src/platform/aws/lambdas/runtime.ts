// What sandboxes call, in a Lambda of its own, so that routes which fill the gateway cannot starve their own calls.
import { isAppToken } from '../../../auth/app-tokens.ts';
import { bearerOf } from '../../../auth/credentials.ts';
import { createRuntimeApi } from '../../../gateway/runtime.ts';
import type { Services } from '../../../services.ts';
import { lazyEnvironment } from '../environment.ts';
import { httpLambda } from '../http-lambda.ts';
import { awsPorts } from '../ports.ts';
import { requiredVariable } from '../secrets.ts';

const environment = lazyEnvironment(
  // For files, and for `pre` query hooks.
  { poolSize: 2, ports: (settings) => awsPorts(requiredVariable('LOGICFN_BUCKET'), settings) },
  ({ services }) => createRuntimeApi(services),
);

async function gatewayUrlIn(token: string, { appTokens, runTokens }: Services): Promise<string | undefined> {
  if (!isAppToken(token)) return (await runTokens.verify(token)).gatewayUrl;
  const claims = await appTokens.verify(token);
  return typeof claims === 'string' ? undefined : claims.gatewayUrl;
}

export const handler = httpLambda(environment, {
  // A hook that runs from here needs the gateway's URL for TWENTY_FUNCTIONS_URL.
  async before({ urls, services }, { headers }) {
    const token = bearerOf(headers.authorization);
    if (urls.gateway !== undefined || token === undefined) return;
    // The API itself refuses a bad token.
    const url = await gatewayUrlIn(token, services).catch(() => undefined);
    if (url !== urls.own) urls.gateway = url;
  },
});
