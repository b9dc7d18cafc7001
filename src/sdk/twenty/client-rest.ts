import {
  type HeadersInput,
  missingUrlMessage,
  type RunAs,
  readToken,
  toBaseUrl,
  tokenVariable,
} from './client-environment.ts';
import { isDefined } from './guards.ts';

interface RestClientOptions {
  baseUrl?: string;
  token?: string;
  fetch?: typeof fetch;
  defaultHeaders?: HeadersInput;
  runAs?: RunAs;
}

interface RequestOptions {
  query?: Record<string, string | number | boolean | null | undefined>;
  headers?: HeadersInput;
  signal?: AbortSignal;
}

export class RestApiClientError extends Error {
  override name = 'RestApiClientError';
  readonly status: number | undefined;
  readonly statusText: string | undefined;
  readonly url: string | undefined;
  readonly body: unknown;

  constructor(message: string, response?: { status?: number; statusText?: string; url?: string; body?: unknown }) {
    super(message);
    this.status = response?.status;
    this.statusText = response?.statusText;
    this.url = response?.url;
    this.body = response?.body;
  }
}

/** JSON where it is JSON, else the text. Undefined for an empty body. */
function parseBody(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text.trim() ? text : undefined;
  }
}

/** Gives the body to send, and sets the content type that goes with it. */
function encodeBody(body: unknown, headers: Headers): RequestInit['body'] {
  if (!isDefined(body)) return undefined;
  if (typeof body === 'string') return body;
  if (body instanceof FormData) {
    // fetch sets it, with the boundary between the parts.
    headers.delete('Content-Type');
    return body;
  }
  headers.set('Content-Type', 'application/json');
  return JSON.stringify(body);
}

export class RestApiClient {
  readonly #options: RestClientOptions;

  constructor(options?: RestClientOptions) {
    this.#options = { ...options };
  }

  get<Result = unknown>(path: string, options?: RequestOptions): Promise<Result> {
    return this.request('GET', path, { ...options, body: undefined });
  }

  post<Result = unknown>(path: string, body?: unknown, options?: RequestOptions): Promise<Result> {
    return this.request('POST', path, { ...options, body });
  }

  put<Result = unknown>(path: string, body?: unknown, options?: RequestOptions): Promise<Result> {
    return this.request('PUT', path, { ...options, body });
  }

  patch<Result = unknown>(path: string, body?: unknown, options?: RequestOptions): Promise<Result> {
    return this.request('PATCH', path, { ...options, body });
  }

  delete<Result = unknown>(path: string, options?: RequestOptions): Promise<Result> {
    return this.request('DELETE', path, { ...options, body: undefined });
  }

  async request<Result = unknown>(
    method: string,
    path: string,
    options?: RequestOptions & { body?: unknown },
  ): Promise<Result> {
    const { defaultHeaders, runAs, fetch: ownFetch } = this.#options;
    const url = this.resolveUrl(path, options);
    const token = this.#options.token ?? readToken(runAs);
    if (!token) {
      throw new RestApiClientError(
        `Missing application access token. Set the \`${tokenVariable(runAs)}\` environment variable or pass \`token\` to \`RestApiClient\`.`,
      );
    }
    const headers = new Headers(defaultHeaders);
    for (const [name, value] of new Headers(options?.headers ?? {})) headers.set(name, value);
    headers.set('Authorization', `Bearer ${token}`);
    const sent = encodeBody(options?.body, headers);

    const response = await (ownFetch ?? fetch)(url, { method, headers, body: sent, signal: options?.signal });
    const body = parseBody(await response.text());
    if (response.ok) return body as Result;
    const { status, statusText } = response;
    throw new RestApiClientError(`Request to ${url} failed with status ${status} ${statusText}`, {
      status,
      statusText,
      url,
      body,
    });
  }

  resolveUrl(path: string, options?: Pick<RequestOptions, 'query'>): string {
    const url = /^https?:\/\//i.test(path) ? path : this.#absolute(path.startsWith('/') ? path : `/${path}`);
    const query = new URLSearchParams();
    for (const [name, value] of Object.entries(options?.query ?? {})) {
      if (isDefined(value)) query.append(name, String(value));
    }
    return query.size === 0 ? url : `${url}${url.includes('?') ? '&' : '?'}${query}`;
  }

  #absolute(path: string): string {
    const { baseUrl } = this.#options;
    // The app's own routes, under /s, can have an address of their own.
    const functionsUrl = toBaseUrl(process.env.TWENTY_FUNCTIONS_URL);
    if (functionsUrl && !isDefined(baseUrl) && path.startsWith('/s/')) return functionsUrl + path.slice('/s'.length);
    const base = toBaseUrl(baseUrl ?? process.env.TWENTY_API_URL);
    if (!base) throw new RestApiClientError(missingUrlMessage('RestApiClient', 'baseUrl'));
    return base + path;
  }
}
