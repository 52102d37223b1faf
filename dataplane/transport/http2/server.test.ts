import { once } from 'node:events';
import { constants, type OutgoingHttpHeaders } from 'node:http2';
import { expect, test } from 'vitest';
import { call, connectHttp2, open, readAll } from '../testing/client.ts';
import {
  block,
  blockFrame,
  frame,
  OPENING,
  REQUEST,
  requestFrame,
  resetFrame,
} from '../testing/http2-frames.ts';
import { backendAt, echo, rigFor, rigForScript, startRig } from '../testing/rig.ts';
import { dial, OK } from '../testing/wire.ts';
import { ERROR } from './frames.ts';

test('the preface is recognised one byte at a time', async () => {
  const rig = await rigForScript((wire) => wire.send(OK));
  const client = await dial(rig.port);
  for (const byte of OPENING)
    await new Promise((resolve) => client.socket.write(byte, () => setTimeout(resolve, 1)));
  await client.send(requestFrame(1, true)).received('ok');
  expect(rig.finished).toMatchObject([{ version: '2', status: 200 }]);
});

test('a whole request may come in one packet with the preface', async () => {
  const rig = await rigFor('http1', async (request, response) =>
    response.end(`got ${await readAll(request)}`),
  );
  await (
    await dial(rig.port)
  )
    .send(OPENING + requestFrame(1, false) + frame(0, 1, 1, 'all'))
    .received('got all');
  expect(rig.finished).toMatchObject([{ status: 200, bytesReceived: 3 }]);
});

test.each<[string, OutgoingHttpHeaders, number]>([
  ['a Host that differs from :authority', { ':authority': 'a.test', host: 'b.test' }, 400],
  ['a list of hosts', { ':authority': 'a.test,b.test' }, 400],
  ['a fragment', { ':path': '/a#b' }, 400],
  ['an unknown expectation', { expect: 'miracles' }, 417],
  ['CONNECT', { ':method': 'CONNECT', ':authority': 'a.test:443' }, 501],
])('%s is refused', async (_, fields, status) => {
  const rig = await startRig(backendAt([]));
  const [reply] = await once(connectHttp2(rig.port).request(fields), 'response');
  expect(reply).toMatchObject({ ':status': status, 'content-type': 'application/problem+json' });
  expect(reply).toHaveProperty('date');
  expect([rig.handled.length, rig.finished.length]).toEqual([0, 1]);
});

test.each([
  ['more data than its length', { 'content-length': '1' }],
  ['less data than its length', { 'content-length': '100' }],
  ['Transfer-Encoding', { 'transfer-encoding': 'chunked' }],
  ['a space in its path', { ':path': '/ HTTP/1.1' }],
  ['a space in its method', { ':method': 'GET /x' }],
])('a request with %s never reaches an HTTP/1 backend whole', async (_, fields) => {
  const whole: unknown[] = [];
  const rig = await rigFor('http1', async (request, response) => {
    await readAll(request);
    whole.push(request.url);
    response.end('the last reply');
  });
  const client = await dial(rig.port);
  client.send(
    OPENING + requestFrame(1, false, fields) + frame(0, 1, 1, 'GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n'),
  );
  await expect
    .poll(
      () =>
        client.ended ||
        client.text.includes(frame(3, 0, 1, '\0\0\0\x01')) ||
        client.text.includes('\x07\0\0\0\0\0'),
    )
    .toBe(true);
  await call('http2', rig.port, { path: '/valid' });
  expect(whole).toEqual(['/valid']);
  await expect.poll(() => rig.finished.length).toBe(rig.handled.length);
});

test('a malformed head resets its own stream, and nothing is handled', async () => {
  const { ':path': _, ...pathless } = REQUEST;
  const extras = [
    ...['a\r\nx: b', 'a\n', '\0', '\x7f'].map((value) => ({ 'x-a': value })),
    ...['X-A', 'x a', 'x:a', '', 'x\xe9', ':status', ':protocol'].map((name) => ({ [name]: 'a' })),
    ...['connection', 'keep-alive', 'proxy-connection', 'upgrade', 'te'].map((name) => ({ [name]: 'a' })),
    ...['+0', '0, 0', '', '0x0', '1'].map((length) => ({ 'content-length': length })),
    ...['', 'a', '*', 'http://b.test/', '/\t', '/\r\n'].map((path) => ({ ':path': path })),
    { ':method': '' },
    { ':scheme': '' },
    { ':scheme': 'http://b/' },
    { ':authority': 'a\r\nx: b' },
  ];
  const blocks = [
    ...extras.map((fields) => block({ ...REQUEST, ...fields })),
    block(pathless),
    block({ ...pathless, 'x-a': 'a', ':path': '/' }),
    block(REQUEST) + block({ ':path': '/other' }),
    block(REQUEST) + block({ 'content-length': '0' }).repeat(2),
  ];
  const rig = await rigForScript((wire) => wire.send(OK));
  const client = await dial(rig.port);
  client.send(OPENING + blocks.map((each, i) => blockFrame(2 * i + 1, true, each)).join(''));
  await client.send(requestFrame(999, true)).received('ok');
  expect(blocks.filter((_each, i) => !client.text.includes(resetFrame(2 * i + 1, ERROR.protocol)))).toEqual(
    [],
  );
  expect(rig.handled).toHaveLength(1);
});

test.each([
  ['stops short of its length', { 'content-length': '9' }, frame(0, 1, 1, 'b')],
  ['runs past its length', { 'content-length': '2' }, frame(0, 0, 1, 'bc')],
  ['has a line break in a trailer', {}, blockFrame(1, true, block({ 'x-a': 'b\r\n\r\nGET /' }))],
  ['has a pseudo-field in its trailers', {}, blockFrame(1, true, block({ ':path': '/' }))],
  ['goes on after its trailers', {}, blockFrame(1, false, block({ 'x-a': 'b' }))],
])('a body already on its way that %s is broken off', async (_, fields, rest) => {
  const rig = await rigForScript(() => {});
  const client = (await dial(rig.port)).send(OPENING + requestFrame(1, false, fields) + frame(0, 0, 1, '@'));
  await expect.poll(() => rig.wires[0]?.text ?? '').toContain('@');
  await client.send(rest).received(resetFrame(1, ERROR.protocol));
  expect(await rig.wires[0]!.closed()).toMatch(/@(\r\n)?$/);
});

test('frames that cross our reset are ignored, though they still change the table', async () => {
  const rig = await rigForScript((wire) => wire.send(OK));
  const late = frame(0, 0, 1, 'a') + blockFrame(1, true, '\x40\x03x-a\x04kept');
  const client = (await dial(rig.port)).send(OPENING + requestFrame(1, false, { 'X-A': 'a' }) + late);
  await client.send(blockFrame(3, true, `${block(REQUEST)}\xbe`)).received('ok');
  expect(rig.wires[0]!.text).toContain('x-a: kept');
});

test('the stream limit is announced and enforced', async () => {
  const rig = await rigFor('http1', () => {}, { limits: { http2Streams: 2 } });
  expect((await once(connectHttp2(rig.port), 'remoteSettings'))[0].maxConcurrentStreams).toBe(2);
  const client = await dial(rig.port);
  client.send(OPENING + [1, 3, 5].map((id) => requestFrame(id, true)).join(''));
  await client.received(frame(3, 0, 5, '\0\0\0\x07'));
  await expect.poll(() => rig.handled).toHaveLength(2);
});

test('a reset ends the exchange even while its body is unread', async () => {
  const rig = await startRig(backendAt([]), { before: () => new Promise(() => {}) });
  const stream = connectHttp2(rig.port).request({ ':method': 'POST' });
  stream.write('unread');
  await expect.poll(() => rig.handled).toHaveLength(1);
  stream.close(constants.NGHTTP2_NO_ERROR);
  await expect.poll(() => rig.finished).toMatchObject([{ failure: 'client_closed' }]);
});

test('a body that came, or ended empty, while a step waited is still forwarded', async () => {
  const rig = await rigFor('http1', echo, {
    before: () => new Promise((resolve) => setTimeout(resolve, 50)),
  });
  for (const body of ['early', ''])
    expect(await call('http2', rig.port, { body })).toMatchObject({ status: 200, text: body });
});

test('stalled uploads, answered uploads and idle connections are closed', async () => {
  const rig = await rigFor('http1', (request, response) => request.url === '/early' && response.end(), {
    timeouts: { streamIdleMs: 400, clientIdleMs: 200, requestHeadMs: 400 },
  });
  const silent = (await dial(rig.port)).send(OPENING.slice(0, 24));
  const stalled = open('http2', rig.port);
  const session = connectHttp2(rig.port);
  const answered = session.request({ ':method': 'POST', ':path': '/early' }).resume();
  await Promise.all([once(session, 'close'), silent.closed()]);
  expect(answered.rstCode).toBe(constants.NGHTTP2_NO_ERROR);
  expect((await stalled.reply).status).toBe(408);
});

test('draining sends GOAWAY, finishes open streams and then closes', async () => {
  const rig = await rigFor('http1', echo);
  const session = connectHttp2(rig.port);
  const stream = session.request({ ':method': 'POST' });
  stream.write('before ');
  await once(stream, 'response');
  rig.served[0]!.closeIfIdle();
  await once(session, 'goaway');
  const closed = once(session, 'close');
  expect(String(await readAll(stream.end('after')))).toBe('before after');
  await closed;
});

test.each([1, 8])(
  'draining refuses nothing to %i callers that each wait for their reply',
  async (callers) => {
    const rig = await rigFor('http1', (_, response) => response.end());
    for (let round = 0; round < 10; round++) {
      const session = connectHttp2(rig.port);
      const codes: number[] = [];
      const caller = async () => {
        while (!session.closed) {
          const stream = session.request().on('error', () => {});
          await new Promise((resolve) => stream.resume().on('close', resolve));
          // Once the next request has been written, and before the gateway reads it.
          if (codes.push(stream.rstCode) === 20) setImmediate(() => rig.served[round]!.drain());
        }
      };
      await Promise.all(Array.from({ length: callers }, caller));
      expect(new Set(codes)).toEqual(new Set([constants.NGHTTP2_NO_ERROR]));
    }
  },
);

test('a client that answers no PING gets its GOAWAY and its replies all the same', async () => {
  const rig = await rigFor('http1', (request, response) => response.end(`<${request.url}>`));
  const client = await dial(rig.port);
  await client.send(OPENING + requestFrame(1, true, { ':path': '/a' })).received('</a>');
  rig.served[0]!.drain();
  await client.send(requestFrame(3, true, { ':path': '/b' })).received('</b>');
  expect(await client.closed()).toContain(frame(7, 0, 0, '\0\0\0\x03\0\0\0\0'));
});

test('a request that crosses the first GOAWAY is served, and one after the last is refused', async () => {
  const rig = await rigFor('http1', (request, response) => request.url !== '/' && response.end('served'));
  const client = (await dial(rig.port)).send(OPENING + requestFrame(1, true));
  await expect.poll(() => rig.handled).toHaveLength(1);
  await client.received(frame(4, 1, 0));
  client.socket.once('data', () => client.send(requestFrame(3, true, { ':path': '/crossing' })));
  rig.served[0]!.closeIfIdle();
  await client.received(frame(7, 0, 0, '\x7f\xff\xff\xff\0\0\0\0'));
  await client.received('served');
  await client.received(frame(7, 0, 0, '\0\0\0\x03\0\0\0\0'));
  await client.send(requestFrame(5, true)).received(resetFrame(5, ERROR.refusedStream));
  expect(rig.handled).toHaveLength(2);
});

test('a client that connects during a drain has its first request served', async () => {
  const rig = await rigFor('http1', echo);
  const session = connectHttp2(rig.port);
  await once(session, 'remoteSettings');
  rig.served[0]!.drain();
  const goaway = once(session, 'goaway');
  expect(String(await readAll(session.request({ ':method': 'POST' }).end('first')))).toBe('first');
  await goaway;
});

test('repeated fields stay apart, and blanks around a value are dropped', async () => {
  const rig = await rigForScript((wire) => wire.send(OK.replace('\r\n', '\r\nETag: a\r\nETag: b\r\n')), {
    before: (exchange) => exchange.onResponse((headers) => headers.push('x-added', ' c\t')),
  });
  const [, , raw] = await once(connectHttp2(rig.port).request(), 'response');
  expect(raw.join()).toContain('etag,a,etag,b,x-added,c,');
});
