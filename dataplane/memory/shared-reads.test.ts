import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, test } from 'vitest';
import { CLIENT_READS, keepable, readIntoSharedMemory } from './shared-reads.ts';
import { writeUntilBlocked } from '../transport/testing/client.ts';
import { echo, listen, rigFor, rigForScript } from '../transport/testing/rig.ts';
import { dial, head, OK } from '../transport/testing/wire.ts';

/** A connection moves to the shared memory with its second request. */
async function settled(port) {
  const wire = await dial(port);
  for (const count of [1, 2]) {
    wire.send(head('GET /'));
    await expect.poll(() => wire.statuses, { interval: 5 }).toHaveLength(count);
  }
  return wire;
}

test('the pinned Node lets an accepted socket read into the shared memory', async () => {
  const server = createServer();
  const client = connect(await listen(server), '127.0.0.1').on('error', () => {});
  const [socket] = await once(server, 'connection');
  const read = Promise.withResolvers();
  const onRead = (length) => (read.resolve(CLIENT_READS.toString('latin1', 0, length)), true);
  expect(readIntoSharedMemory(socket, onRead)).toBe(true);
  client.end('hello');
  expect(await read.promise).toBe('hello');
});

test.each([
  ['a policy that waits', (_, others) => others],
  ['a policy that reads the body', (exchange, others) => exchange.bufferBody(1e6).then(() => others)],
])("a body and a pipelined request behind %s survive other clients' reads", async (_, policy) => {
  const others = Promise.withResolvers();
  const rig = await rigFor('http1', echo, {
    before: (exchange) => exchange.target === '/held' && policy(exchange, others.promise),
  });
  const [held, other] = [await settled(rig.port), await settled(rig.port)];
  const [first, second] = [randomBytes(500).toString('hex'), randomBytes(500).toString('hex')];
  held.send(
    head('PUT /held', 'Content-Length: 1000') + first + head('PUT /', 'Content-Length: 1000') + second,
  );
  await expect.poll(() => rig.handled.at(-1).target).toBe('/held');
  await other.send(`${head('PUT /', 'Content-Length: 4000')}${'x'.repeat(3999)}y`).received('xy');
  others.resolve();
  await held.received(new RegExp(`${first}[^]*${second}`));
});

test.each([
  ['keeps what it borrowed', (chunk) => chunk, '#####'],
  ['copies what it borrowed', keepable, 'hello'],
])('tests overwrite each read, which shows in a sink that %s', async (_, keep, text) => {
  const kept = [];
  const sink = { borrowsChunks: true, write: (chunk) => kept.push(keep(chunk)), flush: () => true, end() {} };
  const rig = await rigFor('http1', (_, response) => response.end('hello'), {
    before(exchange) {
      if (exchange.target === '/reply') exchange.write = sink.write;
      if (exchange.target !== '/upload') return;
      exchange.body.pipeTo(sink);
      return new Promise(() => {});
    },
  });
  (await settled(rig.port)).send(`${head('PUT /upload', 'Content-Length: 5')}hello`);
  (await dial(rig.port)).send(head('GET /reply'));
  await expect.poll(() => kept.length).toBe(2);
  expect(kept.map(String)).toEqual([text, text]);
});

test('a settled connection stops reading behind a request that waits', async () => {
  const rig = await rigFor('http1', echo, {
    before: (exchange) => exchange.target === '/held' && new Promise(() => {}),
  });
  const wire = await settled(rig.port);
  wire.send(head('PUT /held', `Content-Length: ${2 ** 27}`));
  expect(await writeUntilBlocked(wire.socket, 2 ** 27)).toBeLessThan(48 * 2 ** 20);
});

test('a settled connection can become a tunnel, with what it sent ahead', async () => {
  const rig = await rigForScript((wire) =>
    wire.send(wire.text.includes('websocket') ? 'HTTP/1.1 101 \r\nUpgrade: websocket\r\n\r\n' : OK),
  );
  const wire = await settled(rig.port);
  await wire.send(`${head('GET /', 'Connection: Upgrade', 'Upgrade: websocket')}early`).received(' 101 ');
  wire.send(' and late').socket.end();
  expect(await rig.wires.at(-1).closed()).toMatch(/\r\n\r\nearly and late$/);
});
