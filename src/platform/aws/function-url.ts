// Hono's own adapter picks base64 by content type, which corrupts bytes that a function labels as text.
import { isUtf8 } from 'node:buffer';
import type { Hono } from 'hono';
import { Refusal } from '../../errors.ts';
import { errorResponse } from '../../gateway/error-response.ts';
import type { GatewayEnv } from '../../gateway/request.ts';

/** The parts of Lambda's payload format 2.0 that the gateway reads. */
export interface FunctionUrlEvent {
  rawPath: string;
  rawQueryString: string;
  headers: Record<string, string>;
  cookies?: string[];
  body?: string;
  isBase64Encoded: boolean;
  requestContext: { domainName: string; http: { method: string; sourceIp: string } };
}

export interface FunctionUrlResult {
  statusCode: number;
  headers: Record<string, string>;
  cookies: string[];
  body: string;
  isBase64Encoded: boolean;
}

/** Lambda fills in the domain itself, so a caller cannot choose it. An emulator on loopback has no TLS. */
export const originOf = ({ requestContext: { domainName } }: FunctionUrlEvent): string =>
  `${/^127\.0\.0\.1:\d+$/.test(domainName) ? 'http' : 'https'}://${domainName}`;

function requestOf(event: FunctionUrlEvent): Request {
  const { http } = event.requestContext;
  const fields = { ...event.headers, ...(event.cookies && { cookie: event.cookies.join('; ') }) };
  // Headers takes only Latin-1, so values go in as the bytes that Node's own server would have read.
  const headers = Object.entries(fields).map(([name, value]): [string, string] => [
    name,
    Buffer.from(value).toString('latin1'),
  ]);
  const hasBody = event.body !== undefined && http.method !== 'GET' && http.method !== 'HEAD';
  return new Request(`${originOf(event)}${event.rawPath}${event.rawQueryString && `?${event.rawQueryString}`}`, {
    method: http.method,
    headers,
    body: hasBody ? Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8') : undefined,
  });
}

/** Lambda's 6 MB, less room for headers. */
const MAX_BODY_LENGTH = 6 * 1024 * 1024 - 64 * 1024;

export async function resultOf(response: Response): Promise<FunctionUrlResult> {
  const bytes = Buffer.from(await response.arrayBuffer());
  const head = {
    statusCode: response.status,
    headers: Object.fromEntries([...response.headers].filter(([name]) => name !== 'set-cookie')),
    cookies: response.headers.getSetCookie(),
  };
  const body = bytes.toString('base64');
  if (body.length <= MAX_BODY_LENGTH) return { ...head, body, isBase64Encoded: true };
  // A function's own answer always fits. A run with its payload and result may not, but as text it is a quarter shorter.
  const text = bytes.toString();
  if (isUtf8(bytes) && Buffer.byteLength(JSON.stringify(text)) <= MAX_BODY_LENGTH)
    return { ...head, body: text, isBase64Encoded: false };
  return resultOf(
    errorResponse(
      new Refusal('ANSWER_TOO_LARGE', `The answer has ${bytes.length} bytes, more than a Lambda can send.`),
    ),
  );
}

export async function serveFunctionUrl(gateway: Hono<GatewayEnv>, event: FunctionUrlEvent): Promise<FunctionUrlResult> {
  return resultOf(await gateway.fetch(requestOf(event), { peerAddress: event.requestContext.http.sourceIp }));
}
