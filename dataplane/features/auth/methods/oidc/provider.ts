import { performance } from 'node:perf_hooks';
import * as oauth from 'oauth4webapi';
import type { OidcConfig } from '../../../../../common/config/auth.ts';
import type { Outbound } from '../../../../../common/ops/outbound.ts';
import { unverifiedClaims } from '../../issuer/claims.ts';
import { discover, type IssuerMetadata } from '../../issuer/discovery.ts';
import type { Keys } from '../../issuer/keys.ts';
import { verifyToken } from '../../issuer/verify.ts';
import { SingleFlight } from '../../single-flight.ts';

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

/** The provider said no, as opposed to failing. */
export function isDenial(error: unknown): boolean {
  if (error instanceof oauth.AuthorizationResponseError) return true;
  return error instanceof oauth.ResponseBodyError && error.error === 'invalid_grant';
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
      [oauth.allowInsecureRequests]: config.issuer.startsWith('http:'),
      [oauth.customFetch]: async (url, { method, headers, body }) => {
        const reply = await outbound.call(url, {
          method,
          headers: Object.entries(headers).flat(),
          body: String(body),
        });
        const replyHeaders = new Headers();
        for (let i = 0; i < reply.headers.length; i += 2)
          replyHeaders.append(reply.headers[i]!, reply.headers[i + 1]!);
        return new Response(reply.body.toString() || null, { status: reply.status, headers: replyHeaders });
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
    const response = await oauth.authorizationCodeGrantRequest(
      server,
      client,
      this.#clientAuth(server),
      oauth.validateAuthResponse(server, client, query, state),
      redirectUri,
      verifier,
      this.#transport,
    );
    const options = { expectedNonce: nonce, requireIdToken: true };
    return this.#accept(
      await oauth.processAuthorizationCodeResponse(server, client, response, options),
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
    return this.#accept(await oauth.processRefreshTokenResponse(server, this.#client, response), earlier);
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
    const { clientId, postLogoutUri } = this.#config;
    const parameters = {
      client_id: clientId,
      id_token_hint: idToken,
      post_logout_redirect_uri: postLogoutUri,
    };
    return endpoint && withParameters(endpoint, parameters);
  }

  async #accept(reply: oauth.TokenEndpointResponse, earlier: Tokens | undefined): Promise<Tokens> {
    const idToken = reply.id_token ?? earlier!.idToken;
    if (reply.id_token !== undefined) {
      // The library checks the claims, and leaves the signature to TLS, which a provider in a cluster may lack.
      const { claims } = await verifyToken(idToken, this.#keys, { clockTolerance: CLOCK_TOLERANCE_SECONDS });
      if (earlier !== undefined && claims.sub !== unverifiedClaims(earlier.idToken)?.sub) {
        throw new Error('a refresh changed the subject');
      }
    }
    const { exp, iat } = unverifiedClaims(idToken) as { exp: number; iat: number };
    const { forwardAccessToken, scopes } = this.#config;
    if (forwardAccessToken && !/^[!-~]+$/.test(reply.access_token))
      throw new Error('its access token is malformed');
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
    const { clientSecret } = this.#config;
    if (clientSecret === undefined) return oauth.None();
    const onlyPost = methods?.includes('client_secret_post') && !methods.includes('client_secret_basic');
    return onlyPost ? oauth.ClientSecretPost(clientSecret) : oauth.ClientSecretBasic(clientSecret);
  }

  async #server(): Promise<oauth.AuthorizationServer> {
    if (this.#metadata === undefined || performance.now() >= this.#staleAt) {
      try {
        this.#metadata = await this.#discovering.run('', () => discover(this.#outbound, this.#config.issuer));
      } catch (error) {
        if (this.#metadata === undefined) throw error;
      }
      this.#staleAt = performance.now() + METADATA_LIFETIME_MS;
    }
    return { ...this.#metadata };
  }
}

function withParameters(endpoint: string, parameters: Record<string, string | undefined>): string {
  const url = new URL(endpoint);
  for (const [name, value] of Object.entries(parameters))
    if (value !== undefined) url.searchParams.set(name, value);
  return url.href;
}
