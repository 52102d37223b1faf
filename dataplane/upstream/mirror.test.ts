import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import type { Exchange } from '../http/exchange.ts';
import { freePort } from '../testing/net.ts';
import { call, open, readAll } from '../transport/testing/client.ts';
import { backendAt, echo, PLAIN, rigFor, startApp } from '../transport/testing/rig.ts';
import { mirror } from './mirror.ts';

test('a request that cannot be copied takes no place from later copies', async () => {
  const shadow = await startApp('http1', echo);
  const backend = backendAt([shadow.port], 'http1');
  const before = (exchange) => {
    exchange.headers.push('x-spoilt', 1);
    for (let i = 0; i < 256; i++) expect(() => mirror(exchange, backend, PLAIN)).toThrow('not text');
    exchange.headers.splice(-2);
    mirror(exchange, backend, PLAIN);
  };
  const rig = await rigFor('http1', echo, { before });
  expect((await call('http1', rig.port, { path: '/' })).status).toBe(200);
  await expect.poll(() => shadow.seen).toHaveLength(1);
});

test.each([
  ['http1', 'streamed'],
  ['http2', 'streamed'],
  ['http1', 'buffered'],
] as const)('each %s mirror gets the head as it was and the whole %s body', async (to, mode) => {
  const bodies: Buffer[] = [];
  const shadow = await startApp(to, async (request, response) => {
    bodies.push(await readAll(request));
    response.writeHead(500).end('ignored');
  });
  const backend = backendAt([shadow.port], to);
  const copy = (exchange: Exchange) => {
    mirror(exchange, backend, PLAIN);
    mirror(exchange, backend, PLAIN);
    exchange.headers.push('x-later', '1');
    exchange.path = '/later';
  };
  const rig = await rigFor('http1', echo, {
    before: (exchange) =>
      mode === 'buffered' ? exchange.bufferBody(2 ** 22).then(() => copy(exchange)) : copy(exchange),
  });
  const body = randomBytes(mode === 'buffered' ? 2 ** 21 : 500_000);
  const reply = await call('http1', rig.port, { path: '/first', body });
  expect([reply.status, reply.bytes.equals(body)]).toEqual([200, true]);
  await expect.poll(() => bodies.map((copied) => copied.equals(body))).toEqual([true, true]);
  expect(shadow.seen.map(({ url, headers }) => [url, headers['x-later']])).toEqual([
    ['/first', undefined],
    ['/first', undefined],
  ]);
  expect(rig.finished).toHaveLength(1);
  await expect.poll(() => backend.pick()!.active).toBe(0);
});

test('mirrors that are down, empty or stuck neither fail nor hold up the request', async () => {
  const stuck = backendAt([(await startApp('http1', () => {})).port]);
  const backends = [backendAt([await freePort()]), backendAt([]), stuck];
  const rig = await rigFor(
    'http1',
    async (request, response) => response.end(String((await readAll(request)).length)),
    {
      before: (exchange) => backends.forEach((backend) => mirror(exchange, backend, PLAIN)),
    },
  );
  expect((await call('http1', rig.port, { body: Buffer.alloc(40_000_000) })).text).toBe('40000000');
  expect(stuck.pick()!.active).toBe(0);
});

test('a copy is dropped when the client leaves in the middle of its body', async () => {
  const shadow = await startApp('http1', (request) => request.resume());
  const backend = backendAt([shadow.port]);
  const rig = await rigFor('http1', echo, { before: (exchange) => mirror(exchange, backend, PLAIN) });
  const { upload, cancel } = open('http1', rig.port);
  upload.write('a');
  await expect.poll(() => shadow.seen).toHaveLength(1);
  cancel();
  await expect.poll(() => shadow.seen[0]!.destroyed).toBe(true);
  expect(shadow.seen[0]!.complete).toBe(false);
});

test('a mirror that never answers holds a bounded number of copies', async () => {
  const silent = backendAt([(await startApp('http2', () => {})).port], 'http2');
  const rig = await rigFor('http1', echo, {
    before: (exchange) => Array.from({ length: 300 }, () => mirror(exchange, silent, PLAIN)),
  });
  await call('http1', rig.port);
  expect(silent.pick()!.active).toBe(256);
});
