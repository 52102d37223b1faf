import { createServer as createHttp2Server } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer } from 'node:net';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  backend,
  createAuthority,
  endpoints,
  freePort,
  httpRoute,
  listen,
  listener,
  rule,
  prefix,
  settings,
  startGateway,
  streamRoute,
} from '../../../testing/index.ts';
import { Endpoint } from '../../../upstream/endpoint.ts';
import {
  eventually,
  policy,
  portsOf,
  servers,
  startApp,
  startApps,
  startFleet,
  statuses,
  withProbes,
} from '../../../upstream/testing/fleet.ts';
import { probeEndpoint } from './probes.ts';

const FAST = { interval: '100ms', timeout: '10s', healthyThreshold: 1, unhealthyThreshold: 1 };
const HTTP = { http: { path: '/healthz' } };
const checked = (fields = {}) => policy({ healthCheck: { ...HTTP, ...FAST, ...fields } });
const count = (gateway, state) => () => gateway.metric('backend_endpoints', { state });
const passes = (gateway) => () => gateway.metric('backend_health_checks_total', { result: 'pass' });

function probe(port, check, http2 = false) {
  const { healthCheck } = policy({ healthCheck: { timeout: '10s', ...check } });
  return new Promise((resolve) =>
    probeEndpoint(new Endpoint('127.0.0.1', port, undefined), healthCheck, http2, resolve),
  );
}

async function startGrpcHealth(statusOf) {
  const { root } = protobuf.parse(
    'syntax = "proto3"; message Ask { string service = 1; } message Reply { int32 status = 1; }',
  );
  const server = new Server();
  const check = {
    path: '/grpc.health.v1.Health/Check',
    requestDeserialize: (bytes) => root.lookupType('Ask').decode(bytes),
    responseSerialize: (reply) => Buffer.from(root.lookupType('Reply').encode(reply).finish()),
  };
  server.addService(
    { check },
    {
      check: ({ request: { service } }, done) =>
        service in statusOf ? done(null, { status: statusOf[service] }) : done({ code: 5 }),
    },
  );
  onTestFinished(() => server.forceShutdown());
  return new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, port) => resolve(port)),
  );
}

describe('one check', () => {
  test('HTTP goes by the status, the deadline and the port', async () => {
    const [app, other] = [await startApp({ health: 302 }), await startApp({ health: 500 })];
    expect(await probe(app.port, { http: { path: '/healthz', host: 'app.test' } })).toBeUndefined();
    expect(app.requests[0].headers).toMatchObject({ host: 'app.test', 'user-agent': 'sluice-health-check' });
    expect(await probe(app.port, { http: { path: '/healthz', expectedStatuses: [200] } })).toBe('status 302');
    expect(await probe(app.port, { ...HTTP, port: other.port })).toBe('status 500');
    app.health = 'hang';
    expect(await probe(app.port, { ...HTTP, timeout: '50ms' })).toMatch(/in time|ETIMEDOUT/);
  });

  test('HTTP uses HTTP/2 where the backend does', async () => {
    const { port } = await listen(
      createHttp2Server(({ url }, response) => response.writeHead(url === '/healthz' ? 200 : 503).end()),
    );
    expect(await probe(port, HTTP, true)).toBeUndefined();
    expect(await probe(port, { http: { path: '/' } }, true)).toBe('status 503');
  });

  test('gRPC passes only on SERVING', async () => {
    const long = 'x'.repeat(200);
    const port = await startGrpcHealth({ '': 1, [long]: 1, sick: 2 });
    const found = await Promise.all(
      ['', long, 'sick', 'absent'].map((service) => probe(port, { grpc: { service } })),
    );
    expect(found).toEqual([undefined, undefined, 'not SERVING', 'gRPC status 5']);
  });

  test.each([HTTP, { grpc: {} }, { tcp: {} }])('%o fails on a closed port', async (check) => {
    expect(await probe(await freePort(), check)).toBe('ECONNREFUSED');
  });

  test.each([HTTP, { grpc: {} }])('%o fails on a server that talks nonsense or hangs up', async (check) => {
    for (const serve of [(socket) => socket.resume().end('nonsense\r\n\r\n'), (socket) => socket.destroy()]) {
      expect(await probe((await listen(createServer(serve))).port, check)).toBeTypeOf('string');
    }
  });
});

describe('health checks', () => {
  test('take an endpoint out and bring it back', async () => {
    const [good, sick] = await startApps(2);
    sick.health = 503;
    const gateway = await startFleet([good.port, sick.port], checked());
    await eventually(count(gateway, 'unhealthy')).toBe(1);
    expect(servers(await gateway.repeat(4))).toEqual(new Set([good.port]));
    sick.health = 200;
    await eventually(count(gateway, 'healthy')).toBe(2);
    expect(servers(await gateway.repeat(4)).size).toBe(2);
  });

  test('wait for the threshold, and leave no endpoint when all fail', async () => {
    const app = await startApp();
    const gateway = await startFleet([app.port], checked({ unhealthyThreshold: 3 }));
    await eventually(passes(gateway)).toBeGreaterThan(0);
    app.health = 500;
    await eventually(count(gateway, 'unhealthy')).toBe(1);
    expect(await gateway.metric('backend_health_checks_total', { result: 'fail' })).toBeGreaterThanOrEqual(3);
    expect((await gateway.get()).json).toMatchObject({ status: 503, code: 'no_endpoint' });
    expect(app.served).toBe(0);
  });

  test('run once for many routes, and their findings survive other changes', async () => {
    const [good, sick] = await startApps(2);
    sick.health = 503;
    const routes = ['a', 'b', 'c'].map((name) => httpRoute(name, [rule({ matches: [prefix(`/${name}`)] })]));
    const config = checked({ interval: '1h' });
    const gateway = await startFleet([good.port, sick.port], config, { more: routes });
    await eventually(count(gateway, 'unhealthy')).toBe(1);
    await eventually(passes(gateway)).toBe(1);
    const edited = { ...config, balancing: { algorithm: 'RoundRobin' } };
    await gateway.apply([
      settings({ accessLog: false }),
      routes,
      backend('app', [sick.port, good.port], { policy: edited }),
    ]);
    expect(servers(await gateway.repeat(4))).toEqual(new Set([good.port]));
    expect([good.checks, sick.checks]).toEqual([1, 1]);

    await gateway.apply(backend('app', [sick.port, good.port]));
    expect(servers(await gateway.repeat(4)).size).toBe(2);
    expect(await passes(gateway)()).toBeUndefined();
  });

  test('a newcomer gets nothing before its first pass', async () => {
    const [old, fresh] = [await startApp(), await startApp({ health: 'hang' })];
    const gateway = await startFleet([old.port], checked());
    await eventually(passes(gateway)).toBeGreaterThan(0);
    await gateway.apply(endpoints('app', old.port, fresh.port));
    expect(servers(await gateway.repeat(4))).toEqual(new Set([old.port]));
  });

  test('a session leaves an endpoint that fails', async () => {
    const apps = await startApps(2);
    const ruleFields = { session: { type: 'Header', name: 'x-session' } };
    const gateway = await startFleet(portsOf(apps), checked(), { ruleFields });
    const first = await gateway.get();
    apps.find(({ port }) => port === Number(first.text)).health = 500;
    await eventually(count(gateway, 'unhealthy')).toBe(1);
    const next = await gateway.get({ headers: { 'x-session': first.headers['x-session'] } });
    expect([next.status, next.text === first.text]).toEqual([200, false]);
  });

  test("use the backend's TLS, and a new authority resets nothing", async () => {
    const [authority, another] = [await createAuthority(), await createAuthority('Another')];
    const { certificate: cert, key } = await authority.issue('app.test');
    let status = 200;
    const { port } = await listen(
      createHttpsServer({ cert, key }, (_, response) => response.writeHead(status).end()),
    );
    const tls = { hostname: 'app.test', caCertificates: authority.certificate };
    const gateway = await startFleet([port], checked(), { fields: { tls } });
    await eventually(passes(gateway)).toBeGreaterThan(0);
    status = 500;
    await eventually(count(gateway, 'unhealthy')).toBe(1);
    const renewed = { ...tls, caCertificates: `${tls.caCertificates}\n${another.certificate}` };
    await gateway.apply(backend('app', [port], { policy: checked(), tls: renewed }));
    expect(await count(gateway, 'unhealthy')()).toBe(1);
  });

  test('steer a TCP route, which hashes by address', async () => {
    const apps = await startApps(2);
    const config = policy({
      healthCheck: { ...HTTP, ...FAST },
      loadBalancer: { algorithm: 'ConsistentHash', hashBy: 'source.ip' },
    });
    const gateway = withProbes(
      await startGateway((port) => [
        listener(port, { protocol: 'TCP' }),
        streamRoute('app', 'app'),
        backend('app', portsOf(apps), { policy: config }),
      ]),
    );
    const owners = servers(await gateway.repeat(4));
    expect(owners.size).toBe(1);
    apps.find(({ port }) => owners.has(port)).health = 500;
    await eventually(count(gateway, 'unhealthy')).toBe(1);
    expect(servers(await gateway.repeat(2)).intersection(owners).size).toBe(0);
  });
});

describe('ejection', () => {
  const ejecting = (fields = {}) =>
    policy({ ejection: { consecutiveFailures: 2, duration: '1h', ...fields } });

  test('sets a failing endpoint aside', async () => {
    const [good, bad] = [await startApp(), await startApp({ status: 500 })];
    const gateway = await startFleet([good.port, bad.port], ejecting());
    await gateway.repeat(10);
    expect([good.served, bad.served, await count(gateway, 'ejected')()]).toEqual([8, 2, 1]);
  });

  test('ends after its duration', async () => {
    const [good, bad] = [await startApp(), await startApp({ status: 500 })];
    const gateway = await startFleet(
      [good.port, bad.port],
      ejecting({ consecutiveFailures: 1, duration: '100ms' }),
    );
    await gateway.repeat(2);
    bad.status = 200;
    expect(await gateway.metric('backend_ejections_total')).toBe(1);
    await eventually(async () => Number((await gateway.get()).text)).toBe(bad.port);
  });

  test.each([
    [100, 3],
    [50, 2],
    [1, 1],
  ])('with maxPercent %d takes %d of four, and never the last', async (maxPercent, ejected) => {
    const apps = await startApps(4);
    for (const app of apps) app.status = 500;
    const gateway = await startFleet(portsOf(apps), ejecting({ consecutiveFailures: 1, maxPercent }));
    expect(new Set(statuses(await gateway.repeat(8)))).toEqual(new Set([500]));
    expect(await count(gateway, 'ejected')()).toBe(ejected);
  });

  test('gives an endpoint back when the others leave', async () => {
    const [good, bad] = [await startApp(), await startApp({ status: 500 })];
    const gateway = await startFleet([good.port, bad.port], ejecting());
    await gateway.repeat(4);
    await gateway.apply(endpoints('app', bad.port));
    expect((await gateway.get()).text).toBe(String(bad.port));
  });

  test('a vanished endpoint costs no request, whatever the method', async () => {
    const [good, gone] = await startApps(2);
    const gateway = await startFleet([good.port, gone.port], ejecting());
    await gone.stop();
    expect(statuses(await gateway.repeat(6, { method: 'POST', body: 'x' }))).toEqual(Array(6).fill(200));
    expect(await count(gateway, 'ejected')()).toBe(1);
  });

  test('what a caller brings about does not count', async () => {
    const apps = await startApps(2);
    const gateway = await startFleet(portsOf(apps), ejecting({ consecutiveFailures: 1 }), {
      ruleFields: { backendTimeoutMs: 100 },
    });
    const stalled = connect(gateway.port, '127.0.0.1');
    stalled.write('POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 9\r\n\r\nx');
    expect(String(await new Promise((resolve) => stalled.once('data', resolve)))).toContain('504');
    stalled.destroy();
    await gateway.apply(httpRoute('app'));
    for (const status of [404, 429, 501]) {
      for (const app of apps) app.status = status;
      await gateway.repeat(2);
    }
    expect(await gateway.metric('backend_ejections_total')).toBe(0);
  });
});
