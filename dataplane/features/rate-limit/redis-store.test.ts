import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { RedisSettings } from '../../../common/config/settings.ts';
import { connectRedis } from '../../redis/shared-redis.ts';
import { startRedis, type RedisServer } from '../../redis/testing/index.ts';
import { redisCertificate, startCluster, startSentinel } from '../../redis/testing/topologies.ts';
import { Check, type Counters } from './check.ts';
import { RedisStore } from './redis-store.ts';
import { counters, silent, takeFrom } from './testing/stores.ts';

const DAY_MS = 86_400_000;

async function open(settings: RedisSettings, gateway = 'shop/edge', leaseMs?: number): Promise<RedisStore> {
  const redis = await connectRedis({ timeoutMs: 10_000, ...settings }, silent);
  onTestFinished(() => redis.close());
  await expect.poll(() => redis.available).toBe(true);
  return new RedisStore(redis, gateway, leaseMs);
}

async function ask(store: RedisStore, limit: Counters, key = 'a'): Promise<string> {
  const check = new Check(limit, key, 1);
  if ((await takeFrom(store, [check])) === undefined) return 'failed';
  return check.refuses ? 'refused' : 'admitted';
}

describe('on one Redis', () => {
  let server: RedisServer;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server.stop());

  it('decides all limits of concurrent requests in one call', async () => {
    const store = await open(server);
    const limits = [counters({ requests: 30, windowMs: DAY_MS }), counters({ algorithm: 'SlidingWindow' })];
    await ask(store, counters());
    await server.client.config('RESETSTAT');
    const requests = Array.from({ length: 100 }, (_, i) =>
      limits.map((limit, n) => new Check(limit, `${n * i}`, 1)),
    );
    await Promise.all(requests.map((checks) => takeFrom(store, checks)));
    expect(requests.filter(([check]) => !check!.refuses)).toHaveLength(30);
    expect(await server.client.info('commandstats')).toMatch(/cmdstat_evalsha:calls=1,/);
  });

  it('splits a large batch, and one in which a limit was edited', async () => {
    const store = await open(server);
    const before = counters({ requests: 600, windowMs: 30 * DAY_MS });
    const after = { ...before, quota: { ...before.quota, capacity: 700 } };
    const answers = await Promise.all(
      Array.from({ length: 9000 }, (_, i) => ask(store, i < 650 ? before : after)),
    );
    expect(answers.filter((answer) => answer === 'admitted')).toHaveLength(700);
    expect(answers).not.toContain('failed');
  });

  it('decides a waiting batch when new settings close the connection', async () => {
    const store = await open(server);
    const answer = ask(store, counters());
    store.redis.close();
    expect(await answer).toBe('admitted');
  });

  it('loads the script again after Redis has lost it', async () => {
    const store = await open(server);
    const limit = counters({ requests: 2, windowMs: DAY_MS });
    await ask(store, limit);
    await server.client.script('FLUSH');
    expect([await ask(store, limit), await ask(store, limit)]).toEqual(['admitted', 'refused']);
  });

  it('keeps a limited caller limited when Redis is full', async () => {
    const store = await open(server);
    const limit = counters({ requests: 1, windowMs: DAY_MS });
    await ask(store, limit);
    await server.client.config('SET', 'maxmemory', '1');
    onTestFinished(async () => void (await server.client.config('SET', 'maxmemory', '0')));
    expect(await Promise.all([ask(store, limit), ask(store, limit, 'new')])).toEqual(['refused', 'failed']);
  });

  it('stores no more than maxKeys counters under a flood, all of which expire', async () => {
    const store = await open(server, 'shop/flood');
    const limit = counters({ windowMs: DAY_MS, maxKeys: 300 });
    await Promise.all(Array.from({ length: 2000 }, (_, i) => ask(store, limit, `${i}`)));
    const keys = await server.client.keys('*{shop/flood}*');
    expect(keys).toHaveLength(302);
    expect(Math.min(...(await Promise.all(keys.map((key) => server.client.pttl(key)))))).toBeGreaterThan(0);
  });

  it("keeps a living pod's places past their lease, and frees a dead pod's", async () => {
    const [pod, other] = [await open(server, 'shop/edge', 1500), await open(server)];
    const limit = counters({ algorithm: 'Concurrent', requests: 1 });
    const take = async () => (await takeFrom(pod, [new Check(limit, 'a', 1)]))!;

    pod.hold(await take())();
    const leases = await take();
    expect(leases).toHaveLength(1);
    pod.hold(leases);
    const expiry = async () => Number(await server.client.zscore(leases[0]!.key, leases[0]!.member));
    const first = await expiry();
    await expect.poll(expiry).toBeGreaterThan(first + 1500);
    expect(await ask(other, limit)).toBe('refused');

    pod.redis.close();
    await expect.poll(() => ask(other, limit)).toBe('admitted');
  });
});

describe.concurrent('with TLS and passwords', () => {
  const password = 'hunter2';
  let folder: string;
  let tls: { certificate: string; key: string };
  let caCertificates: string;

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'sluice-redis-tls-'));
    tls = await redisCertificate(folder);
    caCertificates = await readFile(tls.certificate, 'utf8');
  });
  afterAll(() => rm(folder, { recursive: true }));

  async function storeOn(url: string, gateway: string): Promise<RedisStore> {
    return new RedisStore(await connectRedis({ url, caCertificates, timeoutMs: 1000 }, silent), gateway);
  }

  it('follows a Sentinel failover, and keeps the counts', async ({ expect, onTestFinished }) => {
    const { url, master, stop } = await startSentinel({ password, tls });
    const store = await storeOn(url, 'shop/edge');
    onTestFinished(async () => void (store.redis.close(), await stop()));
    const limit = counters({ requests: 1, windowMs: DAY_MS });
    await expect.poll(() => ask(store, limit)).toBe('refused');
    await master.client.set('replicated', '1');
    await master.client.wait(1, 0);

    await master.kill();
    expect(await ask(store, limit)).toBe('failed');
    await expect.poll(() => ask(store, counters())).toBe('admitted');
    expect(await ask(store, limit)).toBe('refused');
  });

  it("spreads Gateways over a Cluster, and follows a shard's failover", async ({
    expect,
    onTestFinished,
  }) => {
    const { url, masters, stop } = await startCluster({ password, tls });
    const { redis } = await storeOn(url, 'shop/edge');
    onTestFinished(async () => void (redis.close(), await stop()));
    const stores = Array.from({ length: 12 }, (_, i) => new RedisStore(redis, `shop/edge-${i}`));
    const limit = counters({ requests: 1, windowMs: DAY_MS });
    const answers = async (of: Counters) => new Set(await Promise.all(stores.map((store) => ask(store, of))));
    await expect.poll(() => answers(limit)).toEqual(new Set(['refused']));
    for (const { client } of masters) expect(await client.dbsize()).toBeGreaterThan(0);

    const checks = [counters(), counters({ algorithm: 'Concurrent' })].map(
      (of, i) => new Check(of, `${i}`, 1),
    );
    expect(await takeFrom(stores[0]!, checks)).toHaveLength(1);
    expect([await redis.claimOnce('n', DAY_MS), await redis.claimOnce('n', DAY_MS)]).toEqual([true, false]);

    // `b` hashes to the first master, and WAIT covers all that came before this connection's last write.
    await masters[0]!.client.set('b', '1');
    await masters[0]!.client.wait(1, 0);
    await masters[0]!.kill();
    expect(await answers(limit)).toContain('failed');
    await expect.poll(() => answers(counters())).toEqual(new Set(['admitted']));
    expect(await answers(limit)).toEqual(new Set(['refused']));
  });
});
