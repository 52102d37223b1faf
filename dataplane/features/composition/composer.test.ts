import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { compileComposition } from '../../../controller/features/composition/composition.ts';
import { bodyBudget } from '../../memory/budget.ts';
import {
  backend,
  createAuthority,
  httpRoute,
  listen,
  rule,
  send,
  settings,
  startBackend,
  startGateway,
} from '../../testing/index.ts';
import { policy } from '../../upstream/testing/fleet.ts';

const BIG = '{"id":12345678901234567890123,"price":1.10,"tags":[9007199254740993]}';

/** `replies` maps a path to a body or a handler. Any other path never answers. */
async function start(calls, replies, { ruleFields = {}, ...spec } = {}) {
  const open = new Set();
  const app = await startBackend((request, response) => {
    open.add(response.on('close', () => open.delete(response)));
    const reply = replies[request.url.split('?')[0]] ?? replies['*'];
    if (typeof reply === 'function') reply(request, response);
    else if (reply !== undefined) response.end(reply);
  });
  const named = Object.entries(calls).map(([name, call]) => ({
    name,
    ...(typeof call === 'string' ? { path: call } : call),
  }));
  const id = 'Composition/default/home';
  const config = compileComposition(id, { calls: named, ...spec }, () => 'app');
  const home = httpRoute('home', [rule({ backends: [{ destination: id, weight: 1 }], ...ruleFields })]);
  const composition = { type: 'destination', id, kind: 'Composition', config, backends: ['app'] };
  const gateway = await startGateway([backend('app', app.port), composition, home]);
  return {
    ...gateway,
    app,
    open,
    get: (path = '/', options = {}) => send(gateway.url, { path, ...options }),
  };
}

const answer =
  (status, headers = {}, body = '{}') =>
  (_request, response) =>
    response.writeHead(status, headers).end(body);

test("calls run together, but one that reads another's result waits for it", async () => {
  const waiting = [];
  const together = (_request, response) =>
    waiting.push(response) === 2 && waiting.forEach((each) => each.end(BIG));
  const { get, app } = await start(
    { orders: '/orders?account={calls.user.body.id}', user: "/users/{request.query['id']}", tips: '/tips' },
    { '/users/7': together, '/tips': together, '/orders': answer(204, {}, '') },
  );
  const reply = await get('/?id=7');
  expect(reply.text).toBe(`{"orders":null,"user":${BIG},"tips":${BIG}}`);
  expect(reply.headers['x-composition-missing']).toBeUndefined();
  expect(app.requests[2].url).toBe('/orders?account=12345678901234567890123');
});

test('response shapes the reply, and keeps integers exact', async () => {
  const response =
    "{'whole': calls.a.body, 'id': calls.a.body.id, 'tags': calls.a.body.tags.map(t, t + 1), " +
    "'status': calls.a.status, 'etag': calls.a.headers.etag, 'b': calls.b.ok, 'odd': calls.c.body.constructor}";
  const { get } = await start(
    { a: '/a', b: { path: '/b', optional: true }, c: '/c' },
    { '/a': answer(201, { etag: '"x"' }, BIG), '/b': answer(500), '/c': '{"constructor":{"__proto__":1}}' },
    { response },
  );
  expect((await get()).text).toBe(
    `{"whole":${BIG},"id":12345678901234567890123,"tags":[9007199254740994],"status":201,"etag":"\\"x\\"","b":false,"odd":{"__proto__":1}}`,
  );
});

test("a call has the client's identity and request ID, and its own method and body", async () => {
  const echo = async (request, response) => response.end(await text(request));
  const headers = [{ name: 'X-Who', expression: "request.query['who']" }];
  const call = { path: '/a', method: 'POST', headers, body: "{'q': request.query['who']}" };
  const { get, app } = await start({ a: call }, { '/a': echo });
  const sent = {
    authorization: 'Bearer t',
    range: 'bytes=0-1',
    'if-none-match': '*',
    'accept-encoding': 'br',
    x_who: 'me',
  };
  const reply = await get('/?who=%22ann', { method: 'PUT', headers: sent, body: 'ignored' });
  expect(reply.json).toEqual({ a: { q: '"ann' } });
  const seen = app.requests[0].headers;
  expect(seen).toMatchObject({
    authorization: 'Bearer t',
    'x-who': '"ann',
    'accept-encoding': 'identity',
    'x-request-id': reply.headers['x-request-id'],
  });
  expect([seen.range, seen['if-none-match'], seen.x_who]).toEqual([undefined, undefined, undefined]);
  expect((await get('/?who=a%0d%0aX-Admin:1')).status).toBe(400);
  expect(app.requests).toHaveLength(1);
});

test("each call is a span of its own in the caller's trace", async () => {
  const { get, app, apply } = await start({ a: '/a', b: '/a' }, { '/a': '1' });
  const collector = await startBackend();
  const endpoint = `http://127.0.0.1:${collector.port}/v1/traces`;
  await apply(settings({ tracing: { endpoint, sampleRatio: 1, serviceName: 'test' } }));
  const traceId = 'ab'.repeat(16);
  await get('/', { headers: { traceparent: `00-${traceId}-${'cd'.repeat(8)}-01` } });
  const parents = app.requests.map(({ headers }) => headers.traceparent);
  expect(parents).toEqual(Array(2).fill(expect.stringContaining(traceId)));
  expect(new Set(parents).size).toBe(2);
});

describe('failures', () => {
  const cut = (_request, response) => response.write('{"a":', () => response.destroy());
  const cases = [
    ['an error status', answer(404, {}, '"secret"'), 502, 'answered 404'],
    ['a redirect', answer(302, { location: '/ok' }), 502, 'answered 302'],
    ['text', 'secret', 502, 'not JSON'],
    ['JSON that would add a member', '1,"admin":true', 502, 'not JSON'],
    ['deep nesting', '['.repeat(65) + ']'.repeat(65), 502, 'not JSON'],
    ['a large reply', JSON.stringify('x'.repeat(2000)), 502, 'larger than 1024'],
    ['a reply that breaks off', cut, 502, 'no whole reply'],
    ['silence', undefined, 504, 'timeout'],
  ];

  test.each(cases)(
    '%s fails a required call, and cancels the others',
    async (_name, reply, status, words) => {
      const a = { path: '/a', timeout: reply === undefined ? '50ms' : '1m' };
      const calls = { a, slow: { path: '/slow', timeout: '5m' }, later: '/later/{calls.a.status}' };
      const { get, open, app } = await start(calls, { '/a': reply }, { maxBodySize: '1Ki' });
      const { json, text } = await get();
      expect(json).toMatchObject({
        status,
        errors: [{ field: 'calls.a', message: expect.stringContaining(words) }],
      });
      expect(text).not.toContain('secret');
      await expect.poll(() => open.size).toBe(0);
      expect(app.requests.filter(({ url }) => url.startsWith('/later'))).toEqual([]);
    },
  );

  test.each(cases)('%s leaves a named gap for an optional call', async (_name, reply) => {
    const a = { path: '/a', optional: true, timeout: reply === undefined ? '50ms' : '1m' };
    const calls = {
      ok: '/ok',
      a,
      b: { ...a, default: { items: [] } },
      c: { path: '/ok?{calls.a.body.id}', optional: true },
    };
    const { json, headers } = await (
      await start(calls, { '/a': reply, '/ok': '1' }, { maxBodySize: '1Ki' })
    ).get();
    expect(json).toEqual({ ok: 1, a: null, b: { items: [] }, c: null });
    expect(headers).toMatchObject({ 'x-composition-missing': 'a, b, c', 'cache-control': 'no-store' });
  });

  test('a client that leaves cancels the calls', async () => {
    const call = { path: '/slow', timeout: '5m' };
    const { url, open } = await start({ a: call, b: call }, {});
    const request = httpRequest(url).end();
    await expect.poll(() => open.size).toBe(2);
    await once(request.destroy(), 'error');
    await expect.poll(() => open.size).toBe(0);
  });

  test('the replies share the cap on buffered bytes, and give it back', async () => {
    const { maxBytes } = bodyBudget;
    onTestFinished(() => void (bodyBudget.maxBytes = maxBytes));
    const { get } = await start({ a: '/a', b: '/a' }, { '/a': JSON.stringify('x'.repeat(598)) });
    // Two parts of 600 bytes, and the composed reply of 1,211.
    bodyBudget.maxBytes = 2410;
    expect((await get()).json).toMatchObject({ status: 503, code: 'buffers_full' });
    bodyBudget.maxBytes = 2411;
    expect([(await get()).status, bodyBudget.usedBytes]).toEqual([200, 0]);
  });

  test("a call's timeout does not count its wait for other calls", async () => {
    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now');
    onTestFinished(() => clock.mockRestore());
    const inTwoMinutes = (_request, response) => {
      clock.mockImplementation(() => now() + 120_000);
      response.end('1');
    };
    const calls = { a: { path: '/a', timeout: '5m' }, b: { path: '/b/{calls.a.body}', timeout: '1m' } };
    const { get } = await start(calls, { '/a': inTwoMinutes, '/b/1': '2' });
    expect((await get()).json).toEqual({ a: 1, b: 2 });
  });

  test("the rule's request timeout covers them all", async () => {
    const calls = { a: { path: '/slow', timeout: '5m', optional: true } };
    const { get } = await start(calls, {}, { ruleFields: { requestTimeoutMs: 50 } });
    expect((await get()).json).toMatchObject({ status: 504, code: 'deadline_exceeded' });
  });

  test.each([
    ['calls.a.body.missing', 'do not fit'],
    ['calls.a.body.list.map(item, calls.a.body)', 'larger than 1024'],
  ])('a response of %s answers 502', async (response, words) => {
    const body = JSON.stringify({ list: Array(100).fill(1) });
    const { get } = await start({ a: '/a' }, { '/a': body }, { response, maxBodySize: '1Ki' });
    expect((await get()).json).toMatchObject({ status: 502, detail: expect.stringContaining(words) });
  });
});

test("a caller's text stays inside its own segment or parameter", async () => {
  const { get, app } = await start(
    { a: "/users/{request.query['id']}/card?q={request.query['q']}&v=1" },
    { '*': '1' },
  );
  const ask = (id, q = '') => get(`/?${new URLSearchParams({ id, q })}`);
  for (const id of [
    '',
    '.',
    '..',
    '..;',
    ';x',
    '../admin',
    'a/b',
    '//evil.example',
    'a\\b',
    'a\r\nb',
    '\0',
    'x'.repeat(8200),
  ]) {
    expect((await ask(id)).json, id).toMatchObject({ status: 400, code: 'invalid_call_input' });
  }
  expect((await get('/?q=1')).status).toBe(400);
  expect(app.requests).toEqual([]);

  await ask('%2e%2e%2F?a#b @é;', '../&v=2#');
  await ask('.profile');
  expect(app.requests.map(({ url }) => url)).toEqual([
    '/users/%252e%252e%252F%3Fa%23b%20%40%C3%A9%3B/card?q=..%2F%26v%3D2%23&v=1',
    '/users/.profile/card?q=&v=1',
  ]);
});

test.each([
  [{ 'cache-control': 'max-age=60' }, { 'cache-control': 'max-age=30', age: '10' }, '/b', 'max-age=20'],
  [{ 'cache-control': 'max-age=60' }, {}, '/b', undefined],
  [{ 'cache-control': 'public' }, { 'cache-control': 'private' }, '/b', 'private'],
  [{}, { 'cache-control': 'no-cache' }, '/b', 'no-store'],
  [{}, { 'cache-control': 'max-age=60', 'cdn-cache-control': 'no-store' }, '/b', 'no-store'],
  [{}, { 'set-cookie': 'a=1' }, '/b', 'no-store'],
  [{}, {}, '/b?{source.ip}', 'private'],
  [{}, {}, "/b?{'x-user' in request.headers}", 'private'],
])('the whole is no more cacheable than %j and %j from %s', async (a, b, path, expected) => {
  const replies = {
    '/a': answer(200, { ...a, vary: 'Accept-Encoding, Accept-Language' }),
    '/b': answer(200, b),
  };
  const { headers } = await (await start({ a: '/a', b: path }, replies)).get();
  expect([headers['cache-control'], headers.vary, headers['set-cookie']]).toEqual([
    expected,
    'accept-language',
    undefined,
  ]);
});

describe("a call keeps to its backend's", () => {
  test('TLS, and fails on a certificate for another name', async () => {
    const authority = await createAuthority();
    const { certificate: cert, key } = await authority.issue('inner.example');
    const secure = await listen(createHttpsServer({ cert, key }, answer(200, {}, '"secure"')));
    const { get, apply } = await start({ a: '/a' }, {});
    const verifying = (hostname) =>
      apply(backend('app', secure.port, { tls: { hostname, caCertificates: authority.certificate } }));
    await verifying('inner.example');
    expect((await get()).json).toEqual({ a: 'secure' });
    await verifying('other.example');
    expect((await get()).json).toMatchObject({ status: 502, code: 'call_failed' });
  });

  test('circuit breaker, which its failures open, and takes the fallback', async () => {
    const { get, apply, app } = await start({ a: '/a' }, { '/a': answer(500) });
    const response = { status: 200, contentType: 'application/json', body: '"fallback"' };
    const circuitBreaker = { minRequests: 2, openFor: '1m', fallback: { response } };
    await apply(backend('app', app.port, { policy: policy({ circuitBreaker }) }));
    expect([(await get()).status, (await get()).status]).toEqual([502, 502]);
    expect((await get()).json).toEqual({ a: 'fallback' });
    expect(app.requests).toHaveLength(2);
  });
});
