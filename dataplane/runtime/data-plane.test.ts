import { Agent } from 'node:http';
import { createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { resourceKey } from '../../common/config/resources.ts';
import {
  backend,
  freePort,
  httpRoute,
  listen,
  listener,
  prefix,
  rule,
  send,
  settings,
  startBackend,
  startGateway,
} from '../testing/index.ts';

function keepAliveAgent() {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return agent;
}

test('a new route answers 404, then 200, on one connection that stays open', async () => {
  const app = await startBackend();
  const gateway = await startGateway();
  const agent = keepAliveAgent();
  const replies = [await send(gateway.url, { agent })];
  const applied = gateway.apply([
    httpRoute('all'),
    backend('app', app.port),
    listener(gateway.port),
    settings(),
  ]);
  while (replies.at(-1).status === 404) replies.push(await send(gateway.url, { agent }));
  await applied;
  expect([replies[0].status, replies.at(-1).status]).toEqual([404, 200]);
  expect(new Set(replies.map(({ socket }) => socket)).size).toBe(1);
});

test('a request in flight outlives its route, its backend and its listener', async () => {
  const held = Promise.withResolvers();
  const app = await startBackend((_, response) => held.resolve(response));
  const gateway = await startGateway([httpRoute('all'), backend('app', app.port)]);
  const reply = send(gateway.url);
  const response = await held.promise;
  await gateway.dataPlane.replace('default/test', [settings()]);
  await expect(send(gateway.url)).rejects.toThrow(/ECONNREFUSED/);
  response.end('done');
  expect((await reply).text).toBe('done');
});

test.each(['Broken', 'FuturePolicy'])('a %s policy closes its own rules only', async (kind) => {
  const app = await startBackend();
  const guarded = httpRoute('guarded', [rule({ matches: [prefix('/guarded')] })], { policies: ['p'] });
  const gateway = await startGateway([
    httpRoute('all'),
    guarded,
    backend('app', app.port),
    { type: 'policy', id: 'p', kind },
  ]);
  expect((await send(`${gateway.url}/guarded`)).json).toMatchObject({ status: 500, code: 'invalid_policy' });
  expect((await send(`${gateway.url}/open`)).status).toBe(200);
  expect(app.requests.map(({ url }) => url)).toEqual(['/open']);
});

test('a port that is taken is reported, harms no other, and is tried again', async () => {
  const squatter = await listen(createServer());
  const gateway = await startGateway();
  const { unbound } = await gateway.apply(listener(squatter.port, { id: 'second' }));
  expect(unbound).toEqual([{ port: squatter.port, message: expect.stringContaining('in use') }]);
  expect((await send(gateway.url)).status).toBe(404);
  await squatter.stop();
  expect(await gateway.apply([])).toEqual({ unbound: [] });
  expect((await send(`http://127.0.0.1:${squatter.port}`)).status).toBe(404);
});

test('shutdown fails readiness, goes on accepting, moves clients off, and finishes what is in flight', async () => {
  const held = Promise.withResolvers();
  const app = await startBackend((request, response) =>
    request.url === '/slow' ? held.resolve(response) : response.end(),
  );
  const { url, dataPlane } = await startGateway([httpRoute('all'), backend('app', app.port)]);
  const admin = `http://127.0.0.1:${(await dataPlane.serveAdmin('127.0.0.1', await freePort())).port}`;
  const statusOf = async (path) => (await send(admin + path)).status;
  expect(await statusOf('/readyz')).toBe(503);
  dataPlane.ready = true;
  expect(await statusOf('/readyz')).toBe(200);
  const slow = send(`${url}/slow`);
  const response = await held.promise;

  const stopped = dataPlane.shutdown({ lingerMs: 2000, drainMs: 60_000 });
  expect([await statusOf('/readyz'), await statusOf('/healthz')]).toEqual([503, 200]);
  const agent = keepAliveAgent();
  await expect.poll(async () => (await send(url, { agent })).headers.connection).toBe('close');
  await expect
    .poll(() =>
      send(url).then(
        () => 'open',
        () => 'closed',
      ),
    )
    .toBe('closed');
  response.end('done');
  expect((await slow).text).toBe('done');
  await stopped;
});

test.each([
  ['Gateway', ({ dataPlane }) => dataPlane.remove('default/test')],
  ['listener', ({ apply }) => apply([], [resourceKey(listener(0))])],
])('shutdown also waits for what a removed %s has in flight', async (_name, remove) => {
  const held = Promise.withResolvers();
  const app = await startBackend((_, response) => held.resolve(response));
  const gateway = await startGateway([httpRoute('all'), backend('app', app.port)]);
  const { url, dataPlane, logs } = gateway;
  const reply = send(url);
  const response = await held.promise;
  await remove(gateway);
  const loggedByThen = dataPlane.shutdown({ lingerMs: 0, drainMs: 60_000 }).then(() => [...logs]);
  // Time for a shutdown that does not wait to end.
  await delay(50);
  response.end('done');
  expect([(await reply).text, await loggedByThen]).toMatchObject(['done', [{ status: 200 }]]);
});

test('each request is counted and logged once, without its query, and a removed route leaves no series', async () => {
  const app = await startBackend();
  const gateway = await startGateway([
    httpRoute('all', [rule({ name: 'main', matches: [prefix('/a')] })]),
    backend('app', app.port),
  ]);
  const { headers } = await send(`${gateway.url}/a?token=hunter2`, {
    headers: { authorization: 'Bearer hunter2' },
  });
  await send(`${gateway.url}/b`);
  expect(gateway.logs).toMatchObject([
    {
      path: '/a',
      status: 200,
      rule: 'main',
      requestId: headers['x-request-id'],
      endpoint: `127.0.0.1:${app.port}`,
    },
    { path: '/b', status: 404, failure: 'route_not_found' },
  ]);
  expect(JSON.stringify(gateway.logs)).not.toContain('hunter2');

  const admin = await gateway.dataPlane.serveAdmin('127.0.0.1', 0);
  const scrape = async () => (await send(`http://127.0.0.1:${admin.port}/metrics`)).text;
  const labels = 'gateway="default/test",route="HTTPRoute/default/all"';
  expect((await scrape()).split('\n')).toEqual(
    expect.arrayContaining([
      `sluice_requests_total{${labels},status="200"} 1`,
      `sluice_request_duration_seconds_bucket{${labels},le="+Inf"} 1`,
      'sluice_requests_total{gateway="default/test",route="",status="404"} 1',
    ]),
  );
  await gateway.apply(settings({ accessLog: false }), ['httpRoute:HTTPRoute/default/all']);
  expect(await scrape()).not.toContain('HTTPRoute');
  await send(gateway.url);
  expect(gateway.logs).toHaveLength(2);
});

test.each([[['deprecation', 1]], [['deprecation']], [[null, 'a']]])(
  'a policy that adds the headers %j fails only its own request',
  async (headers) => {
    const app = await startBackend();
    const config = { maxBodyBytes: 1, deprecation: { headers } };
    const { url, logs } = await startGateway([
      { type: 'policy', id: 'spoilt', kind: 'TransformPolicy', config },
      httpRoute('all', [rule()], { policies: ['spoilt'] }),
      backend('app', app.port),
    ]);
    expect((await send(url)).json.code).toBe('internal_error');
    expect(logs).toContainEqual(expect.objectContaining({ reason: 'TypeError: a header is not text' }));
  },
);
