import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../testing/net.ts';
import { guardedLookup } from '../../common/net/guarded-lookup.ts';
import { inClusterAddress } from './addresses.ts';
import { createClient } from './client.ts';
import { startRedis } from './testing/index.ts';

test.each(['127.0.0.1', '::1', '::ffff:127.0.0.1', '169.254.0.1', 'fe80::1', '0.0.0.0', 'LOCALHOST.', ''])(
  'in a cluster, a node at %j is refused',
  (host) => expect(() => inClusterAddress({ host, port: 6379 })).toThrow('not allowed in a cluster'),
);

test.each(['192.0.2.1', 'redis.data.svc'])('in a cluster, %s is reached by a guarded lookup', (host) => {
  expect(inClusterAddress({ host, port: 6379 })).toEqual({ host, port: 6379, lookup: guardedLookup });
});

async function serve(options) {
  const server = await startRedis(options);
  onTestFinished(server.stop);
  return server;
}

/** Connects under a rule that refuses one of the test's own servers, and waits until it has done so. */
async function expectNeverReached(url, forbidden, tries = 2) {
  let refusals = 0;
  const client = createClient({ url }, 20_000, (node) => {
    if (node.port !== forbidden.port) return node;
    refusals++;
    throw new Error('refused');
  }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  await expect.poll(() => refusals).toBeGreaterThanOrEqual(tries);
  expect(client.status).not.toBe('ready');
}

test('the rule covers a single server, a sentinel, and the master that it names', async () => {
  const master = await serve();
  const sentinel = await serve({
    sentinel: true,
    config: [`sentinel monitor main 127.0.0.1 ${master.port} 1`],
  });
  await expectNeverReached(master.url, master, 1);
  for (const forbidden of [sentinel, master])
    await expectNeverReached(`redis+sentinel://127.0.0.1:${sentinel.port}/main`, forbidden);
});

test('the rule covers a node that a Cluster announces, and its lookup is used', async () => {
  const node = await serve({
    config: ['cluster-enabled yes', `cluster-port ${await freePort()}`, 'cluster-announce-ip 127.0.0.1'],
  });
  await node.client.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16_383);
  const announced = Promise.withResolvers();
  const lookup = (_name, _options, done) => done(null, [{ address: '127.0.0.1', family: 4 }]);
  const client = createClient({ url: `redis+cluster://seed.invalid:${node.port}` }, 20_000, (address) => {
    if (address.host === 'seed.invalid') return { ...address, lookup };
    announced.resolve(address);
    throw new Error('refused');
  }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  expect(await announced.promise).toEqual({ host: '127.0.0.1', port: node.port });
});
