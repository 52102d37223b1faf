import { createPrivateKey } from 'node:crypto';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { vi } from 'vitest';
import { listen, send } from '../../../dataplane/testing/net.ts';
import { signer } from './tokens.ts';

export const CLIENT_SECRET = 'a secret: with+odd/characters';
const SCOPES = 'orders:read orders:write';
const signingKey = createPrivateKey(signer('provider', 'RS256').pem).export({ format: 'jwk' });

// The provider's own pages load a web font, and tests stay on loopback.
const LOGIN_PAGE = '<!doctype html><form method="post"><input name="login"><button>Sign in</button></form>';
const logoutPage = (form) =>
  `<!doctype html>${form}<button form="op.logoutForm" name="logout" value="yes">Sign out</button>`;

async function interact(provider, request, response) {
  const { params } = await provider.interactionDetails(request, response);
  if (request.method === 'GET') return response.setHeader('content-type', 'text/html').end(LOGIN_PAGE);
  const accountId = new URLSearchParams(Buffer.concat(await request.toArray()).toString()).get('login');
  if (accountId === 'nobody')
    return provider.interactionFinished(request, response, { error: 'access_denied' });
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  return provider.interactionFinished(request, response, {
    login: { accountId },
    consent: { grantId: await grant.save() },
  });
}

/** A real OpenID Connect provider, with the client `gateway`. The user `large` has an ID token of over 8 KB. */
export async function startProvider(origins = ['http://127.0.0.1']) {
  const server = await listen(createServer({ maxHeaderSize: 64 * 1024 }));
  const issuer = `http://127.0.0.1:${server.port}`;
  // It warns, for each instance, that its storage is in memory.
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const provider = new Provider(issuer, {
    clients: [
      {
        client_id: 'gateway',
        client_secret: CLIENT_SECRET,
        grant_types: ['authorization_code', 'refresh_token', 'client_credentials'],
        redirect_uris: origins.map((origin) => `${origin}/oauth2/callback`),
        post_logout_redirect_uris: origins.map((origin) => `${origin}/open`),
      },
    ],
    jwks: { keys: [signingKey] },
    cookies: { keys: ['provider cookie key'] },
    scopes: ['openid', 'offline_access', ...SCOPES.split(' ')],
    claims: { openid: ['sub'], email: ['email', 'groups'] },
    conformIdTokenClaims: false,
    pkce: { required: () => true },
    rotateRefreshToken: true,
    issueRefreshToken: () => true,
    ttl: {
      AccessToken: 60,
      ClientCredentials: 600,
      IdToken: 60,
      RefreshToken: 86_400,
      Interaction: 600,
      Session: 86_400,
      Grant: 86_400,
    },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, email: `${sub}@example.com`, groups: sub === 'large' ? ['g'.repeat(7000)] : [] }),
    }),
    renderError: (context, error) => void (context.body = JSON.stringify(error)),
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      revocation: { enabled: true, allowedPolicy: () => true },
      rpInitiatedLogout: {
        logoutSource: (context, form) => void (context.body = logoutPage(form)),
        postLogoutSuccessSource: (context) => void (context.body = 'Signed out'),
      },
      resourceIndicators: {
        getResourceServerInfo: (_, resource) => ({
          scope: SCOPES,
          audience: resource.split(':')[2],
          accessTokenFormat: resource.split(':')[1],
        }),
      },
    },
  });
  warn.mockRestore();

  const state = { down: false, paths: [] };
  const handle = provider.callback();
  server.server.on('request', (request, response) => {
    state.paths.push(request.url.split('?')[0]);
    if (state.down) response.writeHead(503).end();
    else if (request.url.startsWith('/interaction/')) interact(provider, request, response);
    else handle(request, response);
  });

  const post = (path, form) =>
    send(issuer + path, {
      method: 'POST',
      auth: `gateway:${encodeURIComponent(CLIENT_SECRET)}`,
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body: new URLSearchParams(form).toString(),
    });

  return Object.assign(state, {
    issuer,
    callsTo: (path) => state.paths.filter((called) => called === path).length,
    revoke: (token) => post('/token/revocation', { token }),
    /** From the client credentials grant. `format` is `jwt` or `opaque`. */
    async token(format, scope = 'orders:read', audience = 'shop') {
      const reply = await post('/token', {
        grant_type: 'client_credentials',
        scope,
        resource: `urn:${format}:${audience}`,
      });
      if (reply.status !== 200) throw new Error(reply.text);
      return reply.json.access_token;
    },
  });
}
