import { startBackend } from '../../../dataplane/testing/net.ts';
import { jwksOf, signer } from './tokens.ts';

export const CLIENT_SECRET = 'GOCSPX-a_b.c~d';

/**
 * A provider under any path, behind a firewall that wants a User-Agent. Like Google, it does not decode
 * Basic credentials. A test gives it one service's habits by setting the members of the result.
 */
export async function startMockProvider() {
  const key = signer();
  const logins = new Map();

  async function grant(request) {
    const form = new URLSearchParams(Buffer.concat(await request.toArray()).toString());
    const sent = mock.postOnly
      ? `${form.get('client_id')}:${form.get('client_secret')}`
      : atob(request.headers.authorization?.slice(6) ?? '');
    if (sent !== `${mock.clientId}:${CLIENT_SECRET}`) return [401, { error: 'invalid_client' }];
    const isRefresh = form.has('refresh_token');
    if (isRefresh && mock.refusal) return mock.refusal;
    mock.grants.push(form.get('grant_type'));
    const now = Math.floor(Date.now() / 1000);
    const claims = { aud: mock.clientId, iat: now, nonce: logins.get(form.get('code')) ?? mock.claims.nonce };
    const tokens = {
      access_token: 'access',
      token_type: 'Bearer',
      expires_in: 600,
      id_token: await mock.sign(claims),
    };
    return [200, { ...tokens, ...(!isRefresh && { refresh_token: 'refresh' }), ...mock.reply }];
  }

  async function answer(request) {
    const { pathname, searchParams: query } = new URL(request.url, mock.origin);
    // The tests' own browser sends none.
    if (!request.headers['user-agent'] && pathname !== '/authorize') return [403, {}];
    if (pathname === '/token') return grant(request);
    if (pathname === '/keys')
      return [200, { keys: [{ ...JSON.parse(jwksOf(key)).keys[0], issuer: mock.keyIssuer }] }];
    if (pathname === '/authorize') {
      const code = String(logins.size);
      logins.set(code, query.get('nonce'));
      return [302, {}, { location: `${query.get('redirect_uri')}?code=${code}&state=${query.get('state')}` }];
    }
    if (pathname !== `${mock.path}/.well-known/openid-configuration`) return [404, {}];
    const { origin, issuer } = mock;
    const endpoints = { authorization_endpoint: `${origin}/authorize`, token_endpoint: `${origin}/token` };
    return [200, { issuer, jwks_uri: `${origin}/keys`, ...endpoints }];
  }

  const { port } = await startBackend(async (request, response) => {
    const [status, body, headers] = await answer(request);
    if (status === 401) response.setHeader('www-authenticate', 'Basic realm="provider"');
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
  });
  const origin = `http://127.0.0.1:${port}`;
  const mock = {
    origin,
    /** Where discovery is, and the issuer that it names. */
    path: '',
    issuer: origin,
    /** The `issuer` member of its key. */
    keyIssuer: undefined,
    clientId: 'gateway',
    postOnly: false,
    claims: {},
    /** Members that replace those of a token reply. */
    reply: {},
    /** The status and the body for a refresh. */
    refusal: undefined,
    grants: [],
    sign: (claims) => key.sign({ iss: mock.issuer, ...mock.claims, ...claims }),
  };
  return mock;
}
