import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../../dataplane/redis/testing/index.ts';
import { startCluster, startSentinel } from '../../dataplane/redis/testing/topologies.ts';
import { startSite } from '../auth/testing/site.ts';
import { policy } from '../testing/manifests.ts';
import { ROOT } from '../testing/sluice.ts';

const guide = readFileSync(join(ROOT, 'docs/redis.md'), 'utf8');
const [dataUser, sentinelUser] = guide.match(/^ACL SETUSER .*/gm).map((line) => line.split(' '));

const topologies = {
  async single() {
    const server = await startRedis({ password: 'admin' });
    return { ...server, url: `${server.url}/2`, nodes: [server] };
  },
  async sentinel() {
    const { url, master, sentinel, stop } = await startSentinel({ password: 'admin' });
    await sentinel.client.call(...sentinelUser);
    return {
      url: url.replace('watcher', 'PASSWORD&sentinelUsername=sluice'),
      nodes: [master],
      others: [sentinel],
      stop,
    };
  },
  async cluster() {
    const { url, masters, replica, stop } = await startCluster({ password: 'admin' });
    return { url, nodes: [...masters, replica], stop };
  },
};

test.each(Object.keys(topologies))("the guide's ACL user is refused nothing: %s", async (name) => {
  const { url, nodes, others = [], stop } = await topologies[name]();
  onTestFinished(stop);
  for (const { client } of nodes) await client.call(...dataUser);
  const limits = [
    ...['TokenBucket', 'FixedWindow', 'SlidingWindow'].map((algorithm) => ({
      name: algorithm.toLowerCase(),
      algorithm,
      requests: 100,
      window: '1h',
      by: ['request.path'],
    })),
    { name: 'places', concurrent: 5 },
  ];
  const site = await startSite(
    [
      policy('RateLimitPolicy', 'orders', { onStoreFailure: 'Deny', limits }),
      policy('CachePolicy', 'orders', {}),
    ],
    { redis: { url: url.replace(':admin@', 'sluice:PASSWORD@') } },
  );
  await expect.poll(async () => (await site.ask({}, { method: 'POST' })).status).toBe(200);
  const used = async () => (await Promise.all(nodes.map(({ client }) => client.info('commandstats')))).join();
  await expect.poll(used).toMatch(/cmdstat_zrem:/);
  await expect.poll(used).toMatch(/cmdstat_xadd:/);
  for (const { client } of [...nodes, ...others]) expect(await client.call('ACL', 'LOG')).toEqual([]);
});
