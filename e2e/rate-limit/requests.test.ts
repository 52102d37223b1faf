import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { startRedis, type RedisServer } from '../../dataplane/redis/testing/index.ts';
import { guardedRoute, limitPolicy, startLimited } from './gateway.testing.ts';

let redis: RedisServer;
beforeAll(async () => {
  redis = await startRedis();
});
beforeEach(() => redis.client.flushall());
afterAll(() => redis.stop());

const daily = (name: string, requests: number, rest: object = {}) => ({
  name,
  requests,
  window: '1d',
  ...rest,
});
const policyOf = (...limits: object[]) => limitPolicy('shop/orders', { limits });

describe.each(['memory', 'Redis'])('a RateLimitPolicy in %s', (store) => {
  const start = (...policies: { id: string }[]) =>
    startLimited(policies, store === 'Redis' ? { redis: { url: redis.url, timeoutMs: 20_000 } } : {});

  it('reports every limit, and answers 429 with the longest wait', async () => {
    const gateway = await start(
      policyOf({ name: 'hourly', requests: 1, window: '1h' }, daily('daily', 1), daily('wide', 10)),
    );
    expect((await gateway.get()).headers).toMatchObject({
      'ratelimit-policy': '"hourly";q=1;w=3600, "daily";q=1;w=86400, "wide";q=10;w=86400',
      ratelimit: '"hourly";r=0;t=3600, "daily";r=0;t=86400, "wide";r=9;t=8640',
      'x-ratelimit-limit': '1',
      'x-ratelimit-remaining': '0',
      'x-ratelimit-reset': '86400',
    });

    const { status, headers, json } = await gateway.get();
    expect(status).toBe(429);
    expect(json).toMatchObject({ code: 'rate_limited', detail: expect.stringContaining('"daily"') });
    expect(Number(headers['retry-after'])).toBeGreaterThan(86_000);
    expect(headers['x-ratelimit-reset']).toBe(headers['retry-after']);
    expect(headers.ratelimit).toContain('"wide";r=9;');
    expect(gateway.reached()).toBe(1);
    expect(await gateway.metrics()).toMatch(
      /policy="RateLimitPolicy\/shop\/orders",limit="daily",result="refused"} 1/,
    );
  });

  it('never tells a caller to wait less than a second', async () => {
    const gateway = await start(policyOf({ name: 'a', requests: 5, window: '1s', burst: 1 }));
    const replies = await Promise.all(Array.from({ length: 30 }, () => gateway.get()));
    const waits = replies.filter(({ status }) => status === 429).map(({ headers }) => headers['retry-after']);
    expect(new Set(waits)).toEqual(new Set(['1']));
    expect(gateway.reached()).toBe(30 - waits.length);
  });

  it('counts by value, and gives requests that lack it one counter', async () => {
    const gateway = await start(policyOf(daily('a', 1, { by: ["request.headers['user']"] })));
    const [long, longer] = [{ user: 'x'.repeat(5000) }, { user: 'x'.repeat(5001) }];
    expect(await gateway.statuses({ user: 'ada' }, long, longer, {})).toEqual([200, 200, 200, 200]);
    expect(await gateway.statuses({ user: 'ada' }, long, longer, {})).toEqual([429, 429, 429, 429]);
    expect(gateway.reached()).toBe(4);
  });

  it('keeps the values of several keys apart', async () => {
    const gateway = await start(policyOf(daily('a', 1, { by: ['request.headers.a', 'request.headers.b'] })));
    const [first, second] = [
      { a: '1","2', b: '3' },
      { a: '1', b: '2","3' },
    ];
    expect(await gateway.statuses(first, second, first)).toEqual([200, 200, 429]);
    expect(gateway.reached()).toBe(2);
  });

  it.each(['source.ip', 'request.host + source.ip'])('groups IPv6 by /64 in %s', async (by) => {
    const gateway = await start(policyOf(daily('a', 1, { by: [by] })));
    const from = [
      '2001:db8::1',
      '2001:db8::ffff:0:0:2',
      '2001:db8:0:1::1',
      '192.0.2.1',
      '::ffff:192.0.2.1',
      '192.0.2.2',
    ];
    const statuses = await gateway.statuses(...from.map((address) => ({ 'x-forwarded-for': address })));
    expect(statuses).toEqual([200, 429, 200, 200, 429, 200]);
    expect(gateway.reached()).toBe(4);
  });

  it('applies a limit unless a condition is clearly false', async () => {
    const limits = [daily('free', 1, { when: "request.headers['plan'] == 'free'" })];
    const gateway = await start(
      limitPolicy('shop/orders', { when: "!('internal' in request.headers)", limits }),
    );
    const statuses = await gateway.statuses(
      { plan: 'free' },
      { plan: 'gold' },
      { plan: 'free', internal: '1' },
      {},
    );
    expect(statuses).toEqual([200, 200, 200, 429]);
    expect(gateway.reached()).toBe(3);
  });

  it('charges the cost, and 1 for a cost that makes no sense', async () => {
    const gateway = await start(policyOf(daily('a', 10, { cost: "int(request.headers['cost'])" })));
    const remaining = [];
    for (const cost of ['4', '-5', 'many', '0', '5', '9000000000000000000', '4']) {
      const { status, headers } = await gateway.get({ cost });
      remaining.push(`${status} ${headers['x-ratelimit-remaining']}`);
    }
    expect(remaining).toEqual(['200 6', '200 5', '200 4', '200 4', '429 4', '429 4', '200 0']);
    expect(gateway.reached()).toBe(5);
  });

  it('shows a shadow limit only in metrics', async () => {
    const gateway = await start(policyOf(daily('trial', 1, { shadow: true })));
    await gateway.get();
    const { status, headers } = await gateway.get();
    expect(status).toBe(200);
    expect(Object.keys(headers).filter((name) => name.includes('ratelimit'))).toEqual([]);
    expect(await gateway.metrics()).toMatch(/limit="trial",result="shadow_refused"} 1/);
  });

  it.each([
    ['Policy', 429, 1],
    ['Route', 200, 2],
  ])('with scope %s answers %i on a second route', async (scope, status, reached) => {
    const gateway = await start(policyOf(daily('a', 1, { scope })));
    expect(await gateway.statuses({}, {})).toEqual([200, 429]);
    expect((await gateway.get({}, '/b')).status).toBe(status);
    expect(gateway.reached()).toBe(reached);
  });

  it('adds policies up, each once, and keeps those of two namespaces apart', async () => {
    const [shop, bank] = [policyOf(daily('a', 2)), limitPolicy('bank/orders', { limits: [daily('a', 3)] })];
    const gateway = await start(shop, bank);
    await gateway.apply([guardedRoute('a', [shop, bank, shop]), guardedRoute('b', [bank])]);
    expect((await gateway.get()).headers.ratelimit).toMatch(
      /^"shop\/orders\/a";r=1;t=\d+, "bank\/orders\/a";r=2;t=\d+$/,
    );
    expect(await gateway.statuses({}, {})).toEqual([200, 429]);
    expect((await gateway.get({}, '/b')).headers.ratelimit).toMatch(/^"a";r=0;/);
    expect(gateway.reached()).toBe(3);
  });

  it('keeps counting exactly while limits are reordered, added and edited under traffic', async () => {
    const kept = { name: 'kept', requests: 40, window: '30d' };
    const gateway = await start(policyOf(kept, daily('other', 1000)));
    const traffic = Promise.all(
      [1, 2, 3, 4].map(() => gateway.statuses(...Array.from({ length: 20 }, () => ({})))),
    );
    for (let edit = 1; edit <= 10; edit++) {
      const limits = [kept, daily('other', 1000 + edit), daily(`new-${edit}`, 1000)];
      await gateway.apply(policyOf(...(edit % 2 ? limits.toReversed() : limits)));
      await gateway.get();
    }
    expect(new Set((await traffic).flat())).toEqual(new Set([200, 429]));
    expect(gateway.reached()).toBe(40);

    await gateway.apply(policyOf({ ...kept, requests: 41 }));
    expect(await gateway.statuses({}, {})).toEqual([200, 429]);
    expect(gateway.reached()).toBe(41);
    expect(await gateway.metrics()).not.toContain('limit="other"');
  });

  it('holds requests in a LeakyBucket, and refuses those that do not fit', async () => {
    const gateway = await start(
      policyOf({ name: 'a', algorithm: 'LeakyBucket', requests: 1, window: '1m', maxDelay: '2m', burst: 3 }),
    );
    await gateway.get();
    const leaving = new AbortController();
    const waiting = [1, 2].map(() => gateway.get({}, '/a', { signal: leaving.signal }).catch(() => 'left'));
    await expect.poll(gateway.metrics).toMatch(/sluice_rate_limit_delayed_total{.*} 2/);
    expect((await gateway.get()).status).toBe(429);
    leaving.abort();
    expect(await Promise.all(waiting)).toEqual(['left', 'left']);
    expect(gateway.reached()).toBe(1);
  });

  it('lets a LeakyBucket out no faster than its rate', async () => {
    const gateway = await start(
      policyOf({ name: 'a', algorithm: 'LeakyBucket', requests: 10, window: '1s' }),
    );
    const started = performance.now();
    await Promise.all([1, 2, 3, 4].map(() => gateway.get()));
    expect(performance.now() - started).toBeGreaterThan(290);
    expect(gateway.reached()).toBe(4);
  });

  it('caps requests in flight, and frees a place however the request ends', async () => {
    const gateway = await start(policyOf({ name: 'busy', concurrent: 2 }));
    const leaving = new AbortController();
    void gateway.get({}, '/a/hold', { signal: leaving.signal }).catch(() => {});
    const staying = gateway.get({}, '/a/hold');
    await expect.poll(gateway.reached).toBe(2);
    expect(await gateway.get()).toMatchObject({
      status: 429,
      json: { code: 'concurrency_limited' },
      headers: {
        'retry-after': '1',
        'ratelimit-policy': '"busy";q=2;qu="concurrent-requests"',
        ratelimit: '"busy";r=0',
      },
    });
    expect(gateway.reached()).toBe(2);

    leaving.abort();
    await expect.poll(() => gateway.statuses({})).toEqual([200]);
    gateway.release();
    await staying;
    expect((await gateway.get()).headers.ratelimit).toBe('"busy";r=1');
  });
});
