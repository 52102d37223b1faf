import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { Capabilities } from '../../common/config/capabilities.ts';
import { gateway, object, ourClass, route, World } from '../../controller/compile/testing/world.ts';
import { trim } from '../../controller/sources/kube/trim.ts';
import { freePort, listen, send, startBackend, startGateway } from '../../dataplane/testing/index.ts';

const to = (name) => ({ backendRefs: [{ name, port: 80 }] });
const service = (name, spec = {}) => object(`Service ${name}`, { spec: { ports: [{ port: 80 }], ...spec } });
const slice = (name, of, port, endpoints = [{ addresses: ['127.0.0.1'] }]) =>
  object(`EndpointSlice ${name}`, {
    metadata: { labels: { 'kubernetes.io/service-name': of } },
    ports: [{ port }],
    endpoints,
  });

async function serve(...objects) {
  const port = await freePort();
  const world = new World([
    ourClass,
    gateway('edge', { listeners: [{ name: 'http', protocol: 'HTTP', port }] }),
    ...objects,
  ]);
  const resources = JSON.parse(JSON.stringify([...world.configs.get('default/edge').values()]));
  await startGateway(resources);
  const problems = [...world.reports.values()].flatMap((report) => report.problems);
  return { url: `http://127.0.0.1:${port}`, resources, problems };
}

const BY_TYPE = {
  headers: [{ name: 'Content-Type', type: 'RegularExpression', value: '^application/grpc.*$' }],
};
const HOST = { hostnames: ['cd.test'] };

test.each([
  ['no match', HOST, HOST, undefined],
  ['a match on the content type', HOST, HOST, [BY_TYPE]],
  ['a match on a service', HOST, HOST, [{ method: { service: 'cd.Apps' } }]],
  ['a narrower hostname', { hostnames: ['*.test'] }, HOST, undefined],
  ['no hostname', {}, {}, undefined],
])('an HTTPRoute shares its host with a GRPCRoute that has %s', async (_, httpHosts, grpcHosts, matches) => {
  const web = await startBackend((_request, response) => response.end('web'));
  const api = await listen(createServer((_request, response) => response.end('api')));
  for (const [httpYear, grpcYear] of [
    [2024, 2025],
    [2025, 2024],
  ]) {
    const made = (id, year, spec) =>
      object(id, {
        metadata: { creationTimestamp: `${year}-01-01T00:00:00Z` },
        spec: { parentRefs: [{ name: 'edge' }], ...spec },
      });
    const { url, problems } = await serve(
      service('web'),
      slice('web', 'web', web.port),
      service('api'),
      slice('api', 'api', api.port),
      made('HTTPRoute web', httpYear, { ...httpHosts, rules: [to('web')] }),
      made('GRPCRoute api', grpcYear, { ...grpcHosts, rules: [{ matches, ...to('api') }] }),
    );
    expect(problems).toEqual([]);
    expect((await send(`${url}/apps/list`, { headers: { host: 'cd.test' } })).text).toBe('web');
    const session = connect(url);
    onTestFinished(() => session.destroy());
    await once(
      session.on('error', () => {}),
      'connect',
    );
    const head = { ':method': 'POST', ':authority': 'cd.test', ':path': '/cd.Apps/List' };
    const call = session.request({ ...head, 'content-type': 'application/grpc+proto' }).end();
    expect((await call.toArray()).join('')).toBe('api');
  }
});

function redirectTo(path) {
  const filters = [{ type: 'RequestRedirect', requestRedirect: { hostname: 'new.test', port: 80, path } }];
  return serve(route('HTTPRoute old', { rules: [{ matches: [{ path: { value: '/old' } }], filters }] }));
}

test.each([
  ['ReplaceFullPath', '/search?tab=all', '/old', '/search?tab=all'],
  ['ReplaceFullPath', '/search?tab=all', '/old?q=1', '/search?tab=all&q=1'],
  ['ReplaceFullPath', '/#/login?next=a', '/old?q=1', '/?q=1#/login?next=a'],
  ['ReplacePrefixMatch', '/new?a=b#top', '/old/7', '/new/7?a=b#top'],
])('a redirect by %s to %s sends %s to %s', async (type, value, sent, location) => {
  const { url, resources } = await redirectTo({ type, [`r${type.slice(1)}`]: value });
  expect(await send(url + sent)).toMatchObject({
    status: 302,
    headers: { location: `http://new.test${location}` },
  });
  // A proxy that would leave the query out closes the rule instead.
  const [restricted] = new Capabilities([]).restrict(resources.find((each) => each.type === 'httpRoute'));
  expect(restricted.rules[0].broken).toMatch(/too old/);
});

test('a rewrite takes a query, but no fragment', async () => {
  const app = await startBackend();
  const rewriteTo = (replaceFullPath) => {
    const filters = [
      { type: 'URLRewrite', urlRewrite: { path: { type: 'ReplaceFullPath', replaceFullPath } } },
    ];
    return serve(
      service('app'),
      slice('app', 'app', app.port),
      route('HTTPRoute old', { rules: [{ filters, ...to('app') }] }),
    );
  };
  const { url, resources } = await rewriteTo('/index.php?page=home');
  expect((await send(`${url}/old?q=1`)).json.url).toBe('/index.php?page=home&q=1');
  const [restricted] = new Capabilities([]).restrict(resources.find((each) => each.type === 'httpRoute'));
  expect(restricted.rules[0].broken).toMatch(/too old/);
  expect((await rewriteTo('/a?b#c')).problems).toMatchObject([
    { message: expect.stringContaining('no fragment') },
  ]);
});

test("a redirect's query cannot hold a line break", async () => {
  const { problems } = await redirectTo({ type: 'ReplaceFullPath', replaceFullPath: '/a?b\r\nc: d' });
  expect(problems).toMatchObject([{ message: expect.stringContaining('is not a query') }]);
});

test.each([
  [
    ['IPv4', 'IPv6'],
    ['192.0.2.1', '2001:db8::2'],
  ],
  [
    ['IPv6', 'IPv4'],
    ['2001:db8::1', '2001:db8::2'],
  ],
])('a dual-stack pod is one endpoint of a Service with the families %j', (ipFamilies, expected) => {
  const pod = (name, address) => ({ addresses: [address], targetRef: { kind: 'Pod', name } });
  const v4 = slice('v4', 'app', 3000, [pod('both', '192.0.2.1')]);
  const v6 = slice('v6', 'app', 3000, [pod('both', '2001:db8::1'), pod('one', '2001:db8::2')]);
  const objects = [
    gateway(),
    route('HTTPRoute app', { rules: [to('app')] }),
    service('app', { ipFamilies }),
    v6,
    v4,
  ];
  const world = new World([ourClass, ...objects.map(trim)], { inCluster: true });
  const addresses = () =>
    [...world.configs.get('default/edge').values()]
      .flatMap(({ endpoints = [] }) => endpoints.map(({ address }) => address))
      .sort();
  expect(addresses()).toEqual(expected);
  world.remove(v4);
  expect(addresses()).toEqual(['2001:db8::1', '2001:db8::2']);
});
