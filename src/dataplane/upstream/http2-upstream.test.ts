import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants, createServer, type ServerHttp2Session, type ServerHttp2Stream } from 'node:http2';
import { createServer as createTcpServer } from 'node:net';
import { expect, test } from 'vitest';
import { call, open, readAll } from '../transport/testing/client.ts';
import { backendAt, echo, listen, rigFor, startApp, startRig } from '../transport/testing/rig.ts';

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
