import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { connect as connectTcp, createServer as createTcpServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority, createIntermediates, freePort, listen } from '../testing/index.ts';
import { connectRedis } from './shared-redis.ts';
import { startRedis } from './testing/redis-server.ts';
import { redisCertificate, startCluster, startSentinel } from './testing/topologies.ts';

async function stopping(starting) {
  const servers = await starting;
  onTestFinished(() => servers.stop());
  return servers;
}

async function connect(url, caCertificates) {
  const lines = [];
  const log = pino({}, { write: (line) => lines.push(line) });
  const redis = await connectRedis({ url, caCertificates, timeoutMs: 10_000 }, log);
  onTestFinished(() => redis.close());
  return { redis, log: () => lines.join('') };
}

async function expectWorking(url, caCertificates) {
  const { redis } = await connect(url, caCertificates);
  await expect.poll(() => redis.available).toBe(true);
  for (const key of 'abcdef') expect(await redis.claimOnce(key, 60_000)).toBe(true);
}

async function expectLogged(reason, url, caCertificates) {
  const { redis, log } = await connect(url, caCertificates);
  await expect.poll(log).toMatch(reason);
  await expect(redis.claimOnce('a', 60_000)).rejects.toThrow('not available');
}

/** A Cluster of one node, which announces an address and `port`. */
async function startNode(port, ...config) {
  const lines = ['cluster-enabled yes', `cluster-port ${await freePort()}`, 'cluster-announce-ip 127.0.0.1'];
  const node = await stopping(startRedis({ config: [...lines, `cluster-announce-port ${port}`, ...config] }));
  await node.client.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16_383);
  return node;
}

/** Ends TLS in front of Redis, as managed services do. */
async function startFront({ certificate, key }) {
  const front = { names: [], target: 0 };
  const server = createServer({ cert: certificate, key }, (near) => {
    front.names.push(near.servername);
    const far = connectTcp(front.target, '127.0.0.1').on('error', () => near.destroy());
    near
      .on('error', () => far.destroy())
      .pipe(far)
      .pipe(near);
  });
  return Object.assign(front, { port: (await listen(server)).port });
}

test.each([
  ['Cluster', startCluster],
  ['Sentinel', startSentinel],
])("a TLS %s that announces addresses works with a certificate for the URL's name", async (_, start) => {
  const folder = await mkdtemp(join(tmpdir(), 'sluice-redis-tls-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const tls = await redisCertificate(folder, 'DNS:localhost');
  const { url } = await stopping(start({ tls, password: 'secret' }));
  const ca = await readFile(tls.certificate, 'utf8');
  await expectWorking(url.replaceAll('127.0.0.1', 'localhost'), ca);
  await expectLogged(/does not match/, url, ca);
});

test('every connection to a Cluster has SNI, and an intermediate CA can be the anchor', async () => {
  const { trusted, sibling } = await createIntermediates();
  const front = await startFront(await trusted.issue('localhost'));
  front.target = (await startNode(front.port)).port;
  const url = `rediss+cluster://localhost:${front.port}`;
  await expectWorking(url, trusted.certificate);
  expect(new Set(front.names)).toEqual(new Set(['localhost']));
  await expectLogged(/issuer certificate/, url, sibling.certificate);
});

test("an announced node with another name's certificate is refused, and logged", async () => {
  const authority = await createAuthority();
  const seed = await startFront(await authority.issue('localhost'));
  const other = await startFront(await authority.issue('other.example'));
  seed.target = other.target = (await startNode(other.port)).port;
  await expectLogged(/does not match/, `rediss+cluster://localhost:${seed.port}`, authority.certificate);
});

test('a Cluster that is down, or refuses its check, is logged', async () => {
  const node = await startNode(0, 'user app on >pw ~* +@all -cluster|info');
  await expectLogged(/NOPERM/, `redis+cluster://app:pw@127.0.0.1:${node.port}`);
  await node.client.call('CLUSTER', 'DELSLOTS', 0);
  await expectLogged(/state is fail/, `redis+cluster://127.0.0.1:${node.port}`);
});

test('a refused SELECT is logged, and database 0 is not used in its place', async () => {
  const server = await stopping(startRedis({ config: ['databases 1'] }));
  await expectLogged(/SELECT was refused.*out of range/, `${server.url}/2`);
  const connections = async () => Number(/connections_received:(\d+)/.exec(await server.client.info())[1]);
  await expect.poll(connections).toBeGreaterThan(3);
  expect(await server.client.dbsize()).toBe(0);
});

test('a server that hangs up is logged', async () => {
  const { port } = await listen(createTcpServer((socket) => socket.once('data', () => socket.end())));
  await expectLogged(/closed/, `redis://127.0.0.1:${port}`);
});
