import { describe, expect, test } from 'vitest';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import {
  gateway,
  HTTP,
  object,
  ourClass,
  rateLimit,
  route,
  service,
  slice,
  target,
  tlsSecret,
  World,
} from './testing/world.ts';

const authority = await createAuthority();
const [first, renewed] = await Promise.all([authority.issue('a.test'), authority.issue('a.test')]);
const onEdge = { targetRefs: [target('Gateway', 'edge')] };
const UNLABELLED = { key: 'uncached', operator: 'DoesNotExist' };

function shop(index, backend = `web-${index}`, path = '/') {
  const rules = [
    {
      matches: [{ path: { value: path } }],
      backendRefs: [
        { name: backend, port: 80 },
        { name: 'shared', port: 80 },
      ],
    },
  ];
  return route(`HTTPRoute shop-${index}`, { hostnames: [`shop-${index}.test`], rules });
}

function consumer(index, tier = 'free') {
  return object(`Consumer client-${index}`, {
    spec: { tier, apiKeys: [{ sha256: String(index).padStart(64, 'a') }] },
  });
}

function keys(header) {
  return object('AuthPolicy keys', {
    spec: { ...onEdge, authentication: [{ name: 'keys', apiKey: { header, consumerSelector: {} } }] },
  });
}

function build(size) {
  const https = { name: 'https', port: 443, protocol: 'HTTPS', tls: { certificateRefs: [{ name: 'cert' }] } };
  const many = Array.from({ length: size }, (_, index) => [
    shop(index),
    service(`web-${index}`),
    slice(`web-${index}`, `web-${index}`, '10.0.0.1'),
    consumer(index),
  ]);
  return new World([
    ourClass,
    gateway('edge', { listeners: [HTTP, https] }),
    tlsSecret('cert', first),
    service('shared'),
    slice('shared', 'shared', '10.0.0.1'),
    route('GRPCRoute api', { hostnames: ['api.test'] }),
    rateLimit('all', { ...onEdge, inheritance: 'Default' }),
    keys('X-Key'),
    object('CachePolicy routes', {
      spec: { targetSelectors: [{ kind: 'HTTPRoute', matchExpressions: [UNLABELLED] }] },
    }),
    object('BackendPolicy services', { spec: { targetSelectors: [{ kind: 'Service' }] } }),
    ...many.flat(),
  ]);
}

const [small, large] = [build(10), build(1000)];
const coldRuns = [build(0).graph.runs, small.graph.runs, large.graph.runs];

test('a cold compile takes the same number of computations for each further route', () => {
  const [base, ten, thousand] = coldRuns;
  expect(large.configs.get('default/edge').size).toBeGreaterThan(4000);
  expect((thousand - ten) / 990).toBeLessThanOrEqual((ten - base) / 10);
});

describe('with 10 routes or 1,000, a change takes the same computations and emits only what depends on it', () => {
  test.each([
    ['editing a route', shop(1, 'web-1', '/new'), ['httpRoute:HTTPRoute/default/shop-1']],
    [
      'adding a route',
      shop('new', 'web-1'),
      ['Gateway/default/edge', 'HTTPRoute/default/shop-new', 'httpRoute:HTTPRoute/default/shop-new'],
    ],
    [
      'moving a route to another backend',
      shop(2, 'web-1'),
      [
        '-backend:default/web-2:80',
        '-endpoints:default/web-2:80@default/web-2',
        'httpRoute:HTTPRoute/default/shop-2',
      ],
    ],
    [
      'moving an endpoint that every route uses',
      slice('shared', 'shared', '10.0.0.2'),
      ['endpoints:default/shared:80@default/shared'],
    ],
    ['adding a slice', slice('more', 'shared', '10.0.0.3'), ['endpoints:default/shared:80@default/more']],
    ['renewing a certificate', tlsSecret('cert', renewed), ['listener:Gateway/default/edge/https']],
    [
      "editing the Gateway's limit",
      rateLimit('all', { ...onEdge, inheritance: 'Default' }, 2),
      ['policy:RateLimitPolicy/default/all'],
    ],
    ['editing a policy that selects every consumer', keys('X-Other'), ['policy:AuthPolicy/default/keys']],
    ['editing a consumer', consumer(1, 'gold'), ['consumer:default/client-1']],
    [
      'attaching a policy to one route',
      rateLimit('own', { targetRefs: [target('HTTPRoute', 'shop-3')] }),
      [
        'RateLimitPolicy/default/all',
        'RateLimitPolicy/default/own',
        'httpRoute:HTTPRoute/default/shop-3',
        'policy:RateLimitPolicy/default/own',
      ],
    ],
    [
      'labelling a route out of a selector',
      { ...shop(4), metadata: { ...shop(4).metadata, labels: { uncached: 'yes' } } },
      ['httpRoute:HTTPRoute/default/shop-4'],
    ],
    ['adding a Secret that nothing names', object('Secret other', { data: {} }), []],
  ])('%s', (_, changed, emitted) => {
    const outcome = small.put(changed);
    expect(outcome.emitted).toEqual(emitted);
    expect(large.put(changed)).toEqual(outcome);
  });
});

test('a new status, resourceVersion or annotation costs no computation', () => {
  const { metadata, ...rest } = shop(5);
  const touched = {
    ...rest,
    metadata: { ...metadata, resourceVersion: '9', annotations: { a: 'b' } },
    status: { parents: [] },
  };
  expect(large.put(touched)).toEqual({ emitted: [], runs: 0 });
});
