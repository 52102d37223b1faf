import { SignJWT, exportJWK, generateKeyPair } from 'jose';
import { expect, test } from 'vitest';
import { startBackend } from '../../dataplane/testing/index.ts';
import { explain } from '../../cli/tools/explain/explain.ts';
import { writeExplanation } from '../../cli/tools/explain/text.ts';
import { withoutSecrets } from '../../cli/tools/inventory/inventory.ts';
import { Page, toJson, wantsColour } from '../../cli/tools/output/terminal.ts';
import { backend, gateway, policy } from '../testing/manifests.ts';
import { inventoryOf, on, routeOf, service, target } from './inventory.testing.ts';

const base = [gateway(80), service('app')];
const url = 'http://shop.test/api/orders';
const api = routeOf('api', [{ name: 'all', ...on('/api') }]);
const keys = {
  name: 'keys',
  apiKey: { header: 'X-Partner', consumerSelector: { matchLabels: { api: 'yes' } } },
};
const ours = (kind: string, name: string, spec: object, labels?: object) => ({
  apiVersion: 'gateway.sluice.dev/v1alpha1',
  kind,
  metadata: { name, labels },
  spec,
});

test('each near miss says why it lost', async () => {
  const hostnames = ['shop.test'];
  const inventory = await inventoryOf(
    base,
    routeOf('a', [on('/api/orders'), on('/api/orders'), on('/api'), on('/elsewhere')], { hostnames }),
    routeOf('b', [on('/api/orders'), on('/api/orders', { method: 'POST' }), on('/API'), on('/api/order')], {
      hostnames,
    }),
    routeOf('c', [
      on('/api/orders', { headers: [{ name: 'x-beta', value: '1' }] }),
      on('/api/orders', {}, 'Exact'),
    ]),
    routeOf('d', [on('/api')], { hostnames: ['other.test'] }),
    routeOf('e', [on('/api')], { parentRefs: [{ name: 'edge', sectionName: 'nope' }] }),
  );
  const { rule, nearMisses } = await explain(inventory, { url });
  expect(rule).toMatchObject({ route: 'HTTPRoute/default/a', rule: '0', match: 'PathPrefix /api/orders' });
  expect(
    Object.fromEntries(nearMisses.map((each) => [each.route.at(-1) + each.rule, each.reasons.join()])),
  ).toEqual({
    a1: 'the winner is as specific, and comes earlier in the route',
    a2: 'the winner has a longer prefix',
    b0: 'the winner is as specific, and its route comes first by name',
    b1: 'it needs method POST, not GET',
    b2: 'paths are case-sensitive',
    b3: 'a prefix matches whole segments only',
    c0: 'it needs header x-beta = 1, which is absent',
    c1: 'the winner has a more specific hostname',
    d0: 'its route is for other.test, not shop.test',
    e0: expect.stringContaining('HTTPRoute default/e is not served'),
  });
});

test('each policy has its origin and verdict', async () => {
  const limits = [{ name: 'few', requests: 1, window: '1h' }];
  const inventory = await inventoryOf(
    base,
    api,
    ours('AuthPolicy', 'platform', {
      ...target('Gateway', 'edge'),
      inheritance: 'Default',
      authentication: [keys],
    }),
    ours('RateLimitPolicy', 'port', { ...target('Gateway', 'edge', 'http'), limits }),
    ours('RateLimitPolicy', 'writes', {
      ...target('HTTPRoute', 'api'),
      when: "request.method == 'PUT'",
      limits,
    }),
    ours('ValidationPolicy', 'json', {
      ...target('HTTPRoute', 'api'),
      jsonSchema: { inline: '{"required":["id"]}' },
    }),
    ours('AuthPolicy', 'own', {
      ...target('HTTPRoute', 'api', 'all'),
      authentication: [{ name: 'users', jwt: { issuer: 'https://login.invalid' } }],
      authorization: [{ name: 'tenant', expression: "identity.claims.tenant == 'acme'" }],
    }),
  );
  const ask = (tenant: string, body: string) =>
    explain(inventory, {
      url,
      method: 'POST',
      body,
      headers: [['Content-Type', 'application/json']],
      identity: { subject: 'ann', claims: { tenant } },
    });
  const { policies, upstream } = await ask('acme', '{"id":1}');
  expect(policies.map((each) => [each.policy.split('/')[2], each.origin, each.verdict])).toEqual([
    ['port', 'Gateway default/edge, listener http', 'passed'],
    ['json', 'HTTPRoute default/api', 'passed'],
    ['writes', 'HTTPRoute default/api', 'skipped'],
    ['own', 'HTTPRoute default/api, rule all', 'passed'],
    ['platform', 'Gateway default/edge', 'overridden'],
  ]);
  expect(upstream).toMatchObject([{ backend: 'default/app:80', body: '{"id":1}' }]);
  const refused = await ask('other', '{}');
  expect(refused.policies[3]).toMatchObject({
    verdict: 'refused',
    detail: expect.stringContaining('rule tenant'),
  });
  expect(refused.upstream).toEqual([]);
  expect((await ask('acme', '{}')).response).toMatchObject({ status: 400, errors: [expect.anything()] });
});

test('a Default policy gives way only to the requests that a narrower one selects', async () => {
  const limits = [{ name: 'few', requests: 1, window: '1h' }];
  const inventory = await inventoryOf(
    [base, api],
    ours('RateLimitPolicy', 'wide', { ...target('Gateway', 'edge'), inheritance: 'Default', limits }),
    policy('RateLimitPolicy', 'api', { when: "request.method == 'PUT'", limits }),
  );
  const verdicts = async (method: string) =>
    (await explain(inventory, { url, method })).policies.map(({ verdict }) => verdict);
  expect(await verdicts('PUT')).toEqual(['overridden', 'passed']);
  expect(await verdicts('GET')).toEqual(['passed', 'skipped']);
});

test("a selected route names its policy, whose claim names map a made-up identity's claims", async () => {
  const jwt = { issuer: 'https://login.invalid', subjectClaim: 'user.id', tierClaim: 'org.plan' };
  const inventory = await inventoryOf(
    [base, api],
    ours('AuthPolicy', 'platform', {
      ...target('Gateway', 'edge'),
      inheritance: 'Default',
      authentication: [keys],
      forward: { headers: [{ name: 'X-User-ID', expression: 'identity.subject' }] },
    }),
    ours('AuthPolicy', 'own', {
      targetSelectors: [{ kind: 'HTTPRoute' }],
      authentication: [{ name: 'users', jwt }],
    }),
  );
  const claims = { user: { id: 'ann' }, org: { plan: 'gold' }, scope: 'read write' };
  const { identity, policies } = await explain(inventory, { url, identity: { claims } });
  expect(identity).toMatchObject({ subject: 'ann', tier: 'gold', scopes: ['read', 'write'] });
  expect(policies.map(({ origin, verdict }) => [origin, verdict])).toEqual([
    ['HTTPRoute default/api', 'passed'],
    ['Gateway default/edge', 'overridden'],
  ]);
  const stated = await explain(inventory, { url, identity: { claims, tier: 'free' } });
  expect(stated.identity?.tier).toBe('free');
});

test('nothing is called unless asked, and then only issuers and authorizers', async () => {
  const { privateKey, publicKey } = await generateKeyPair('ES256');
  const reply = JSON.stringify({ keys: [await exportJWK(publicKey)], result: true });
  const [outside, never] = [await startBackend((_, response) => response.end(reply)), await startBackend()];
  const [there, nowhere] = [outside, never].map(({ port }) => `127.0.0.1:${port}`);
  const issuer = `http://${there}`;
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'edge' };
  const secretRef = { name: 'absent', key: 'key' };
  const mirror = { type: 'RequestMirror', requestMirror: { backendRef: { name: 'app', port: 80 } } };
  const inventory = await inventoryOf(
    gateway(80, { infrastructure: { parametersRef } }),
    ours('GatewayParameters', 'edge', {
      redis: { url: `redis://${nowhere}` },
      tracing: { endpoint: `http://${nowhere}/v1/traces` },
    }),
    backend('app', never.port),
    ours('BackendPolicy', 'app', {
      targetRefs: [{ group: '', kind: 'Service', name: 'app' }],
      healthCheck: { http: { path: '/' } },
    }),
    routeOf('api', [{ ...on('/api'), filters: [mirror] }]),
    routeOf('web', [on('/web')]),
    policy('RateLimitPolicy', 'api', {
      onStoreFailure: 'Deny',
      limits: [{ name: 'a', requests: 9, window: '1s' }],
    }),
    policy('AuthPolicy', 'api', {
      authentication: [{ name: 'users', jwt: { issuer, jwks: { uri: `${issuer}/keys` } } }],
      authorization: [{ name: 'opa', opa: { uri: `${issuer}/v1/data/allow` } }],
    }),
  );
  const others = await inventoryOf(
    base,
    api,
    policy('AuthPolicy', 'api', {
      authentication: [
        {
          name: 'opaque',
          introspection: { uri: `http://${nowhere}`, clientID: 'a', clientSecretRef: secretRef },
        },
        { name: 'login', oidc: { issuer: `http://${nowhere}`, clientID: 'a', cookieKeys: [{ secretRef }] } },
      ],
      authorization: [{ name: 'ask', external: { uri: `http://${nowhere}` } }],
    }),
  );
  expect(inventory.problems).toEqual([]);
  const token = await new SignJWT({ sub: 'ann', iss: issuer })
    .setProtectedHeader({ alg: 'ES256' })
    .setExpirationTime('1h')
    .sign(privateKey);
  const headers: [string, string][] = [['authorization', `Bearer ${token}`]];

  expect(await explain(inventory, { url, headers })).toMatchObject({
    response: { code: 'not_evaluated' },
    undecided: [expect.stringContaining(`the keys of ${issuer}`)],
  });
  expect(await explain(inventory, { url, identity: {} })).toMatchObject({
    upstream: [{ mirror: true }, { mirror: false }],
    undecided: [expect.stringContaining('/v1/data/allow')],
  });
  expect(await explain(inventory, { url, identity: {}, authorizer: 'Deny' })).toMatchObject({
    response: { status: 403 },
    undecided: [],
  });
  expect((await explain(others, { url, headers })).undecided).toHaveLength(1);
  expect((await explain(others, { url, identity: {} })).undecided).toHaveLength(1);
  expect((await explain(others, { url })).response?.status).toBe(401);
  expect(outside.sockets.size).toBe(0);

  const online = await explain(inventory, { url, headers }, { online: true });
  expect(online).toMatchObject({ identity: { subject: 'ann' }, response: { status: 200 }, undecided: [] });
  expect(outside.requests.map((each) => each.url)).toEqual(['/keys', '/v1/data/allow']);
  expect(never.sockets.size).toBe(0);
});

test('absent Secrets get stand-ins and a note, and no credential is shown', async () => {
  const secretRef = { name: 'acme', key: 'key' };
  const secret = {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'acme' },
    stringData: { key: 'hunter2-hunter2' },
  };
  const token = {
    header: 'X-Token',
    issuer: 'https://gw.test',
    audience: 'app',
    signingKeys: [{ secretRef: { name: 'mint', key: 'k' } }],
  };
  const inventory = await inventoryOf(
    gateway(443, {
      listeners: [
        { name: 'tls', protocol: 'HTTPS', port: 443, tls: { certificateRefs: [{ name: 'cert' }] } },
      ],
    }),
    [service('app'), api, secret],
    policy('AuthPolicy', 'api', { authentication: [keys], forward: { token, credentials: 'Keep' } }),
    ours('Consumer', 'acme', { tier: 'gold', apiKeys: [{ secretRef }] }, { api: 'yes' }),
    ours('Consumer', 'outsider', { apiKeys: [{ sha256: 'ab'.repeat(32) }] }),
  );
  const request = {
    url: 'https://shop.test/api',
    headers: [['X-Partner', 'hunter2-hunter2']] as [string, string][],
  };
  const real = await explain(inventory, request);
  expect(real).toMatchObject({ identity: { subject: 'acme', tier: 'gold' }, response: { status: 200 } });
  expect(Object.fromEntries(real.upstream[0]!.headers)).toMatchObject({
    'x-partner': '[redacted]',
    'x-token': '[redacted]',
  });
  expect(real.notes.join()).toMatch(/Secret default\/cert is not in the files.*Secret default\/mint/);

  const blind = withoutSecrets(inventory);
  expect(JSON.stringify([real, blind])).not.toMatch(/hunter2|aHVudGVy/);
  expect(await explain(blind, request)).toMatchObject({
    response: { status: 401 },
    undecided: [expect.stringContaining('may be good')],
    notes: expect.arrayContaining([expect.stringContaining('Consumer default/acme has a stand-in')]),
  });
  const as = async (consumer: string) =>
    (await explain(blind, { url: request.url, identity: { consumer } })).response?.status;
  expect([await as('acme'), await as('outsider')]).toEqual([200, 401]);
});

test('compositions, transforms, redirects and preflights run as in a proxy', async () => {
  const calls = ['one', 'two'].map((name) => ({
    name,
    backendRef: { name: 'app', port: 80 },
    path: `/${name}`,
  }));
  const cors = { type: 'CORS', cors: { allowOrigins: ['https://a.test'], allowMethods: ['POST'] } };
  const inventory = await inventoryOf(
    base,
    ours('Composition', 'both', { calls }),
    routeOf('api', [
      { ...on('/api'), backendRefs: [{ group: 'gateway.sluice.dev', kind: 'Composition', name: 'both' }] },
      {
        ...on('/old'),
        backendRefs: [],
        filters: [{ type: 'RequestRedirect', requestRedirect: { hostname: 'new.test' } }],
      },
      { ...on('/post', { method: 'POST' }), filters: [cors] },
    ]),
    policy('TransformPolicy', 'api', { response: { json: { remove: ['one'] } } }),
    policy('CachePolicy', 'api', {}),
  );
  expect(await explain(inventory, { url })).toMatchObject({
    summary: 'Answered by Composition default/both.',
    upstream: [{ path: '/one' }, { path: '/two' }],
    policies: [{ verdict: 'applied' }, { verdict: 'applied' }],
  });
  expect((await explain(inventory, { url: 'shop.test/old' })).summary).toBe(
    'Redirected with 302 to http://new.test/old.',
  );
  const headers = Object.entries({ origin: 'https://a.test', 'access-control-request-method': 'POST' });
  expect((await explain(inventory, { url: 'shop.test/post', method: 'OPTIONS', headers })).rule?.rule).toBe(
    '2',
  );
  expect((await explain(inventory, { url: 'https://shop.test' })).summary).toMatch(
    /^No listener takes HTTPS/,
  );
});

test('a gRPC call is matched by its method, and a canary shows its share', async () => {
  const matches = [{ method: { service: 'shop.Orders', method: 'Get' } }];
  const inventory = await inventoryOf(
    [base, service('next'), { ...api, spec: { ...api.spec, hostnames: ['shop.test'] } }],
    { ...routeOf('rpc', [{ matches }], { hostnames: ['rpc.test'] }), kind: 'GRPCRoute' },
    ours('Canary', 'api', {
      targetRef: target('HTTPRoute', 'api').targetRefs[0],
      backendRef: { name: 'next', port: 80 },
      steps: [25, 100],
      stepDuration: '5m',
      when: "request.method == 'PUT'",
    }),
  );
  expect(inventory.problems).toEqual([]);
  const headers = Object.entries({ 'content-type': 'application/grpc' });
  expect(
    await explain(inventory, { url: 'rpc.test/shop.Orders/Get', method: 'POST', headers }),
  ).toMatchObject({
    summary: 'Forwarded to default/app:80.',
    rule: { match: 'gRPC shop.Orders/Get' },
  });
  expect(await explain(inventory, { url, method: 'PUT' })).toMatchObject({
    summary: 'Forwarded to default/next:80.',
    rule: { backends: [{ backend: 'default/app:80' }, { canary: 'Canary/default/api' }] },
  });
});

test.each([
  [{ url: 'ftp://a.test' }, /http or https/],
  [{ url, headers: [['a', 'b\r\nc: d']] }, /line break/],
  [{ url, method: 'G T' }, /malformed/],
  [{ url, gateway: 'other' }, /serves default\/edge/],
  [{ url, identity: { admin: true } }, /not valid/],
])('%j is refused', async (request, message) => {
  await expect(explain(await inventoryOf(base), request)).rejects.toThrow(message);
});

test("users' text cannot steer a terminal or a CI runner, in colour or not", async () => {
  const hostile = '\u001b[2J\u009b\u202e\n::error::x ##[error]y';
  const explanation = await explain(await inventoryOf(base, api), { url, method: 'POST', body: hostile });
  const plain = String(writeExplanation(new Page(false), explanation).line('::stop-commands::x'));
  const json = toJson(explanation);
  for (const text of [plain, json]) expect(text).not.toMatch(/(?!\n)[\p{Cc}\p{Cf}]|^\s*::|##\[/mu);
  expect(JSON.parse(json).upstream[0].body).toBe(hostile);
  const coloured = String(writeExplanation(new Page(true), explanation));
  expect(coloured).toContain('\u001b[32mForwarded');
  expect(coloured).not.toContain('\u001b[2J');
  const modes = [wantsColour(true, {}), wantsColour(false, {}), wantsColour(true, { NO_COLOR: '1' })];
  expect(modes).toEqual([true, false, false]);
});
