import { performance } from 'node:perf_hooks';
import * as oauth from 'oauth4webapi';
import type { DiscoverySource, KeySource, OidcConfig } from '../../../../../common/config/auth.ts';
import type { Outbound, OutboundReply } from '../../../../../common/ops/outbound.ts';
import { clientAuthorization } from '../../credentials.ts';
import { hasAcceptedIssuer, unverifiedClaims } from '../../issuer/claims.ts';
import { discover, type IssuerMetadata } from '../../issuer/discovery.ts';
import type { Keys } from '../../issuer/keys.ts';
import { ALGORITHMS, verifyToken } from '../../issuer/verify.ts';
import { SingleFlight } from '../../single-flight.ts';
import { WrongUserError } from './errors.ts';

/** What must survive from the redirect to the callback. */
export interface Login {
  state: string;
  nonce: string;
  verifier: string;
  redirectUri: string;
}

export interface Tokens {
  idToken: string;
  accessToken: string | undefined;
  refreshToken: string | undefined;
  scope: string;
  expiresAt: number;
}

const METADATA_LIFETIME_MS = 3_600_000;
const CLOCK_TOLERANCE_SECONDS = 30;

/** The library demands an access token, which Azure AD B2C leaves out unless an API's scope is asked for. */
const NO_ACCESS_TOKEN = '(no access token)';

function discoverySourceOf({ issuer, acceptedIssuers }: OidcConfig): DiscoverySource {
  return { issuer, ...(acceptedIssuers && { isAlias: true }) };
}

export function keySourceOf(config: OidcConfig): KeySource {
  const { endpoints, timeoutMs, caCertificates } = config;
  return endpoints?.jwks === undefined
    ? { type: 'Discovery', ...discoverySourceOf(config), timeoutMs, caCertificates }
    : { type: 'Uri', uri: endpoints.jwks, timeoutMs, caCertificates };
}

/** With no header of the provider's, as a challenge would keep the library from reading the body's error. */
function toResponse({ status, body }: OutboundReply): Response {
  let members: [string, unknown][];
  try {
    members = Object.entries(JSON.parse(body.toString()) as object);
  } catch {
    if (status !== 200) throw new Error(`it answered ${status}`);
    return new Response('{}');
  }
  const json = Object.fromEntries(members.filter(([, value]) => value !== null && value !== ''));
  if (status !== 200 && (status >= 500 || json.error === undefined)) throw new Error(`it answered ${status}`);
  if (json.id_token !== undefined) {
    json.access_token ??= NO_ACCESS_TOKEN;
    json.token_type ??= 'Bearer';
  }
  return Response.json(json, { status });
}

/** The gateway as a client of one OpenID Connect provider. */
export class Provider {
  readonly #config: OidcConfig;
  readonly #outbound: Outbound;
  readonly #keys: Keys;
  readonly #client: oauth.Client;
  readonly #transport: oauth.TokenEndpointRequestOptions;
  readonly #discovering = new SingleFlight<IssuerMetadata>();
  #metadata: IssuerMetadata | undefined;
  #staleAt = 0;

  constructor(config: OidcConfig, outbound: Outbound, keys: Keys) {
    this.#config = config;
    this.#outbound = outbound;
    this.#keys = keys;
    this.#client = { client_id: config.clientId };
    this.#transport = {
      // Each URL is the policy's own, or discovery has found it as secure as the issuer's.
      [oauth.allowInsecureRequests]: true,
      [oauth.customFetch]: async (url, { method, headers, body }) => {
        const reply = await outbound.call(url, {
          method,
          headers: Object.entries(headers).flat(),
          body: String(body),
        });
        return toResponse(reply);
      },
    };
  }

  async beginLogin(redirectUri: string): Promise<{ login: Login; url: string }> {
    const { clientId, scopes, authorizationParameters } = this.#config;
    const { authorization_endpoint: endpoint } = await this.#server();
    if (endpoint === undefined) throw new Error('its discovery document has no authorization_endpoint');
    const login = {
      state: oauth.generateRandomState(),
      nonce: oauth.generateRandomNonce(),
      verifier: oauth.generateRandomCodeVerifier(),
      redirectUri,
    };
    const url = withParameters(endpoint, {
      ...Object.fromEntries(authorizationParameters.map(({ name, value }) => [name, value])),
      client_id: clientId,
      redirect_uri: redirectUri,
      response_type: 'code',
      scope: scopes.join(' '),
      state: login.state,
      nonce: login.nonce,
      code_challenge: await oauth.calculatePKCECodeChallenge(login.verifier),
      code_challenge_method: 'S256',
    });
    return { login, url };
  }

  async finishLogin({ state, nonce, verifier, redirectUri }: Login, query: URLSearchParams): Promise<Tokens> {
    const server = await this.#server();
    const client = this.#client;
    const iss = query.get('iss') ?? '';
    const tid = /[\da-f-]{36}/.exec(iss)?.[0];
    const sender = hasAcceptedIssuer({ iss, tid }, this.#config) ? { ...server, issuer: iss } : server;
    const response = await oauth.authorizationCodeGrantRequest(
      server,
      client,
      this.#clientAuth(server),
      oauth.validateAuthResponse(sender, client, query, state),
      redirectUri,
      verifier,
      this.#transport,
    );
    const options = { expectedNonce: nonce, requireIdToken: true };
    return this.#accept(
      await oauth.processAuthorizationCodeResponse(
        await this.#issuerOf(response, server),
        client,
        response,
        options,
      ),
      undefined,
    );
  }

  async refresh(earlier: Tokens, refreshToken: string): Promise<Tokens> {
    const server = await this.#server();
    const auth = this.#clientAuth(server);
    const response = await oauth.refreshTokenGrantRequest(
      server,
      this.#client,
      auth,
      refreshToken,
      this.#transport,
    );
    const issuer = await this.#issuerOf(response, server);
    return this.#accept(await oauth.processRefreshTokenResponse(issuer, this.#client, response), earlier);
  }

  async revoke(refreshToken: string): Promise<void> {
    const server = await this.#server();
    if (server.revocation_endpoint === undefined) return;
    const auth = this.#clientAuth(server);
    await oauth.processRevocationResponse(
      await oauth.revocationRequest(server, this.#client, auth, refreshToken, this.#transport),
    );
  }

  async logoutUrl(idToken: string | undefined): Promise<string | undefined> {
    const { end_session_endpoint: endpoint } = await this.#server();
    const { clientId, postLogoutUri, logoutParameters = [] } = this.#config;
    const parameters = {
      ...Object.fromEntries(logoutParameters.map(({ name, value }) => [name, value])),
      client_id: clientId,
      id_token_hint: idToken,
      post_logout_redirect_uri: postLogoutUri,
    };
    return endpoint && withParameters(endpoint, parameters);
  }

  /** The library knows one issuer, so it is told the ID token's, if the method accepts that. */
  async #issuerOf(response: Response, server: oauth.AuthorizationServer): Promise<oauth.AuthorizationServer> {
    const { id_token: idToken } = (await response.clone().json()) as { id_token?: unknown };
    const claims = typeof idToken === 'string' ? unverifiedClaims(idToken) : undefined;
    if (claims === undefined) return server;
    if (hasAcceptedIssuer(claims, this.#config)) return { ...server, issuer: claims.iss as string };
    const message = `the issuer of its ID token, ${String(claims.iss).slice(0, 256)}, is not accepted`;
    throw this.#config.acceptedIssuers ? new WrongUserError(message) : new Error(message);
  }

  async #accept(reply: oauth.TokenEndpointResponse, earlier: Tokens | undefined): Promise<Tokens> {
    const idToken = reply.id_token ?? earlier!.idToken;
    if (reply.id_token !== undefined) {
      // The library checks the claims, and leaves the signature to TLS, which a provider in a cluster may lack.
      const { claims } = await verifyToken(idToken, this.#keys, {
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
        sharedKeys: this.#config.acceptedIssuers !== undefined,
      });
      const before = earlier && unverifiedClaims(earlier.idToken);
      if (earlier !== undefined && (claims.sub !== before?.sub || claims.iss !== before?.iss))
        throw new WrongUserError('a refresh changed the subject');
    }
    const { exp, iat } = unverifiedClaims(idToken) as { exp: number; iat: number };
    const { forwardAccessToken, scopes } = this.#config;
    if (forwardAccessToken && !/^[!-~]+$/.test(reply.access_token))
      throw new Error("its access token is missing or malformed; ask for an API's scope");
    return {
      idToken,
      accessToken: forwardAccessToken ? reply.access_token : undefined,
      refreshToken: reply.refresh_token ?? earlier?.refreshToken,
      scope: reply.scope ?? earlier?.scope ?? scopes.join(' '),
      expiresAt: Date.now() + (reply.expires_in ?? exp - iat) * 1000,
    };
  }

  #clientAuth({
    token_endpoint_auth_methods_supported: methods,
  }: oauth.AuthorizationServer): oauth.ClientAuth {
    const { clientId, clientSecret, clientAuthentication } = this.#config;
    if (clientSecret === undefined) return oauth.None();
    const onlyPost = methods?.includes('client_secret_post') && !methods.includes('client_secret_basic');
    if (clientAuthentication ? clientAuthentication === 'Post' : onlyPost)
      return oauth.ClientSecretPost(clientSecret);
    return (_server, _client, _body, headers) =>
      headers.set('authorization', clientAuthorization(clientId, clientSecret));
  }

  async #server(): Promise<oauth.AuthorizationServer> {
    const { issuer, endpoints: { authorization, token, jwks, revocation, endSession } = {} } = this.#config;
    const found = authorization && token && jwks ? undefined : await this.#discovered();
    return {
      issuer,
      // Told nothing, the library takes only RS256.
      id_token_signing_alg_values_supported: ALGORITHMS,
      ...found,
      authorization_endpoint: authorization ?? found?.authorization_endpoint,
      token_endpoint: token ?? found?.token_endpoint,
      revocation_endpoint: revocation ?? found?.revocation_endpoint,
      end_session_endpoint: endSession ?? found?.end_session_endpoint,
    };
  }

  async #discovered(): Promise<IssuerMetadata> {
    if (this.#metadata === undefined || performance.now() >= this.#staleAt) {
      try {
        this.#metadata = await this.#discovering.run('', () =>
          discover(this.#outbound, discoverySourceOf(this.#config)),
        );
      } catch (error) {
        if (this.#metadata === undefined) throw error;
      }
      this.#staleAt = performance.now() + METADATA_LIFETIME_MS;
    }
    return this.#metadata;
  }
}

function withParameters(endpoint: string, parameters: Record<string, string | undefined>): string {
  const url = new URL(endpoint);
  for (const [name, value] of Object.entries(parameters))
    if (value !== undefined) url.searchParams.set(name, value);
  return url.href;
}
