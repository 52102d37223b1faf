import { once } from 'node:events';
import { constants, type OutgoingHttpHeaders } from 'node:http2';
import { expect, test } from 'vitest';
import { call, connectHttp2, open, readAll } from '../testing/client.ts';
import { backendAt, echo, rigFor, rigForScript, startRig } from '../testing/rig.ts';
import { dial, OK } from '../testing/wire.ts';

const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0';

function frame(type: number, flags: number, stream: number, payload: string): string {
  const header = Buffer.alloc(9);
  header.writeUIntBE(payload.length, 0, 3);
  header.set([type, flags], 3);
  header.writeUInt32BE(stream, 5);
  return header.toString('latin1') + payload;
}

/** HEADERS with literal, uncompressed fields, which lets a test send what Node's client would not. */
function headersFrame(stream: number, last: boolean, fields: Record<string, string>): string {
  const all = { ':method': 'POST', ':scheme': 'http', ':authority': 'app.test', ':path': '/', ...fields };
  const literal = (text: string) => String.fromCharCode(text.length) + text;
  const block = Object.entries(all).map(([name, value]) => `\0${literal(name)}${literal(value)}`);
  return frame(1, last ? 5 : 4, stream, block.join(''));
}

test('the preface is recognised one byte at a time', async () => {
  const rig = await rigForScript((wire) => wire.send(OK));
  const client = await dial(rig.port);
  for (const byte of PREFACE)
    await new Promise((resolve) => client.socket.write(byte, () => setTimeout(resolve, 1)));
  await client.send(headersFrame(1, true, {})).received('ok');
  expect(rig.finished).toMatchObject([{ version: '2', status: 200 }]);
});

test('a whole request may come in one packet with the preface', async () => {
  const rig = await rigFor('http1', async (request, response) =>
    response.end(`got ${await readAll(request)}`),
  );
  await (
    await dial(rig.port)
  )
    .send(PREFACE + headersFrame(1, false, {}) + frame(0, 1, 1, 'all'))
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
    PREFACE + headersFrame(1, false, fields) + frame(0, 1, 1, 'GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n'),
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

test('the stream limit is announced and enforced', async () => {
  const rig = await rigFor('http1', () => {}, { limits: { http2Streams: 2 } });
  expect((await once(connectHttp2(rig.port), 'remoteSettings'))[0].maxConcurrentStreams).toBe(2);
  const client = await dial(rig.port);
  client.send(PREFACE + [1, 3, 5].map((id) => headersFrame(id, true, {})).join(''));
  await client.received(frame(3, 0, 5, '\0\0\0\x07'));
  await expect.poll(() => rig.handled).toHaveLength(2);
});

test('a client that resets streams in a flood loses its connection', async () => {
  const rig = await startRig(backendAt([]));
  const pairs = Array.from(
    { length: 5000 },
    (_, i) => headersFrame(2 * i + 1, true, {}) + frame(3, 0, 2 * i + 1, '\0\0\0\x08'),
  );
  await (await dial(rig.port)).send(PREFACE + pairs.join('')).closed();
  expect(rig.handled.length).toBeLessThan(2500);
  expect((await call('http2', rig.port)).status).toBe(503);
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
  const silent = (await dial(rig.port)).send(PREFACE.slice(0, 24));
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
  await client.send(PREFACE + headersFrame(1, true, { ':path': '/a' })).received('</a>');
  rig.served[0]!.drain();
  await client.send(headersFrame(3, true, { ':path': '/b' })).received('</b>');
  expect(client.text).toContain(frame(7, 0, 0, '\0\0\0\x03\0\0\0\0'));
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

test('repeated fields that Node takes for single are joined rather than fatal', async () => {
  const rig = await rigForScript((wire) =>
    wire.send(OK.replace('\r\n', '\r\nETag: a\r\nETag: b\r\n__proto__: c\r\n')),
  );
  expect((await call('http2', rig.port)).headers.etag).toBe('a, b');
});
