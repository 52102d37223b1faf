import { createHash } from 'node:crypto';
import { Agent } from 'node:http';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startRedis, type RedisServer } from '../../dataplane/redis/testing/index.ts';
import { freePort, send, startBackend } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice, type RunningSluice } from '../testing/sluice.ts';

const LIMITS = {
  token: { algorithm: 'TokenBucket', requests: 50, window: '30d' },
  fixed: { algorithm: 'FixedWindow', requests: 50, window: '31d' },
  month: { requests: 50, window: '1mo' },
  sliding: { algorithm: 'SlidingWindow', requests: 50, window: '1d' },
  leaky: { algorithm: 'LeakyBucket', requests: 1, window: '1m', burst: 6, maxDelay: '5m' },
  hold: { concurrent: 7 },
};

const consumer = (name: string, tier: string) => ({
  apiVersion: 'gateway.sluice.dev/v1alpha1',
  kind: 'Consumer',
  metadata: { name, labels: { api: 'plans' } },
  spec: { tier, apiKeys: [{ sha256: createHash('sha256').update(`${name}-key`).digest('hex') }] },
});

const PLANS = [
  consumer('small', 'free'),
  consumer('large', 'gold'),
  policy('AuthPolicy', 'plans', {
    authentication: [
      { name: 'keys', apiKey: { header: 'X-API-Key', consumerSelector: { matchLabels: { api: 'plans' } } } },
    ],
  }),
  policy('RateLimitPolicy', 'plans', {
    limits: [
      { name: 'address', requests: 40, window: '30d', by: ['source.ip'] },
      { name: 'free', requests: 2, window: '30d', by: ['identity.subject'], when: "identity.tier == 'free'" },
      { name: 'gold', requests: 5, window: '30d', by: ['identity.subject'], when: "identity.tier == 'gold'" },
    ],
  }),
];

describe('three proxy processes on one Redis', () => {
  const agent = new Agent({ keepAlive: true });
  const held = [];
  const ports: number[] = [];
  let redis: RedisServer;
  let app: Awaited<ReturnType<typeof startBackend>>;
  let proxies: RunningSluice[] = [];

  beforeAll(async () => {
    redis = await startRedis();
    app = await startBackend((request, response) =>
      request.url === '/hold' ? held.push(response) : response.end(),
    );
    for (let i = 0; i < 3; i++) ports.push(await freePort());
    const manifests = [
      backend('app', app.port),
      [...Object.keys(LIMITS), 'plans'].map((name) => route(name, 'app')),
      Object.entries(LIMITS).map(([name, limit]) =>
        policy('RateLimitPolicy', name, { limits: [{ name, ...limit }] }),
      ),
      PLANS,
    ];
    const args = ['--redis', redis.url, '--access-log', 'off'];
    proxies = await Promise.all(ports.map((port) => runSluice([gateway(port), manifests], { args })));
  });

  afterAll(async () => {
    agent.destroy();
    await Promise.all([...proxies.map((proxy) => proxy.stop()), app?.stop()]);
    await redis?.stop();
  });

  /** Sends them all at once, and tallies the statuses as they come. */
  function spread(count: number, path: string, options: object = {}) {
    const tally: Record<number, number> = {};
    const replies = Array.from({ length: count }, async (_, i) => {
      const { status } = await send(`http://127.0.0.1:${ports[i % ports.length]}${path}`, {
        agent,
        ...options,
      });
      tally[status] = (tally[status] ?? 0) + 1;
    });
    return { tally, done: Promise.allSettled(replies).then(() => tally) };
  }

  const reached = (path: string) => app.requests.filter(({ url }) => url === path).length;

  it.each(['token', 'fixed', 'month', 'sliding'])(
    'admit exactly the limit between them: %s',
    async (name) => {
      expect(await spread(240, `/${name}`).done).toEqual({ 200: 50, 429: 190 });
      expect(reached(`/${name}`)).toBe(50);
    },
  );

  it('fill one LeakyBucket', async () => {
    const leaving = new AbortController();
    const { tally, done } = spread(9, '/leaky', { signal: leaving.signal });
    await expect.poll(() => tally).toEqual({ 200: 1, 429: 3 });
    expect(await spread(90, '/leaky').done).toEqual({ 429: 90 });
    leaving.abort();
    expect(await done).toEqual({ 200: 1, 429: 3 });
    expect(reached('/leaky')).toBe(1);
  });

  it('share one cap on requests in flight', async () => {
    for (const round of [1, 2]) {
      const { tally, done } = spread(60, '/hold');
      await expect.poll(() => [tally, held.length]).toEqual([{ 429: 53 }, 7]);
      for (const response of held.splice(0)) response.end();
      expect(await done).toEqual({ 200: 7, 429: 53 });
      expect(reached('/hold')).toBe(7 * round);
      await expect.poll(() => redis.client.keys('*:hold:*')).toEqual([]);
    }
  });

  it('limit each consumer by tier, and key guessing by address', async () => {
    const as = (key: string) => ({ headers: { 'x-api-key': key } });
    const { headers } = await send(`http://127.0.0.1:${ports[0]}/plans`, as('small-key'));
    expect(headers.ratelimit).toMatch(/^"address";r=39;t=\d+, "free";r=1;t=\d+$/);
    expect(headers).toMatchObject({ 'x-ratelimit-limit': '2', 'x-ratelimit-remaining': '1' });
    expect(await spread(9, '/plans', as('small-key')).done).toEqual({ 200: 1, 429: 8 });
    expect(await spread(10, '/plans', as('large-key')).done).toEqual({ 200: 5, 429: 5 });
    expect(await spread(60, '/plans', as('guess')).done).toEqual({ 401: 20, 429: 40 });
    expect(reached('/plans')).toBe(7);
  });
});
