import { once } from 'node:events';
import { connect } from 'node:http2';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { tlsSecret } from '../../controller/compile/testing/world.ts';
import { createAuthority, freePort, send } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { computes, KEYED, onGateway, onShop, sets, startSite } from './site.testing.ts';

const page = (contentType, inline, more = {}) => ({
  statuses: ['4xx', '5xx'],
  contentType,
  body: { inline },
  ...more,
});
const filter = (side, edits) => ({
  type: `${side}HeaderModifier`,
  [`${side.toLowerCase()}HeaderModifier`]: edits,
});

test("a Gateway's headers reach every reply", async () => {
  const site = await startSite(
    [
      onGateway('all', { response: sets({ 'X-Edge': 'yes' }) }),
      KEYED,
      route('open', 'app'),
      route('closed', 'app'),
      policy('HTTPPolicy', 'closed', { when: 'nonsense' }),
      route('broken', 'app', {
        filters: [{ type: 'ExtensionRef', extensionRef: { group: 'x', kind: 'Y', name: 'z' } }],
      }),
    ],
    { faulty: true },
  );
  const statuses = { '/open': 200, '/shop': 401, '/closed': 500, '/broken': 500, '/none': 404, '/%zz': 400 };
  for (const [path, status] of Object.entries(statuses))
    expect(await site.get(path), path).toMatchObject({ status, headers: { 'x-edge': 'yes' } });
  for (const head of ['NONSENSE', 'GET / HTTP/1.1\r\nno colon', 'OPTIONS * HTTP/1.0'])
    expect(await site.raw(`${head}\r\n\r\n`)).toContain('x-edge: yes');
  await site.apply([]);
  expect((await site.get('/none')).headers['x-edge']).toBeUndefined();
});

test("a listener's policy reaches its own 404s, and the Gateway's those of no listener", async () => {
  const site = await startSite((port) => [
    gateway(port, {
      listeners: ['a', 'b'].map((name) => ({ name, port, protocol: 'HTTP', hostname: `${name}.test` })),
    }),
    onGateway('all', { response: sets({ 'X-From': 'gateway' }) }),
    onGateway('a', { response: sets({ 'X-From': 'a' }) }, 'a'),
  ]);
  for (const [host, from] of Object.entries({ 'a.test': 'a', 'b.test': 'gateway', 'c.test': 'gateway' }))
    expect(await site.get('/none', { host })).toMatchObject({ status: 404, headers: { 'x-from': from } });
});

test('requireHTTPS redirects before any guard, with or without a route, and lets ACME pass', async () => {
  const secure = await freePort();
  const ca = await createAuthority();
  const tls = { certificateRefs: [{ name: 'tls' }] };
  const site = await startSite((port) => [
    gateway(port, { listeners: [{ name: 'http', port, protocol: 'HTTP' }] }),
    route('acme', 'app', { matches: [{ path: { value: '/.well-known' } }] }),
    onGateway('all', { requireHTTPS: true }),
  ]);
  expect((await site.get('/shop?a=1')).headers.location).toBe('https://127.0.0.1/shop?a=1');
  expect((await site.get('/.well-known/acme-challenge/a_B-1')).status).toBe(200);
  expect((await site.get('/.well-known/acme-challenge/../x')).status).toBe(308);

  const pair = await ca.issue(['shop.test']);
  await site.apply((port) => [
    gateway(port, {
      listeners: [
        { name: 'http', port, protocol: 'HTTP' },
        { name: 'https', port: secure, protocol: 'HTTPS', tls },
      ],
    }),
    tlsSecret('tls', pair),
    KEYED,
    onGateway('all', { requireHTTPS: true, response: sets({ 'Strict-Transport-Security': 'max-age=1' }) }),
    onShop({ when: "request.headers['x-legacy'] == 'yes'", requireHTTPS: false }),
  ]);
  for (const path of ['/shop/a//b?c', '/none']) {
    const location = `https://127.0.0.1:${secure}${path}`;
    expect(await site.get(path)).toMatchObject({ status: 308, headers: { location } });
  }
  expect((await site.get('/shop', { 'x-legacy': 'yes' })).status).toBe(401);
  const options = { ca: ca.certificate, servername: 'shop.test' };
  expect(await send(`https://127.0.0.1:${secure}/none`, options)).toMatchObject({
    status: 404,
    headers: { 'strict-transport-security': 'max-age=1' },
  });
});

test("headers merge by name, and Enforced ones come after a route's filters", async () => {
  const own = ['b', 'd'].map((name) => ({ name, value: 'filter' }));
  const both = (edits) => ({ request: edits, response: edits });
  const site = await startSite([
    route('shop', 'app', { filters: [filter('Request', { set: own }), filter('Response', { set: own })] }),
    onGateway('firm', { inheritance: 'Enforced', ...both(sets({ a: 'firm', b: 'firm' })) }),
    onGateway('soft', both(sets({ c: 'soft', d: 'soft', e: 'soft' }))),
    onShop(both(sets({ A: 'route', C: 'route' }))),
  ]);
  const { headers, json } = await site.get();
  const expected = { a: 'firm', b: 'firm', c: 'route', d: 'filter', e: 'soft' };
  expect(headers).toMatchObject(expected);
  expect(json.headers).toMatchObject(expected);
});

test("a client's header never survives under a name that a policy sets, and its text stays text", async () => {
  const site = await startSite([
    onGateway('all', {
      request: computes({ 'X-Real-IP': 'source.ip', 'X-Who': 'identity.subject', 'X-Q': 'request.query.q' }),
    }),
    onShop({ when: "request.method == 'PUT'", request: sets({ 'X-Put': 'yes' }) }),
    onGateway('quiet', { request: { headers: { remove: ['X-Debug'] } } }),
  ]);
  const forged = Object.fromEntries(
    ['x-who', 'x_who', 'x_real_ip', 'x-put', 'x_debug'].map((name) => [name, 'forged']),
  );
  const { json } = await site.get('/shop?q=a%0d%0ax-evil:%201', forged);
  expect(JSON.stringify(json)).not.toContain('forged');
  expect(json.headers).toMatchObject({ 'x-real-ip': '127.0.0.1', 'x-q': 'a  x-evil: 1' });
});

test('computed headers lie outside the cache, and make a reply private only if they read the caller', async () => {
  const handler = (_, response) => response.writeHead(200, { 'cache-control': 'public, max-age=60' }).end();
  const cached = policy('CachePolicy', 'shop', {});
  const site = await startSite(
    [cached, onShop({ response: computes({ 'X-You': "request.headers['x-me']" }) })],
    { handler },
  );
  for (const me of ['a', 'b']) {
    const { headers } = await site.get('/shop', { 'x-me': me });
    expect(headers).toMatchObject({ 'x-you': me, 'cache-control': 'private, max-age=60' });
  }
  expect(site.origin.requests).toHaveLength(1);
  await site.apply([
    cached,
    onShop({ response: computes({ 'X-Seen': 'request.path + string(response.status)' }) }),
  ]);
  expect((await site.get()).headers).toMatchObject({
    'x-seen': '/shop200',
    'cache-control': 'public, max-age=60',
  });
});

test("a backend's Location and cookies are rewritten by whole segments", async () => {
  const cookies = ['a=1; path=/app/x; Domain=.App.internal; Secure', 'b=Path=/app; Path=/apple'];
  const handler = ({ headers }, response) =>
    response.writeHead(302, { location: headers.to, 'set-cookie': cookies }).end();
  const response = {
    rewriteLocation: [
      { from: 'http://app:8080/', to: '/' },
      { from: '/', to: '/shop' },
    ],
    rewriteCookiePath: [{ from: '/app', to: '/shop' }],
    rewriteCookieDomain: [{ from: 'app.internal', to: '' }],
  };
  const site = await startSite([onShop({ response })], { handler });
  for (const [to, location] of Object.entries({
    'http://app:8080/a?b': '/a?b',
    'http://app:8080': '/',
    'http://app:8080//evil.test': '/evil.test',
    'http://app:80801/a': 'http://app:80801/a',
    '/login': '/shop/login',
    '//cdn.test/a': '//cdn.test/a',
  })) {
    expect((await site.get('/shop', { to })).headers).toMatchObject({
      location,
      'set-cookie': ['a=1; path=/shop/x; Secure', cookies[1]],
    });
  }
});

test('respond needs no backend, runs after authentication, and is no error to replace', async () => {
  const site = await startSite([
    route('shop', 'app', { backendRefs: [] }),
    KEYED,
    onGateway('all', { errors: [page('text/plain', '{{error.code}}', { from: 'Any' })] }),
    onShop({
      when: "identity.tier == 'gold'",
      respond: {
        status: 503,
        contentType: 'text/html',
        body: { inline: "é {{ '{{' }}{{consumer.name}}: {{request.query.q}}" },
      },
    }),
  ]);
  expect(await site.get()).toMatchObject({ status: 401, text: expect.stringMatching(/^[a-z_]+$/) });
  expect(await site.get(`/shop?q=${encodeURIComponent(`<a "b" 'c'>&`)}`, { 'x-pass': 'test' })).toMatchObject(
    {
      status: 503,
      text: 'é {{acme: &lt;a &quot;b&quot; &#39;c&#39;&gt;&amp;',
      headers: { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'private' },
    },
  );
});

test("a caller's text stays one JSON value, in a string or outside one", async () => {
  const inline =
    '{"a\\"": "<{{request.query.q}}>", "b": {{request.query.q}}, "c": {{ {"n": {"m": 1}} }}, "d": {{request.query.x}}}';
  const site = await startSite([onShop({ respond: { contentType: 'application/json', body: { inline } } })]);
  const q = '1, "admin": true\\\n{{source.ip}}';
  expect((await site.get(`/shop?q=${encodeURIComponent(q)}`)).json).toEqual({
    'a"': `<${q}>`,
    b: q,
    c: { n: { m: 1 } },
    d: null,
  });
});

test('errors go by status, source and Accept, and keep the headers that clients act on', async () => {
  const handler = (_, response) =>
    response
      .writeHead(503, { 'retry-after': '7', 'content-encoding': 'gzip', etag: '"a"' })
      .end(gzipSync('stack trace'));
  const cors = { type: 'CORS', cors: { allowOrigins: ['https://a.test'] } };
  const errors = [
    page(
      'application/json',
      '{"code": "{{error.code}}", "id": "{{request.id}}", "detail": "{{error.detail}}"}',
    ),
    page('text/html', '<p>{{error.status}} {{error.code}}', { from: 'Any', statuses: [404, '5xx'] }),
  ];
  const site = await startSite(
    [
      onGateway('all', { errors }),
      KEYED,
      route('app', 'app', { filters: [cors] }),
      policy('CachePolicy', 'app', {}),
      backend('gone', await freePort()),
      route('gone', 'gone'),
      policy('TransformPolicy', 'gone', { compression: {} }),
    ],
    { handler },
  );
  const missing = await site.get('/none');
  expect(missing.json).toMatchObject({ code: 'route_not_found', id: missing.headers['x-request-id'] });
  expect(missing.headers.vary).toBe('Accept');
  expect((await site.get('/none', { accept: 'application/json;q=0, */*' })).text).toBe(
    '<p>404 route_not_found',
  );
  expect((await site.get('/none', { accept: 'image/png' })).headers['content-type']).toBe(
    'application/problem+json',
  );
  expect((await site.get('/none', {}, { method: 'HEAD' })).text).toBe('');
  expect((await site.get()).headers).toMatchObject({
    'content-type': 'application/json',
    'www-authenticate': expect.any(String),
  });
  expect((await site.get('/gone', { 'accept-encoding': 'gzip' })).json).toMatchObject({
    code: 'backend_unreachable',
    detail: 'No connection to the backend could be made.',
  });
  for (let i = 0; i < 2; i++) {
    const { text, headers } = await site.get('/app', { origin: 'https://a.test' });
    expect(text).toBe('<p>503 backend_error');
    expect(headers).toMatchObject({ 'retry-after': '7', 'access-control-allow-origin': 'https://a.test' });
    expect(headers['content-encoding'] ?? headers.etag).toBeUndefined();
  }

  const session = connect(site.url);
  onTestFinished(() => session.destroy());
  const ask = async (more) =>
    (await once(session.request({ ':path': '/none', ...more }).end(), 'response'))[0];
  expect(await ask({})).toMatchObject({ ':status': 404, 'content-type': 'application/json' });
  expect(await ask({ ':method': 'POST', 'content-type': 'application/grpc' })).toMatchObject({
    ':status': 200,
    'grpc-status': '12',
  });
});

test('the access log has its fields, and never a credential or a redacted value', async () => {
  const fields = Object.entries({
    tier: 'identity.tier',
    status: 'response.status',
    text: 'request.query.q',
    absent: 'identity.claims.none',
    key: "request.headers['x-pass']",
    cookie: "request.headers.cookie + ''",
    all: 'request.headers',
    ip: "'at ' + source.ip",
  }).map(([name, expression]) => ({ name, expression }));
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'edge' };
  const site = await startSite((port) => [
    gateway(port, { infrastructure: { parametersRef } }),
    { kind: 'GatewayParameters', metadata: { name: 'edge' }, spec: { logs: { redact: ['client'] } } },
    KEYED,
    onGateway('all', { accessLog: { fields } }),
  ]);
  const hidden = { key: '[redacted]', cookie: '[redacted]', all: '[redacted]', ip: '[redacted]' };
  await site.get('/shop?q=%22%0a', { 'x-pass': 'test', cookie: 'a=b' });
  expect((await site.record(0)).fields).toEqual({ tier: 'gold', status: 200, text: '"\n', ...hidden });
  await site.get('/shop', { 'x-pass': 'wrong', cookie: 'a=b' });
  expect((await site.record(1)).fields).toEqual({ status: 401, ...hidden });
});

test('a key in the query is not logged, be it read by name or in a URL', async () => {
  const apiKey = { query: 'Pass_1', consumerSelector: { matchLabels: { a: 'b' } } };
  const fields = [
    { name: 'key', expression: 'request.query.Pass_1' },
    { name: 'to', expression: 'response.headers.location' },
  ];
  const site = await startSite([
    policy('AuthPolicy', 'shop', { authentication: [{ name: 'keys', apiKey }] }),
    onShop({ requireHTTPS: true, accessLog: { fields } }),
  ]);
  await site.get('/shop?Pass_1=test');
  expect((await site.record(0)).fields).toEqual({ key: '[redacted]', to: '[redacted]' });
  await site.get('/shop?page=1');
  expect((await site.record(1)).fields).toEqual({ to: 'https://127.0.0.1/shop?page=1' });
});

test('no header or page can copy a credential that the backend is not to get', async () => {
  const key = "request.headers['x-pass']";
  const copying = onShop({
    request: computes({ 'X-Copy': key, 'X-Other': 'request.headers.other' }),
    response: computes({ 'X-Copy': key }),
    errors: [page('text/plain', `<{{${key}}}>`)],
  });
  const site = await startSite([KEYED, copying]);
  const reply = await site.get('/shop', { 'x-pass': 'test', other: 'kept' });
  expect(reply.json.headers['x-other']).toBe('kept');
  expect([reply.json.headers['x-copy'], reply.headers['x-copy']]).toEqual([undefined, undefined]);
  expect((await site.get('/shop', { 'x-pass': 'wrong' })).text).toBe('<>');

  await site.apply([KEYED, onShop({ respond: { body: { inline: `<{{${key}}}>` } } })]);
  expect((await site.get('/shop', { 'x-pass': 'test' })).text).toBe('<>');
});

test('no response header makes a template another type, or a personal page public', async () => {
  const inline = '{{request.headers.me}}';
  const response = sets({ 'Content-Type': 'text/html', 'Cache-Control': 'public, max-age=60' });
  const site = await startSite([
    onGateway('all', { response, errors: [page('text/plain', inline)] }),
    onShop({ respond: { body: { inline } } }),
  ]);
  for (const path of ['/shop', '/none']) {
    expect(await site.get(path, { me: '<script>' }), path).toMatchObject({
      text: '<script>',
      headers: { 'content-type': 'text/plain', 'cache-control': 'private, max-age=60' },
    });
  }
});

test("a team cannot set the platform's header under another spelling", async () => {
  const site = await startSite([
    onGateway('all', { inheritance: 'Enforced', request: sets({ 'X-Zone': 'platform' }) }),
    onShop({ inheritance: 'Enforced', request: sets({ X_Zone: 'team' }) }),
  ]);
  const { headers } = (await site.get()).json;
  expect([headers['x-zone'], headers.x_zone]).toEqual(['platform', undefined]);
});

test("a Gateway's robots.txt is served on every host", async () => {
  const named = route('named', 'app', { matches: [{ path: { value: '/' } }] });
  named.spec.hostnames = ['named.test'];
  const site = await startSite([
    named,
    route('robots', 'app', { matches: [{ path: { type: 'Exact', value: '/robots.txt' } }], backendRefs: [] }),
    onGateway('robots', { when: "request.path == '/robots.txt'", respond: { body: { inline: 'none' } } }),
  ]);
  for (const host of ['named.test', 'other.test'])
    expect((await site.get('/robots.txt', { host })).text, host).toBe('none');
  expect((await site.get('/a', { host: 'named.test' })).json.url).toBe('/a');
});

test('a reply is private if it keeps a header that other callers are not shown', async () => {
  const headers = { 'cache-control': 'public', 'x-debug': 'yes' };
  const hiding = onShop({ when: "source.ip != '127.0.0.1'", response: { headers: { remove: ['X-Debug'] } } });
  const site = await startSite([hiding], {
    handler: (_, response) => response.writeHead(200, headers).end(),
  });
  expect((await site.get()).headers).toMatchObject({ 'x-debug': 'yes', 'cache-control': 'private' });
});
