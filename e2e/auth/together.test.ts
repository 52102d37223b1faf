import { hash } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../../dataplane/testing/net.ts';
import { backend, policy } from '../testing/manifests.ts';
import {
  authPolicy,
  consumer,
  expectAdmitted,
  expectRefused,
  ON_GATEWAY,
  ORDERS,
  startSite,
} from './testing/site.ts';

const keys = { authentication: [{ name: 'keys', apiKey: ORDERS }] };
const holding = (key) => consumer('acme', { apiKeys: [{ sha256: hash('sha256', key) }] });
const perCaller = policy('CachePolicy', 'orders', { defaultTTL: '1h', varyBy: ['identity.subject'] });
const ACME = { 'x-api-key': 'key' };

test('a revoked key gets nothing of what is cached for its Consumer', async () => {
  const site = await startSite([authPolicy(keys), perCaller, holding('key')]);
  await expectAdmitted(site, ACME);
  expect((await site.ask(ACME)).headers['cache-status']).toContain('hit');
  await site.write([authPolicy(keys), perCaller, holding('next')]);
  await expectRefused(site, 401, ACME);
  await expectAdmitted(site, { 'x-api-key': 'next' });
});

test("the users whom an authorizer knows behind one app's key never share a cached reply", async () => {
  const authorizer = await startBackend((request, response) =>
    response.setHeader('x-user', request.headers['x-session']).end(),
  );
  const external = {
    uri: `http://127.0.0.1:${authorizer.port}/`,
    headersToAuthorizer: ['X-Session'],
    headersToBackend: ['X-User'],
  };
  const site = await startSite([
    authPolicy({ ...ON_GATEWAY, ...keys }, 'platform'),
    authPolicy({
      authentication: [{ name: 'guests', anonymous: {} }],
      authorization: [{ name: 'session', external }],
    }),
    perCaller,
    holding('key'),
  ]);
  for (const user of ['ada', 'bob', 'ada'])
    expect((await expectAdmitted(site, { ...ACME, 'x-session': user })).headers['x-user']).toBe(user);
  expect(site.upstream.requests).toHaveLength(2);
});

test('a GRPCRoute is guarded and limited, with the status that gRPC clients know', async () => {
  let calls = 0;
  const server = createServer().on('stream', (stream) => {
    calls++;
    stream.respond({ 'content-type': 'application/grpc', 'grpc-status': '0' }, { endStream: true });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const targetRefs = [{ group: 'gateway.networking.k8s.io', kind: 'GRPCRoute', name: 'rpc' }];
  const site = await startSite([
    backend('rpc', server.address().port),
    {
      apiVersion: 'gateway.networking.k8s.io/v1',
      kind: 'GRPCRoute',
      metadata: { name: 'rpc' },
      spec: {
        parentRefs: [{ name: 'edge' }],
        hostnames: ['rpc.example.com'],
        rules: [{ backendRefs: [{ name: 'rpc', port: 80 }] }],
      },
    },
    authPolicy({ targetRefs, ...keys }),
    policy('RateLimitPolicy', 'rpc', {
      targetRefs,
      limits: [{ name: 'each', requests: 1, window: '1d', by: ['identity.subject'] }],
    }),
    holding('key'),
  ]);
  const session = connect(site.url);
  onTestFinished(() => session.destroy());
  async function call(headers) {
    const head = { ':method': 'POST', ':authority': 'rpc.example.com', ':path': '/shop.Orders/List' };
    const stream = session.request({ ...head, 'content-type': 'application/grpc', ...headers });
    return (await once(stream.end(Buffer.alloc(5)).resume(), 'response'))[0];
  }
  expect((await call({}))['grpc-status']).toBe('16');
  expect((await call(ACME))['grpc-status']).toBe('0');
  expect(await call(ACME)).toMatchObject({
    ':status': 200,
    'grpc-status': '8',
    'retry-after': expect.any(String),
  });
  expect(calls).toBe(1);
});

test('a policy that its schema refuses closes its route, and no other', async () => {
  const site = await startSite(authPolicy({ authentication: [{ name: 'keys', apiKey: {} }] }), {
    faulty: true,
  });
  expect(site.problems).toMatchObject([{ message: expect.stringContaining('{} selects them all') }]);
  await expectRefused(site, 500);
  await expectAdmitted(site, {}, { path: '/open' });
});

test.each([
  ['TransformPolicy', ON_GATEWAY, {}],
  ['other policies', {}, ON_GATEWAY],
])('kinds run in the same order with the %s on the Gateway', async (_, transformAt, othersAt) => {
  const site = await startSite([
    holding('key'),
    authPolicy({
      ...keys,
      forward: { headers: [{ name: 'x-path', expression: 'request.path' }] },
      ...othersAt,
    }),
    policy('RateLimitPolicy', 'orders', {
      limits: [{ name: 'one', requests: 1, window: '1h' }],
      ...othersAt,
    }),
    policy('TransformPolicy', 'orders', {
      pathRegex: { pattern: '^/orders$', replacement: '/v2' },
      deprecation: { since: '2020-01-01T00:00:00Z' },
      ...transformAt,
    }),
  ]);
  expect(await expectAdmitted(site, ACME)).toMatchObject({ url: '/v2', headers: { 'x-path': '/orders' } });
  expect((await expectRefused(site, 429, ACME)).headers.deprecation).toBe('@1577836800');
});
