// What the server and a sandbox both know about the tokens with which an app calls the records APIs.

/** Every app token's header starts with these bytes. There are 21, so base64 spells them alike whatever follows. */
const HEADER_START = '{"typ":"logicfn+jwt",';
export const APP_TOKEN_PREFIX = Buffer.from(HEADER_START).toString('base64url');

export const appTokenHeader = (keyId: string): string =>
  Buffer.from(`${HEADER_START}"alg":"HS256","kid":"${keyId}"}`).toString('base64url');

/** In a run, this holds the token without the run's user, and the other two hold the one with it. */
export const APPLICATION_TOKEN_VARIABLE = 'TWENTY_APP_APPLICATION_ACCESS_TOKEN';
export const TOKEN_VARIABLES = ['TWENTY_APP_ACCESS_TOKEN', 'TWENTY_API_KEY', APPLICATION_TOKEN_VARIABLE];

/** The claims that a sandbox reads, without checking the signature. */
export interface AppTokenSubject {
  /** The workspace's name, as in a handler's context. */
  workspaceId: string;
  applicationId: string;
  user?: unknown;
}
