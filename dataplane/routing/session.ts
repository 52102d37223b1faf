import type { SessionPersistence } from '../../common/config/routes.ts';
import type { Exchange } from '../http/exchange.ts';
import { firstHeader, type Headers, setHeader } from '../http/headers.ts';
import { slot } from '../http/slot.ts';
import type { Backend } from '../upstream/backend.ts';
import type { Endpoint } from '../upstream/endpoint.ts';
import { cookieValues } from '../http/cookies.ts';

const TOKEN = /^([\w-]{22})\.([\da-z]{1,11})(?:\.([\da-z]{1,11}))?$/;

interface Session {
  endpointToken: string;
  beganAt: number;
}

/** The live sessions that a request names. */
const SESSIONS = slot<readonly Session[]>();

/**
 * Keeps a client on one endpoint. The token names the endpoint, when the session began and, under an
 * idle timeout, when it was last used, so any proxy can honour it. It steers among a rule's own
 * endpoints and grants nothing, so it is not signed.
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
    const sessions = this.#sessionsOf(exchange);
    return targets.find(({ backend }) =>
      sessions.some(({ endpointToken }) => backend?.endpointOfSession(endpointToken)),
    );
  }

  /** Gives the session's endpoint, if any. A reply from any other endpoint starts a new session. */
  pin(exchange: Exchange, backend: Backend): Endpoint | undefined {
    const session = this.#sessionsOf(exchange).find((each) => backend.endpointOfSession(each.endpointToken));
    const resumed = session && backend.endpointOfSession(session.endpointToken);
    exchange.onResponse((headers) => {
      const { endpoint, failure } = exchange;
      if (endpoint === undefined || failure !== undefined) return;
      if (endpoint !== resumed?.label)
        this.#write(headers, backend.sessionToken(endpoint), undefined, exchange);
      else if (this.#config.idleTimeoutMs)
        this.#write(headers, session!.endpointToken, session!.beganAt, exchange);
    });
    return resumed;
  }

  /** Read once, as the request arrived: a filter may remove the token, and a session may end meanwhile. */
  #sessionsOf(exchange: Exchange): readonly Session[] {
    const sessions = SESSIONS.get(exchange) ?? this.#read(exchange.headers);
    SESSIONS.set(exchange, sessions);
    return sessions;
  }

  #read(headers: Headers): Session[] {
    const { type, name, absoluteTimeoutMs = Infinity, idleTimeoutMs } = this.#config;
    const texts = type === 'Cookie' ? cookieValues(headers, name) : [firstHeader(headers, this.#header)];
    const now = Date.now();
    return texts.flatMap((text) => {
      const [, endpointToken, began, used] = TOKEN.exec(text ?? '') ?? [];
      if (endpointToken === undefined) return [];
      const beganAt = Number.parseInt(began!, 36);
      // A token that was issued with no idle timeout does not tell its last use, and counts as in use.
      const idle = idleTimeoutMs && used !== undefined && now - Number.parseInt(used, 36) >= idleTimeoutMs;
      return idle || now - beganAt >= absoluteTimeoutMs ? [] : { endpointToken, beganAt };
    });
  }

  /** Without `beganAt`, the session begins now. */
  #write(headers: Headers, endpointToken: string, beganAt: number | undefined, { scheme }: Exchange): void {
    const { type, name, path = '/', permanent, absoluteTimeoutMs, idleTimeoutMs } = this.#config;
    const now = Date.now();
    const began = beganAt ?? now;
    const token = `${endpointToken}.${began.toString(36)}${idleTimeoutMs ? `.${now.toString(36)}` : ''}`;
    if (type === 'Header') return setHeader(headers, this.#header, token);
    const lifetime =
      permanent && absoluteTimeoutMs
        ? `; Max-Age=${Math.ceil((began + absoluteTimeoutMs - now) / 1000)}`
        : '';
    const secure = scheme === 'https' ? '; Secure' : '';
    headers.push('set-cookie', `${name}=${token}; Path=${path}; HttpOnly; SameSite=Lax${secure}${lifetime}`);
  }
}
