import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Flight } from '../../dataplane/features/cache/flights.ts';
import { route } from '../testing/manifests.ts';
import { FRESH, startSite, withParameters } from './site.testing.ts';

const texts = async (replies) => (await Promise.all(replies)).map(({ text }) => text);

function open(url) {
  const request = httpGet(url, { agent: false }).on('error', () => {});
  onTestFinished(() => void request.destroy());
  return request;
}

describe('concurrent misses', () => {
  test('share one fetch, even after the first caller leaves', async () => {
    const { origin, url, get, burst, metric } = await startSite();
    origin.hold();
    const first = open(`${url}/shop`);
    await origin.holds(1);
    const replies = await burst(20);
    first.destroy();
    await get({}, '/unrouted');
    origin.held[0].answer();
    expect(new Set(await texts(replies))).toEqual(new Set(['1']));
    expect((await replies[0]).cache).toBe('fwd=uri-miss; collapsed');
    expect([origin.requests.length, await metric('requests_total', '"collapsed"')]).toEqual([1, 20]);
  });

  test('all go at once when the reply is private, and later ones do not wait', async () => {
    // With no limit on waiting, a request that waits never reaches the backend.
    const limit = vi.spyOn(Flight.prototype, 'waitAtMost').mockImplementation(() => {});
    onTestFinished(() => limit.mockRestore());
    const { origin, burst } = await startSite({ headers: { 'cache-control': 'private' } });
    origin.hold();
    const replies = await burst(5);
    await origin.holds(1);
    origin.held[0].answer();
    await origin.holds(5);
    replies.push(...(await burst(3)));
    await origin.holds(8);
    origin.held[7].answer();
    expect((await Promise.race(replies.slice(1))).text).toBe('8');
    for (const { answer } of origin.held.slice(1, 7)) answer();
    expect(new Set(await texts(replies)).size).toBe(8);
  });

  test('get their own variants, with one fetch for each', async () => {
    const { origin, burst } = await startSite();
    const gate = Promise.withResolvers();
    origin.handler = ({ headers }, response) =>
      gate.promise.then(() => response.writeHead(200, { ...FRESH, vary: 'x-kind' }).end(headers['x-kind']));
    const replies = await burst(9, (index) => ({ 'x-kind': String(index % 3) }));
    gate.resolve();
    expect((await texts(replies)).join('')).toBe('012012012');
    expect(origin.requests).toHaveLength(3);
  });

  test("do not get the first caller's own reply", async () => {
    const { origin, burst } = await startSite({ spec: { varyBy: ['request.method'] } });
    const gate = Promise.withResolvers();
    origin.handler = ({ headers }, response) =>
      gate.promise.then(() => response.writeHead(200, FRESH).end(headers.authorization));
    const replies = await burst(9, (index) => ({ authorization: String(index % 3) }));
    gate.resolve();
    expect((await texts(replies)).join('')).toBe('012012012');
    expect(origin.requests).toHaveLength(3);
  });

  test('all get the stale entry when their one fetch fails', async () => {
    const { origin, get, burst } = await startSite({ spec: { staleIfError: '10m' } });
    await get();
    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 61_000);
    onTestFinished(() => clock.mockRestore());
    origin.hold();
    const replies = await burst(5);
    await origin.holds(1);
    origin.held[0].response.writeHead(503).end();
    expect(await texts(replies)).toEqual(Array(5).fill('1'));
    expect(origin.requests).toHaveLength(2);
  });

  test("keep the route's timeout", async () => {
    const objects = () => route('shop', 'app', { timeouts: { request: '300ms' } });
    const { origin, burst } = await startSite({ objects });
    origin.hold();
    expect((await Promise.all(await burst(3))).map(({ status }) => status)).toEqual([504, 504, 504]);
  });

  test('are not slowed by a first caller who does not read', async () => {
    const { origin, url, text } = await startSite({ spec: { maxEntrySize: '8Mi' } });
    const body = 'x'.repeat(7_000_000);
    origin.handler = (_, response) =>
      response.writeHead(200, { ...FRESH, 'content-length': body.length }).end(body);
    const [slow] = await once(open(`${url}/shop`), 'response');
    expect((await text()).length).toBe(body.length);
    expect(origin.requests).toHaveLength(1);
    expect(Buffer.concat(await slow.toArray()).length).toBe(body.length);
  });
});

describe('streams', () => {
  test.each(['text/event-stream', 'text/plain'])(
    '%s reaches each client as it comes, and ends when they leave',
    async (type) => {
      const { origin, url } = await startSite({ spec: { maxEntrySize: 100 } });
      const streams = new Set();
      origin.handler = (_, response) => {
        streams.add(response.on('close', () => streams.delete(response)));
        response.writeHead(200, { ...FRESH, 'content-type': type }).write('first');
      };
      const requests = [open(`${url}/shop`), open(`${url}/shop`)];
      const firstChunk = async (request) => String(await once((await once(request, 'response'))[0], 'data'));
      expect(await Promise.all(requests.map(firstChunk))).toEqual(['first', 'first']);
      for (const request of requests) request.destroy();
      await expect
        .poll(() => {
          for (const stream of streams) stream.write('x'.repeat(50));
          return streams.size;
        })
        .toBe(0);
    },
  );
});

describe('bounds', () => {
  test.each([true, false])(
    'a body over maxEntrySize passes whole and is not stored (length known: %s)',
    async (known) => {
      const { origin, text, metric } = await startSite();
      const body = Array.from({ length: 700_000 }, (_, index) => index).join();
      origin.handler = (_, response) =>
        response.writeHead(200, { ...FRESH, ...(known && { 'content-length': body.length }) }).end(body);
      expect([(await text()) === body, (await text()) === body]).toEqual([true, true]);
      expect([origin.requests.length, await metric('bytes')]).toEqual([2, 0]);
    },
  );

  test('the least recently used entry makes room', async () => {
    const objects = (port) => withParameters(port, { limits: { maxCacheSize: '64Ki' } });
    const { origin, get, metric } = await startSite({ objects });
    origin.handler = (_, response) => response.writeHead(200, FRESH).end('x'.repeat(10_000));
    for (let page = 0; page < 12; page++) {
      await get({}, `/shop/${page}`);
      expect((await get({}, '/shop/0')).cache).toBe('hit');
      expect(await metric('bytes')).toBeLessThanOrEqual(64 * 1024);
    }
    expect([await metric('entries'), await metric('evictions_total')]).toEqual([5, 7]);
    expect((await get({}, '/shop/1')).cache).toContain('uri-miss');
  });

  test('replies that are still arriving share a budget, and give it back', async () => {
    const objects = (port) => withParameters(port, { limits: { maxCacheSize: '64Ki' } });
    const { origin, url, get, metric } = await startSite({ objects });
    const responses = [];
    origin.handler = (_, response) => {
      responses.push(response.writeHead(200, FRESH));
      response.write('x'.repeat(12_000));
    };
    const replies = [];
    for (const page of [1, 2, 3]) {
      const [reply] = await once(open(`${url}/shop/${page}`), 'response');
      await once(reply, 'data');
      replies.push(once(reply, 'end'));
    }
    for (const response of responses) response.end();
    await Promise.all(replies);
    expect(await metric('entries')).toBe(2);
    origin.handler = (_, response) => response.writeHead(200, FRESH).end('x'.repeat(16_000));
    await get();
    expect((await get()).cache).toBe('hit');
  });

  test('of too many replies that arrive side by side, those that fit are stored', async () => {
    const objects = (port) => withParameters(port, { limits: { maxCacheSize: '64Ki' } });
    const { origin, url, metric } = await startSite({ objects });
    const responses = [];
    origin.handler = (_, response) => {
      responses.push(response.writeHead(200, { ...FRESH, 'content-length': 16_000 }));
      response.write('x'.repeat(1000));
    };
    const replies = [];
    for (let page = 0; page < 16; page++) {
      const [reply] = await once(open(`${url}/shop/${page}`), 'response');
      await once(reply, 'data');
      replies.push(once(reply, 'end'));
    }
    for (const response of responses) response.end('x'.repeat(15_000));
    await Promise.all(replies);
    expect(await metric('entries')).toBe(2);
  });

  test('a client that is behind when a body proves too large still gets every byte in order', async () => {
    const { origin, url } = await startSite({ spec: { maxEntrySize: '8Mi' } });
    const body = randomBytes(10 * 2 ** 20);
    const pastTheLimit = Promise.withResolvers();
    origin.handler = (_, response) => {
      response.writeHead(200, FRESH).write(body.subarray(0, 8 * 2 ** 20 + 1), pastTheLimit.resolve);
      response.end(body.subarray(8 * 2 ** 20 + 1));
    };
    const [slow] = await once(open(`${url}/shop`), 'response');
    await pastTheLimit.promise;
    expect(Buffer.concat(await slow.toArray()).equals(body)).toBe(true);
  });
});
