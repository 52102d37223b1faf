import { hash } from 'node:crypto';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { tlsSecret } from '../../controller/compile/testing/world.ts';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import { send, startBackend } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { FRESH, startOrigin, startSite, withParameters } from './site.testing.ts';

const PUBLIC = { 'cache-control': 'public, max-age=60' };
const PER_CALLER = { varyBy: ['identity.subject'] };
const [ALICE, BOB] = [{ 'x-key': 'alice-key' }, { 'x-key': 'bob-key' }];

function apiKeys(...more) {
  const consumers = ['alice', 'bob'].map((name) => ({
    kind: 'Consumer',
    metadata: { name, labels: { api: 'shop' } },
    spec: { tier: 'gold', apiKeys: [{ sha256: hash('sha256', `${name}-key`) }] },
  }));
  const apiKey = { header: 'X-Key', consumerSelector: { matchLabels: { api: 'shop' } } };
  return [policy('AuthPolicy', 'shop', { authentication: [{ name: 'keys', apiKey }, ...more] }), consumers];
}

async function inTurn(text, ...callers) {
  let seen = '';
  for (const caller of callers) seen += await text(caller);
  return seen;
}

describe('authenticated callers', () => {
  test.each([
    ['1234', FRESH, {}],
    ['1234', { 'cache-control': 's-maxage=60, must-revalidate' }, {}],
    ['1234', {}, { defaultTTL: '1m' }],
    ['1111', PUBLIC, {}],
    ['1212', FRESH, PER_CALLER],
    ['1212', PUBLIC, PER_CALLER],
    ['1212', FRESH, { varyBy: ['identity.tier'] }],
    ['1111', PUBLIC, { varyBy: ['identity.tier'] }],
    ['1234', { 'cache-control': 'private, max-age=60' }, PER_CALLER],
  ])('two whose keys were stripped see replies %s, given %j and %j', async (seen, headers, spec) => {
    const { origin, text } = await startSite({ headers, spec, objects: () => apiKeys() });
    expect(await inTurn(text, ALICE, BOB, ALICE, BOB)).toBe(seen);
    expect(origin.requests[0].headers).not.toHaveProperty('x-key');
  });

  test.each([
    ['1111', PUBLIC, {}],
    ['1234', FRESH, {}],
    ['1212', FRESH, PER_CALLER],
  ])('two whose keys are in the query see replies %s, given %j and %j', async (seen, headers, spec) => {
    const apiKey = { query: 'key', consumerSelector: { matchLabels: { api: 'shop' } } };
    const { text } = await startSite({ headers, spec, objects: () => apiKeys({ name: 'query', apiKey }) });
    expect(await inTurn((name) => text({}, `/shop?key=${name}-key`), 'alice', 'bob', 'alice', 'bob')).toBe(
      seen,
    );
  });

  test('auth and limits run on a hit', async () => {
    const limits = [{ name: 'each', requests: 2, window: '1h', by: ['identity.subject'] }];
    const objects = () => [apiKeys(), policy('RateLimitPolicy', 'shop', { limits })];
    const { origin, get } = await startSite({ headers: PUBLIC, objects });
    const status = async (caller) => `${(await get(caller)).status} `;
    expect(await inTurn(status, ALICE, {}, ALICE, ALICE, BOB)).toBe('200 401 200 429 200 ');
    expect(origin.requests).toHaveLength(1);
  });

  test('anonymous callers share with each other, and with nobody else', async () => {
    const { text } = await startSite({ objects: () => apiKeys({ name: 'guests', anonymous: {} }) });
    expect(await inTurn(text, ALICE, {}, {}, ALICE, {})).toBe('12232');
  });

  test("the backend's own credentials divide one verified caller", async () => {
    const { text } = await startSite({ spec: PER_CALLER, objects: () => apiKeys() });
    const users = [{ authorization: 'a' }, { authorization: 'b' }, { cookie: 'id=a' }, { cookie: 'id=b' }];
    expect(await inTurn(text, ...[...users, ...users].map((user) => ({ ...ALICE, ...user })))).toBe(
      '12341234',
    );
  });

  test("a caller's entries outlast a token, but not a change of claims", async () => {
    const keys = await generateKeyPair('ES256');
    const jwks = { inline: JSON.stringify({ keys: [await exportJWK(keys.publicKey)] }) };
    const jwt = { issuer: 'https://login.example.com', audiences: ['shop'], jwks };
    const objects = () => policy('AuthPolicy', 'shop', { authentication: [{ name: 'users', jwt }] });
    const { text } = await startSite({ spec: PER_CALLER, objects });
    const ask = async (claims) => {
      const token = new SignJWT({
        iss: jwt.issuer,
        aud: 'shop',
        sub: 'alice',
        jti: crypto.randomUUID(),
        ...claims,
      });
      const signed = await token
        .setProtectedHeader({ alg: 'ES256' })
        .setExpirationTime('1h')
        .sign(keys.privateKey);
      return text({ authorization: `Bearer ${signed}` });
    };
    expect(
      await inTurn(ask, { tenant: 'a' }, { tenant: 'a' }, { tenant: 'b' }, { tenant: 'a', sub: 'bob' }),
    ).toBe('1123');
  });

  test.each([
    ['authorization', '1234'],
    ['x-api-key', '1234'],
    ['cookie', '1213'],
  ])('%s counts with no AuthPolicy, even if a filter removes it', async (name, seen) => {
    const filters = [{ type: 'RequestHeaderModifier', requestHeaderModifier: { remove: [name] } }];
    const { text } = await startSite({ objects: () => route('shop', 'app', { filters }) });
    expect(await inTurn(text, { [name]: 'id=a' }, { [name]: 'id=b' }, { [name]: 'id=a' }, {})).toBe(seen);
  });

  test('those whom only an outside authorizer knows get nothing from the cache', async () => {
    const external = {
      uri: `http://127.0.0.1:${(await startBackend()).port}/`,
      headersToAuthorizer: ['X-Key'],
    };
    const objects = () => policy('AuthPolicy', 'shop', { authorization: [{ name: 'outside', external }] });
    const { text } = await startSite({ spec: PER_CALLER, objects });
    expect(await inTurn(text, ALICE, BOB, ALICE)).toBe('123');
  });

  test.each([
    ['123', {}],
    ['121', PER_CALLER],
  ])('client certificates see replies %s under %j', async (seen, spec) => {
    const authority = await createAuthority();
    const [server, alice, bob] = await Promise.all(
      ['localhost', 'alice', 'bob'].map((name) => authority.issue(name)),
    );
    const validation = { caCertificateRefs: [{ group: '', kind: 'ConfigMap', name: 'ca' }] };
    const objects = (port) => [
      tlsSecret('server', server),
      { kind: 'ConfigMap', metadata: { name: 'ca' }, data: { 'ca.crt': authority.certificate } },
      gateway(port, {
        listeners: [
          { name: 'https', protocol: 'HTTPS', port, tls: { certificateRefs: [{ name: 'server' }] } },
        ],
        tls: { frontend: { default: { validation } } },
      }),
    ];
    const { port } = await startSite({ spec, objects });
    const ask = async ({ certificate: cert, key }) =>
      (
        await send(`https://127.0.0.1:${port}/shop`, {
          cert,
          key,
          ca: authority.certificate,
          servername: 'localhost',
        })
      ).text;
    expect(await inTurn(ask, alice, bob, alice)).toBe(seen);
  });
});

describe('the key', () => {
  test('covers all that names the URL, before and after a rewrite', async () => {
    const urlRewrite = { hostname: 'inner', path: { type: 'ReplaceFullPath', replaceFullPath: '/same' } };
    const objects = (port) => [
      withParameters(port, { trustedProxies: ['127.0.0.0/8'] }),
      route('shop', 'app', { filters: [{ type: 'URLRewrite', urlRewrite }] }),
    ];
    const { text } = await startSite({ objects });
    const requests = [
      [{}],
      [{}, '/shop/a'],
      [{}, '/shop?a'],
      [{ host: 'other' }],
      [{ host: 'other:81' }],
      [{ 'x-forwarded-proto': 'https' }],
      [{ 'x-forwarded-host': 'other' }],
      [{ 'x-forwarded-prefix': '/other' }],
      [{ forwarded: 'for=192.0.2.1;host=other' }],
      [{ 'x-original-url': '/other' }],
      [{ x_http_method_override: 'DELETE' }],
    ];
    for (const [index, request] of [...requests.entries(), ...requests.entries()])
      expect(await text(...request)).toBe(String(index + 1));
    expect(await text({ 'x-forwarded-for': '192.0.2.9' })).toBe('1');
  });

  test('a GET with a body is neither answered from the cache nor stored', async () => {
    const { text } = await startSite();
    const withBody = () => text({ 'content-length': 1 }, '/shop', { body: 'x' });
    expect([await withBody(), await text(), await withBody(), await text()]).toEqual(['1', '2', '3', '2']);
  });

  test("the gateway's own reply headers are made for each client", async () => {
    const filters = [
      { type: 'CORS', cors: { allowOrigins: ['https://a.example'] } },
      { type: 'ResponseHeaderModifier', responseHeaderModifier: { add: [{ name: 'x-via', value: 'edge' }] } },
    ];
    const { get } = await startSite({ objects: () => route('shop', 'app', { filters }) });
    await get({ origin: 'https://a.example' });
    await get();
    const { cache, headers } = await get({ origin: 'https://b.example' });
    expect([cache, headers['x-via'], headers['access-control-allow-origin']]).toEqual([
      'hit',
      'edge',
      undefined,
    ]);
  });

  test('an edit of the route or its policies leaves no entry in use, and other edits leave all', async () => {
    const { origin, apply, text } = await startSite();
    await text();
    await apply(route('other', 'app'), backend('app', origin.port));
    expect(await text()).toBe('1');
    await apply(policy('CachePolicy', 'shop', { defaultTTL: '1s' }));
    expect(await text()).toBe('2');
    await apply(
      policy('AuthPolicy', 'shop', {
        authorization: [{ name: 'near', sourceIP: { allow: ['127.0.0.0/8'] } }],
      }),
    );
    expect([await text(), await text()]).toEqual(['3', '3']);
    await apply(backend('next', (await startOrigin()).port), route('shop', 'next'));
    expect(await text()).toBe('1');
  });

  test('a Service that comes to name another host leaves no entry in use', async () => {
    const second = await startBackend((_, response) => response.end('second'), '127.0.0.2');
    const service = (externalName) => ({
      kind: 'Service',
      metadata: { name: 'far' },
      spec: { type: 'ExternalName', externalName },
    });
    const objects = () => [
      service('127.0.0.2'),
      route('shop', 'far', { backendRefs: [{ name: 'far', port: second.port }] }),
    ];
    const { apply, get } = await startSite({ spec: { defaultTTL: '1m' }, objects });
    await get();
    expect((await get()).cache).toBe('hit');
    await apply(service('127.0.0.3'));
    expect((await get()).status).toBeGreaterThan(500);
  });
});
