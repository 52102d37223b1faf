import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { Agent } from 'node:https';
import { connect, createServer } from 'node:net';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { createAuthority, freePort, listen, send } from '../../dataplane/testing/index.ts';
import { HMAC_KEY, signed } from '../auth/testing/signing.ts';
import { consumer, ORDERS, secret } from '../auth/testing/site.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice } from '../testing/sluice.ts';
import { burst, clientOfEachWorker, recordsOf, sampleOf, tally, workerOf } from './testing/clients.ts';
import { backendPolicy, startApp } from './testing/site.ts';

// One process serves every test here, as it takes a while to start.
const app = await startApp();
const brokenRedis = await listen(createServer((socket) => socket.destroy()));
const echo = createSocket('udp4', (datagram, { port, address }) => echo.send(`${port}`, port, address));
await once(echo.bind(0, '127.0.0.1'), 'listening');
const [port, tlsPort, udpPort, smallPort, redisPort] = await Promise.all(Array.from({ length: 5 }, freePort));
const authority = await createAuthority();
const pair = await authority.issue('shop.test');
const origin = `http://127.0.0.1:${port}`;

const RATES = {
  bucket: { algorithm: 'TokenBucket', requests: 20, window: '1d' },
  fixed: { algorithm: 'FixedWindow', requests: 20, window: '1mo' },
  sliding: { algorithm: 'SlidingWindow', requests: 20, window: '1d' },
};
const limited = (name: string, ...limits: object[]) => [
  route(name, 'app'),
  policy('RateLimitPolicy', name, { limits: limits.map((limit, i) => ({ name: `l${i}`, ...limit })) }),
];
const on = (name: string, object) => ({ ...object, spec: { ...object.spec, parentRefs: [{ name }] } });

function otherGateway(name: string, listenerPort: number, spec: object = {}) {
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name };
  return [
    { ...gateway(listenerPort, { infrastructure: { parametersRef } }), metadata: { name } },
    { apiVersion: 'gateway.sluice.dev/v1alpha1', kind: 'GatewayParameters', metadata: { name }, spec },
  ];
}

const [fallbackRoute, fallbackPolicy] = limited('fallback', RATES.bucket);
const udpBackend = JSON.parse(
  JSON.stringify(backend('echo', echo.address().port)).replaceAll('{"port"', '{"protocol":"UDP","port"'),
);
const running = await runSluice(
  [
    gateway(port, {
      listeners: [
        { name: 'http', protocol: 'HTTP', port },
        { name: 'https', protocol: 'HTTPS', port: tlsPort, tls: { certificateRefs: [{ name: 'shop' }] } },
        { name: 'udp', protocol: 'UDP', port: udpPort },
      ],
    }),
    { ...secret('shop', { 'tls.crt': pair.certificate, 'tls.key': pair.key }), type: 'kubernetes.io/tls' },
    backend('app', app.port),
    route('open', 'app'),
    Object.entries(RATES).map(([name, limit]) => limited(name, limit)),
    limited('leaky', { algorithm: 'LeakyBucket', requests: 1, window: '1m', maxDelay: '1s' }),
    limited('both', RATES.bucket, { ...RATES.sliding, requests: 5, by: ["request.headers['x-user']"] }),
    limited('places', { concurrent: 3 }),
    limited('place', { concurrent: 1 }),
    otherGateway('redis', redisPort, { redis: { url: `redis://127.0.0.1:${brokenRedis.port}` } }),
    [on('redis', fallbackRoute), fallbackPolicy],
    otherGateway('small', smallPort, { limits: { maxConnections: 5 } }),
    [backend('pooled', app.port), route('pooled', 'pooled')],
    backendPolicy('pooled', { pool: { maxActive: 3, maxQueued: 2, maxWait: '1m' } }),
    route('signed', 'app'),
    policy('AuthPolicy', 'signed', { authentication: [{ name: 'signed', hmac: ORDERS }] }),
    consumer('acme', { hmacKeys: [{ secretRef: { name: 'acme', key: 'key' } }] }),
    secret('acme', { key: HMAC_KEY }),
    [route('cached', 'app'), policy('CachePolicy', 'cached', {})],
    udpBackend,
    {
      apiVersion: 'gateway.networking.k8s.io/v1',
      kind: 'UDPRoute',
      metadata: { name: 'echo' },
      spec: { parentRefs: [{ name: 'edge' }], rules: [{ backendRefs: [{ name: 'echo', port: 80 }] }] },
    },
  ],
  { args: ['--workers', '2'] },
);
const { program, adminUrl, metrics, write } = running;
afterAll(async () => {
  await running.stop();
  await Promise.all([app.stop(), brokenRedis.stop(), echo.close()]);
});

const clients = () => clientOfEachWorker(program, origin);
const admin = async (path: string, method = 'GET', body?: object) => {
  const headers = { 'content-type': 'application/json' };
  return (await send(adminUrl + path, { method, headers, body: JSON.stringify(body) })).json;
};

test('the manifests of these tests have no problem', () => {
  expect(program.stderr).not.toContain('manifests.yaml');
});

describe('limits', () => {
  test.each(Object.keys(RATES))('%s admits exactly its number', async (name) => {
    expect(await burst(program, `${origin}/${name}`, 60)).toEqual({ 200: 20, 429: 40 });
    expect(app.reached(`/${name}`)).toBe(20);
  });

  test('a leaky bucket is one queue', async () => {
    const [one, two] = await clients();
    expect((await one('/leaky')).status).toBe(200);
    const refused = await two('/leaky');
    expect(refused.status).toBe(429);
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(1);
  });

  test('a request that one limit refuses spends nothing of the other', async () => {
    for (const user of ['a', 'b', 'c', 'd']) {
      const options = { headers: { 'x-user': user } };
      expect(await burst(program, `${origin}/both`, 30, options)).toEqual({ 200: 5, 429: 25 });
    }
    expect((await send(`${origin}/both`, { headers: { 'x-user': 'e' } })).status).toBe(429);
  });

  test('the fallback for a Redis that is away is as exact', async () => {
    expect(await burst(program, `http://127.0.0.1:${redisPort}/fallback`, 60)).toEqual({ 200: 20, 429: 40 });
  });

  test('counts survive an edit', async () => {
    await write(limited('edited', RATES.sliding), 'edited.yaml');
    expect(await burst(program, `${origin}/edited`, 30)).toEqual({ 200: 20, 429: 10 });
    await write(limited('edited', { ...RATES.sliding, requests: 25 }), 'edited.yaml');
    expect(await burst(program, `${origin}/edited`, 30)).toEqual({ 200: 5, 429: 25 });
  });

  test.each([
    ['places', 3, { 200: 3, 429: 27 }],
    ['pooled', 5, { 200: 5, 503: 25 }],
  ])('/%s has the same places on every worker', async (name, kept, statuses) => {
    const replies = [];
    for (let i = 0; i < 30; i++) void send(`${origin}/${name}/slow`).then((reply) => replies.push(reply));
    await expect.poll(() => [replies.length, app.waiting.length]).toEqual([30 - kept, 3]);
    const { backends } = await admin('/backends');
    expect(backends.find(({ id }) => id.includes('pooled')).queued).toBe(kept - 3);
    expect(sampleOf(await metrics(), 'sluice_backend_queued_requests')).toBe(kept - 3);
    await expect.poll(() => (app.finish(), replies.length)).toBe(30);
    expect(tally(replies)).toEqual(statuses);
  });

  test('a place that is given back on one worker is free at once on the other', async () => {
    const senders = await clients();
    const replies = [];
    for (let i = 0; i < 40; i++) replies.push(await senders[i % 2]('/place'));
    expect(tally(replies)).toEqual({ 200: 40 });
  });

  test('a port holds its number of connections, and takes more as they close', async () => {
    const open = async () => sampleOf(await metrics(), 'sluice_connections', 'default/small');
    for (let round = 0; round < 2; round++) {
      const sockets = Array.from({ length: 30 }, () => connect(smallPort, '127.0.0.1').on('error', () => {}));
      for (const socket of sockets) socket.resume();
      await expect.poll(() => sockets.filter(({ closed }) => !closed).length).toBe(5);
      expect(await open()).toBe(5);
      for (const socket of sockets) socket.destroy();
      await expect.poll(open).toBe(0);
    }
  });
});

test('a signed request cannot be replayed on the other worker', async () => {
  const [one, two] = await clients();
  const [headers] = await signed(origin, { path: '/signed' });
  expect((await one('/signed', { headers })).status).toBe(200);
  expect((await two('/signed', { headers })).status).toBe(401);
  expect(app.reached('/signed')).toBe(1);
});

test("a write on one worker, and a purge, reach the other's cache before they are answered", async () => {
  const [one, two] = await clients();
  for (let round = 0; round < 10; round++) {
    const before = (await two('/cached')).text;
    expect((await two('/cached')).text).toBe(before);
    await one('/cached', { method: 'PUT' });
    expect((await two('/cached')).text).not.toBe(before);
  }
  await one('/cached');
  expect(sampleOf(await metrics(), 'sluice_cache_entries')).toBe(2);
  expect(await admin('/cache/purge', 'POST', { all: true })).toEqual({
    results: [{ gateway: 'default/edge', removed: 2, fleet: 'none' }],
  });
});

test('a TLS session resumes on either worker', async () => {
  const agent = new Agent({ ca: authority.certificate, servername: 'shop.test' });
  let resumed: boolean;
  const { createConnection } = agent;
  agent.createConnection = (...args) => {
    const socket = createConnection.apply(agent, args);
    return socket.once('secureConnect', () => (resumed = socket.isSessionReused()));
  };
  const request = () => send(`https://127.0.0.1:${tlsPort}/open`, { agent });
  await request();
  for (const workers = new Set(); workers.size < 2;) {
    workers.add(await workerOf(program, await request()));
    expect(resumed).toBe(true);
  }
});

test("a UDP client's datagrams stay in one session", async () => {
  const client = createSocket('udp4');
  onTestFinished(() => void client.close());
  const sources = new Set();
  for (let i = 0; i < 5; i++) {
    client.send('hello', udpPort, '127.0.0.1');
    sources.add(String((await once(client, 'message'))[0]));
  }
  expect(sources.size).toBe(1);
});

describe('the admin API', () => {
  test('adds up what the workers count, and gives once what they share', async () => {
    const before = await metrics();
    await burst(program, `${origin}/open`, 40);
    const after = await metrics();
    for (const name of ['sluice_requests_total', 'sluice_request_duration_seconds_count'])
      expect(sampleOf(after, name, 'default/open"') - sampleOf(before, name, 'default/open"')).toBe(40);
    expect(sampleOf(after, 'sluice_backend_endpoints', 'default/edge', 'default/app:80')).toBe(1);
    expect(sampleOf(after, 'sluice_config_updates_total', 'default/small')).toBe(1);
    const lines = after.split('\n').filter((line) => line !== '');
    const series = lines.map((line) => (line.startsWith('#') ? line : line.replace(/ \S+$/, '')));
    expect(new Set(series).size).toBe(series.length);
    expect(after).not.toContain('NaN');
  });

  test('dumps one config, with no secret', async () => {
    const { gateways } = await admin('/config?gateway=default/edge');
    expect(gateways).toHaveLength(1);
    expect(gateways[0].resources.filter(({ type }) => type === 'listener')).toHaveLength(3);
    expect(JSON.stringify(gateways)).not.toContain('PRIVATE KEY');
    expect(await admin('/config?gateway=default/none')).toMatchObject({ code: 'gateway_not_found' });
  });

  test("sets every worker's log level", async () => {
    await admin('/log-level', 'PUT', { level: 'warn' });
    const spec = { logs: { level: 'Error' }, redis: { url: `redis://127.0.0.1:${brokenRedis.port}` } };
    await write(otherGateway('quiet', await freePort(), spec), 'quiet.yaml');
    const warnings = () =>
      recordsOf(program).filter(({ gateway, level }) => gateway === 'default/quiet' && level === 'warn');
    await expect.poll(() => new Set(warnings().map(({ worker }) => worker))).toEqual(new Set([1, 2]));
    await admin('/log-level', 'PUT', { level: null });
  });

  test('cannot be reached through a route on any worker', async () => {
    await write([backend('admin', Number(new URL(adminUrl).port)), route('metrics', 'admin')], 'admin.yaml');
    for (const sender of await clients()) expect((await sender('/metrics')).json.code).toBe('proxied');
  });
});

describe('a port that is taken', () => {
  test('by a process that would share it is reported, and used once it is free', async () => {
    const other = createServer();
    await once(other.listen({ host: '127.0.0.1', port: await freePort(), reusePort: true }), 'listening');
    onTestFinished(() => void other.close());
    const taken = other.address().port;
    const report = await write(otherGateway('late', taken), 'late.yaml');
    expect(report.match(/cannot listen on TCP port \d+ of 127.0.0.1: it is in use/g)).toHaveLength(1);
    other.close();
    await write(otherGateway('late', taken, { logs: { level: 'Warn' } }), 'late.yaml');
    expect(await burst(program, `http://127.0.0.1:${taken}/`, 30)).toEqual({ 404: 30 });
  });

  test('by another Gateway is not shared with it, and passes on when that one goes', async () => {
    const wanted = await freePort();
    await write(otherGateway('first', wanted), 'first.yaml');
    const second = [otherGateway('second', wanted), on('second', route('second', 'app'))];
    expect(await write(second, 'second.yaml')).toContain('it is in use');
    expect(await burst(program, `http://127.0.0.1:${wanted}/second`, 30)).toEqual({ 404: 30 });
    await write(route('spare', 'app'), 'first.yaml');
    expect(await burst(program, `http://127.0.0.1:${wanted}/second`, 30)).toEqual({ 200: 30 });
  });
});

test('on SIGTERM every worker finishes its requests, and logs them in whole lines', async () => {
  const headers = { 'user-agent': 'x'.repeat(1000) };
  await burst(program, `${origin}/open`, 100, { headers });
  const replies = (await clients()).map((sender) => sender('/open/slow'));
  await expect.poll(() => app.waiting.length).toBe(2);
  const exited = program.stop();
  await expect.poll(async () => (await send(`${adminUrl}/readyz`)).status).toBe(503);
  app.finish();
  expect(tally(await Promise.all(replies))).toEqual({ 200: 2 });
  expect(await exited).toBe(0);
  const records = recordsOf(program);
  expect(records.filter(({ path }) => path === '/open/slow')).toHaveLength(2);
  expect(records.filter(({ userAgent }) => userAgent === headers['user-agent'])).toHaveLength(100);
});
