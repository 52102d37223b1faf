import { once } from 'node:events';
import { type ClientHttp2Session, connect, createServer, type ServerHttp2Stream } from 'node:http2';
import { connect as connectTcp, createServer as createTcpServer, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { readAll } from '../testing/client.ts';
import { backendAt, listen, startRig } from '../testing/rig.ts';

// Node's HTTP/2 is on both sides of the gateway, and each side's bytes arrive in odd pieces.

async function chop(from: Socket, to: Socket, sizes: number[]): Promise<void> {
  let turn = 0;
  for await (const chunk of from.setNoDelay(true) as AsyncIterable<Buffer>) {
    for (let at = 0; at < chunk.length; await nextTurn())
      to.write(chunk.subarray(at, (at += sizes[turn++ % sizes.length]!)));
  }
  to.end();
}

function choppingRelay(port: number, sizes: number[]): Promise<number> {
  return listen(
    createTcpServer((near) => {
      const far = connectTcp(port, '127.0.0.1');
      Promise.all([chop(near, far, sizes), chop(far, near, sizes)]).catch(() => [
        near.destroy(),
        far.destroy(),
      ]);
    }),
  );
}

const character = fc.integer({ min: 0x21, max: 0xff }).filter((code) => code !== 0x7f);
// Node uses the Huffman code only where it is shorter, so common letters make up for the rare.
const value = fc.oneof(
  fc.constantFrom('gzip', 'no-store', 'x'.repeat(1500), 'y'.repeat(2040), '~'.repeat(17_000)),
  fc.array(character, { maxLength: 12 }).map((codes) => `${String.fromCharCode(...codes)}${'e'.repeat(100)}`),
);
const fields = fc.dictionary(fc.constantFrom('x-a', 'x-b', 'vary', 'via', 'accept', 'grpc-encoding'), value, {
  maxKeys: 3,
  noNullPrototype: true,
});
const message = fc.record({
  headers: fields,
  trailer: fc.option(value, { nil: undefined }),
  chunks: fc.array(fc.constantFrom(1, 100, 4097, 16_384, 16_385, 70_000), { maxLength: 3 }),
});
const peer = fc.record({
  paddingStrategy: fc.constantFrom(0, 1),
  settings: fc.record({
    initialWindowSize: fc.constantFrom(3000, 16_384, 65_535, 2 ** 24),
    headerTableSize: fc.constantFrom(0, 100, 4096, 65_536),
  }),
});
type Message = typeof message extends fc.Arbitrary<infer Value> ? Value : never;

function echoEverything(stream: ServerHttp2Stream, received: Record<string, unknown>): void {
  let trailers = {};
  const headers = Object.entries(received).filter(([name]) => !name.startsWith(':'));
  stream.respond(Object.fromEntries(headers) as never, { waitForTrailers: true });
  stream.on('trailers', (seen) => (trailers = { ...seen }));
  stream.on('wantTrailers', () => stream.sendTrailers(trailers)).pipe(stream);
}

async function expectEcho(session: ClientHttp2Session, { headers, trailer, chunks }: Message, nth: number) {
  const stream = session.request({ ':method': 'POST', ...headers }, { waitForTrailers: true });
  let echoedTrailer: unknown;
  stream.on('wantTrailers', () => stream.sendTrailers(trailer === undefined ? {} : { 'x-sum': trailer }));
  stream.on('trailers', (seen) => (echoedTrailer = seen['x-sum']));
  const body = chunks.map((size, i) => Buffer.alloc(size, `${nth}/${i}/${size};`));
  for (const chunk of body) stream.write(chunk);
  const [[head], echoed] = await Promise.all([once(stream, 'response'), readAll(stream.end())]);
  expect(head).toMatchObject({ ':status': 200, ...headers });
  expect(echoed.equals(Buffer.concat(body))).toBe(true);
  expect(echoedTrailer).toBe(trailer);
}

test('messages cross intact, whatever the pieces, padding, windows and tables', async () => {
  const pieces = fc.array(fc.integer({ min: 1, max: 12 }), { maxLength: 3 });
  const messages = fc.array(message, { minLength: 1, maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(
      peer,
      peer,
      pieces,
      fc.integer({ min: 2000, max: 20_000 }),
      messages,
      async (client, backend, small, large, sent) => {
        const sizes = [...small, large];
        const server = createServer(backend).on('stream', echoEverything);
        server.on('session', (session) => session.on('error', () => {}));
        const rig = await startRig(backendAt([await choppingRelay(await listen(server), sizes)], 'http2'));
        const session = connect(`http://127.0.0.1:${await choppingRelay(rig.port, sizes)}`, client);
        try {
          await once(session, 'localSettings');
          await Promise.all(sent.map((each, nth) => expectEcho(session, each, nth)));
          expect(rig.finished.map(({ attempts }) => attempts)).toEqual(sent.map(() => 1));
        } finally {
          session.on('error', () => {}).destroy();
          rig.backend.setEndpoints([]);
        }
      },
    ),
    { seed: 9113, numRuns: 25, endOnFailure: true },
  );
});
