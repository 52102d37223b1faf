import { once } from 'node:events';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { DEFAULT_SETTINGS } from '../../../common/config/settings.ts';
import { call } from '../testing/client.ts';
import {
  block,
  blockFrame,
  frame,
  framesIn,
  literal,
  OPENING,
  REQUEST,
  requestFrame,
  resetFrame,
  settingsFrame,
  uint32,
} from '../testing/http2-frames.ts';
import { backendAt, type RigOptions, startRig } from '../testing/rig.ts';
import { dial, type Wire } from '../testing/wire.ts';
import { Http2Client } from './client.ts';
import { ERROR, FLAG, FRAME, MAX_WINDOW, PREFACE, SETTING } from './frames.ts';

const MIB = 2 ** 20;

function streams(count: number, frames: (id: number) => string): string {
  return Array.from({ length: count }, (_, i) => frames(2 * i + 1)).join('');
}

/** Requests for `/` are never answered, and their bodies never read. */
function stallingRig(options: RigOptions = {}) {
  return startRig(backendAt([]), {
    before: ({ target }) => target === '/' && new Promise(() => {}),
    ...options,
  });
}

function dataFor(client: Wire): string[] {
  return framesIn(client.text).flatMap(({ type, payload }) => (type === FRAME.data ? [payload] : []));
}

const OPEN = requestFrame(1, false);
const UNFINISHED_BLOCK = frame(FRAME.headers, 0, 1, block(REQUEST));
const MANY = 30_000;

test.each([
  ['resets', streams(5000, (id) => requestFrame(id, true) + resetFrame(id, ERROR.cancel))],
  ['resets', streams(5000, (id) => requestFrame(id, true) + frame(FRAME.windowUpdate, 0, id, uint32(0)))],
  ['resets', streams(5000, (id) => requestFrame(id, true) + frame(FRAME.data, 0, id, 'a'))],
  ['resets', streams(5000, (id) => requestFrame(id, true, { 'X-A': 'a' }))],
  ['resets', streams(5000, (id) => requestFrame(id, true))],
  ['control frames', frame(FRAME.ping, 0, 0, '12345678').repeat(MANY)],
  ['control frames', settingsFrame().repeat(MANY)],
  ['control frames', frame(FRAME.priority, 0, 1, '\0\0\0\0\0').repeat(MANY)],
  ['control frames', frame(FRAME.windowUpdate, 0, 0, uint32(1)).repeat(MANY)],
  ['control frames', frame(0x42, 0, 0).repeat(MANY)],
  ['control frames', OPEN + frame(FRAME.data, 0, 1).repeat(MANY)],
  ['control frames', OPEN + frame(FRAME.data, FLAG.padded, 1, '\0').repeat(MANY)],
  ['control frames', OPEN + resetFrame(1, ERROR.cancel).repeat(MANY)],
  ['control frames', UNFINISHED_BLOCK + frame(FRAME.continuation, 0, 1).repeat(MANY)],
  ['header block', UNFINISHED_BLOCK + frame(FRAME.continuation, 0, 1, '\x82'.repeat(16_384)).repeat(11)],
  ['settings', frame(FRAME.settings, 0, 0, `\0\x04${uint32(1)}`.repeat(33))],
])('flood %#, of %s, ends its connection and no other', async (what, frames) => {
  const rig = await stallingRig();
  const client = (await dial(rig.port)).send(OPENING + frames);
  const { type, payload } = framesIn(await client.closed()).at(-1)!;
  expect([type, payload.slice(4, 8)]).toEqual([FRAME.goAway, uint32(ERROR.enhanceYourCalm)]);
  expect(payload).toContain(what);
  expect(rig.handled.length).toBeLessThanOrEqual(128);
  expect(rig.finished).toHaveLength(rig.handled.length);
  expect((await call('http2', rig.port, { path: '/other' })).status).toBe(503);
});

test('a client may stay just under the limits', async () => {
  const rig = await stallingRig();
  const resets = streams(1000, (id) => requestFrame(id, true) + resetFrame(id, ERROR.cancel));
  const pings = frame(FRAME.ping, FLAG.ack, 0, '12345678').repeat(8990);
  const client = (await dial(rig.port)).send(OPENING + resets + pings);
  await client.send(requestFrame(2001, true, { ':path': '/other' })).received('no_endpoint');
  expect(framesIn(client.text).map(({ type }) => type)).not.toContain(FRAME.goAway);
});

test('a client that cancels too much still gets the replies that it waits for', async () => {
  const rig = await stallingRig();
  const client = (await dial(rig.port)).send(OPENING + OPEN);
  await expect.poll(() => rig.handled).toHaveLength(1);
  client.send(streams(1500, (id) => requestFrame(id + 2, true) + resetFrame(id + 2, ERROR.cancel)));
  await client.received('too many resets');
  rig.handled[0]!.respond(200, [], 'kept');
  client.send(frame(FRAME.data, FLAG.endStream, 1));
  await client.closed();
  expect(dataFor(client)).toEqual(['kept']);
});

test('resetting a stream that has its whole reply, as gRPC clients do, is no cancellation', async () => {
  const rig = await startRig(backendAt([]), { before: (exchange) => exchange.respond(204, []) });
  const client = (await dial(rig.port)).send(OPENING);
  for (let first = 0; first < 3000; first += 200) {
    client.send(streams(100, (id) => requestFrame(first + id, false)));
    await expect.poll(() => rig.finished.length, { interval: 5 }).toBe(first / 2 + 100);
    client.send(streams(100, (id) => resetFrame(first + id, ERROR.none)));
  }
  await client.send(frame(FRAME.ping, 0, 0, 'all sent')).received('all sent');
  expect(framesIn(client.text).map(({ type }) => type)).not.toContain(FRAME.goAway);
});

test.each([
  ['bytes', `\x40\x03x-a${literal('a'.repeat(4000))}`],
  ['fields', '\x40\x01a\0'],
])('a block that expands to too many %s gets 431', async (unit, entry) => {
  const rig = await stallingRig();
  const client = await dial(rig.port);
  client.send(OPENING + blockFrame(1, true, block(REQUEST) + entry + '\xbe'.repeat(12_000)));
  expect(await client.received('head_too_large')).toContain(`${unit}.`);
  expect(rig.handled).toEqual([]);
});

test('a header block that is never finished ends the connection, whatever else is open', async () => {
  const rig = await stallingRig({ timeouts: { requestHeadMs: 300 } });
  await (await dial(rig.port)).send(OPENING + OPEN + frame(FRAME.headers, 0, 3, '\x82')).closed();
  expect(rig.finished).toHaveLength(1);
});

test('a stream that overruns its window is reset', async () => {
  const rig = await stallingRig();
  const full = frame(FRAME.data, 0, 1, 'a'.repeat(16_384)).repeat(16);
  const client = (await dial(rig.port)).send(OPENING + OPEN + full + frame(FRAME.ping, 0, 0, 'all sent'));
  expect(await client.received('all sent')).not.toContain(resetFrame(1, ERROR.flowControl));
  await client.send(frame(FRAME.data, 0, 1, 'a')).received(resetFrame(1, ERROR.flowControl));
});

test('small window updates are answered together, and a window that stays shut loses its stream', async () => {
  const rig = await startRig(backendAt([]), { timeouts: { streamIdleMs: 1000 } });
  const client = await dial(rig.port);
  client.send(PREFACE + settingsFrame({ [SETTING.initialWindowSize]: 0 }) + requestFrame(1, true));
  await client.received('application/problem+json');
  client.send(frame(FRAME.windowUpdate, 0, 1, uint32(1)).repeat(10));
  await client.received(resetFrame(1, ERROR.internal));
  expect(dataFor(client)).toEqual(['{"status":']);
});

test('a client that opens its windows wide and reads nothing holds the reply back', async () => {
  const chunk = Buffer.alloc(MIB);
  let sentBytes = 0;
  const rig = await startRig(backendAt([]), {
    before(exchange) {
      exchange.sendHead(200, [], -1);
      do exchange.write(chunk);
      while ((sentBytes += MIB) < 256 * MIB && exchange.flush());
      return new Promise(() => {});
    },
  });
  const client = await dial(rig.port);
  client.socket.pause();
  const wide = settingsFrame({ [SETTING.initialWindowSize]: MAX_WINDOW });
  client.send(PREFACE + wide + frame(FRAME.windowUpdate, 0, 0, uint32(2 ** 30)) + requestFrame(1, true));
  await expect.poll(() => sentBytes).toBeGreaterThan(0);
  expect(sentBytes).toBeLessThan(32 * MIB);
});

test('a client that asks for heads and reads none is not read from until it does', async () => {
  const headers = ['x-a', 'a'.repeat(60_000)];
  const rig = await startRig(backendAt([]), { before: (exchange) => exchange.respond(204, headers) });
  const client = await dial(rig.port);
  client.socket.removeAllListeners('data').pause();
  client.send(OPENING);
  let sent = 0;
  // Each round waits for the gateway's turn, so that the stream limit is never reached.
  while (sent < 1000 && sent - rig.handled.length < 100) {
    for (let i = 0; i < 10; i++) client.send(requestFrame(2 * sent++ + 1, true));
    await (await dial(rig.port)).send('not HTTP\r\n\r\n').closed();
  }
  expect(rig.handled.length).toBeLessThan(600);
  client.socket.resume();
  await expect.poll(() => rig.handled.length).toBe(sent);
});

test('a backend that asks for answers and reads none loses its connection', async () => {
  const stuck = Object.assign(new Duplex({ read() {}, write() {} }), { setNoDelay() {} });
  onTestFinished(() => void stuck.destroy());
  stuck.write(Buffer.alloc(MIB));
  const connection = new Http2Client(stuck as unknown as Socket, DEFAULT_SETTINGS.limits);
  const ping = frame(FRAME.ping, 0, 0, '12345678');
  stuck.push(settingsFrame() + ping.repeat(999), 'latin1');
  await once(stuck, 'data');
  expect(connection.closed).toBe(false);
  stuck.push(ping, 'latin1');
  await expect.poll(() => connection.closed).toBe(true);
});
