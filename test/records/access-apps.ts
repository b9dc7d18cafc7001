// Small Twenty apps, for the tests of how apps reach records.

const IMPORTS = `import * as sdk from 'twenty-sdk/define';`;

/** The source of a Twenty function. `settings` and `prelude` are code. */
export const twentyFunction = (name: string, handler: string, settings = '', prelude = ''): string =>
  `${IMPORTS}\n${prelude}\nexport default sdk.defineLogicFunction(` +
  `{ universalIdentifier: '${name}', name: '${name}', handler: ${handler}, ${settings} });\n`;

/** The source of a Twenty function that serves `POST /s/<name>` to callers with a credential. */
export const twentyRoute = (name: string, handler: string, prelude = ''): string =>
  twentyFunction(
    name,
    handler,
    `httpRouteTriggerSettings: { path: '/${name}', httpMethod: 'POST', isAuthRequired: true, forwardedRequestHeaders: ['authorization'] }`,
    prelude,
  );

/** An app whose role may do anything with records. `prelude` runs as its application's file loads. */
export function twentyApp(name: string, settings: object = {}, prelude = ''): Record<string, string> {
  const role = {
    universalIdentifier: `${name}-role`,
    label: name,
    canReadAllObjectRecords: true,
    canUpdateAllObjectRecords: true,
  };
  const application = {
    universalIdentifier: name,
    displayName: name,
    defaultRoleUniversalIdentifier: role.universalIdentifier,
    ...settings,
  };
  return {
    'package.json': JSON.stringify({ name }),
    'application.ts': `${IMPORTS}\n${prelude}\nexport default sdk.defineApplication(${JSON.stringify(application)});\n`,
    'role.ts': `${IMPORTS}\nexport default sdk.defineRole(${JSON.stringify(role)});\n`,
  };
}

/** Code that defines `viaFetch` and `viaHttp`. Each takes a URL, a token and a body, posts, and gives the answer. */
export const SENDERS = `
  import http from 'node:http';
  const headersFor = (token) => ({ Authorization: 'Bearer ' + token, 'Content-Type': 'application/json' });
  const viaFetch = async (url, token, body = {}) =>
    (await fetch(url, { method: 'POST', headers: headersFor(token), body: JSON.stringify(body) })).json();
  const viaHttp = (url, token, body = {}) =>
    new Promise((resolve, reject) => {
      const onAnswer = async (answer) => resolve(JSON.parse(Buffer.concat(await answer.toArray())));
      http.request(url, { method: 'POST', headers: headersFor(token) }, onAnswer).on('error', reject).end(JSON.stringify(body));
    });
`;
