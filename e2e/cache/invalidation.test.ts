import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { purgeCache } from '../../dataplane/features/cache/purge.ts';
import { startRedis } from '../../dataplane/redis/testing/index.ts';
import { freePort, send } from '../../dataplane/testing/index.ts';
import { parsePurge } from '../../common/config/cache.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice } from '../testing/sluice.ts';
import { FRESH, startOrigin, startSite } from './site.testing.ts';

const POST = { method: 'POST' };

describe('on one proxy', () => {
  test('a write that succeeds removes every variant of its URL, and what its reply names', async () => {
    const { origin, get, metric } = await startSite({ headers: { ...FRESH, vary: 'x-a' } });
    const requests = [
      [{}],
      [{ 'x-a': '1' }],
      [{ cookie: 'a=b' }],
      [{}, '/shop/new'],
      [{}, '/shop/far'],
      [{}, '/shop?page=2'],
    ];
    const hits = () => Promise.all(requests.map(async (request) => (await get(...request)).cache === 'hit'));
    await hits();
    origin.status = 403;
    await get({}, '/shop', POST);
    expect(await hits()).not.toContain(false);
    origin.status = 200;
    origin.headers = { location: 'shop/new', 'content-location': 'http://other.example/shop/far' };
    expect((await get({}, '/x/../shop', POST)).cache).toBe('fwd=method');
    expect(await hits()).toEqual([false, false, false, false, true, true]);
    expect(await metric('invalidations_total', '"request"')).toBe(4);
  });

  test('a write whose answer is lost may have happened, so it counts', async () => {
    const { origin, get, text } = await startSite();
    await text();
    origin.hold();
    const leaving = new AbortController();
    const write = get({}, '/shop', { ...POST, signal: leaving.signal }).catch(() => 'left');
    await origin.holds(1);
    origin.handler = undefined;
    expect(await text()).toBe('1');
    leaving.abort();
    expect(await write).toBe('left');
    await expect.poll(text).toBe('3');
  });

  test('a write through a route with no cache counts too', async () => {
    const writes = route('writes', 'app', { matches: [{ path: { value: '/shop' }, method: 'DELETE' }] });
    const { text } = await startSite({ objects: () => writes });
    expect([await text(), await text({}, '/shop', { method: 'DELETE' }), await text()]).toEqual([
      '1',
      '2',
      '3',
    ]);
  });

  test.each([
    ['a write', ({ get }) => get({}, '/shop', POST)],
    ['a purge by tag', ({ dataPlane }) => purgeCache(dataPlane, 'default/edge', { tags: ['a'] })],
  ])('a reply that %s has overtaken is not stored', async (_, invalidate) => {
    const site = await startSite({ headers: { ...FRESH, 'cache-tag': 'a' } });
    site.origin.hold();
    const early = site.text();
    await site.origin.holds(1);
    site.origin.handler = undefined;
    await invalidate(site);
    site.origin.held[0].answer();
    expect(await early).toBe('1');
    expect(await site.text()).not.toBe('1');
  });

  test.each([
    [{ paths: ['/shop/./a'] }, [false, false, false, true]],
    [{ paths: ['/shop/a'], host: 'Other' }, [true, true, false, true]],
    [{ tags: ['b'] }, [true, true, true, false]],
    [{ tags: ['every'] }, [false, false, false, false]],
    [{ all: true }, [false, false, false, false]],
  ])('the purge %j leaves %j', async (purge, left) => {
    const urlRewrite = { path: { type: 'ReplacePrefixMatch', replacePrefixMatch: '/inner' } };
    const objects = () => route('shop', 'app', { filters: [{ type: 'URLRewrite', urlRewrite }] });
    const { origin, get, dataPlane } = await startSite({ objects });
    origin.handler = ({ url }, response) =>
      response
        .writeHead(200, { ...FRESH, 'cache-tag': `x, ${url.at(-1)}`, 'surrogate-key': 'y every' })
        .end();
    const requests = [
      [{}, '/shop/a'],
      [{}, '/shop/a?q'],
      [{ host: 'other' }, '/shop/a'],
      [{}, '/shop/b'],
    ];
    const hits = () => Promise.all(requests.map(async (request) => (await get(...request)).cache === 'hit'));
    await hits();
    const removed = left.filter((kept) => !kept).length;
    expect(await purgeCache(dataPlane, 'default/edge', parsePurge(purge))).toEqual([
      { gateway: 'default/edge', removed, fleet: 'none' },
    ]);
    expect(await hits()).toEqual(left);
  });

  test.each([
    null,
    {},
    { path: '/a' },
    { paths: ['a'] },
    { paths: ['/a?b'] },
    { tags: 'a' },
    { tags: ['a b'] },
    { all: false },
    { tags: ['a'], host: 'b' },
  ])('%j is refused as a purge', (purge) => expect(() => parsePurge(purge)).toThrow(/paths|tags|all/));
});

describe('through Redis', async () => {
  const redis = await startRedis();
  afterAll(() => redis.stop());

  async function warm(get) {
    await expect.poll(async () => (await get()).headers['cache-status']).toContain('hit');
    return (await get()).text;
  }

  test('a write and a purge on one process reach another', async () => {
    const origin = await startOrigin({ 'cache-control': 'max-age=600', 'cache-tag': 'a' });
    const [one, two] = await Promise.all(
      [1, 2].map(async () => {
        const port = await freePort();
        const manifests = [
          gateway(port),
          backend('app', origin.port),
          route('shop', 'app'),
          policy('CachePolicy', 'shop', {}),
        ];
        const sluice = await runSluice(manifests, { args: ['--redis', redis.url] });
        onTestFinished(sluice.stop);
        return { ...sluice, get: (options) => send(`http://127.0.0.1:${port}/shop`, options) };
      }),
    );
    const purge = { ...POST, headers: { 'content-type': 'application/json' }, body: '{"tags":["a"]}' };
    for (const invalidate of [() => one.get(POST), () => send(`${one.adminUrl}/cache/purge`, purge)]) {
      const before = await warm(two.get);
      expect((await invalidate()).status).toBe(200);
      await expect.poll(async () => (await two.get()).text).not.toBe(before);
    }
    expect(await two.metrics()).toMatch(/^sluice_cache_invalidations_total\{.*source="peer"\} 2$/m);
  });

  test('an outage delays a purge and keeps the hits, and a lost log empties the cache', async () => {
    const [one, two] = [await startSite({ redis: redis.url }), await startSite({ redis: redis.url })];
    const other = () => two.get({}, '/shop/other');
    expect(await purgeCache(one.dataPlane, 'default/edge', { tags: ['none'] })).toMatchObject([
      { fleet: 'sent' },
    ]);
    expect(await purgeCache(two.dataPlane, 'default/edge', { tags: ['none'] })).toMatchObject([
      { fleet: 'sent' },
    ]);
    const before = await warm(two.get);
    await warm(other);
    redis.freeze();
    onTestFinished(redis.thaw);
    expect(await purgeCache(one.dataPlane, 'default/edge', { paths: ['/shop'] })).toMatchObject([
      { fleet: 'queued' },
    ]);
    expect(await two.text()).toBe(before);
    redis.thaw();
    await expect.poll(two.text).not.toBe(before);
    expect((await other()).cache).toBe('hit');

    await redis.client.flushall();
    await expect.poll(() => two.metric('resets_total')).toBe(1);
    expect((await other()).cache).toContain('uri-miss');
  });
});
