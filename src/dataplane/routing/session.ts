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

  /** The target that holds the endpoint of the request's session. */
  targetOf<Target extends { backend: Backend | undefined }>(
    exchange: Exchange,
    targets: readonly Target[],
  ): Target | undefined {
    const tokens = this.#currentTokens(exchange);
    return targets.find(({ backend }) => tokens.some((token) => backend?.endpointOfSession(token)));
  }

  /** Gives the session's endpoint, if any. A reply from any other endpoint starts a new session. */
  pin(exchange: Exchange, backend: Backend): Endpoint | undefined {
    const [resumed] = this.#currentTokens(exchange).flatMap(
      (token) => backend.endpointOfSession(token) ?? [],
    );
    exchange.onResponse((headers) => {
      const { endpoint, failure } = exchange;
      if (endpoint === undefined || endpoint === resumed?.label || failure !== undefined) return;
      this.#write(headers, `${backend.sessionToken(endpoint)}.${Date.now().toString(36)}`, exchange);
    });
    return resumed;
  }

  #currentTokens({ headers }: Exchange): string[] {
    const { type, name, absoluteTimeoutMs = Infinity } = this.#config;
    const texts = type === 'Cookie' ? cookieValues(headers, name) : [firstHeader(headers, this.#header)];
    return texts.flatMap((text) => {
      const [, token, began] = TOKEN.exec(text ?? '') ?? [];
      return token !== undefined && Date.now() - Number.parseInt(began!, 36) < absoluteTimeoutMs ? token : [];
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
