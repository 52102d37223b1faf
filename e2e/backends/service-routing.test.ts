import { expect, test } from 'vitest';
import { gateway, object, ourClass, route, World } from '../../controller/compile/testing/world.ts';
import { trim } from '../../controller/sources/kube/trim.ts';
import { freePort, send, startBackend, startGateway } from '../../dataplane/testing/index.ts';

const headers = { host: 'shop.test', 'l5d-dst-override': 'other:80', 'x-envoy-max-retries': '9' };
const rewrite = { type: 'URLRewrite', urlRewrite: { hostname: 'chosen.test' } };

test.each([
  ['a BackendPolicy', {}, 'Service', [], /^orders\.default\.svc:\d+$/],
  ['the Gateway', { backendRouting: 'Service' }, undefined, [], /^orders\.default\.svc:\d+$/],
  ['backendHost', { backendRouting: 'Service', backendHost: 'Client' }, undefined, [], /^shop\.test$/],
  ['a rewritten hostname', { backendRouting: 'Service' }, undefined, [rewrite], /^chosen\.test$/],
])(
  'sends to the cluster IP without mesh headers, under %s',
  async (_, parameters, routing, filters, host) => {
    const backend = await startBackend((request, response) => response.end(JSON.stringify(request.headers)));
    const port = await freePort();
    const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'edge' };
    const targetRefs = [{ group: '', kind: 'Service', name: 'orders' }];
    const world = new World([
      ourClass,
      object('GatewayParameters edge', { spec: parameters }),
      gateway('edge', {
        infrastructure: { parametersRef },
        listeners: [{ name: 'http', protocol: 'HTTP', port }],
      }),
      trim(object('Service orders', { spec: { clusterIP: '127.0.0.1', ports: [{ port: backend.port }] } })),
      object('BackendPolicy orders', { spec: { targetRefs, ...(routing && { routing }) } }),
      route('HTTPRoute orders', {
        rules: [{ filters, backendRefs: [{ name: 'orders', port: backend.port }] }],
      }),
    ]);
    await startGateway(JSON.parse(JSON.stringify([...world.configs.get('default/edge').values()])));
    const seen = JSON.parse((await send(`http://127.0.0.1:${port}/`, { headers })).text);
    expect(seen.host).toMatch(host);
    expect(seen['x-forwarded-host']).toBe('shop.test');
    expect(Object.keys(seen).filter((name) => /^(l5d|x-envoy)/.test(name))).toEqual([]);
  },
);

test.each([
  ['a rewritten hostname', {}, [rewrite], 'chosen.test'],
  ["the client's Host", { backendHost: 'Client' }, [], 'shop.test'],
])('%s holds behind a cache, and never steers the call to an authorizer', async (_, spec, filters, host) => {
  const hosts = {};
  const backend = await startBackend((request, response) => {
    hosts[request.url] = request.headers.host;
    response.end();
  });
  const port = await freePort();
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'edge' };
  const backendRef = { name: 'orders', port: backend.port };
  const externalAuth = { protocol: 'HTTP', backendRef, http: { path: '/check' } };
  const targetRefs = [{ group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', name: 'orders' }];
  const world = new World([
    ourClass,
    object('GatewayParameters edge', { spec: { backendRouting: 'Service', ...spec } }),
    gateway('edge', {
      infrastructure: { parametersRef },
      listeners: [{ name: 'http', protocol: 'HTTP', port }],
    }),
    trim(object('Service orders', { spec: { clusterIP: '127.0.0.1', ports: [{ port: backend.port }] } })),
    object('CachePolicy orders', { spec: { targetRefs } }),
    route('HTTPRoute orders', {
      rules: [{ filters: [...filters, { type: 'ExternalAuth', externalAuth }], backendRefs: [backendRef] }],
    }),
  ]);
  await startGateway(JSON.parse(JSON.stringify([...world.configs.get('default/edge').values()])));
  await send(`http://127.0.0.1:${port}/7`, { headers });
  expect(hosts).toEqual({ '/check/7': `orders.default.svc:${backend.port}`, '/7': host });
});
