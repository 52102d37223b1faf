import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect, createServer, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest';
import { send } from '../testing/net.ts';
import { backlog, dropQueued } from './backlog.ts';
import { readPreamble } from '../transport/preamble.ts';
import { BACKEND_READS, nextBackendRead } from './shared-reads.ts';
import { type App, listen, rigFor, type Version } from '../transport/testing/rig.ts';
import { dial, head } from '../transport/testing/wire.ts';
import { splice } from '../transport/tunnel.ts';

const MAX_BYTES = 200_000;
const CROWD = 12;
const LARGE = 'a'.repeat(50_000);
const FLOOD = Buffer.alloc(32 * 2 ** 20);
const CHUNKED = head('POST /', 'Transfer-Encoding: chunked');

beforeEach(() => void Object.assign(backlog, { maxBytes: MAX_BYTES, evictions: 0 }));
afterEach(() => void (backlog.maxBytes = Infinity));

/** Connections that send and never read. */
function crowd(port: number, ...pieces: (string | Buffer)[]): Socket[] {
  return Array.from({ length: CROWD }, () => {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    for (const piece of pieces) socket.write(piece);
    onTestFinished(() => void socket.destroy());
    return socket;
  });
}

/** No more than four of the crowd fit in the budget. */
const expectThinned = () => expect.poll(() => backlog.evictions).toBeGreaterThanOrEqual(CROWD / 2);

const app: App = (request, response) => {
  if (request.url === '/small') response.end('ok');
  if (request.url === '/flood') Readable.from(Array(4000).fill(LARGE)).pipe(response);
  if (request.url === '/read') request.resume();
};

test.each<[string, (string | Buffer)[]]>([
  ['replies that are not read', [head('GET /flood')]],
  ['unfinished heads', [`GET / HTTP/1.1\r\nx: ${LARGE}`]],
  ['large heads that wait for a reply', [head('GET /', `x: ${LARGE}`)]],
  ['unfinished trailers', [`${CHUNKED}0\r\nx: ${LARGE}`]],
  ['input behind a request that waits', [head('GET /') + LARGE]],
  ['uploads that the backend does not read', [head('POST /', `Content-Length: ${2 ** 30}`), FLOOD]],
  ['bodies kept for another try', [head('PUT /read', `Content-Length: ${LARGE.length}`), LARGE]],
])('a crowd with %s is thinned, and others are still served', async (_, pieces) => {
  const rig = await rigFor('http1', app);
  const idle = await dial(rig.port);
  crowd(rig.port, ...pieces);
  await expectThinned();
  await idle.send(head('GET /small')).received('ok');
  expect((await send(`${rig.url}/small`)).status).toBe(200);
});

test('an evicted request is logged as buffers_full, and reads are small until the crowd has gone', async () => {
  const rig = await rigFor('http1', app);
  const sockets = crowd(rig.port, head('GET /', `x: ${LARGE}`));
  await expectThinned();
  expect(rig.finished.map(({ failure }) => failure)).toContain('buffers_full');
  expect(nextBackendRead().length).toBeLessThan(BACKEND_READS.length);
  for (const socket of sockets) socket.resetAndDestroy();
  await expect.poll(() => nextBackendRead().length).toBe(BACKEND_READS.length);
});

test('a crowd within the budget is thinned too while resident memory closes in on the limit', async () => {
  Object.assign(backlog, {
    maxBytes: CROWD * 2 * LARGE.length,
    memory: { isClosingIn: () => true, tidy() {} },
  });
  onTestFinished(() => void (backlog.memory = undefined));
  crowd((await rigFor('http1', app)).port, head('GET /', `x: ${LARGE}`));
  await expectThinned();
});

test('bytes that have moved on do not count, and small reads lose none', async () => {
  backlog.maxBytes = 2 * 2 ** 20;
  const rig = await rigFor('http1', (request, response) => request.pipe(response));
  const body = 'abcdefg'.repeat(2 ** 20);
  const reply = await fetch(rig.url, { method: 'POST', body });
  expect((await reply.text()) === body).toBe(true);
  expect(backlog.evictions).toBe(0);
});

test.each<[string, Version, object, Buffer?]>([
  ['replies that are not read', 'http1', { ':path': '/flood' }],
  ['replies from an HTTP/2 backend that are not read', 'http2', { ':path': '/flood' }],
  ['large heads that wait for a reply', 'http1', { x: LARGE }],
  ['uploads that the backend does not read', 'http2', { ':method': 'POST' }, FLOOD],
])('HTTP/2 streams with %s are thinned, and their connection lives on', async (_, version, headers, body) => {
  // Above what the connections themselves may queue.
  backlog.maxBytes = 'x' in headers ? MAX_BYTES : 2 ** 20;
  const rig = await rigFor(version, app);
  const session = connectHttp2(rig.url, { maxSessionMemory: 1000 });
  onTestFinished(() => session.destroy());
  // So many that they pass the budget even if each holds only one of the small reads.
  const streams = Array.from({ length: 8 * CROWD }, () =>
    session
      .request({ ...headers }, { endStream: false })
      .on('error', () => {})
      .end(body?.subarray(0, 2 ** 20)),
  );
  await expectThinned();
  for (const stream of streams) stream.destroy();
  const [reply] = await once(session.request({ ':path': '/small' }), 'response');
  expect(reply[':status']).toBe(200);
});

test('unfinished preambles count', async () => {
  const wantMore = () => ({ need: 2 ** 20 });
  crowd(
    await listen(
      createServer((socket) =>
        readPreamble(
          socket.on('error', () => {}),
          wantMore,
          60_000,
          () => {},
        ),
      ),
    ),
    LARGE,
  );
  await expectThinned();
});

test("the pinned Node lets a destroyed socket's queue be freed at once", async () => {
  const { socket } = await dial(await listen(createServer((peer) => peer.on('error', () => {}))));
  const queued = () => socket.writableBuffer.reduce((sum, { chunk }) => sum + chunk.length, 0);
  socket.write(FLOOD);
  socket.write(LARGE);
  expect(queued()).toBe(LARGE.length);
  dropQueued(socket.destroy());
  expect(queued()).toBe(0);
  await once(socket, 'close');
});

test('tunnels count', async () => {
  const deaf = await listen(createServer((socket) => socket.on('error', () => {})));
  crowd(
    await listen(createServer((socket) => splice(socket, connect(deaf, '127.0.0.1'), 60_000, () => {}))),
    FLOOD,
  );
  await expectThinned();
});
