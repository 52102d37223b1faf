import * as fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { CALENDAR_MONTH, type Quota } from '../../../common/config/rate-limit.ts';
import { startRedis, type RedisServer } from '../../redis/testing/index.ts';
import { anyRefuses, Check, type Counters } from './check.ts';
import { MemoryStore } from './memory-store.ts';
import { RedisBatch } from './redis-batch.ts';
import { REDIS_CLOCK, TAKE_SCRIPT } from './take-script.ts';
import { counters } from './testing/stores.ts';

/** Decides requests that arrive together, in order. */
type Take = (now: number, requests: Check[][]) => Promise<void>;

const START = Date.UTC(2031, 0, 1);
const RATES = ['TokenBucket', 'LeakyBucket', 'FixedWindow', 'SlidingWindow'] as const;

let server: RedisServer;
let timedScript: string;
let batches = 0;

beforeAll(async () => {
  server = await startRedis();
  // The real script, with the test's clock in place of Redis's.
  const source = TAKE_SCRIPT.source.replace(REDIS_CLOCK, 'local now = tonumber(ARGV[2])');
  timedScript = (await server.client.script('LOAD', source)) as string;
});
afterAll(() => server.stop());

const memory = new MemoryStore();
const inMemory: Take = async (now, requests) => requests.forEach((checks) => memory.take(checks, now));

const onRedis: Take = async (now, requests) => {
  const batch = new RedisBatch('contract:', `${batches++}.`);
  for (const checks of requests) batch.add(checks, () => {});
  const { keys } = batch;
  // Keys expire on the real clock, which a slow machine must not let overtake the test's.
  const transaction = server.client
    .multi()
    .evalsha(timedScript, keys.length, ...keys, batch.argument(1e12), now);
  for (const key of keys) transaction.persist(key);
  const [error, reply] = (await transaction.exec())![0]!;
  if (error) throw error;
  batch.answer(reply as string);
};

describe.each([
  ['memory', inMemory],
  ['Redis', onRedis],
])('counting in %s', (_name, take) => {
  async function one(limit: Counters, elapsed: number, { key = 'a', cost = 1 } = {}): Promise<Check> {
    const check = new Check(limit, key, cost);
    await take(START + elapsed, [[check]]);
    return check;
  }

  async function burst(limit: Counters, elapsed: number, count = 20): Promise<Check[]> {
    const requests = Array.from({ length: count }, () => [new Check(limit, 'a', 1)]);
    await take(START + elapsed, requests);
    return requests.flat().filter((check) => !check.refuses);
  }

  it.each(RATES)(
    '%s admits its capacity for each caller, and again when it said it would',
    async (algorithm) => {
      const limit = counters({ algorithm });
      expect((await burst(limit, 1000)).map(({ remaining }) => remaining)).toEqual([2, 1, 0]);
      expect(await one(limit, 1000, { key: 'b' })).toMatchObject({ retryMs: 0, remaining: 2 });
      const { retryMs } = await one(limit, 1000);
      expect(await one(limit, 1000 + retryMs - 1)).toMatchObject({ retryMs: 1 });
      expect(await one(limit, 1000 + retryMs)).toMatchObject({ retryMs: 0 });
    },
  );

  it('refills a TokenBucket evenly, up to its burst', async () => {
    const limit = counters({ requests: 60, capacity: 5 });
    expect(await burst(limit, 0)).toHaveLength(5);
    expect(await one(limit, 400)).toMatchObject({ retryMs: 600, resetMs: 4600 });
    expect(await burst(limit, 2500)).toHaveLength(2);
    expect(await burst(limit, 3000)).toHaveLength(1);
    expect(await burst(limit, 600_000)).toHaveLength(5);
  });

  it('spaces out the requests of a LeakyBucket', async () => {
    const limit = counters({ algorithm: 'LeakyBucket', requests: 10, windowMs: 1000, capacity: 4 });
    expect((await burst(limit, 0)).map(({ delayMs }) => delayMs)).toEqual([0, 100, 200, 300]);
    expect((await burst(limit, 150)).map(({ delayMs }) => delayMs)).toEqual([250]);
  });

  it('starts a FixedWindow anew on the minute, and a SlidingWindow a minute after each request', async () => {
    const fixed = counters({ algorithm: 'FixedWindow' });
    expect(await burst(fixed, 59_999)).toHaveLength(3);
    expect(await burst(fixed, 60_000)).toHaveLength(3);

    const sliding = counters({ algorithm: 'SlidingWindow' });
    await one(sliding, 30_000);
    expect(await burst(sliding, 59_999)).toHaveLength(2);
    expect(await burst(sliding, 89_999)).toHaveLength(0);
    expect(await burst(sliding, 90_000)).toHaveLength(1);
  });

  it.each([
    ['2031-01-31T23:59:59.999Z', '2031-02-01'],
    ['2031-02-01T00:00:00Z', '2031-03-01'],
    ['2032-02-29T12:00:00Z', '2032-03-01'],
    ['2032-12-15T00:00:00Z', '2033-01-01'],
    ['2100-02-28T00:00:00Z', '2100-03-01'],
  ])('ends the calendar month of %s on %s', async (now, end) => {
    const limit = counters({ algorithm: 'FixedWindow', windowMs: CALENDAR_MONTH });
    await burst(limit, Date.parse(now) - START);
    expect((await one(limit, Date.parse(now) - START)).retryMs).toBe(Date.parse(end) - Date.parse(now));
    expect(await burst(limit, Date.parse(end) - START)).toHaveLength(3);
  });

  it.each(RATES)('%s charges the cost, and never more than fits', async (algorithm) => {
    const limit = counters({ algorithm, requests: 10 });
    expect(await one(limit, 0, { cost: 11 })).toMatchObject({ refuses: true, remaining: 10 });
    expect(await one(limit, 0, { cost: 7 })).toMatchObject({ refuses: false, remaining: 3 });
    expect(await one(limit, 0, { cost: Number.MAX_SAFE_INTEGER })).toMatchObject({ refuses: true });
    expect(await one(limit, 0, { cost: 3 })).toMatchObject({ refuses: false, remaining: 0 });
    expect(await one(limit, 0, { cost: 0 })).toMatchObject({ refuses: false, delayMs: 0 });
  });

  it.each(RATES)('%s counts single requests against a billion a month', async (algorithm) => {
    const limit = counters({ algorithm, requests: 1e9, windowMs: 30 * 86_400_000 });
    await one(limit, 0, { cost: 1e9 - 5 });
    expect(await burst(limit, 0)).toHaveLength(5);
  });

  it.each(RATES)('%s frees nobody when the clock steps back', async (algorithm) => {
    const limit = counters({ algorithm });
    await burst(limit, 120_000);
    expect(await burst(limit, 50_000)).toHaveLength(0);
    expect(await burst(limit, 120_000)).toHaveLength(0);
  });

  it('spends none of the limits of a refused request', async () => {
    const others = [...RATES, 'Concurrent' as const].map((algorithm) => counters({ algorithm }));
    const limits = [...others, counters({ requests: 1 })];
    const requests = [1, 2, 3].map(() => limits.map((limit) => new Check(limit, 'a', 1)));
    await take(START, requests);
    expect(requests.map(anyRefuses)).toEqual([false, true, true]);
    for (const limit of others) expect(await burst(limit, 0)).toHaveLength(2);
  });

  it('lets a shadow limit be exceeded while the others count on', async () => {
    const [shadow, real] = [counters({ requests: 1, shadow: true }), counters()];
    const requests = [1, 2].map(() => [new Check(shadow, 'a', 1), new Check(real, 'a', 1)]);
    await take(START, requests);
    expect(requests[1]).toMatchObject([{ retryMs: 60_000, refuses: false }, { remaining: 1 }]);
  });

  it('gives callers beyond maxKeys one counter, and keeps the counters of the others', async () => {
    const limit = counters({ requests: 1, maxKeys: 2 });
    const checks = [];
    for (const key of 'abcdeab') checks.push(await one(limit, 0, { key }));
    expect(checks.map(({ refuses }) => refuses)).toEqual([false, false, false, true, true, true, true]);
    expect(checks.filter(({ overflowed }) => overflowed).map(({ key }) => key)).toEqual(['c', 'd', 'e']);
  });
});

describe('memory and Redis', () => {
  const quota: fc.Arbitrary<Partial<Quota>> = fc
    .record({
      algorithm: fc.constantFrom(...RATES, 'Concurrent'),
      requests: fc.integer({ min: 1, max: 12 }),
      windowMs: fc.constantFrom(1000, 7000, 60_000),
      capacity: fc.integer({ min: 1, max: 12 }),
      shadow: fc.constantFrom(false, false, false, true),
    })
    .map((made) => (made.algorithm.endsWith('Bucket') ? made : { ...made, capacity: made.requests }));
  const request = fc.record({ key: fc.constantFrom('a', 'b'), cost: fc.constantFrom(1, 1, 1, 0, 2, 5) });
  const step = fc.record({
    gapMs: fc.nat(1500),
    requests: fc.array(request, { minLength: 1, maxLength: 4 }),
  });
  const history = fc.array(step, { minLength: 10, maxLength: 30 });

  it('give the same answers to any history', async () => {
    const quotas = fc.array(quota, { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(quotas, history, async (made, steps) => {
      const limits = made.map(counters);
      let now = START;
      for (const { gapMs, requests } of steps) {
        now += gapMs;
        const [local, shared] = [0, 1].map(() =>
          requests.map(({ key, cost }) =>
            limits.map((limit) => new Check(limit, key, limit.quota.algorithm === 'Concurrent' ? 1 : cost)),
          ),
        );
        await inMemory(now, local!);
        await onRedis(now, shared!);
        expect(shared).toEqual(local);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('never let a SlidingWindow admit too many in any span of one window', async () => {
    const property = fc.property(fc.array(fc.nat(300), { minLength: 100, maxLength: 200 }), (gaps) => {
      const limit = counters({ algorithm: 'SlidingWindow', requests: 5, windowMs: 1000 });
      const admitted: number[] = [];
      let now = START;
      for (const gap of gaps) {
        const check = new Check(limit, 'a', 1);
        memory.take([check], (now += gap));
        const since = (ms: number) => admitted.filter((time) => time > now - ms).length;
        expect(check.refuses ? since(1000 + 1000 / 32) >= 5 : since(1000) < 5).toBe(true);
        if (!check.refuses) admitted.push(now);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });
});
