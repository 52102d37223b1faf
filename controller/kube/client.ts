import { Agent, type Dispatcher, ProxyAgent } from 'undici';
import { backoffMs, pause } from '../../common/backoff.ts';
import { trusting } from '../../common/net/trust.ts';
import { ApiError, type FailureStatus, hasStatus } from './api.ts';
import type { Cluster, Credentials } from './credentials.ts';

export const FIELD_MANAGER = 'sluice';

const REQUEST_TIMEOUT_MS = 30_000;
const CREDENTIALS_MAX_AGE_MS = 30_000;
const THROTTLED_ATTEMPTS = 6;
const MAX_RETRY_AFTER_MS = 30_000;

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export interface RequestOptions {
  body?: unknown;
  contentType?: string;
  accept?: string | undefined;
  query?: Record<string, string | number | boolean | undefined>;
  signal?: AbortSignal | undefined;
  /** The longest silence inside the reply's body. */
  idleMs?: number;
}

/** Plain JSON to and from the API server, on pooled connections. */
export class KubeClient {
  readonly #cluster: Cluster;
  readonly #origin: string;
  readonly #pathPrefix: string;
  #credentials: { value: Promise<Credentials>; expires: number } | undefined;
  #pool: { dispatcher: Dispatcher; tls: string } | undefined;
  #closed = false;

  constructor(cluster: Cluster) {
    const server = new URL(cluster.server);
    this.#cluster = cluster;
    this.#origin = server.origin;
    this.#pathPrefix = server.pathname.replace(/\/$/, '');
  }

  /** Throws an ApiError for any answer but success. */
  async request<T>(method: Method, path: string, options: RequestOptions = {}): Promise<T> {
    const text = await (await this.open(method, path, options)).text();
    try {
      return JSON.parse(text) as T;
    } catch {
      // The parser's own message quotes the text, which may be a Secret's.
      throw new Error("the API server's reply is not valid JSON");
    }
  }

  /** `undefined` when there is no such object. */
  async get<T>(path: string, options?: RequestOptions): Promise<T | undefined> {
    try {
      return await this.request<T>('GET', path, options);
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }

  /** Server-side apply, which with `force` takes over any field that another manager has changed. */
  apply<T>(path: string, object: unknown, signal?: AbortSignal, force = true): Promise<T> {
    return this.request('PATCH', path, {
      body: object,
      contentType: 'application/apply-patch+yaml',
      query: { fieldManager: FIELD_MANAGER, force: force || undefined },
      signal,
    });
  }

  /** With `uid`, a newer object of the same name is left alone and the call fails with 409. */
  async delete(path: string, uid?: string, signal?: AbortSignal): Promise<void> {
    const body = { propagationPolicy: 'Background', preconditions: { uid } };
    try {
      await this.request('DELETE', path, { body, signal });
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
    }
  }

  /** Returns the body of a successful reply unread. A 429 is retried for as long as the server asks. */
  async open(
    method: Method,
    path: string,
    options: RequestOptions,
  ): Promise<Dispatcher.ResponseData['body']> {
    for (let attempt = 1; ; attempt++) {
      const { statusCode, headers, body } = await this.#send(method, path, options);
      if (statusCode < 300) return body;

      const failure = (await body.json().catch(() => undefined)) as FailureStatus | undefined;
      if (statusCode === 401) {
        this.#credentials = undefined;
        this.#cluster.onRefused?.();
      }
      if (statusCode !== 429 || attempt === THROTTLED_ATTEMPTS) throw new ApiError(statusCode, failure ?? {});
      const askedMs = Math.min(Number(headers['retry-after']) * 1000 || 0, MAX_RETRY_AFTER_MS);
      await pause(askedMs + backoffMs(attempt, 50, 2_000), options.signal);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#pool?.dispatcher.destroy();
  }

  async #send(method: Method, path: string, options: RequestOptions): Promise<Dispatcher.ResponseData> {
    const { headers, tls } = await this.#currentCredentials();
    options.signal?.throwIfAborted();
    if (this.#closed) throw new Error('the Kubernetes client is closed');

    const query = new URLSearchParams();
    for (const [name, value] of Object.entries(options.query ?? {})) {
      if (value !== undefined) query.set(name, String(value));
    }
    return this.#dispatcherFor(tls).request({
      origin: this.#origin,
      method,
      path: `${this.#pathPrefix}${path}${query.size > 0 ? `?${query}` : ''}`,
      headers: {
        ...headers,
        // The API server also takes this as the field manager of a create or an update.
        'user-agent': FIELD_MANAGER,
        accept: options.accept ?? 'application/json',
        ...(options.body !== undefined && { 'content-type': options.contentType ?? 'application/json' }),
      },
      body: options.body === undefined ? null : JSON.stringify(options.body),
      signal: options.signal,
      headersTimeout: REQUEST_TIMEOUT_MS,
      bodyTimeout: options.idleMs ?? REQUEST_TIMEOUT_MS,
    });
  }

  #currentCredentials(): Promise<Credentials> {
    if (!this.#credentials || this.#credentials.expires < performance.now()) {
      const value = this.#cluster.credentials();
      const entry = { value, expires: performance.now() + CREDENTIALS_MAX_AGE_MS };
      value.then(
        ({ expiresAt = Infinity }) =>
          (entry.expires = Math.min(entry.expires, performance.now() + expiresAt - Date.now())),
        () => (this.#credentials = undefined),
      );
      this.#credentials = entry;
    }
    return this.#credentials.value;
  }

  /** A rotated client certificate or CA needs new connections; the old ones finish their work. */
  #dispatcherFor(tls: Credentials['tls']): Dispatcher {
    const fingerprint = `${String(tls.ca)}${String(tls.cert)}`;
    if (this.#pool?.tls !== fingerprint) {
      this.#pool?.dispatcher.close().catch(() => undefined);
      // On HTTP/1.1 a request that times out takes its dead connection with it.
      const connect = {
        ...tls,
        ...trusting(tls.ca),
        allowH2: false,
        keepAlive: true,
        keepAliveInitialDelay: 15_000,
      };
      const uri = this.#cluster.proxyUrl;
      const dispatcher = uri
        ? new ProxyAgent({ uri, requestTls: connect, allowH2: false })
        : new Agent({ connect, allowH2: false });
      this.#pool = { dispatcher, tls: fingerprint };
    }
    return this.#pool.dispatcher;
  }
}
