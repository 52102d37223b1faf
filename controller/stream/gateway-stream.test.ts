import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as fc from 'fast-check';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ConfigFollower } from '../../dataplane/runtime/config-stream/config-follower.ts';
import { resourceKey } from '../../common/config/resources.ts';
import { readNdjson } from '../../common/ndjson.ts';
import { ADDITIONS } from '../../common/config/capabilities.ts';
import { GatewayStream, MAX_VIEWS } from './gateway-stream.ts';
import { MAX_QUEUED_BYTES, Outbox, WRITE_BYTES } from './outbox.ts';
import { SNAPSHOTS_AT_ONCE, TURN_MS } from './snapshot-queue.ts';

const backend = (id, size = 0) => ({
  type: 'backend',
  id: String(id),
  protocol: 'http1',
  broken: 'x'.repeat(size),
});
const slice = (id, endpoints) => ({ type: 'endpoints', id, backend: 'app', endpoints });

function streamOf(count, size) {
  const stream = new GatewayStream();
  stream.publish({ upserts: Array.from({ length: count }, (_, id) => backend(id, size)), removals: [] });
  return stream;
}

/** A proxy that reads nothing until `follow`, and then keeps its config with the real follower. */
function connect(stream, features = ADDITIONS) {
  const socket = new PassThrough({ highWaterMark: 1024 });
  const view = stream.viewFor(features.join());
  const outbox = new Outbox(socket, { turns: stream.turns, snapshot: () => stream.snapshot(view) }, () => {});
  stream.proxies.add({
    view,
    sendDelta: (line) => outbox.send(line),
    close: (_, last) => outbox.end(last),
  });
  const resources = new Map();
  const target = {
    async apply(_, { upserts, removals }) {
      for (const key of removals) resources.delete(key);
      for (const resource of upserts) resources.set(resourceKey(resource), resource);
      return { unbound: [] };
    },
    replace: (_, upserts) => target.apply(_, { upserts, removals: [...resources.keys()] }),
    remove: async () => resources.clear(),
  };
  const follower = new ConfigFollower('default/edge', target, pino({ level: 'silent' }));
  const messages = [];
  return {
    socket,
    outbox,
    resources,
    messages,
    async follow() {
      for await (const batch of readNdjson(socket, Infinity)) {
        messages.push(...batch);
        for (const message of batch) await follower.handle(message);
      }
    },
    caughtUp: () => expect.poll(() => follower.ack.version, { interval: 1 }).toBe(stream.version),
  };
}

test('with patches or without, and whenever it joins, a proxy ends with the same config', async () => {
  const endpoint = fc.record(
    { address: fc.constantFrom(...'abcdefgh'), port: fc.constant(80), terminating: fc.constant(true) },
    { requiredKeys: ['address', 'port'], noNullPrototype: true },
  );
  const endpoints = fc
    .uniqueArray(endpoint, { selector: ({ address }) => address, size: 'max', maxLength: 8 })
    .map((list) => list.sort((a, b) => (a.address < b.address ? -1 : 1)));
  const edits = fc.array(fc.tuple(fc.constantFrom('one', 'two'), endpoints), { minLength: 12 });
  const patches = { asked: 0, unasked: 0 };
  await fc.assert(
    fc.asyncProperty(edits, async (list) => {
      const stream = new GatewayStream();
      const wanted = new Map();
      const proxies = [];
      for (const [id, next] of list) {
        proxies.push(connect(stream, proxies.length % 2 ? [] : ADDITIONS));
        void proxies.at(-1).follow();
        await nextTurn();
        const key = `endpoints:${id}`;
        const upserts = next.length > 0 ? [slice(id, next)] : [];
        stream.publish({ upserts, removals: next.length > 0 ? [] : [key] });
        wanted[next.length > 0 ? 'set' : 'delete'](key, upserts[0]);
      }
      for (const [index, proxy] of proxies.entries()) {
        await proxy.caughtUp();
        expect(proxy.resources).toEqual(wanted);
        const patched = proxy.messages.filter((message) => 'patches' in message).length;
        patches[index % 2 ? 'unasked' : 'asked'] += patched;
      }
    }),
    { seed: 20_261_220, numRuns: 8 },
  );
  expect(patches.asked).toBeGreaterThan(20);
  expect(patches.unasked).toBe(0);
});

test('snapshots of different versions share all but the page that changed', () => {
  const stream = streamOf(1_000, 0);
  const view = stream.viewFor('');
  const before = stream.snapshot(view);
  stream.publish({ upserts: [backend(500, 1)], removals: [] });
  const pages = stream.snapshot(view).slice(2, -1);
  expect(pages.length).toBeGreaterThan(5);
  expect(pages.filter((page) => !before.includes(page))).toHaveLength(1);

  stream.publish({ upserts: [], removals: Array.from({ length: 999 }, (_, id) => `backend:${id}`) });
  const last = JSON.parse(Buffer.concat(stream.snapshot(view)).toString());
  expect(last).toEqual({ type: 'snapshot', version: 4, resources: [backend(999)] });
});

test('proxies with the same features share the bytes of a delta, and the sets of features are limited', () => {
  const stream = streamOf(1, 0);
  const lines = [];
  const join = (features) =>
    stream.proxies.add({ view: stream.viewFor(features), sendDelta: (line) => lines.push(line) });
  for (let count = 0; count < 2 * MAX_VIEWS; count++) join(String(count % MAX_VIEWS));
  stream.publish({ upserts: [backend('new')], removals: [] });
  expect([lines.length, new Set(lines).size]).toEqual([2 * MAX_VIEWS, MAX_VIEWS]);
  expect(stream.viewFor('another')).toBeUndefined();
});

test('few snapshots are under way at once, and proxies that stall lose their turn', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const stream = streamOf(300, 1_000);
  const stalled = Array.from({ length: SNAPSHOTS_AT_ONCE }, () => connect(stream));
  const others = Array.from({ length: 50 }, () => connect(stream));
  for (const proxy of others) void proxy.follow();
  await nextTurn();
  others[0].outbox.beat();
  stream.publish({ upserts: [backend('new')], removals: [] });
  await nextTurn();
  expect(others.flatMap(({ messages }) => messages)).toEqual([{ type: 'heartbeat' }]);
  for (const { socket } of stalled) expect(socket.writableLength).toBeLessThan(WRITE_BYTES + 1024);

  vi.advanceTimersByTime(TURN_MS);
  while (others.some(({ resources }) => resources.size < 301)) await nextTurn();
  expect(others.at(-1).messages).toMatchObject([{ type: 'snapshot', version: 3 }]);
  void stalled[0].follow();
  await stalled[0].caughtUp();
  expect(stalled[0].messages).toMatchObject([{ type: 'snapshot', version: 2 }, { type: 'delta' }]);
});

test('a proxy that falls too far behind gets a snapshot in place of the deltas', async () => {
  const stream = streamOf(300, 1_000);
  const proxy = connect(stream);
  await nextTurn();
  for (let id = 0; id < 10; id++)
    stream.publish({ upserts: [backend(id, MAX_QUEUED_BYTES / 2.5)], removals: [] });
  void proxy.follow();
  await proxy.caughtUp();
  expect(proxy.messages.map(({ type }) => type)).toEqual(['snapshot', 'delta', 'delta', 'snapshot']);
});

test('news of a deletion reaches proxies that are in the middle of a snapshot, or waiting for one', async () => {
  const stream = streamOf(300, 1_000);
  const proxies = Array.from({ length: SNAPSHOTS_AT_ONCE + 1 }, () => connect(stream));
  await nextTurn();
  stream.revoke();
  for (const proxy of proxies) await expect(proxy.follow()).rejects.toThrow('the Gateway was deleted');
  expect(proxies.at(-1).messages).toEqual([{ type: 'deleted' }]);
});
