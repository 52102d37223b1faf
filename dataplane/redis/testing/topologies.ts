import { join } from 'node:path';
import { tool } from '../../../hack/tools/index.ts';
import { freePorts, run, waitFor } from '../../../hack/tools/process.ts';
import { startRedis, type RedisServer, type RedisServerOptions } from './redis-server.ts';

type Security = Pick<RedisServerOptions, 'password' | 'tls'>;

/** A self-signed certificate. */
export async function redisCertificate(
  folder: string,
  altName = 'IP:127.0.0.1',
): Promise<{ certificate: string; key: string }> {
  const [certificate, key] = [join(folder, 'redis.crt'), join(folder, 'redis.key')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=redis';
  const rest = ['-addext', `subjectAltName=${altName}`, '-keyout', key, '-out', certificate];
  await run(await tool('openssl'), [...request.split(' '), ...rest]);
  return { certificate, key };
}

const isInSync = async ({ client }: RedisServer) =>
  (await client.info('replication')).includes('link_status:up');

/** A master, its replica and one sentinel, whose own password is `watcher`. */
export async function startSentinel(security: Security) {
  const master = await startRedis(security);
  const replica = await startRedis({ ...security, config: [`replicaof 127.0.0.1 ${master.port}`] });
  await waitFor('the replica', () => isInSync(replica));
  const sentinel = await startRedis({
    tls: security.tls,
    sentinel: true,
    password: 'watcher',
    config: [
      `sentinel monitor main 127.0.0.1 ${master.port} 1`,
      `sentinel auth-pass main ${security.password}`,
      'sentinel down-after-milliseconds main 1000',
      'sentinel failover-timeout main 2000',
    ],
  });
  await waitFor('the sentinel to find the replica', async () => {
    const [fields = []] = (await sentinel.client.call('SENTINEL', 'REPLICAS', 'main')) as string[][];
    return fields[fields.indexOf('master-link-status') + 1] === 'ok';
  });
  const scheme = security.tls ? 'rediss' : 'redis';
  return {
    url: `${scheme}+sentinel://:${security.password}@127.0.0.1:${sentinel.port}/main?sentinelPassword=watcher`,
    master,
    replica,
    sentinel,
    stop: () => Promise.all([master, replica, sentinel].map((server) => server.stop())),
  };
}

/** Three masters, and a replica of the first. */
export async function startCluster(security: Security) {
  const buses = await freePorts(4);
  const nodes: RedisServer[] = [];
  for (const bus of buses) {
    const config = ['cluster-enabled yes', `cluster-port ${bus}`, 'cluster-node-timeout 1000'];
    nodes.push(await startRedis({ ...security, config }));
  }
  const masters = nodes.slice(0, 3);
  const replica = nodes[3]!;
  for (const [index, { client }] of masters.entries()) {
    await client.call('CLUSTER', 'ADDSLOTSRANGE', index * 5462, Math.min(16_383, index * 5462 + 5461));
    await client.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
  }
  for (const [index, { client }] of nodes.entries()) {
    for (let other = 0; other < index; other++) {
      await client.call('CLUSTER', 'MEET', '127.0.0.1', nodes[other]!.port, buses[other]!);
    }
  }
  const everyNode = async (command: string, pattern: RegExp) => {
    const replies = await Promise.all(nodes.map(({ client }) => client.call('CLUSTER', command)));
    return replies.every((reply) => pattern.test(String(reply)));
  };
  await waitFor('the cluster', () => everyNode('INFO', /cluster_state:ok/));
  await replica.client.call('CLUSTER', 'REPLICATE', String(await masters[0]!.client.call('CLUSTER', 'MYID')));
  await waitFor('the replica', async () => (await isInSync(replica)) && (await everyNode('NODES', /slave/)));
  const hosts = masters.map(({ port }) => `127.0.0.1:${port}`).join(',');
  return {
    url: `${security.tls ? 'rediss' : 'redis'}+cluster://:${security.password}@${hosts}`,
    masters,
    replica,
    stop: () => Promise.all(nodes.map((node) => node.stop())),
  };
}
