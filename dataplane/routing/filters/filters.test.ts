import { describe, expect, test } from 'vitest';
import {
  backend,
  httpRoute,
  prefix,
  rule,
  send,
  settings,
  startBackend,
  startGateway,
} from '../../testing/index.ts';
import { pathRewriter } from './url.ts';

async function setUp(fields, { handler = undefined, policies = [] } = {}) {
  const app = await startBackend(handler);
  const gateway = await startGateway([
    backend('app', app.port),
    httpRoute('all', [rule(fields)], { policies }),
  ]);
  return { app, gateway, get: (options) => send(gateway.url, options) };
}

test.each([
  ['/foo/bar', '/foo', '/xyz', '/xyz/bar'],
  ['/foo/bar', '/foo/', '/xyz/', '/xyz/bar'],
  ['/foo', '/foo', '/xyz', '/xyz'],
  ['/foo/', '/foo', '/xyz', '/xyz/'],
  ['/foo/bar', '/foo', '', '/bar'],
  ['/foo/', '/foo', '', '/'],
  ['/foo', '/foo', '/', '/'],
  ['/bar', '/', '/xyz', '/xyz/bar'],
])('%s with the prefix %s replaced by %j is %s', (path, matched, value, expected) => {
  expect(pathRewriter({ type: 'ReplacePrefixMatch', value }, [prefix(matched)])(path)).toBe(expected);
});

test("a rule's edits apply, and then its backend's", async () => {
  const set = (name, value) => ({ type: 'RequestHeaders', set: [{ name, value }] });
  const filters = [
    { ...set('x-stage', 'rule'), add: [{ name: 'x-list', value: 'b' }], remove: ['x-private'] },
    {
      type: 'ResponseHeaders',
      add: [
        { name: 'set-cookie', value: 'a=1' },
        { name: 'set-cookie', value: 'b=2' },
      ],
    },
    { type: 'Rewrite', hostname: 'inner.example', path: { type: 'ReplaceFullPath', value: '/new' } },
  ];
  const { get } = await setUp({
    filters,
    backends: [{ backend: 'app', weight: 1, filters: [set('x-stage', 'backend')] }],
  });
  const reply = await get({
    path: '/old?q=1',
    headers: { host: 'outer.example', 'x-list': 'a', 'x-private': '1' },
  });
  expect(reply.json).toMatchObject({
    url: '/new?q=1',
    headers: {
      host: 'inner.example',
      'x-forwarded-host': 'outer.example',
      'x-stage': 'backend',
      'x-list': 'a,b',
    },
  });
  expect(reply.json.headers['x-private']).toBeUndefined();
  expect(reply.headers['set-cookie']).toEqual(['a=1', 'b=2']);
});

describe('a redirect', () => {
  test.each([
    [{}, 'http://a.example:PORT/p?q=1'],
    [{ scheme: 'https' }, 'https://a.example/p?q=1'],
    [{ scheme: 'https', port: 8443, hostname: 'b.example' }, 'https://b.example:8443/p?q=1'],
    [{ port: 80, path: { type: 'ReplacePrefixMatch', value: '/v2' } }, 'http://a.example/v2/p?q=1'],
  ])('of %j leads to %s', async (fields, location) => {
    const { app, gateway, get } = await setUp({
      backends: [],
      filters: [{ type: 'Redirect', status: 308, ...fields }],
    });
    const { status, headers } = await get({ path: '/p?q=1', headers: { host: 'a.example:1' } });
    expect([status, headers.location]).toEqual([308, location.replace('PORT', gateway.port)]);
    expect(app.requests).toEqual([]);
  });

  test("behind a proxy that ends TLS keeps the client's scheme and port", async () => {
    const { gateway, get } = await setUp({
      filters: [{ type: 'Redirect', status: 302, hostname: 'b.example' }],
    });
    await gateway.apply(settings({ trustedProxies: ['127.0.0.1'] }));
    expect((await get({ headers: { 'x-forwarded-proto': 'https' } })).headers.location).toBe(
      'https://b.example/',
    );
  });
});

test('each mirror gets its share of the edited request', async () => {
  const [always, never] = [await startBackend(), await startBackend()];
  const filters = [
    { type: 'Mirror', backend: 'always', fraction: 1 },
    { type: 'Mirror', backend: 'never', fraction: 0 },
    { type: 'RequestHeaders', set: [{ name: 'x-edited', value: 'yes' }] },
  ];
  const { gateway, get } = await setUp({ filters });
  await gateway.apply([backend('always', always.port), backend('never', never.port)]);
  expect((await get({ method: 'POST', body: 'hello' })).json.body).toBe('hello');
  await expect.poll(() => always.requests).toMatchObject([{ body: 'hello', headers: { 'x-edited': 'yes' } }]);
  expect(never.requests).toEqual([]);
});

describe('CORS', () => {
  const cors = (fields = {}) => ({
    type: 'Cors',
    allowOrigins: ['https://*.shop.example', 'http://plain.example:80'],
    allowMethods: ['*'],
    allowHeaders: ['authorization'],
    exposeHeaders: ['x-total'],
    allowCredentials: true,
    maxAgeSeconds: 60,
    ...fields,
  });
  const origin = 'https://a.b.shop.example';

  test('answers a preflight before policies, even where the rule matches only another method', async () => {
    const fields = { filters: [cors()], matches: [prefix('/', { method: 'PUT' })] };
    const { app, get } = await setUp(fields, { policies: ['AuthPolicy/default/gone'] });
    expect(
      await get({ method: 'OPTIONS', headers: { origin, 'access-control-request-method': 'PUT' } }),
    ).toMatchObject({
      status: 204,
      headers: {
        'access-control-allow-origin': origin,
        'access-control-allow-methods': 'PUT',
        'access-control-allow-headers': 'authorization',
        'access-control-allow-credentials': 'true',
        'access-control-max-age': '60',
      },
    });
    const refusal = await get({ method: 'PUT', headers: { origin } });
    expect(refusal).toMatchObject({ status: 500, headers: { 'access-control-allow-origin': origin } });
    expect(app.requests).toEqual([]);
  });

  test('does not take a plain OPTIONS for a preflight', async () => {
    const { get } = await setUp({ filters: [cors()] }, { policies: ['AuthPolicy/default/gone'] });
    expect((await get({ method: 'OPTIONS', headers: { origin } })).status).toBe(500);
  });

  test('grants only the listed origins, whatever the backend says', async () => {
    const handler = (_, response) => response.writeHead(200, { 'access-control-allow-origin': '*' }).end();
    const { get } = await setUp({ filters: [cors()] }, { handler });
    const granted = async (origin) =>
      (await get({ headers: { origin } })).headers['access-control-allow-origin'];
    expect(await granted('http://plain.example')).toBe('http://plain.example');
    for (const other of [
      'https://shop.example',
      'https://evilshop.example',
      `${origin}:8443`,
      'http://a.shop.example',
      'null',
    ]) {
      expect(await granted(other)).toBeUndefined();
    }
  });

  test('with credentials never answers with a wildcard', async () => {
    const { get } = await setUp({ filters: [cors({ allowOrigins: ['*'], exposeHeaders: ['*'] })] });
    const { headers } = await get({ headers: { origin } });
    expect(headers).toMatchObject({ 'access-control-allow-origin': origin, vary: 'Origin' });
    expect(headers['access-control-expose-headers']).toMatch(/^[^*]*content-type[^*]*$/);
    expect(
      (await get({ headers: { origin: 'null' } })).headers['access-control-allow-origin'],
    ).toBeUndefined();
  });
});
