import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  backend,
  endpoints,
  httpRoute,
  listener,
  prefix,
  rule,
  send,
  settings,
  startBackend,
  startGateway,
} from '../testing/index.ts';
import { RuleHandler } from '../routing/rule-handler.ts';

async function setUp(resources = []) {
  const app = await startBackend();
  const gateway = await startGateway([backend('app', app.port), httpRoute('all'), resources]);
  return { app, gateway, get: (options) => send(gateway.url, options) };
}

describe('the path', () => {
  test('is normalised once, then matched and forwarded as that same path', async () => {
    const closed = httpRoute('admin', [rule({ matches: [prefix('/admin')] })], {
      policies: ['AuthPolicy/default/gone'],
    });
    const { app, get } = await setUp(closed);
    for (const path of ['/public/../admin', '//admin', '/%61dmin/x', '/x/%2e%2e/admin']) {
      expect((await get({ path })).json.code).toBe('invalid_policy');
    }
    expect((await get({ path: '/x/..%2Fadmin' })).json).toMatchObject({ status: 400, code: 'invalid_path' });
    expect(app.requests).toEqual([]);
    expect((await get({ path: '/a//./group%2frepo?q=%2e%2e//' })).json.url).toBe(
      '/a/group%2Frepo?q=%2e%2e//',
    );
  });
});

describe('the host', () => {
  test('matches whatever its case, port or final dot', async () => {
    const { gateway, get } = await setUp(httpRoute('all', [rule()], { hostnames: ['shop.example.com'] }));
    expect((await get({ headers: { host: 'SHOP.example.com.:8080' } })).status).toBe(200);
    expect((await get({ headers: { host: 'example.com' } })).json.code).toBe('route_not_found');
    expect((await get({ headers: { host: 'shop.example.com@evil' } })).status).toBe(400);
    expect(gateway.logs.map(({ status }) => status)).toEqual([200, 404, 400]);
  });

  test('belongs to its most specific listener alone', async () => {
    const { gateway, get } = await setUp();
    await gateway.apply(listener(gateway.port, { id: 'shop', hostname: '*.shop.example' }));
    expect((await get({ headers: { host: 'a.shop.example' } })).status).toBe(404);
    expect((await get({ headers: { host: 'shop.example' } })).status).toBe(200);
  });
});

describe('forwarded headers', () => {
  const claims = {
    'x-forwarded-for': '203.0.113.5, 198.51.100.7:4000, 192.0.2.1',
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'public.example',
    x_forwarded_for: '203.0.113.6',
    'x-real-ip': '203.0.113.7',
    forwarded: 'for=203.0.113.8',
  };

  test('from a stranger are replaced', async () => {
    const { gateway, get } = await setUp();
    const { headers } = (await get({ headers: { ...claims, host: 'a.example' } })).json;
    expect(Object.entries(headers).filter(([name]) => /forwarded|real/.test(name))).toEqual([
      ['x-forwarded-for', '127.0.0.1'],
      ['x-forwarded-proto', 'http'],
      ['x-forwarded-host', 'a.example'],
    ]);
    expect(gateway.logs[0].client).toBe('127.0.0.1');
  });

  test('from a trusted proxy are read from the right', async () => {
    const { gateway, get } = await setUp(settings({ trustedProxies: ['127.0.0.0/8', '192.0.2.0/24'] }));
    const { headers } = (await get({ headers: claims })).json;
    expect(headers).toMatchObject({
      'x-forwarded-for': `${claims['x-forwarded-for']}, 127.0.0.1`,
      'x-forwarded-proto': 'https',
      'x-forwarded-host': 'public.example',
    });
    expect(headers.x_forwarded_for).toBeUndefined();
    await get({ headers: { 'x-forwarded-for': '203.0.113.5, junk' } });
    expect(gateway.logs.map(({ client }) => client)).toEqual(['198.51.100.7', '127.0.0.1']);
  });

  test('cannot be removed by naming them in Connection', async () => {
    const { get } = await setUp();
    const { headers } = (await get({ headers: { connection: 'x-forwarded-for, x-request-id' } })).json;
    expect(headers).toMatchObject({ 'x-forwarded-for': '127.0.0.1', 'x-request-id': expect.any(String) });
  });
});

test("a request ID goes both ways, and a caller's own is kept only if it is plain", async () => {
  const { get } = await setUp();
  const ids = [];
  for (const headers of [{}, { 'x-request-id': 'mine-1' }, { 'x-request-id': '"><b>' }]) {
    const reply = await get({ headers });
    expect(reply.json.headers['x-request-id']).toBe(reply.headers['x-request-id']);
    ids.push(reply.headers['x-request-id']);
  }
  expect(ids).toEqual([
    expect.stringMatching(/^[\da-f]{32}$/),
    'mine-1',
    expect.stringMatching(/^[\da-f]{32}$/),
  ]);
  expect(ids[0]).not.toBe(ids[2]);
});

describe('backends', () => {
  test('an invalid one keeps its weight and answers 500, and one with no weight gets nothing', async () => {
    const backends = [{ backend: 'app', weight: 3 }, { weight: 1 }, { backend: 'unused', weight: 0 }];
    const { get } = await setUp([backend('unused', []), httpRoute('all', [rule({ backends })])]);
    const statuses = [];
    for (let i = 0; i < 8; i++) statuses.push((await get()).status);
    expect(statuses.sort()).toEqual([200, 200, 200, 200, 200, 200, 500, 500]);
  });

  test('none is 500, and none ready is 503', async () => {
    const { gateway, get } = await setUp(endpoints('app'));
    expect((await get()).status).toBe(503);
    await gateway.apply(httpRoute('all', [rule({ backends: [] })]));
    expect((await get()).json).toMatchObject({ status: 500, code: 'invalid_backend' });
  });

  test('an ExternalName serves its very first request', async () => {
    const app = await startBackend();
    const external = { hostname: 'localhost', port: app.port };
    const gateway = await startGateway([
      { type: 'backend', id: 'app', protocol: 'http1', external },
      httpRoute('all'),
    ]);
    expect((await send(gateway.url)).status).toBe(200);
  });

  test('listeners and endpoints can be IPv6', async () => {
    const app = await startBackend(undefined, '::1');
    const resources = [backend('app', { address: '::1', port: app.port }), httpRoute('all')];
    const { port } = await startGateway(resources, { address: '::1' });
    expect((await send(`http://[::1]:${port}`)).json.headers['x-forwarded-for']).toBe('::1');
  });
});

test('a broken rule answers 500 and sends nothing', async () => {
  const { app, get } = await setUp(httpRoute('all', [rule({ broken: 'a filter does not resolve' })]));
  expect((await get()).json).toMatchObject({ status: 500, code: 'invalid_route' });
  expect(app.requests).toEqual([]);
});

test('a throw as a request ends is logged, and spares the other callbacks and the next request', async () => {
  const { gateway, get } = await setUp();
  const { handle } = RuleHandler.prototype;
  const later = vi.fn();
  const faulty = vi.spyOn(RuleHandler.prototype, 'handle').mockImplementation(function (exchange) {
    exchange.onFinish(() => {
      throw new Error('a bug');
    });
    exchange.onFinish(later);
    handle.call(this, exchange);
  });
  onTestFinished(() => faulty.mockRestore());
  expect([(await get()).status, (await get()).status]).toEqual([200, 200]);
  expect(later).toHaveBeenCalledTimes(2);
  const failure = { msg: 'a request failed', reason: 'Error: a bug' };
  await expect.poll(() => gateway.logs).toMatchObject([failure, { status: 200 }, failure, { status: 200 }]);
});
