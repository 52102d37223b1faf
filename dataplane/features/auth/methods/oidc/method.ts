import { hash } from 'node:crypto';
import type { OidcConfig } from '../../../../../common/config/auth.ts';
import { forbidSharing } from '../../../../http/cache-control.ts';
import type { Exchange, Identity } from '../../../../http/exchange.ts';
import { firstHeader, type Headers, setHeader } from '../../../../http/headers.ts';
import type { Outbound } from '../../../../../common/ops/outbound.ts';
import { outageLog } from '../../../../../common/ops/log.ts';
import { BoundedCache } from '../../bounded-cache.ts';
import type { AuthContext, AuthRequest, Eventually, Method, Outcome } from '../../contract.ts';
import { isNavigation, originOf } from '../../credentials.ts';
import { hasAcceptedIssuer, identityFromClaims, unverifiedClaims } from '../../issuer/claims.ts';
import { holdKeys, type Keys } from '../../issuer/keys.ts';
import { ISSUER_UNAVAILABLE } from '../../refusals.ts';
import { SingleFlight } from '../../single-flight.ts';
import { removeCookies } from '../../../../http/cookies.ts';
import { problem, type Problem } from '../../../../http/problems.ts';
import { LoginCookies } from './cookies.ts';
import { endsSession, explained, isDenial } from './errors.ts';
import { keySourceOf, type Login, Provider, type Tokens } from './provider.ts';

interface Session extends Tokens {
  /** No refresh extends it. */
  endsAt: number;
}

interface PendingLogin extends Login {
  /** A path and a query, never a URL. */
  returnTo: string;
}

const MAX_RETURN_LENGTH = 2000;
/** Requests that left the browser with the old cookie must not spend its refresh token again. */
const RENEWAL_GRACE_MS = 30_000;
const SESSION_ENDED = problem(401, 'session_expired', 'The session has ended. Log in again.');
const LOGIN_DENIED = problem(403, 'login_denied', 'The provider did not grant the login.');
const LOGIN_FAILED = problem(502, 'login_failed', 'The login could not be completed with the provider.');
const UNKNOWN_LOGIN = problem(400, 'unknown_login', 'This login has expired, or began in another browser.');
const CROSS_SITE_LOGOUT = problem(403, 'cross_site_logout', 'Another site may not end the session.');

const renewed = new BoundedCache<{ session: Session; reuseUntil: number }>(8 * 1024 * 1024);
const renewing = new SingleFlight<Session>();

function redirect(exchange: Exchange, location: string, cookies: Headers): void {
  exchange.respond(302, ['location', location, 'cache-control', 'no-store', ...cookies]);
}

function setOnReply(exchange: Exchange, cookies: Headers): void {
  exchange.onResponse((headers) => {
    // A shared cache must never hand these cookies to someone else.
    forbidSharing(headers, 'no-store');
    setHeader(headers, 'cache-control', 'no-store');
    headers.push(...cookies);
  });
}

class OidcMethod implements Method {
  readonly scheme = 'Cookie';
  readonly #config: OidcConfig;
  readonly #name: string;
  readonly #keys: Keys;
  readonly #provider: Provider;
  readonly #cookies: LoginCookies;
  readonly #logOutage: (error: unknown) => void;
  readonly #logDenial: (error: unknown) => void;

  constructor(config: OidcConfig, { policy, name, log }: AuthContext, outbound: Outbound, keys: Keys) {
    this.#config = config;
    this.#name = name;
    this.#keys = keys;
    this.#provider = new Provider(config, outbound, keys);
    this.#cookies = new LoginCookies(
      `${policy}#${name}`,
      `${config.issuer} ${config.clientId}`,
      config.cookieKeys,
    );
    const logOutage = outageLog(log, 'a call to the OpenID Connect provider failed');
    const logDenial = outageLog(log, 'the OpenID Connect provider refused a login or a refresh');
    this.#logOutage = (error) => logOutage(explained(error));
    this.#logDenial = (error) => logDenial(explained(error));
  }

  authenticate(request: AuthRequest): Eventually<Outcome> {
    const { exchange } = request;
    // No method knew this callback. A new login would come straight back here, for ever.
    if (exchange.path === this.#config.callbackPath) return UNKNOWN_LOGIN;
    const sealed = this.#cookies.sealedSession(exchange);
    if (sealed === undefined) return undefined;
    const session = this.#cookies.openSession(exchange, sealed) as Session | undefined;
    if (session === undefined) return this.#end(exchange);
    if (Date.now() < session.expiresAt) return this.#admit(request, session);
    if (session.refreshToken === undefined) return this.#end(exchange);
    return this.#renew(hash('sha256', sealed, 'base64'), session, session.refreshToken)
      .then((fresh) => {
        setOnReply(exchange, this.#cookies.writeSession(exchange, fresh, fresh.endsAt));
        return this.#admit(request, fresh);
      })
      .catch((error: unknown) => {
        if (endsSession(error)) {
          this.#logDenial(error);
          return this.#end(exchange);
        }
        this.#logOutage(error);
        return ISSUER_UNAVAILABLE;
      });
  }

  #admit(request: AuthRequest, { idToken, accessToken, scope }: Session): Identity | Problem {
    const claims = unverifiedClaims(idToken);
    // Its issuer may have been taken off the list since the login.
    if (!hasAcceptedIssuer(claims, this.#config)) return this.#end(request.exchange);
    if (this.#config.forwardAccessToken && accessToken !== undefined) {
      (request.granted ??= []).push('authorization', `Bearer ${accessToken}`);
    }
    return identityFromClaims({ ...claims, scope }, this.#config, this.#name);
  }

  #end(exchange: Exchange): Problem {
    setOnReply(exchange, this.#cookies.clearSession(exchange));
    return SESSION_ENDED;
  }

  async #renew(key: string, old: Session, refreshToken: string): Promise<Session> {
    const recent = renewed.get(key);
    if (recent !== undefined && Date.now() < recent.reuseUntil) return recent.session;
    return renewing.run(key, async () => {
      const session = { ...(await this.#provider.refresh(old, refreshToken)), endsAt: old.endsAt };
      const reuseUntil = Math.min(Date.now() + RENEWAL_GRACE_MS, session.expiresAt);
      renewed.set(key, { session, reuseUntil }, JSON.stringify(session).length);
      return session;
    });
  }

  logIn(exchange: Exchange): Promise<void> | undefined {
    if (!isNavigation(exchange)) return undefined;
    const wanted = exchange.path + exchange.search;
    const returnTo = Buffer.byteLength(JSON.stringify(wanted)) > MAX_RETURN_LENGTH ? '/' : wanted;
    return this.#provider.beginLogin(originOf(exchange) + this.#config.callbackPath).then(
      ({ login, url }) =>
        redirect(exchange, url, this.#cookies.writeLogin(exchange, login.state, { ...login, returnTo })),
      (error: unknown) => {
        this.#logOutage(error);
        exchange.refuse({ ...ISSUER_UNAVAILABLE, headers: ['retry-after', '1'] });
      },
    );
  }

  serve(exchange: Exchange): Promise<void> | undefined {
    if (exchange.path === this.#config.logoutPath) return this.#logOut(exchange);
    if (exchange.path !== this.#config.callbackPath) return undefined;
    const query = new URLSearchParams(exchange.search);
    // A callback with no cookie of ours may belong to another method with the same path.
    const login = this.#cookies.readLogin(exchange, query.get('state') ?? '') as PendingLogin | undefined;
    return login && this.#finishLogin(exchange, login, query);
  }

  async #finishLogin(exchange: Exchange, login: PendingLogin, query: URLSearchParams): Promise<void> {
    const spent = this.#cookies.clearLogin(exchange, login.state);
    try {
      const endsAt = Date.now() + this.#config.sessionMs;
      const session: Session = { ...(await this.#provider.finishLogin(login, query)), endsAt };
      const cookies = [...spent, ...this.#cookies.writeSession(exchange, session, endsAt)];
      // With the origin in front, no path can read as another site's URL.
      redirect(exchange, originOf(exchange) + login.returnTo, cookies);
    } catch (error) {
      (isDenial(error) ? this.#logDenial : this.#logOutage)(error);
      exchange.refuse({ ...(isDenial(error) ? LOGIN_DENIED : LOGIN_FAILED), headers: spent });
    }
  }

  /** The browser's session ends even when the provider cannot be told. */
  async #logOut(exchange: Exchange): Promise<void> {
    if (firstHeader(exchange.headers, 'sec-fetch-site') === 'cross-site')
      return exchange.refuse(CROSS_SITE_LOGOUT);
    const sealed = this.#cookies.sealedSession(exchange) ?? '';
    const session = this.#cookies.openSession(exchange, sealed) as Session | undefined;
    if (session?.refreshToken !== undefined)
      await this.#provider.revoke(session.refreshToken).catch(this.#logOutage);
    const atProvider = await this.#provider.logoutUrl(session?.idToken).catch(this.#logOutage);
    const { postLogoutUri = `${originOf(exchange)}/` } = this.#config;
    redirect(exchange, atProvider ?? new URL(postLogoutUri).href, this.#cookies.clearSession(exchange));
  }

  removeCredentials(headers: Headers): void {
    removeCookies(headers, (name) => this.#cookies.owns(name));
  }

  close(): void {
    this.#keys.release();
  }
}

export async function createOidcMethod(config: OidcConfig, context: AuthContext): Promise<Method> {
  const outbound = await context.gateway.outbound(config);
  const keys = await holdKeys(keySourceOf(config), context);
  return new OidcMethod(config, context, outbound, keys);
}
