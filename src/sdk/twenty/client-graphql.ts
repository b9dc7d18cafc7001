// What CoreApiClient and MetadataApiClient share. They differ only in their endpoint.

import { type Batcher, type BatchOptions, createBatcher } from './client-batch.ts';
import { type HeadersInput, missingUrlMessage, type RunAs, readToken, toBaseUrl } from './client-environment.ts';
import { loadTypes, type Operation, typeCacheFor } from './client-introspection.ts';
import { type Draft, draftOperation, type RootType, type Selection, unknownFieldError } from './client-operation.ts';

export interface GraphqlClientOptions extends Omit<RequestInit, 'body' | 'headers' | 'method'> {
  url?: string;
  headers?: HeadersInput | (() => HeadersInput | Promise<HeadersInput>);
  fetch?: typeof fetch;
  batch?: BatchOptions | boolean;
  runAs?: RunAs;
}

interface FileUpload {
  fileBuffer: Uint8Array;
  filename: string;
  fieldMetadataUniversalIdentifier: string;
}

interface UploadedFile {
  id: string;
  path: string;
  size: number;
  createdAt: string;
  url: string;
}

type OlderUploadArguments = [file: Uint8Array, filename: string, contentType: string | undefined, field: string];

interface Answer {
  data?: unknown;
  errors?: { message?: string }[];
}

/** Where one call goes, and as whom. */
interface Target {
  url: string;
  headers: Headers;
  /** On a real Twenty the token chooses the workspace, so a token that the caller gave has its own types. */
  cacheKey: string;
}

/** How graphql-js refuses an operation before running any of it, when a name or a type is not in its schema. */
const SCHEMA_MISMATCH =
  /^(?:Cannot query field "(\w+)" on type "(\w+)"|Unknown (?:type|argument) "|Variable "\$\w+" of type )/;

function dataOf({ data, errors }: Answer): unknown {
  if (!errors?.length) return data;
  const message = errors.map((error) => error?.message ?? '').join('\n');
  throw Object.assign(new Error(message || 'GraphQL error'), { errors, data });
}

/** Whether the server refused something that came from the cache of types. Throws for a nested field that it lacks. */
function isCacheOutdated({ data, errors }: Answer, { nested, leaves }: Draft): boolean {
  let isOutdated = false;
  for (const error of data ? [] : (errors ?? [])) {
    const [mismatch, field = '', type = ''] = SCHEMA_MISMATCH.exec(error?.message ?? '') ?? [];
    if (nested.has(field) && !leaves.has(field)) throw unknownFieldError(type, field);
    if (mismatch && !leaves.has(field)) isOutdated = true;
  }
  return isOutdated;
}

export class GraphqlClient {
  readonly #name: string;
  readonly #path: string;
  readonly #options: GraphqlClientOptions;
  readonly #batcher: Batcher | undefined;

  constructor(name: string, path: string, options: GraphqlClientOptions = {}) {
    this.#name = name;
    this.#path = path;
    this.#options = { ...options };
    this.#batcher = this.#options.batch ? createBatcher(this.#options.batch) : undefined;
  }

  query<Data = unknown>(selection: Selection): Promise<Data> {
    return this.#run('Query', selection) as Promise<Data>;
  }

  mutation<Data = unknown>(selection: Selection): Promise<Data> {
    return this.#run('Mutation', selection) as Promise<Data>;
  }

  /** In both forms the server chooses the content type, by the file's name. */
  async uploadFile(...args: [upload: FileUpload] | OlderUploadArguments): Promise<UploadedFile> {
    const [fileBuffer, filename, field] =
      args.length === 1
        ? [args[0]?.fileBuffer, args[0]?.filename, args[0]?.fieldMetadataUniversalIdentifier]
        : [args[0], args[1], args[3]];
    if (typeof fileBuffer?.byteLength !== 'number') {
      throw new Error('uploadFile needs the file as a Buffer or a Uint8Array, in `fileBuffer`');
    }
    const target = await this.#target();
    // Twenty serves uploads at /metadata, whichever client asks.
    target.url = target.url.replace(/\/graphql$/, '/metadata');

    const { upload } = (await this.#send(target, {
      query:
        'mutation($filename:String!,$size:Float!,$field:String!){upload:createFileUpload(filename:$filename,size:$size,' +
        'fileFolder:FilesField,fieldMetadataUniversalIdentifier:$field){fileId uploadUrl contentType}}',
      variables: { filename, size: fileBuffer.byteLength, field },
    })) as { upload: { fileId: string; uploadUrl: string; contentType: string } };

    // The address is signed and may be another host's, so the token stays out of this request.
    const response = await (this.#options.fetch ?? fetch)(upload.uploadUrl, {
      method: 'PUT',
      headers: { 'Content-Type': upload.contentType },
      body: fileBuffer as RequestInit['body'],
      signal: this.#options.signal,
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`File upload failed (${response.status} ${response.statusText}): ${text}`);

    const { file } = (await this.#send(target, {
      query: 'mutation($fileId:String!){file:completeFileUpload(fileId:$fileId){id path size createdAt url}}',
      variables: { fileId: upload.fileId },
    })) as { file: UploadedFile };
    return file;
  }

  async #run(root: RootType, selection: Selection): Promise<unknown> {
    const target = await this.#target();
    const draft = await this.#prepare(target, root, selection, false);
    const answer = await this.#submit(target, draft.operation);
    if (!isCacheOutdated(answer, draft)) return dataOf(answer);
    const { operation } = await this.#prepare(target, root, selection, true);
    return dataOf(operation.query === draft.operation.query ? answer : await this.#submit(target, operation));
  }

  /** Asks the server for types until the operation is complete. */
  async #prepare(target: Target, root: RootType, selection: Selection, isOutdated: boolean): Promise<Draft> {
    const cache = typeCacheFor(target.cacheKey);
    const knowledge = { types: cache.types, startedAt: performance.now(), isOutdated };
    const awaited = new Set<string>();
    for (;;) {
      const draft = draftOperation(root, selection, knowledge);
      const wanted = [...draft.wanted];
      if (wanted.length === 0) return draft;
      // Calls that start together share a request. If that one fails, as when its run is cancelled, each asks for itself.
      if (wanted.every((type) => cache.pending.has(type) && !awaited.has(type))) {
        for (const type of wanted) awaited.add(type);
        await Promise.all(wanted.map((type) => cache.pending.get(type)));
      } else {
        await loadTypes(cache, wanted, (operation) => this.#send(target, operation));
      }
    }
  }

  async #target(): Promise<Target> {
    const { headers: given, runAs } = this.#options;
    const baseUrl = toBaseUrl(process.env.TWENTY_API_URL);
    const url = this.#options.url ?? (baseUrl && baseUrl + this.#path);
    if (!url) throw new Error(missingUrlMessage(this.#name, 'url'));
    const ambientToken = readToken(runAs);
    const headers = new Headers((typeof given === 'function' ? await given() : given) ?? {});
    const givenToken = headers.get('Authorization')?.replace(/^Bearer(?: +|$)/i, '') ?? '';
    const token = givenToken || ambientToken;
    if (token) headers.set('Authorization', `Bearer ${token}`);
    else headers.delete('Authorization');
    headers.set('Content-Type', 'application/json');
    return { url, headers, cacheKey: `${url} ${givenToken}` };
  }

  #submit(target: Target, operation: Operation): Promise<Answer> {
    if (!this.#batcher) return this.#post(target, operation);
    const key = JSON.stringify([target.url, ...target.headers]);
    return this.#batcher(key, operation, (body) => this.#post(target, body)) as Promise<Answer>;
  }

  async #send(target: Target, operation: Operation): Promise<unknown> {
    const data = dataOf(await this.#post(target, operation));
    if (!data) throw new Error('Empty GraphQL response');
    return data;
  }

  async #post({ url, headers }: Target, body: Operation | Operation[]): Promise<Answer> {
    const { fetch: ownFetch, url: _url, batch: _batch, runAs: _runAs, ...init } = this.#options;
    const response = await (ownFetch ?? fetch)(url, { ...init, method: 'POST', headers, body: JSON.stringify(body) });
    const text = await response.text();
    if (response.status < 200 || response.status > 299) throw new Error(`${response.statusText}: ${text}`);
    try {
      const answer: Answer | null = JSON.parse(text);
      if (answer) return answer;
    } catch {}
    throw new Error('Invalid JSON response');
  }
}
