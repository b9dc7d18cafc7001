// The one address that the Lambdas know for AWS. It checks each call's signature and rights, and passes it on.
import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { ARN_PREFIX, REGION } from '../lambda/function.ts';
import { credentialsOf, type Iam } from './iam.ts';
import type { Access } from './policy.ts';
import { readSignature } from './signature.ts';
import { ACCOUNT } from './template.ts';

export interface Backends {
  iam: Iam;
  lambda: string;
  /** S3 and SQS. */
  fauxqs: string;
  /** By ARN. */
  secrets: Map<string, string>;
}

const S3_ACTIONS: Record<string, string> = { GET: 'Get', HEAD: 'Get', PUT: 'Put', DELETE: 'Delete' };

function accessOf(service: string, { method = '', url = '', headers }: IncomingMessage, body: Buffer): Access {
  const { pathname, searchParams } = new URL(url, 'http://127.0.0.1');
  const path = decodeURIComponent(pathname);
  const operation = String(headers['x-amz-target']).split('.')[1];
  const invoked = /^\/2015-03-31\/functions\/(?:.*:function:)?([^/]+)\/invocations$/.exec(path)?.[1];
  const isPlainObject =
    /^\/[^/]+\/./.test(path) &&
    !headers['x-amz-copy-source'] &&
    [...searchParams.keys()].every((name) => /^(x-amz-|x-id$|response-content-)/i.test(name));

  if (service === 'lambda' && invoked) return { action: 'lambda:InvokeFunction', resource: ARN_PREFIX + invoked };
  if (service === 's3' && isPlainObject && S3_ACTIONS[method]) {
    return { action: `s3:${S3_ACTIONS[method]}Object`, resource: `arn:aws:s3:::${path.slice(1)}` };
  }
  if (service === 'sqs' && operation) {
    const queue = JSON.parse(String(body)).QueueUrl.split('/').at(-1);
    return { action: `sqs:${operation.replace(/Batch$/, '')}`, resource: `arn:aws:sqs:${REGION}:${ACCOUNT}:${queue}` };
  }
  if (service === 'secretsmanager' && operation === 'GetSecretValue') {
    return { action: 'secretsmanager:GetSecretValue', resource: JSON.parse(String(body)).SecretId };
  }
  throw new Error(`The stand-in does not model this call to ${service}: ${operation ?? `${method} ${pathname}`}`);
}

function refuse(response: ServerResponse, service: string, code: string, message: string): void {
  if (service === 's3') {
    response.writeHead(403, { 'content-type': 'application/xml' });
    response.end(`<Error><Code>${code}</Code><Message>${message}</Message></Error>`);
    return;
  }
  const type = code === 'AccessDenied' && service !== 'sqs' ? 'AccessDeniedException' : code;
  response.writeHead(service === 'secretsmanager' ? 400 : 403, { 'x-amzn-errortype': type });
  response.end(JSON.stringify({ __type: type, message }));
}

async function forward(to: string, { method, url, headers }: IncomingMessage, body: Buffer): Promise<IncomingMessage> {
  const { expect: _, 'transfer-encoding': __, ...kept } = headers;
  // A connection each, so that none is reused just as the backend closes it.
  const [answer] = await once(httpRequest(to + url, { method, headers: kept, agent: false }).end(body), 'response');
  return answer;
}

export async function serveAws(backends: Backends, request: IncomingMessage, body: Buffer, response: ServerResponse) {
  const { iam, secrets } = backends;
  const signature = readSignature(request, body);
  const service = signature?.service ?? 's3';
  const access = accessOf(service, request, body);
  const role = signature && iam.roleOfKey(signature.accessKeyId);
  const deny = (action: string) =>
    refuse(
      response,
      service,
      'AccessDenied',
      `${role?.ref} is not authorized to perform: ${action} on resource: ${access.resource}`,
    );

  const fault = role && signature.fault(credentialsOf(role).secretAccessKey);
  if (fault) {
    iam.calls.push({ caller: role.id, ...access, isAllowed: false });
    return refuse(response, service, fault, 'The signature is not valid for this request.');
  }
  if (!iam.check(role, access, signature?.isPresigned)) return deny(access.action);

  if (service === 'secretsmanager') {
    const SecretString = secrets.get(access.resource);
    if (SecretString === undefined) return refuse(response, service, 'ResourceNotFoundException', 'No such secret.');
    response.writeHead(200, { 'content-type': 'application/x-amz-json-1.1' });
    return void response.end(JSON.stringify({ ARN: access.resource, SecretString }));
  }

  const answer = await forward(service === 'lambda' ? backends.lambda : backends.fauxqs, request, body);
  // S3 admits that an object is missing only to those who may list the bucket.
  const listing = { action: 's3:ListBucket', resource: access.resource.replace(/\/.*/, '') };
  if (access.action === 's3:GetObject' && answer.statusCode === 404 && !iam.check(role, listing)) {
    answer.resume();
    return deny(listing.action);
  }
  const { connection: _, ...headers } = answer.headers;
  // It fails when the caller has died meanwhile.
  await pipeline(answer, response.writeHead(answer.statusCode ?? 500, headers)).catch(() => {});
}
