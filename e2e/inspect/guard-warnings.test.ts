import { describe, expect, test } from 'vitest';
import { checkFiles } from '../../controller/sources/files/check.ts';
import { findWarnings } from '../../cli/tools/lint/warnings.ts';
import { gateway, policy } from '../testing/manifests.ts';
import { folderOf, on, routeOf, service, target } from './inventory.testing.ts';

const API = 'gateway.sluice.dev/v1alpha1';
const site = [gateway(80), service('app'), routeOf('app', [on('/')])];
const keys = (api = 'shop') => ({ name: 'keys', apiKey: { consumerSelector: { matchLabels: { api } } } });
const jwt = { name: 'sso', jwt: { issuer: 'https://login.test' } };
const auth = (authentication: object[], spec = {}, name = 'app') =>
  policy('AuthPolicy', name, { authentication, ...spec });
const limit = (fields: object, spec = {}) =>
  policy('RateLimitPolicy', 'app', {
    limits: [{ name: 'a', requests: 1, window: '1s', ...fields }],
    ...spec,
  });
const consumer = (name: string, spec = {}, metadata = {}) => ({
  apiVersion: API,
  kind: 'Consumer',
  metadata: { name, labels: { api: 'shop' }, ...metadata },
  spec: { tier: 'gold', scopes: ['read'], apiKeys: [{ sha256: name[0]!.repeat(64) }], ...spec },
});

async function warnings(...manifests: object[]) {
  const result = await checkFiles([folderOf(manifests)], findWarnings);
  expect(result.problems.filter(({ reason }) => reason !== 'InvalidCertificateRef')).toEqual([]);
  return result.warnings.map(
    ({ reason, object, field, message }) => `${reason} ${object} ${field}: ${message}`,
  );
}
const one = (pattern: RegExp) => [expect.stringMatching(pattern)];

test.each([
  [keys('shpo'), consumer('a'), /did you mean "api: shop"/],
  [keys(), consumer('a', {}, { namespace: 'other' }), /Consumer other\/a has, but/],
  [{ name: 'b', basic: keys().apiKey }, consumer('a'), /has passwords/],
])('a selector that admits nobody: %#', async (method, caller, hint) => {
  const found = await warnings(site, auth([method]), caller, limit({ when: "identity.tier == 'gold'" }));
  expect(found).toEqual(
    one(/^NoConsumers AuthPolicy default\/app spec.authentication\[0\].\w+.consumerSelector/),
  );
  expect(found[0]).toMatch(hint);
});

test.each([
  ["int(request.headers[?'content-length'].orValue('0')) < 9", true],
  ["!('content-length' in request.headers) || int(request.headers['content-length']) < 9", true],
  ["'content-length' in request.headers && int(request.headers['content-length']) < 9", false],
  ["request.method == 'GET' || int(request.headers['content-length']) < 9", false],
  [
    "!('transfer-encoding' in request.headers) && int(request.headers[?'content-length'].orValue('0')) < 9",
    false,
  ],
])('the size rule %s lets a chunked body by: %s', async (expression, warns) => {
  const found = await warnings(site, auth([jwt], { authorization: [{ name: 'size', expression }] }));
  expect(found).toEqual(warns ? one(/^UnstatedLength AuthPolicy default\/app spec.authorization\[0\]/) : []);
});

describe('names', () => {
  const guarded = [site, auth([keys()]), consumer('a')];

  test.each([
    ["identity.tier == 'Gold'", /tier "Gold"; did you mean "gold"/],
    ["'silver' != identity.tier", /tier "silver"; they have "gold"/],
    ["identity.?tier.orValue('') in ['gold', 'glod']", /tier "glod"/],
    ["{'GOLD': true}[identity.tier]", /tier "GOLD"/],
    ["identity.method == 'apiKey'", /method "apiKey"; they have "keys"/],
    ["'Read' in identity.scopes", /scope "Read"/],
    ["request.method in ['GET', 'delete']", /did you mean "DELETE"/],
    ["request.host == 'API.test:8080'", /did you mean "api.test"/],
    ["request.path == 'admin'", /did you mean "\/admin"/],
  ])('%s never matches', async (when, hint) => {
    const found = await warnings(guarded, limit({ when }));
    expect(found).toEqual(one(/^UnknownName RateLimitPolicy default\/app spec.limits\[0\].when/));
    expect(found[0]).toMatch(hint);
  });

  test('that callers have, or that a token may bring, pass', async () => {
    const when = "identity.tier in ['gold', ''] && identity.method == 'keys' && 'read' in identity.scopes";
    expect(await warnings(guarded, limit({ when }))).toEqual([]);
    const any = limit({ when: "identity.tier == 'Gold' && 'x' in identity.scopes" });
    expect(await warnings(site, auth([keys(), jwt]), consumer('a'), any)).toEqual([]);
  });

  test('in fields', async () => {
    const scoped = auth([keys()], { authorization: [{ name: 'a', scopes: ['raed'] }] });
    expect(await warnings(site, scoped, consumer('a'))).toEqual(one(/scopes\[0\]: .*did you mean "read"/));
    const plans = limit({ when: "identity.tier == 'gold'" });
    expect(await warnings(guarded, plans, consumer('b', { tier: 'Gold' }))).toEqual(
      one(/^UnknownName Consumer default\/b spec.tier/),
    );
  });

  test('of a caller whom nothing authenticates', async () => {
    expect(await warnings(site, limit({ by: ['identity.subject'] }))).toEqual(one(/^NoIdentity .*by\[0\]/));
    expect(await warnings(site, limit({ when: '!has(identity.subject)' }))).toEqual([]);
  });
});

test("a route's limit counts the caller of the Gateway's policy", async () => {
  const edge = target('Gateway', 'edge');
  const by = { by: ['identity.subject'] };
  const team = [site, auth([keys()]), consumer('a')];
  expect(await warnings(team, auth([jwt], edge, 'staff'), limit(by))).toEqual(
    one(
      /^OtherCaller .*by\[0\]: .* caller of AuthPolicy default\/staff, not that of AuthPolicy default\/app/,
    ),
  );
  expect(await warnings(team, auth([jwt], edge, 'staff'), limit(by, edge))).toEqual([]);
  expect(await warnings(site, auth([jwt], edge, 'staff'), limit(by))).toEqual([]);
  expect(await warnings(team, auth([keys()], edge, 'staff'), limit(by))).toEqual([]);
});

describe('a login on the HTTPS listener', () => {
  const listeners = [
    { name: 'http', protocol: 'HTTP', port: 80 },
    { name: 'https', protocol: 'HTTPS', port: 443, tls: { certificateRefs: [{ name: 'tls' }] } },
  ];
  const base = [gateway(80, { listeners }), service('app'), auth([jwt], target('Gateway', 'edge', 'https'))];
  const only = (sectionName: string) => ({ parentRefs: [{ name: 'edge', sectionName }] });
  const redirect = {
    backendRefs: [],
    filters: [{ type: 'RequestRedirect', requestRedirect: { scheme: 'https' } }],
  };
  const toHttps = routeOf('a-redirect', [redirect], only('http'));
  const secure = routeOf('app', [on('/api')], only('https'));

  test('leaves a route on both listeners open, and a twin route', async () => {
    expect(await warnings(base, toHttps, routeOf('app', [on('/a'), on('/b')]))).toEqual(
      one(/^OpenOnHTTP HTTPRoute default\/app .*AuthPolicy default\/app, but those on port 80/),
    );
    expect(await warnings(base, secure, routeOf('twin', [on('/')], only('http')))).toEqual(
      one(/^OpenOnHTTP HTTPRoute default\/twin/),
    );
  });

  test('is enough where HTTP redirects, serves other paths or has its own policy', async () => {
    expect(await warnings(base, toHttps, secure, routeOf('ping', [on('/ping')], only('http')))).toEqual([]);
    expect(await warnings(base, toHttps, routeOf('app', [on('/')]))).toEqual([]);
    const open = auth([{ name: 'all', anonymous: {} }], target('Gateway', 'edge', 'http'), 'open');
    expect(await warnings(base, open, routeOf('app', [on('/')]))).toEqual([]);
  });
});

describe("another gateway's policy", () => {
  const foreign = (apiVersion: string, kind: string, spec: object) => ({
    apiVersion,
    kind,
    metadata: { name: 'x' },
    spec,
  });
  const route = target('HTTPRoute', 'app');

  test.each([
    foreign('gateway.envoyproxy.io/v1alpha1', 'SecurityPolicy', route),
    foreign('gateway.envoyproxy.io/v1alpha1', 'SecurityPolicy', { targetSelectors: [{ kind: 'HTTPRoute' }] }),
    foreign('gateway.kgateway.dev/v1alpha1', 'TrafficPolicy', route),
    foreign('kuadrant.io/v1', 'AuthPolicy', { targetRef: route.targetRefs[0] }),
    foreign('kuadrant.io/v1', 'RateLimitPolicy', { targetRef: route.targetRefs[0] }),
    foreign('security.istio.io/v1', 'AuthorizationPolicy', {
      targetRefs: [{ kind: 'Gateway', name: 'edge' }],
    }),
    foreign('gateway.nginx.org/v1alpha1', 'ClientSettingsPolicy', target('Gateway', 'edge')),
  ])('$kind of $apiVersion guards nothing', async (object) => {
    for (const written of [object, { apiVersion: 'v1', kind: 'List', items: [object] }]) {
      expect(await warnings(site, written)).toEqual(
        one(/^ForeignPolicy \w+ default\/x spec.target.*guards nothing/),
      );
    }
  });

  test("nor does Kong's annotation", async () => {
    const metadata = { name: 'b', annotations: { 'konghq.com/plugins': 'key-auth' } };
    expect(await warnings(site, { ...routeOf('b', [on('/b')]), metadata })).toEqual(
      one(/^ForeignPolicy HTTPRoute/),
    );
  });

  test('is left alone if it aims elsewhere, is malformed or needs no gateway', async () => {
    const specs = [
      target('HTTPRoute', 'other'),
      {
        targetSelectors: [
          { kind: 'HTTPRoute', matchLabels: { a: 'b' } },
          { kind: 'HTTPRoute', matchExpressions: 1 },
          null,
        ],
      },
    ];
    const others = specs.map((spec) => foreign('gateway.envoyproxy.io/v1alpha1', 'SecurityPolicy', spec));
    expect(
      await warnings(site, others, foreign('kuadrant.io/v1', 'DNSPolicy', target('Gateway', 'edge'))),
    ).toEqual([]);
  });
});

test.each([
  ["!('public' in route.labels)", 'route.labels'],
  ["route.name != 'status'", 'route.name'],
  ["route.namespace != 'ops' && route.rule != 'open'", 'route.rule'],
  ["consumer.tier != 'internal'", 'consumer.tier'],
  ["route.namespace != 'ops' || consumer.name != 'probe'", 'consumer.name'],
  ["route.namespace != 'ops' || route.name != 'status'", undefined],
  ["!(route.namespace == 'ops' && 'public' in route.labels)", undefined],
  ["route.namespace + '/' + route.name != 'ops/status'", undefined],
])("a Gateway's guard with the when %s trusts teams' %s", async (when, field) => {
  const found = (spec) => warnings(site, auth([keys()]), consumer('a'), limit({}, { when, ...spec }));
  expect(
    await found({ targetRefs: [{ group: 'gateway.networking.k8s.io', kind: 'Gateway', name: 'edge' }] }),
  ).toEqual(field ? one(new RegExp(`^TeamControlled .* spec.when: .* ${field};`)) : []);
  expect(await found({})).toEqual([]);
});

test.each([
  [{ by: ['source.ip', 'consumer.name'] }, 'by.*consumer.name; add consumer.namespace'],
  [{ by: ['consumer.namespace', 'route.name'] }, 'by.*route.name; add route.namespace'],
  [{ cost: "'free' in route.labels ? 0 : 1" }, 'cost: .*route.labels;'],
  [{ by: ['route.namespace'], cost: "route.name == 'a' ? 0 : 1" }, 'cost: .*route.name;'],
  [{ by: ['consumer.namespace', 'consumer.name'] }, undefined],
  [{ cost: "route.namespace == 'ops' && route.name == 'a' ? 0 : 1" }, undefined],
])("a Gateway's limit with %j is warned of as %s", async (fields, warning) => {
  const found = (spec) => warnings(site, auth([keys()]), consumer('a'), limit(fields, spec));
  expect(
    await found({ targetRefs: [{ group: 'gateway.networking.k8s.io', kind: 'Gateway', name: 'edge' }] }),
  ).toEqual(warning ? one(new RegExp(`^TeamControlled .*${warning}`)) : []);
  expect(await found({})).toEqual([]);
});

test("a port's BackendPolicy is warned of the sections that it drops from its Service's", async () => {
  const app = service('app');
  app.spec.ports[0].name = 'web';
  const whole = { group: '', kind: 'Service', name: 'app' };
  const [pool, ejection] = [{ maxActive: 5 }, { consecutiveFailures: 3 }];
  async function found(spec) {
    const all = await warnings(
      gateway(80),
      app,
      routeOf('app', [on('/')]),
      policy('BackendPolicy', 'all', { targetRefs: [whole], pool, ejection }),
      policy('BackendPolicy', 'web', { targetRefs: [{ ...whole, sectionName: 'web' }], ...spec }),
    );
    return all.filter((line) => !line.startsWith('Unattached'));
  }
  expect(await found({ pool })).toEqual(
    one(/^GuardsDropped BackendPolicy default\/web .*default\/all, and lacks its ejection;/),
  );
  expect(await found({ pool, ejection })).toEqual([]);
});
