import type { SessionPersistence } from '../../protocol/routes.ts';
import type { Exchange } from '../exchange.ts';
import { cookieValues, firstHeader, type Headers, setHeader } from '../headers.ts';
import type { Backend } from '../upstream/backend.ts';
import type { Endpoint } from '../upstream/endpoint.ts';

const TOKEN = /^([\w-]{22})\.([\da-z]{1,11})$/;

/**
 * Keeps a client on one endpoint. The token names the endpoint and when the session began, so any
 * proxy can honour it. It steers among a rule's own endpoints and grants nothing, so it is not signed.
 */
export class Sessions {
  readonly #config: SessionPersistence;
  readonly #header: string;

  constructor(config: SessionPersistence) {
    this.#config = config;
    this.#header = config.name.toLowerCase();
  }

  /** The endpoint that the request's session names, if that is still current and among the targets. */
  resume<Target extends { backend: Backend | undefined }>(
    { headers }: Exchange,
    targets: readonly Target[],
  ): { target: Target; endpoint: Endpoint } | undefined {
    const { type, name, absoluteTimeoutMs = Infinity } = this.#config;
    for (const text of type === 'Cookie'
      ? cookieValues(headers, name)
      : [firstHeader(headers, this.#header)]) {
      const [, token, began] = TOKEN.exec(text ?? '') ?? [];
      if (token === undefined || Date.now() - Number.parseInt(began!, 36) >= absoluteTimeoutMs) continue;
      for (const target of targets) {
        const endpoint = target.backend?.endpointOfSession(token);
        if (endpoint !== undefined) return { target, endpoint };
      }
    }
    return undefined;
  }

  /** Starts a session on the endpoint that answers, unless that is the one already resumed. */
  issue(exchange: Exchange, backend: Backend, resumed: Endpoint | undefined): void {
    exchange.onResponse((headers) => {
      const { endpoint, failure } = exchange;
      if (endpoint === undefined || endpoint === resumed?.label || failure !== undefined) return;
      this.#write(headers, `${backend.sessionToken(endpoint)}.${Date.now().toString(36)}`, exchange);
    });
  }

  #write(headers: Headers, token: string, { scheme }: Exchange): void {
    const { type, name, permanent, absoluteTimeoutMs } = this.#config;
    if (type === 'Header') return setHeader(headers, this.#header, token);
    const lifetime = permanent && absoluteTimeoutMs ? `; Max-Age=${Math.ceil(absoluteTimeoutMs / 1000)}` : '';
    const secure = scheme === 'https' ? '; Secure' : '';
    headers.push('set-cookie', `${name}=${token}; Path=/; HttpOnly; SameSite=Lax${secure}${lifetime}`);
  }
}
