import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { RedisSettings } from '../../common/config/settings.ts';
import { luaScript } from './script.ts';
import { connectRedis } from './shared-redis.ts';
import { startRedis, type RedisServerOptions } from './testing/redis-server.ts';
import { redisCertificate } from './testing/topologies.ts';

async function serve(options?: RedisServerOptions) {
  const server = await startRedis(options);
  onTestFinished(() => server.stop());
  return server;
}

async function connect(settings: RedisSettings) {
  const lines: string[] = [];
  const redis = await connectRedis(
    { timeoutMs: 10_000, ...settings },
    pino({}, { write: (line) => lines.push(line) }),
  );
  onTestFinished(() => redis.close());
  return { redis, log: () => lines.join('') };
}

describe('SharedRedis', () => {
  it('lets one connection claim a key, which it stores hashed and with an expiry', async () => {
    const server = await serve();
    const pods = [await connect({ url: `${server.url}/2` }), await connect({ url: `${server.url}/2` })];
    const claims = await Promise.all(pods.map(({ redis }) => redis.claimOnce('nonce', 60_000)));
    expect(claims.toSorted()).toEqual([false, true]);
    await server.client.select(2);
    const keys = await server.client.keys('*');
    expect(keys).toEqual(['sluice:v1:once:eDd7UldXtJRCf4kBT5fXmS']);
    expect(await server.client.pttl(keys[0]!)).toBeGreaterThan(0);
  });

  it('starts while Redis is down, queues nothing, and connects when it comes up', async () => {
    const server = await serve();
    await server.kill();
    const { redis, log } = await connect(server);
    await expect(redis.claimOnce('early', 60_000)).rejects.toThrow('not available');
    expect(log()).toContain('ECONNREFUSED');
    await server.restart();
    await expect.poll(() => redis.available).toBe(true);
    expect(await redis.claimOnce('early', 60_000)).toBe(true);
  });

  it('logs why no node of a Cluster would serve', async () => {
    const server = await serve();
    const { log } = await connect({ url: `redis+cluster://127.0.0.1:${server.port}` });
    await expect.poll(log).toContain('cluster support disabled');
  });

  it('names the scheme to use when a single server redirects', async () => {
    const { redis, log } = await connect(await serve());
    const moved = luaScript("return redis.error_reply('MOVED 2314 127.0.0.1:7001')");
    await expect(redis.evaluate(moved, [], [])).rejects.toThrow('MOVED');
    expect(log()).toContain('redis+cluster://');
  });

  it('waits once for a Redis that hangs, then not at all until it answers', async () => {
    const server = await serve();
    const { redis } = await connect({ url: server.url, timeoutMs: 200 });
    server.freeze();
    await expect(redis.claimOnce('first', 60_000)).rejects.toThrow('No answer within 200 ms');
    await expect(redis.claimOnce('second', 60_000)).rejects.toThrow('not available');
    server.thaw();
    await expect.poll(() => redis.available).toBe(true);
    expect(await redis.claimOnce('second', 60_000)).toBe(true);
  });

  it('does not repeat an unanswered command after a reconnect', async () => {
    const server = await serve();
    const { redis } = await connect(server);
    server.freeze();
    const lost = redis.claimOnce('lost', 60_000).catch(() => 'failed');
    await server.restart();
    expect(await lost).toBe('failed');
    await expect.poll(() => redis.available).toBe(true);
    expect(await redis.claimOnce('lost', 60_000)).toBe(true);
  });

  it('does not blame Redis for a pause of its own', async () => {
    const server = await serve();
    const { redis } = await connect({ url: server.url, timeoutMs: 50 });
    await new Promise(setImmediate);
    const claim = redis.claimOnce('a', 60_000);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
    expect(await claim).toBe(true);
  });

  it('answers the calls under way when it is closed', async () => {
    const server = await serve();
    const { redis } = await connect(server);
    const claim = redis.claimOnce('a', 60_000);
    redis.close();
    expect(await claim).toBe(true);
    await expect.poll(() => server.client.client('LIST')).not.toContain('name=sluice');
  });

  it('verifies the certificate, takes a user and a password, and never logs one', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'sluice-redis-tls-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const tls = await redisCertificate(folder);
    const caCertificates = await readFile(tls.certificate, 'utf8');
    const { url, port } = await serve({
      tls,
      password: 'p@ss/1',
      config: ['user app on >other ~sluice:* +@all'],
    });

    const accepted = [
      { url },
      { url: `rediss://:stale@127.0.0.1:${port}`, password: 'p@ss/1' },
      { url: `rediss://app:other@127.0.0.1:${port}` },
    ];
    for (const [index, settings] of accepted.entries()) {
      const { redis } = await connect({ ...settings, caCertificates });
      await expect.poll(() => redis.available).toBe(true);
      expect(await redis.claimOnce(`${index}`, 60_000)).toBe(true);
    }

    const refused = [
      [{ url }, /self-signed/],
      [{ url: url.replace('127.0.0.1', 'localhost'), caCertificates }, /does not match/],
      [{ url, caCertificates, password: 'hunter2' }, /WRONGPASS/],
    ] as const;
    for (const [settings, reason] of refused) {
      const { redis, log } = await connect(settings);
      await expect.poll(log).toMatch(reason);
      expect(redis.available).toBe(false);
      expect(log()).not.toMatch(/hunter2|p@ss|p%40ss/);
    }
  });
});
