import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { listen } from '../testing/net.ts';
import { BACKEND_READS } from '../memory/shared-reads.ts';
import { MAX_GATHERED_BYTES, OUTPUT, SocketOutput } from './socket-output.ts';
import { readAll } from './testing/client.ts';

async function pairs() {
  const { server, port } = await listen(createServer({ pauseOnConnect: true }));
  return async () => {
    const socket = connect(port, '127.0.0.1');
    const [[peer]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
    return { socket, peer, output: new SocketOutput(socket), sent: [] };
  };
}

function gather(output, bytes) {
  const offset = output.reserve(bytes.length);
  output.commit(offset + bytes.copy(OUTPUT, offset));
}

test('each socket gets its own bytes in order, however writers interleave', async () => {
  const pair = await pairs();
  const step = fc.record({
    writer: fc.nat(2),
    action: fc.constantFrom('gather', 'gather', 'gather', 'through', 'flush', 'turn'),
    size: fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: MAX_GATHERED_BYTES })),
  });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 120, size: 'max' }), async (steps) => {
    const writers = [await pair(), await pair(), await pair()];
    for (const { writer, action, size } of steps) {
      const { output, sent } = writers[writer];
      if (action === 'gather') gather(output, sent[sent.push(randomBytes(size)) - 1]);
      else if (action === 'through') output.writeThrough([sent[sent.push(randomBytes(size)) - 1]]);
      else if (action === 'flush') output.flush();
      else await new Promise(setImmediate);
    }
    await new Promise(setImmediate);
    for (const { socket, peer, sent } of writers) {
      socket.end();
      expect((await readAll(peer.resume())).equals(Buffer.concat(sent))).toBe(true);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test('what a full socket cannot take survives the reuse of the shared memory', async () => {
  const { socket, peer, output, sent } = await (await pairs())();
  for (let whileFull = 0; whileFull < 3; whileFull += Number(socket.writableLength > 0)) {
    sent.push(randomBytes(1000), randomBytes(BACKEND_READS.length));
    gather(output, sent.at(-2));
    sent.at(-1).copy(BACKEND_READS);
    output.writeThrough([BACKEND_READS]);
    gather(output, sent[sent.push(randomBytes(10)) - 1]);
    output.flush();
  }
  BACKEND_READS.fill(0);
  OUTPUT.fill(0);
  socket.end();
  expect((await readAll(peer.resume())).equals(Buffer.concat(sent))).toBe(true);
});

test('a plain socket is written to directly, and never once it has closed', async () => {
  const pair = await pairs();
  const closed = await pair();
  closed.output.writeThrough([Buffer.from('first')]);
  expect(closed.socket.bytesWritten).toBe(0);
  closed.socket.destroy();
  expect(String(await readAll(closed.peer.resume()))).toBe('first');

  // The lowest free descriptor is given out next, so one of these two has the closed socket's.
  const heir = await pair();
  gather(closed.output, Buffer.from('not for the heir'));
  closed.output.flush();
  closed.output.writeThrough([Buffer.from('nor this')]);
  const received = Promise.all([readAll(heir.peer.resume()), readAll(heir.socket)]);
  heir.socket.end();
  expect((await received).join('')).toBe('');
});
