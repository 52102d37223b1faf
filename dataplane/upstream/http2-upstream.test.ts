import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants, createServer, type ServerHttp2Session, type ServerHttp2Stream } from 'node:http2';
import { createServer as createTcpServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { backlog, noteWaiting } from '../memory/backlog.ts';
import { FRAME, PREFACE, SETTING } from '../transport/http2/frames.ts';
import { call, open, readAll } from '../transport/testing/client.ts';
import {
  block,
  blockFrame,
  frame,
  framesIn,
  requestFrame,
  resetFrame,
  settingsFrame,
} from '../transport/testing/http2-frames.ts';
import {
  backendAt,
  echo,
  listen,
  rigFor,
  type RigOptions,
  startApp,
  startRig,
} from '../transport/testing/rig.ts';
import { dial, Wire } from '../transport/testing/wire.ts';

async function rigForStreams(serve: (stream: ServerHttp2Stream, nth: number) => unknown) {
  let count = 0;
  const server = createServer().on('stream', (stream: ServerHttp2Stream) =>
    serve(
      stream.on('error', () => {}),
      ++count,
    ),
  );
  server.on('session', (session) => session.on('error', () => {}));
  return startRig(backendAt([await listen(server)], 'http2'));
}

function echoStream(stream: ServerHttp2Stream): void {
  stream.respond({ ':status': 200 });
  stream.pipe(stream);
}

test('a refused stream is sent again with its body, whatever the method', async () => {
  const rig = await rigForStreams((stream, nth) =>
    nth < 3 ? stream.once('data', () => stream.close(constants.NGHTTP2_REFUSED_STREAM)) : echoStream(stream),
  );
  const body = randomBytes(100_000);
  expect((await call('http1', rig.port, { body })).bytes.equals(body)).toBe(true);
  expect(rig.finished[0]!.attempts).toBe(3);
});

test.each([
  ['refuses every stream', constants.NGHTTP2_REFUSED_STREAM, 8],
  ['resets a stream that it may have acted on', constants.NGHTTP2_INTERNAL_ERROR, 1],
  ['closes a stream with no reply', constants.NGHTTP2_NO_ERROR, 1],
])('a backend that %s gives 502', async (_, code, attempts) => {
  const rig = await rigForStreams((stream) => stream.close(code));
  expect((await call('http1', rig.port, { body: 'a' })).code).toBe('backend_reset');
  expect(rig.finished[0]!.attempts).toBe(attempts);
});

test('a backend that keeps sending GOAWAY loses no request and repeats none', async () => {
  let served = 0;
  const rig = await rigForStreams((stream, nth) => {
    served++;
    echoStream(stream);
    if (nth % 25 === 0) stream.session!.close();
  });
  const callers = Array.from({ length: 10 }, async (_, caller) => {
    for (let i = 0; i < 20; i++)
      expect((await call('http1', rig.port, { body: `${caller} ${i}` })).text).toBe(`${caller} ${i}`);
  });
  await Promise.all(callers);
  expect(served).toBe(200);
});

test("further connections are opened at the backend's stream limit, and closed with the endpoint", async () => {
  const full = Promise.withResolvers<void>();
  const app = await startApp(
    'http2',
    async (_, response) => {
      if (app.seen.length === 5) full.resolve();
      await full.promise;
      response.end();
    },
    { settings: { maxConcurrentStreams: 2 } },
  );
  const closed: Promise<unknown>[] = [];
  app.server.on('session', (session: ServerHttp2Session) => closed.push(once(session, 'close')));
  const rig = await startRig(backendAt([app.port], 'http2'), { timeouts: { backendIdleMs: 600_000 } });
  const replies = await Promise.all([1, 2, 3, 4, 5].map(() => call('http1', rig.port)));
  expect([replies.map(({ status }) => status), app.connections]).toEqual([[200, 200, 200, 200, 200], 3]);
  rig.backend.setEndpoints([]);
  await Promise.all(closed);
});

test('a request in flight outlives its endpoint', async () => {
  const rig = await rigFor('http2', echo);
  const { upload, reply } = open('http1', rig.port);
  upload.write('a');
  const { body } = await reply;
  rig.backend.setEndpoints([]);
  upload.end('b');
  expect(String(await readAll(body))).toBe('ab');
});

test('a slow client gets the whole reply of a backend that closes right after it', async () => {
  const body = randomBytes(2 ** 20);
  const rig = await rigForStreams((stream) => {
    stream.respond({ ':status': 200 });
    stream.end(body).session!.close();
  });
  const { upload, reply } = open('http2', rig.port, { method: 'GET' });
  upload.end();
  const chunks: Buffer[] = [];
  for await (const chunk of (await reply).body) {
    chunks.push(chunk);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  expect(Buffer.concat(chunks).equals(body)).toBe(true);
});

test('a backend that speaks only HTTP/1, or nothing, is unreachable', async () => {
  for (const port of [(await startApp('http1', echo)).port, await listen(createTcpServer())]) {
    const rig = await startRig(backendAt([port]), { http2: true, timeouts: { connectMs: 200 } });
    expect(await call('http1', rig.port)).toMatchObject({ status: 502, code: 'backend_unreachable' });
  }
});

/** A backend that answers each request with the frames that `answer` gives, and nothing else. */
async function rigForFrames(answer: (id: number) => string, options?: RigOptions, settings = {}) {
  const wires: Wire[] = [];
  const server = createTcpServer((socket) => {
    const wire = new Wire(socket).send(settingsFrame(settings));
    wires.push(wire);
    let answered = 0;
    socket.on('data', () => {
      const heads = framesIn(wire.text).filter(({ type }) => type === FRAME.headers);
      while (answered < heads.length) wire.send(answer(heads[answered++]!.id));
    });
  });
  return { ...(await startRig(backendAt([await listen(server)], 'http2'), options)), wires };
}

function replyFrame(id: number, last: boolean, fields: Record<string, string> = {}): string {
  return blockFrame(id, last, block({ ':status': '200', ...fields }));
}

test('a malformed reply gives 502, and leaves the connection to the other requests', async () => {
  const faults: Record<string, string>[] = [
    ...['', '20', '0200', '099', '101', '103'].map((status) => ({ ':status': status })),
    { 'x-a': 'b\r\nset-cookie: c' },
    { 'X-A': 'b' },
    { ':path': '/' },
    { 'transfer-encoding': 'chunked' },
    { 'content-length': '1' },
    { 'content-length': 'none' },
  ];
  const rig = await rigForFrames((id) => replyFrame(id, true, faults[id >> 1]));
  for (const fault of faults)
    expect((await call('http1', rig.port)).code, JSON.stringify(fault)).toBe('bad_backend_reply');
  expect((await call('http1', rig.port)).status).toBe(200);
  expect(rig.wires).toHaveLength(1);
});

test.each([
  ['shorter', '3', 'ab'],
  ['longer', '1', 'ab'],
])('a reply that is %s than its length never looks whole', async (_, length, body) => {
  const rig = await rigForFrames(
    (id) => replyFrame(id, false, { 'content-length': length }) + frame(FRAME.data, 1, id, body),
  );
  await expect(call('http1', rig.port)).rejects.toThrow(/aborted|hang up/);
  expect(rig.finished).toMatchObject([{ failure: 'bad_backend_reply' }]);
});

test('a whole reply stands though a reset follows it at once', async () => {
  const rig = await rigForFrames(
    (id) => replyFrame(id, false) + frame(FRAME.data, 1, id, 'early') + resetFrame(id, 0),
  );
  expect(String(await readAll((await open('http1', rig.port).reply).body))).toBe('early');
});

const SMALL_HEADS = { [SETTING.maxHeaderListSize]: 2000 };

test.each([
  ['one long field', { 'x-large': 'a'.repeat(2000) }],
  ['many short fields', Object.fromEntries(Array.from({ length: 60 }, (_, i) => [`x-large${i}`, 'a']))],
])("a head over the backend's limit, by %s, gets a connection of its own", async (_, headers) => {
  const rig = await rigForFrames((id) => replyFrame(id, true), {}, SMALL_HEADS);
  for (const each of [{}, headers, {}])
    expect((await call('http1', rig.port, { headers: each })).status).toBe(200);
  expect(rig.wires[0]!.text).not.toContain('x-large');
  expect(await rig.wires[1]!.closed()).toContain('x-large');
  expect(rig.wires).toHaveLength(2);
});

test('trailers too large for the backend get 431, and never reach it', async () => {
  const rig = await rigForFrames(() => '', {}, SMALL_HEADS);
  const { upload, reply } = open('http2', rig.port, { trailers: { 'x-large': 'a'.repeat(2000) } });
  upload.end('a');
  await expect.poll(() => rig.finished).toHaveLength(1);
  expect((await reply).status).toBe(431);
  expect(await rig.wires[0]!.received(resetFrame(1, constants.NGHTTP2_CANCEL))).not.toContain('x-large');
});

test('an upload goes on to its end when the backend has replied and stopped it', async () => {
  const rig = await rigForFrames(() => '');
  const client = await dial(rig.port);
  client.send(PREFACE + settingsFrame({ [SETTING.initialWindowSize]: 0 }) + requestFrame(1, false));
  const piece = frame(FRAME.data, 0, 1, 'a'.repeat(16_384));
  await expect.poll(() => rig.wires[0]?.text ?? '').toContain('app.test');
  // More than the backend's window, so the upload pauses. The reply pauses at the client's.
  client.send(piece.repeat(4) + frame(FRAME.ping, 0, 0, 'window 1'));
  await client.received('window 1');
  rig.wires[0]!.send(replyFrame(1, false) + frame(FRAME.data, 0, 1, 'too '));
  await client.send(piece.repeat(4)).received('x-request-id');
  rig.wires[0]!.send(frame(FRAME.data, 1, 1, 'large') + resetFrame(1, 0));
  await expect.poll(() => rig.handled[0]!.bytesReceived).toBe(8 * 16_384);
});

test('a full backlog does not end a shared connection over the frame that it is reading', async () => {
  const data = frame(FRAME.data, 1, 3, 'a'.repeat(16_384));
  const ping = frame(FRAME.ping, 0, 0, 'mid-read');
  const rig = await rigForFrames((id) => (id === 1 ? '' : replyFrame(3, false) + ping + data.slice(0, 100)));
  const calls = [1, 2].map(() => call('http1', rig.port, { body: 'a' }));
  await expect.poll(() => rig.wires[0]?.text ?? '').toContain('mid-read');
  const { maxBytes, evictions } = backlog;
  onTestFinished(() => void (backlog.maxBytes = maxBytes));
  noteWaiting((backlog.maxBytes = 10_000));
  await new Promise(setImmediate);
  expect(backlog.evictions).toBe(evictions);
  rig.wires[0]!.send(data.slice(100) + replyFrame(1, true));
  expect((await Promise.all(calls)).map(({ status }) => status)).toEqual([200, 200]);
});

test('an idle connection that answers no PING is closed', async () => {
  const timeouts = { backendIdleMs: 3000, connectMs: 500 };
  const rig = await rigForFrames((id) => replyFrame(id, true), { timeouts });
  await call('http1', rig.port);
  // The idle timeout would close it without a GOAWAY.
  const types = framesIn(await rig.wires[0]!.closed()).map(({ type }) => type);
  expect(types.slice(-2)).toEqual([FRAME.ping, FRAME.goAway]);
});

test('a silent connection gets no new request, and keeps the one that it has', async () => {
  const timeouts = { backendIdleMs: 300, connectMs: 500 };
  let requests = 0;
  const rig = await rigForFrames((id) => (++requests === 1 ? '' : replyFrame(id, true)), { timeouts });
  const waiting = call('http1', rig.port);
  await expect.poll(() => rig.wires[0]?.text ?? '').toContain('liveness');
  // Later streams on the first connection are answered, which would show it to be alive.
  const [first] = rig.wires;
  first!.socket.removeAllListeners('data').resume();
  await expect.poll(() => (open('http1', rig.port), rig.wires.length), { interval: 250 }).toBeGreaterThan(1);
  first!.send(replyFrame(1, true));
  expect((await waiting).status).toBe(200);
});
