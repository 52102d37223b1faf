import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import aws4 from 'aws4';
import * as fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { normalisePath } from '../../common/net/path.ts';
import { listen } from '../../dataplane/testing/net.ts';
import { backend, policy, route } from '../testing/manifests.ts';
import { onGateway, onShop, sets, startSite } from './site.testing.ts';

const KEEP = onGateway('all', { forwarding: { emptySegments: 'Keep' } });
const at = (value) => [{ path: { value } }];

test('no spelling of a path reaches what the guards would refuse', async () => {
  const site = await startSite([
    KEEP,
    route('root', 'app', { matches: at('/') }),
    route('admin', 'app'),
    policy('AuthPolicy', 'admin', { authorization: [{ name: 'none', expression: 'false' }] }),
    policy('AuthPolicy', 'shop', {
      authorization: [{ name: 'some', expression: "!request.path.startsWith('/shop/admin')" }],
    }),
  ]);
  const segment = fc.constantFrom(
    '',
    '',
    '',
    'shop',
    'admin',
    '%61dmin',
    'x',
    '.',
    '..',
    '%2e%2E',
    '..;',
    'a%2Fb',
  );
  const paths = fc.array(segment, { minLength: 1, maxLength: 6 }).map((each) => `/${each.join('/')}`);
  const seen = { kept: 0, refused: 0 };
  await fc.assert(
    fc.asyncProperty(paths, async (path) => {
      const { status, json } = await site.get(path);
      const guarded = normalisePath(path);
      const refused = /^\/admin(\/|$)|^\/shop\/admin/.test(guarded ?? '');
      expect(status).toBe(guarded === undefined ? 400 : refused ? 403 : 200);
      if (refused) seen.refused++;
      if (status !== 200) return;
      if (json.url.includes('//')) seen.kept++;
      // A backend may merge slashes itself, or take the path for a URL reference.
      expect(json.url.replace(/\/+/g, '/')).toBe(guarded);
      expect(new URL(json.url, 'http://app').href).toBe(`http://app${json.url}`);
    }),
    { seed: 17, numRuns: 600 },
  );
  expect(Math.min(seen.kept, seen.refused)).toBeGreaterThan(20);
});

test('empty segments outlast a prefix rewrite, and have their own cache entries', async () => {
  const rewrite = {
    type: 'URLRewrite',
    urlRewrite: { path: { type: 'ReplacePrefixMatch', replacePrefixMatch: '/img' } },
  };
  const handler = ({ url }, response) => response.writeHead(200, { 'cache-control': 'max-age=60' }).end(url);
  const site = await startSite(
    [KEEP, route('shop', 'app', { filters: [rewrite] }), policy('CachePolicy', 'shop', {})],
    { handler },
  );
  for (const rest of ['/https://a.test/b//', '/https:/a.test/b/', '//a?b=//'])
    expect((await site.get(`/shop${rest}`)).text).toBe(`/img${rest}`);
});

test("an S3 client's signature holds for a key with //", async () => {
  const credentials = { accessKeyId: 'test', secretAccessKey: 'secret' };
  const sign = (request) =>
    aws4.sign({ service: 's3', region: 'us-east-1', ...request }, credentials).headers;
  async function handler(request, response) {
    const names = /SignedHeaders=([^,]+)/.exec(request.headers.authorization)[1].split(';');
    const headers = Object.fromEntries(names.map((name) => [name, request.headers[name]]));
    const body = Buffer.concat(await request.toArray());
    const expected = sign({ method: request.method, path: request.url, headers, body }).Authorization;
    response.writeHead(expected === request.headers.authorization ? 200 : 403).end(request.url);
  }
  const site = await startSite([], { handler });
  const put = {
    method: 'PUT',
    path: '/shop/photos//2026///a%20b%2B%C3%A9.jpg?x-id=PutObject',
    body: 'bytes',
  };
  const upload = () => site.get(put.path, sign({ ...put, host: 's3.test' }), put);
  expect((await upload()).status).toBe(403);
  await site.apply([KEEP]);
  expect(await upload()).toMatchObject({ status: 200, text: put.path });
});

/** A backend that answers each head with `reply`, and then echoes if that was a 101. */
async function rawBackend(reply) {
  const heads = [];
  const server = createServer((socket) =>
    socket.once('data', (head) => {
      heads.push(String(head));
      socket.write(reply);
      if (reply.includes(' 101 ')) socket.pipe(socket);
      else socket.end();
    }),
  );
  return { heads, objects: backend('app', (await listen(server)).port) };
}

test('headerCase keeps both spellings, and hides no header from a guard or an edit', async () => {
  const { heads, objects } = await rawBackend(
    'HTTP/1.1 200 OK\r\nX-reply-ID: 1\r\nConnection: close\r\nContent-length: 0\r\n\r\n',
  );
  const site = await startSite([
    objects,
    policy('AuthPolicy', 'shop', {
      authorization: [{ name: 'a', expression: "!('x-bad' in request.headers)" }],
    }),
    onShop({ forwarding: { headerCase: 'Keep' }, request: sets({ 'X-OWN': 'policy' }) }),
  ]);
  const ask = (fields) => site.raw(`GET /shop HTTP/1.1\r\nHOST: a\r\n${fields}\r\nConnection: close\r\n\r\n`);
  expect(await ask('SOAPAction: a\r\nx-Own: forged')).toMatch(
    /\r\nX-reply-ID: 1\r\n.*\r\nContent-length: 0\r\n/s,
  );
  expect(heads[0]).toMatch(/\r\nHOST: a\r\nSOAPAction: a\r\n.*X-Forwarded-For: .*X-OWN: policy\r\n/s);
  expect(heads[0]).not.toContain('forged');
  expect(await ask('X-BAD: 1')).toMatch(/^HTTP\/1.1 403/);
});

const SWITCH = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: SPDY/3.1\r\n\r\n';
const upgradeTo = (protocol) => ({ connection: 'Upgrade', upgrade: protocol });

test('an upgrade is tunnelled only where it is listed, and until tunnelIdle', async () => {
  const { heads, objects } = await rawBackend(SWITCH);
  const site = await startSite([objects]);
  expect((await site.get('/shop', upgradeTo('SPDY/3.1'))).status).toBe(502);
  expect(await site.record()).toMatchObject({
    strippedUpgrade: 'SPDY/3.1',
    allowWith: 'HTTPPolicy spec.forwarding.upgrades',
  });

  const allowed = onShop({ forwarding: { upgrades: ['spdy/3.1'] }, timeouts: { tunnelIdle: '1s' } });
  await site.apply([objects, allowed]);
  expect((await site.get('/shop', upgradeTo('h2c'))).status).toBe(502);
  expect(await site.record(1)).not.toHaveProperty('allowWith');
  expect(heads.join()).not.toMatch(/upgrade/i);
  const socket = connect(site.port, '127.0.0.1');
  onTestFinished(() => socket.destroy());
  socket.write(
    'POST /shop HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\nConnection: Upgrade\r\nUpgrade: h2c, SPDY/3.1\r\n\r\n',
  );
  expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 101.*upgrade: SPDY\/3.1\r\n/s);
  expect(heads[2]).toContain('upgrade: SPDY/3.1\r\n');
  socket.write('ping');
  expect(Buffer.concat(await socket.toArray()).toString()).toBe('ping');

  await site.apply([
    objects,
    allowed,
    policy('TransformPolicy', 'shop', { response: { json: { remove: ['secret'] } } }),
  ]);
  expect((await site.get('/shop', upgradeTo('SPDY/3.1'))).json.code).toBe('upgrade_refused');
});

test('a `when` that fails opens no tunnel', async () => {
  const { heads, objects } = await rawBackend(SWITCH);
  const forwarding = { upgrades: ['SPDY/3.1'] };
  const site = await startSite([objects, onShop({ when: "request.headers.team == 'ops'", forwarding })]);
  await site.get('/shop', upgradeTo('SPDY/3.1'));
  expect(heads).toEqual([expect.not.stringMatching(/upgrade/i)]);
});

test('a `when` that fails sets no request header, and still removes', async () => {
  const request = { headers: { ...sets({ 'X-Admin': 'yes' }).headers, remove: ['X-Debug'] } };
  const admins = { when: "request.headers.role == 'admin'", request };
  const others = { request: sets({ 'X-Admin': 'no' }) };
  const site = await startSite([onShop(admins)]);
  async function seen(sent) {
    const { headers } = (await site.get('/shop', { 'x-admin': 'mine', 'x-debug': '1', ...sent })).json;
    return [headers['x-admin'], headers['x-debug']];
  }
  expect(await seen({ role: 'admin' })).toEqual(['yes', undefined]);
  expect(await seen({ role: 'guest' })).toEqual([undefined, '1']);
  expect(await seen({})).toEqual([undefined, undefined]);
  await site.apply([onGateway('all', others), onShop(admins)]);
  expect(await seen({})).toEqual(['no', undefined]);
  await site.apply([onGateway('all', { ...admins, inheritance: 'Enforced' }), onShop(others)]);
  expect(await seen({})).toEqual([undefined, undefined]);
});

test.each([
  [undefined, 0],
  ["request.path == '/shop'", 0],
  ["request.path != '/shop'", 3],
])(
  'a response header that is removed when %s is in %i of a 103, the head and the trailers',
  async (when, left) => {
    const fields = 'X-Internal: 1\r\nX-Kept: 1\r\n';
    const { objects } = await rawBackend(
      `HTTP/1.1 103 Early Hints\r\n${fields}\r\n` +
        `HTTP/1.1 200 OK\r\n${fields}Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n${fields}\r\n`,
    );
    const response = { headers: { remove: ['X-Internal'] } };
    const site = await startSite([objects, onShop({ ...(when && { when }), response })]);
    const reply = await site.raw(
      'GET /shop HTTP/1.1\r\nhost: a\r\nte: trailers\r\nconnection: close\r\n\r\n',
    );
    expect(reply.match(/x-kept/g)).toHaveLength(3);
    expect(reply.match(/x-internal/g) ?? []).toHaveLength(left);
  },
);

test('connect ends a wait for an HTTP/1 backend that never shakes hands', async () => {
  const tls = {
    kind: 'BackendTLSPolicy',
    metadata: { name: 'app' },
    spec: {
      targetRefs: [{ group: '', kind: 'Service', name: 'app' }],
      validation: { hostname: 'app.test', wellKnownCACertificates: 'System' },
    },
  };
  const silent = backend('app', (await listen(createServer())).port);
  const site = await startSite([silent, tls, onShop({ timeouts: { connect: '50ms', streamIdle: '3s' } })]);
  await site.get();
  expect((await site.record()).failureDetail).toContain('ETIMEDOUT');
});

test('streamIdle ends a wait for a silent backend', async () => {
  const site = await startSite([onShop({ timeouts: { streamIdle: '100ms' } })], { handler() {} });
  expect((await site.get()).json.code).toBe('stream_idle');
});

test('connect ends a wait for an HTTP/2 backend that never greets', async () => {
  const [service, slice] = backend('app', (await listen(createServer())).port);
  service.spec.ports[0].appProtocol = 'kubernetes.io/h2c';
  const site = await startSite([service, slice, onShop({ timeouts: { connect: '50ms' } })]);
  expect((await site.get()).json.code).toBe('backend_unreachable');
  expect((await site.record()).failureDetail).toContain('50 ms');
});

test('retry repeats idempotent requests, on rules with no retry of their own', async () => {
  const site = await startSite(
    [
      onGateway('all', { retry: { attempts: 2, codes: [503], backoff: '0ms' } }),
      route('own', 'app', { retry: { attempts: 1, codes: [503] } }),
    ],
    { handler: (_, response) => response.writeHead(503).end() },
  );
  for (const [path, method, tries] of [
    ['/shop', 'GET', 3],
    ['/shop', 'PUT', 3],
    ['/shop', 'POST', 1],
    ['/own', 'GET', 2],
  ]) {
    await site.get(path, {}, { method });
    expect(site.origin.requests.splice(0), `${method} ${path}`).toHaveLength(tries);
  }
});
