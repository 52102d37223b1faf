import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect as connectHttp2, createServer as createHttp2Server } from 'node:http2';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  backend,
  freePort,
  httpRoute,
  listen,
  listener,
  rule,
  settings,
  startBackend,
  startGateway,
  streamRoute,
} from '../../../testing/index.ts';
import { Endpoint } from '../../../upstream/endpoint.ts';
import {
  eventually,
  policy,
  startApp,
  startApps,
  startFleet,
  statuses,
  withProbes,
} from '../../../upstream/testing/fleet.ts';
import { SlidingCount } from './sliding-count.ts';

const breaker = (fields = {}, extra = {}) =>
  policy({ circuitBreaker: { minRequests: 2, window: '1h', openFor: '1h', ...fields } }, extra);
const inState = (gateway, state) => () => gateway.metric('circuit_breaker_state', { state });
const queued = (gateway) => () => gateway.metric('backend_queued_requests');

async function grpcCall(url, headers = {}) {
  const session = connectHttp2(url);
  const stream = session.request({ ':method': 'POST', 'content-type': 'application/grpc', ...headers });
  const fields = {};
  stream
    .on('response', (head) => Object.assign(fields, head))
    .on('trailers', (tail) => Object.assign(fields, tail));
  await once(stream.end().resume(), 'close');
  session.close();
  return fields['grpc-status'];
}

test('a sliding count forgets what has left its window', () => {
  const count = new SlidingCount(1000);
  for (const at of [0, 50, 500, 999]) count.add(at);
  expect([999, 1000, 1500, 1899, 1e9].map((at) => count.total(at))).toEqual([4, 2, 1, 1, 0]);
});

describe('the circuit breaker', () => {
  test('opens at its share of enough requests, and then spares the backend', async () => {
    const app = await startApp();
    const gateway = await startFleet([app.port], breaker({ minRequests: 4, failurePercent: 60 }));
    await gateway.repeat(2);
    app.status = 500;
    const replies = await gateway.repeat(5);
    expect(statuses(replies)).toEqual([500, 500, 500, 503, 503]);
    expect([replies[4].json.code, app.served, await inState(gateway, 'open')()]).toEqual([
      'circuit_open',
      5,
      1,
    ]);
    expect(await gateway.metric('backend_refusals_total', { reason: 'circuit_open' })).toBe(2);
  });

  test('half-open lets one trial through, opens on its failure and closes on its success', async () => {
    const app = await startApp({ status: 500 });
    const gateway = await startFleet([app.port], breaker({ minRequests: 1, openFor: '100ms' }));
    await gateway.get();
    await eventually(inState(gateway, 'half_open')).toBe(1);
    await gateway.get();
    expect(await gateway.metric('circuit_breaker_opens_total')).toBe(2);
    await eventually(inState(gateway, 'half_open')).toBe(1);
    await gateway.apply(backend('app', [app.port], { policy: breaker() }));

    Object.assign(app, { status: 200, holding: true });
    const leaving = new AbortController();
    const abandoned = gateway.get({ signal: leaving.signal }).catch(() => 'left');
    await eventually(() => app.held.length).toBe(1);
    expect((await gateway.get()).json.code).toBe('circuit_open');
    leaving.abort();
    await abandoned;
    expect(await inState(gateway, 'half_open')()).toBe(1);
    app.release();
    await eventually(async () => (await gateway.get()).status).toBe(200);
    expect(await inState(gateway, 'closed')()).toBe(1);
  });

  test('a trial that hangs does not block the next for ever', async () => {
    const app = await startApp({ status: 500 });
    const gateway = await startFleet([app.port], breaker({ minRequests: 1, openFor: '100ms' }));
    await gateway.get();
    await eventually(inState(gateway, 'half_open')).toBe(1);
    Object.assign(app, { status: 200, holding: true });
    const hanging = gateway.get();
    await eventually(() => app.held.length).toBe(1);
    app.holding = false;
    await eventually(async () => (await gateway.get()).status).toBe(200);
    app.release();
    expect((await hanging).status).toBe(200);
  });

  test('a trial that is slower than openFor still counts', async () => {
    const app = await startApp({ status: 500 });
    const gateway = await startFleet([app.port], breaker({ minRequests: 1, openFor: '100ms' }));
    await gateway.get();
    await eventually(inState(gateway, 'half_open')).toBe(1);
    Object.assign(app, { status: 200, holding: true });
    const slow = gateway.get();
    await eventually(() => app.held.length).toBe(1);
    await eventually(() => {
      gateway.get().catch(() => {});
      return app.held.length;
    }).toBeGreaterThan(1);
    app.held[0]();
    await slow;
    expect(await inState(gateway, 'closed')()).toBe(1);
  });

  test.each([{ requestTimeoutMs: 200 }, { backendTimeoutMs: 50 }])(
    'a backend slower than %o gets the fallback reply',
    async (ruleFields) => {
      const app = await startApp({ holding: true });
      const response = { contentType: 'application/json', body: '{"items":[]}' };
      const gateway = await startFleet([app.port], breaker({ minRequests: 1, fallback: { response } }), {
        ruleFields,
      });
      const [late, spared] = await gateway.repeat(2);
      expect([late.status, spared.status, spared.json]).toEqual([504, 200, { items: [] }]);
      expect(spared.headers['cache-control']).toBe('no-store');
    },
  );

  test.each([
    ['TransformPolicy', { maxBodyBytes: 1024, compression: { codings: ['gzip'], contentTypes: [] } }],
    ['CachePolicy', { varyBy: [], maxEntryBytes: 1024 }],
  ])('counts, and the log names, a backend that stays silent behind a %s', async (kind, config) => {
    const app = await startApp({ holding: true });
    const gateway = await startFleet([app.port], breaker({ minRequests: 1 }), {
      more: [
        settings({ timeouts: { streamIdleMs: 100 } }),
        { type: 'policy', id: 'layer', kind, config },
        httpRoute('app', [rule()], { policies: ['layer'] }),
      ],
    });
    expect((await gateway.get({ headers: { 'accept-encoding': 'gzip' } })).json.code).toBe('stream_idle');
    await eventually(inState(gateway, 'open')).toBe(1);
    expect(gateway.logs.find(({ status }) => status === 504)).toMatchObject({
      backend: 'app',
      endpoint: `127.0.0.1:${app.port}`,
    });
  });

  test('counts a backend with no endpoints, and stays open across edits', async () => {
    const standby = await startApp();
    const config = (fields) => breaker(fields, { fallbackBackend: 'standby' });
    const gateway = await startFleet([], config(), { more: backend('standby', standby.port) });
    expect(statuses(await gateway.repeat(3))).toEqual([503, 503, 200]);
    const app = await startApp();
    await gateway.apply([
      httpRoute('app'),
      backend('app', app.port, { policy: config({ failurePercent: 90 }) }),
    ]);
    expect((await gateway.get()).text).toBe(String(standby.port));
    await gateway.apply(backend('app', app.port, { policy: policy() }));
    expect([(await gateway.get()).text, await inState(gateway, 'open')()]).toEqual([
      String(app.port),
      undefined,
    ]);
  });

  test("counts gRPC's server faults, but not a caller's errors or deadline", async () => {
    const server = createHttp2Server(({ headers }, response) => {
      if (headers['x-answer'] === undefined) return;
      response
        .writeHead(200, { 'content-type': 'application/grpc' })
        .addTrailers({ 'grpc-status': headers['x-answer'] });
      response.end('x');
    });
    const config = breaker({
      minRequests: 1,
      failurePercent: 1,
      fallback: { response: { body: 'not gRPC' } },
    });
    const gateway = await startFleet([(await listen(server)).port], config, {
      fields: { protocol: 'http2' },
    });
    expect(await grpcCall(gateway.url, { 'grpc-timeout': '30m' })).toBe('4');
    for (const answer of ['3', '4', '0', '13'])
      expect(await grpcCall(gateway.url, { 'x-answer': answer })).toBe(answer);
    expect(await grpcCall(gateway.url, { 'x-answer': '0' })).toBe('14');
  });
});

describe('the pool', () => {
  test('queues in order, refuses the surplus, and frees the place of a client that leaves', async () => {
    const app = await startApp({ holding: true });
    const gateway = await startFleet(
      [app.port],
      policy({ pool: { maxActive: 1, maxQueued: 2, maxWait: '1m' } }),
    );
    const replies = [gateway.get({ path: '/first' })];
    await eventually(() => app.served).toBe(1);
    const leaving = new AbortController();
    void gateway.get({ signal: leaving.signal }).catch(() => {});
    await eventually(queued(gateway)).toBe(1);
    replies.push(gateway.get({ path: '/second', method: 'POST', body: 'x'.repeat(100_000) }));
    await eventually(queued(gateway)).toBe(2);
    expect((await gateway.get()).json).toMatchObject({ status: 503, code: 'pool_full' });
    leaving.abort();
    await eventually(queued(gateway)).toBe(1);
    replies.push(gateway.get({ path: '/third' }));
    await eventually(queued(gateway)).toBe(2);
    app.release();
    expect(statuses(await Promise.all(replies))).toEqual([200, 200, 200]);
    expect([app.requests.map(({ url }) => url), app.sockets.size]).toEqual([
      ['/first', '/second', '/third'],
      1,
    ]);
  });

  test.each([
    ['HTTP', httpRoute('app'), 500],
    ['TCP', streamRoute('app', 'app'), 'closed'],
  ])('an error on leaving the queue fails only its own %s client', async (protocol, route, outcome) => {
    const [first, second] = [await startApp({ holding: true }), await startApp()];
    const at = ({ port }) =>
      backend('app', port, { policy: policy({ pool: { maxActive: 1, maxWait: '1m' } }) });
    const gateway = withProbes(
      await startGateway((port) => [listener(port, { protocol }), route, at(first)]),
    );
    const ask = () =>
      gateway.get().then(
        ({ status }) => status,
        () => 'closed',
      );
    const outcomes = [ask()];
    await eventually(() => first.served).toBe(1);
    for (const waiting of [1, 2]) {
      outcomes.push(ask());
      await eventually(queued(gateway)).toBe(waiting);
    }
    await gateway.apply(at(second));
    const connect = vi.spyOn(Endpoint.prototype, 'connect').mockImplementationOnce(() => {
      throw new Error('unforeseen');
    });
    onTestFinished(() => connect.mockRestore());
    first.release();
    expect(await Promise.all(outcomes)).toEqual([200, outcome, 200]);
    expect(gateway.logs).toContainEqual(expect.objectContaining({ reason: 'Error: unforeseen' }));
  });

  test('bounds the wait, and lets waiters through when the limit goes', async () => {
    const app = await startApp({ holding: true });
    const limited = (maxWait) => policy({ pool: { maxActive: 1, maxWait } });
    const gateway = await startFleet([app.port], limited('20ms'));
    const replies = [gateway.get()];
    await eventually(() => app.served).toBe(1);
    expect((await gateway.get()).json.code).toBe('pool_timeout');
    await gateway.apply(backend('app', app.port, { policy: limited('1m') }));
    replies.push(gateway.get());
    await eventually(queued(gateway)).toBe(1);
    await gateway.apply(backend('app', app.port));
    await eventually(() => app.served).toBe(2);
    app.release();
    expect(statuses(await Promise.all(replies))).toEqual([200, 200]);
  });
});

describe('the retry budget', () => {
  const ruleFields = { retry: { attempts: 3, codes: [503], backoffMs: 0 } };

  test.each([
    [{ percent: 20, minRetries: 0 }, 4],
    [{ percent: 0, minRetries: 5 }, 5],
  ])('%o allows %d retries for 20 requests', async (budget, retries) => {
    const app = await startApp({ status: 503 });
    const gateway = await startFleet([app.port], policy({ retryBudget: { ...budget, window: '1h' } }), {
      ruleFields,
    });
    expect(new Set((await gateway.repeat(20)).map(({ text }) => text))).toEqual(new Set([String(app.port)]));
    expect(app.served).toBe(20 + retries);
    expect(await gateway.metric('backend_retries_denied_total')).toBeGreaterThan(0);
  });

  test('does not stop a refused connection from being tried elsewhere', async () => {
    const ports = [await freePort(), (await startApp()).port];
    const gateway = await startFleet(ports, policy({ retryBudget: { percent: 0, minRetries: 0 } }), {
      ruleFields,
    });
    expect(statuses(await gateway.repeat(4))).toEqual([200, 200, 200, 200]);
  });
});

describe('failover', () => {
  const to = (failover, spec = {}) => policy(spec, { failover });

  test('takes a request whole when the endpoints vanish or leave, and hands back', async () => {
    const [primary, standby] = [await startApp(), await startBackend()];
    const ruleFields = { retry: { attempts: 3, codes: [], backoffMs: 600_000 } };
    const gateway = await startFleet([await freePort(), await freePort()], to('standby'), {
      more: backend('standby', standby.port),
      ruleFields,
    });
    expect((await gateway.get({ method: 'POST', body: 'order' })).json.body).toBe('order');
    await gateway.apply(backend('app', [], { policy: to('standby') }));
    expect((await gateway.get()).json.port).toBe(standby.port);
    await gateway.apply(backend('app', primary.port, { policy: to('standby') }));
    expect((await gateway.get()).text).toBe(String(primary.port));
    expect(await gateway.metric('backend_failovers_total')).toBe(2);
  });

  test('never repeats a request that the first backend may have acted on', async () => {
    const [primary, standby] = [await startBackend(({ socket }) => socket.destroy()), await startApp()];
    const gateway = await startFleet([primary.port], to('standby'), {
      more: backend('standby', standby.port),
    });
    expect([(await gateway.get({ method: 'POST', body: 'x' })).status, standby.served]).toEqual([502, 0]);
  });

  test('comes before the fallback, for as long as it can serve', async () => {
    const [primary, standby] = [await startApp({ status: 500 }), await startApp()];
    const config = breaker(
      { minRequests: 1, fallback: { response: { body: 'sorry' } } },
      { failover: 'standby' },
    );
    const gateway = await startFleet([primary.port], config, { more: backend('standby', standby.port) });
    expect((await gateway.repeat(2))[1].text).toBe(String(standby.port));
    await gateway.apply(backend('standby', []));
    expect((await gateway.get()).text).toBe('sorry');
  });

  test('two backends that name each other make no loop', async () => {
    const more = backend('standby', await freePort(), { policy: to('app') });
    const gateway = await startFleet([await freePort()], to('standby'), { more });
    expect((await gateway.get()).json.code).toBe('backend_unreachable');
    expect(await gateway.metric('backend_failovers_total', { backend: 'standby' })).toBe(0);
  });

  test("a mirror's copy stays where it was sent", async () => {
    const app = await startApp();
    const filters = [{ type: 'Mirror', backend: 'shadow', fraction: 1 }];
    const shadow = backend('shadow', [], { policy: breaker({ minRequests: 1 }, { failover: 'app' }) });
    const gateway = await startFleet([app.port], undefined, {
      more: [shadow, httpRoute('app', [rule({ filters })])],
    });
    await gateway.repeat(2);
    expect(await gateway.metric('circuit_breaker_opens_total', { backend: 'shadow' })).toBe(1);
    expect(app.served).toBe(2);
  });
});

describe('stream routes', () => {
  const startStream = async (protocol, ...resources) =>
    withProbes(
      await startGateway((port) => [listener(port, { protocol }), streamRoute('app', 'app'), resources]),
    );

  test('TCP fails over, and its breaker counts connections', async () => {
    const standby = await startApp();
    const config = breaker({}, { failover: 'standby' });
    const gateway = await startStream(
      'TCP',
      backend('app', await freePort(), { policy: config }),
      backend('standby', standby.port),
    );
    expect(statuses(await gateway.repeat(3))).toEqual([200, 200, 200]);
    expect(await inState(gateway, 'open')()).toBe(1);
  });

  test('TCP connections count against the pool', async () => {
    const [app] = await startApps(1);
    app.holding = true;
    const gateway = await startStream(
      'TCP',
      backend('app', app.port, { policy: policy({ pool: { maxActive: 1, maxQueued: 1, maxWait: '1m' } }) }),
    );
    const replies = [gateway.get()];
    await eventually(() => app.served).toBe(1);
    replies.push(gateway.get());
    await eventually(queued(gateway)).toBe(1);
    await expect(gateway.get()).rejects.toThrow(/ECONNRESET|hang up|EPIPE/);
    app.release();
    expect(statuses(await Promise.all(replies))).toEqual([200, 200]);
  });

  test('UDP fails over', async () => {
    const [standby, client] = [createSocket('udp4'), createSocket('udp4')];
    onTestFinished(() => [standby, client].forEach((socket) => socket.close()));
    await once(standby.bind(0, '127.0.0.1'), 'listening');
    const gateway = await startStream(
      'UDP',
      backend('app', [], { policy: policy({}, { failover: 'standby' }) }),
      backend('standby', standby.address().port),
    );
    client.send('hello', gateway.port, '127.0.0.1');
    expect(String((await once(standby, 'message'))[0])).toBe('hello');
  });
});
