import { describe, expect, it, onTestFinished } from 'vitest';
import { startRedis } from '../../dataplane/redis/testing/index.ts';
import * as testing from '../../dataplane/testing/index.ts';
import { guardedRoute, limitPolicy, startLimited } from './gateway.testing.ts';

async function serve() {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  return redis;
}

const once = { name: 'once', requests: 1, window: '1d' };

describe.each(['kill', 'freeze'] as const)('when Redis fails (%s)', (failure) => {
  it.each([
    ['Local', [200, 429, 429], 1],
    ['Allow', [200, 200, 200], 3],
    ['Deny', [503, 503, 503], 0],
  ])('%s takes over, until Redis is back', async (onStoreFailure, statuses, reached) => {
    const redis = await serve();
    const policy = limitPolicy('shop/orders', {
      onStoreFailure,
      limits: [{ ...once, by: ['request.headers.user'] }],
    });
    const gateway = await startLimited([policy], { redis: { url: redis.url, timeoutMs: 200 } });

    await redis[failure]();
    expect(await gateway.statuses({}, {}, {})).toEqual(statuses);
    expect(gateway.reached()).toBe(reached);
    expect(await gateway.metrics()).toMatch(/sluice_rate_limit_store_failures_total{.*} 3/);

    await (failure === 'kill' ? redis.restart() : redis.thaw());
    let user = 0;
    await expect
      .poll(() => gateway.get({ user: user++ }).then(() => redis.client.dbsize()))
      .toBeGreaterThan(2);
  });
});

describe('with Redis down', () => {
  it('follows each policy, and never refuses for a shadow limit', async () => {
    const redis = await serve();
    await redis.kill();
    const gateway = await startLimited(
      [
        limitPolicy('shop/trial', { onStoreFailure: 'Deny', limits: [{ ...once, shadow: true }] }),
        limitPolicy('shop/loose', { onStoreFailure: 'Allow', limits: [once] }),
        limitPolicy('shop/local', { limits: [{ ...once, requests: 2 }] }),
      ],
      { redis: { url: redis.url } },
    );
    expect(await gateway.statuses({}, {}, {})).toEqual([200, 200, 429]);
    expect(gateway.reached()).toBe(2);
  });
});

describe('what Redis holds', () => {
  // Pods of two releases share these during an upgrade. A change here needs a new version in the prefix.
  it('has a fixed format, expires, and holds no credential', async () => {
    const redis = await serve();
    const by = ['request.headers.authorization'];
    const limits = [
      { name: 'bucket', requests: 2, window: '1h', by },
      { name: 'month', requests: 2, window: '1mo', scope: 'Route' },
      { name: 'sliding', requests: 2, window: '1h', algorithm: 'SlidingWindow' },
      { name: 'busy', concurrent: 2, by },
    ];
    const gateway = await startLimited([limitPolicy('shop/orders', { limits })], {
      redis: { url: redis.url, timeoutMs: 20_000 },
    });
    const reply = gateway.get({ authorization: 'Bearer hunter2' }, '/a/hold');
    await expect.poll(gateway.reached).toBe(1);

    const keys = (await redis.client.keys('*')).toSorted();
    expect(keys).toMatchInlineSnapshot(`
      [
        "sluice:v1:limit:{default/test}:shop/orders:bucket:sbNeBjop:census",
        "sluice:v1:limit:{default/test}:shop/orders:bucket:sbNeBjop:wT53-4qMk_tz24ybnrae9R",
        "sluice:v1:limit:{default/test}:shop/orders:busy:PHhoeoTJ:wT53-4qMk_tz24ybnrae9R",
        "sluice:v1:limit:{default/test}:shop/orders:month:z3ibQ6Zp:HTTPRoute/default/a:all",
        "sluice:v1:limit:{default/test}:shop/orders:sliding:tBWxpZ1D:all",
      ]
    `);
    for (const key of keys) expect(await redis.client.pttl(key)).toBeGreaterThan(0);
    const unpack = "return cmsgpack.unpack(redis.call('GET', KEYS[1]))";
    const valueOf = (part: RegExp) =>
      redis.client.eval(
        unpack,
        1,
        keys.find((key) => part.test(key))!,
      );
    const recent = expect.closeTo(Date.now(), -6);
    const today = new Date();
    expect(await valueOf(/bucket:.{8}:.{22}$/)).toEqual([3_600_000, recent]);
    expect(await valueOf(/month/)).toEqual([1, Date.UTC(today.getUTCFullYear(), today.getUTCMonth() + 1)]);
    expect(await valueOf(/sliding/)).toEqual([recent, 1]);
    gateway.release();
    await reply;
  });

  it('counts one policy apart on each Gateway', async () => {
    const redis = await serve();
    const settings = { redis: { url: redis.url, timeoutMs: 20_000 } };
    const policy = limitPolicy('shop/orders', { limits: [once] });
    const first = await startLimited([policy], settings);
    const [port, backend] = [await testing.freePort(), await testing.startBackend()];
    await first.dataPlane.replace('default/second', [
      testing.settings(settings),
      testing.listener(port),
      ...testing.backend('app', backend.port),
      policy,
      guardedRoute('a', [policy]),
    ]);
    expect(await first.statuses({}, {})).toEqual([200, 429]);
    expect((await testing.send(`http://127.0.0.1:${port}/a`)).status).toBe(200);
    expect([first.reached(), backend.requests.length]).toEqual([1, 1]);
  });
});
