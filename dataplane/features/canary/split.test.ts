import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { connect, createServer } from 'node:http2';
import { expect, test } from 'vitest';
import { MAX_REPORTS_PER_INTERVAL } from '../../../common/config/canary.ts';
import { listen } from '../../testing/net.ts';
import {
  backend,
  endpoints,
  httpRoute,
  rule,
  send,
  startBackend,
  startGateway,
} from '../../testing/index.ts';
import { CanaryCounts } from './counts.ts';
import { placeOf } from './split.ts';

const CANARY = { id: 'Canary/default/app', release: 'a', backend: 'next', weight: 50, measured: true };
const route = (canary, fields = {}) =>
  httpRoute('app', [rule({ canary: { ...CANARY, ...canary }, ...fields })]);

async function start(canary, fields = {}, handler = (_request, response) => response.end('canary')) {
  const [app, next] = [
    await startBackend((_request, response) => response.end('stable')),
    await startBackend(handler),
  ];
  const gateway = await startGateway([
    backend('app', app.port),
    backend('next', next.port),
    route(canary, fields),
  ]);
  const side = async (headers = {}) => (await send(gateway.url, { headers })).text;
  return { ...gateway, next, side, reports: () => gateway.dataPlane.takeReports('default/test') };
}

test('requests are shared out, and each side is reported once', async () => {
  const { side, reports } = await start({});
  const sides = Object.groupBy(await Promise.all(Array.from({ length: 60 }, () => side())), String);
  expect(reports()).toMatchObject([
    {
      release: 'a',
      weight: 50,
      stable: { requests: sides.stable.length, errors: 0 },
      canary: { requests: sides.canary.length },
    },
  ]);
  expect(reports()).toEqual([]);
});

test('sticky callers stay put, and stay on the canary as it grows', async () => {
  const stickyBy = "request.headers['x-user']";
  const { side, apply } = await start({ stickyBy, weight: 25 });
  const users = Array.from({ length: 40 }, (_, i) => `user-${i}`);
  const onCanary = async () => {
    const sides = await Promise.all(users.map((user) => side({ 'x-user': user })));
    return users.filter((_, i) => sides[i] === 'canary');
  };
  const early = await onCanary();
  expect(await onCanary()).toEqual(early);
  await apply(route({ stickyBy, weight: 75 }));
  const late = await onCanary();
  expect(late).toEqual(expect.arrayContaining(early));
  expect([early.length > 0, late.length > early.length, late.length < users.length]).toEqual([
    true,
    true,
    true,
  ]);
});

test("callers' places are spread evenly", () => {
  const places = Array.from({ length: 10_000 }, (_, i) => placeOf('a', String(i)));
  expect(places.filter((place) => place < 5).length / places.length).toBeCloseTo(0.05, 2);
});

test('at weight 0 only `when` reaches the canary, and not while it has no endpoint', async () => {
  const { side, apply, reports } = await start({ weight: 0, when: "request.headers['x-preview'] == 'yes'" });
  expect([await side(), await side({ 'x-preview': 'no' }), await side({ 'x-preview': 'yes' })]).toEqual([
    'stable',
    'stable',
    'canary',
  ]);
  expect(reports()[0].absent).toBeUndefined();
  await apply(endpoints('next'));
  expect(await side({ 'x-preview': 'yes' })).toBe('stable');
  expect(reports()).toMatchObject([{ absent: true }]);
});

test('a session keeps its side', async () => {
  const { url, side } = await start({}, { session: { type: 'Header', name: 'x-session' } });
  const seen = new Map();
  while (seen.size < 2) await send(url).then(({ text, headers }) => seen.set(text, headers['x-session']));
  for (const [expected, token] of seen) {
    for (let i = 0; i < 10; i++) expect(await side({ 'x-session': token })).toBe(expected);
  }
});

test("errors are the backend's faults, and a client that gives up shows as latency", async () => {
  const { url, next, reports } = await start({ weight: 100 }, {}, (request, response) => {
    if (request.url === '/cut') response.write('a', () => response.destroy());
    else if (request.url !== '/hang') response.writeHead(Number(request.url.slice(1))).end();
  });
  for (const path of ['/200', '/404', '/503', '/cut']) await send(url + path).catch(() => undefined);
  expect(reports()).toMatchObject([{ canary: { requests: 4, errors: 2 } }]);

  const request = httpRequest(`${url}/hang`).end();
  await expect.poll(() => next.requests.length).toBe(5);
  await once(request.destroy(), 'error');
  await expect
    .poll(reports)
    .toMatchObject([{ canary: { requests: 1, errors: 0, latency: [[expect.any(Number), 1]] } }]);
});

test('a gRPC status counts, be it in the head or the trailers', async () => {
  const server = createServer((request, response) => {
    const [, place, status] = request.url.split('/');
    if (place === 'head') response.setHeader('grpc-status', status);
    else response.addTrailers({ 'grpc-status': status });
    response.end(place === 'head' ? undefined : 'reply');
  });
  const { url, apply, reports } = await start({ weight: 100 });
  await apply(backend('next', (await listen(server)).port, { protocol: 'http2' }));
  const client = connect(url);
  for (const path of ['/head/13', '/trailers/14', '/head/5', '/trailers/0']) {
    const headers = { ':path': path, ':method': 'POST', 'content-type': 'application/grpc', te: 'trailers' };
    await client.request(headers).end().toArray();
  }
  client.close();
  expect(reports()).toMatchObject([{ canary: { requests: 4, errors: 2 } }]);
});

test("what a caller can bring about is no error, but the route's timeout is", async () => {
  const server = createServer((request, response) => {
    const [, kind, status] = request.url.split('/');
    if (kind === 'http') response.writeHead(Number(status)).end();
    if (kind === 'grpc') response.writeHead(200, { 'grpc-status': status }).end();
  });
  const { url, apply, reports } = await start({ weight: 100 }, { requestTimeoutMs: 1000 });
  await apply(backend('next', (await listen(server)).port, { protocol: 'http2' }));
  const client = connect(url);
  const grpc = { ':method': 'POST', 'content-type': 'application/grpc', te: 'trailers' };
  const call = (path, more = {}) =>
    client
      .request({ ':path': path, ...grpc, ...more })
      .end()
      .toArray();
  for (const path of ['/http/501', '/http/505']) await send(url + path);
  for (const path of ['/grpc/4', '/grpc/12']) await call(path);
  await call('/hang', { 'grpc-timeout': '20m' });
  expect(reports()).toMatchObject([{ canary: { requests: 5, errors: 0 } }]);
  await call('/hang', { 'grpc-timeout': '1H' });
  client.close();
  expect(reports()).toMatchObject([{ canary: { requests: 1, errors: 1 } }]);
});

test('reports beyond the limit wait their turn', () => {
  const counts = new CanaryCounts();
  for (let i = 0; i <= MAX_REPORTS_PER_INTERVAL; i++)
    counts.tally({ ...CANARY, id: String(i) }, 'canary').requests++;
  expect(counts.take()).toHaveLength(MAX_REPORTS_PER_INTERVAL);
  expect(counts.take()).toMatchObject([{ id: String(MAX_REPORTS_PER_INTERVAL) }]);
});
