import { Check, type Counters } from '../../../dataplane/features/rate-limit/check.ts';
import { RedisStore } from '../../../dataplane/features/rate-limit/redis-store.ts';
import { counters, silent, takeFrom } from '../../../dataplane/features/rate-limit/testing/stores.ts';
import { connectRedis } from '../../../dataplane/redis/shared-redis.ts';
import { type RedisServer, startRedis } from '../../../dataplane/redis/testing/index.ts';
import { waitFor } from '../../tools/process.ts';
import type { Figure } from './figures.ts';
import { GATEWAY } from './objects.ts';

const CALLERS = 10_000;
const DURATION_MS = 1_500;
const CASES = [
  ['TokenBucket', 1],
  ['TokenBucket', 8],
  ['TokenBucket', 64],
  ['FixedWindow', 64],
  ['SlidingWindow', 64],
] as const;

async function cpuSeconds({ client }: RedisServer): Promise<number> {
  const times = (await client.info('cpu')).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm);
  return times.reduce((sum, [, seconds]) => sum + Number(seconds), 0);
}

/** Gives how many checks it made. Checks of one turn of the event loop share a call, as in a proxy. */
async function load(store: RedisStore, limit: Counters, batch: number): Promise<number> {
  let made = 0;
  for (const end = performance.now() + DURATION_MS; performance.now() < end;) {
    const checks = Array.from({ length: batch }, () => new Check(limit, `user-${made++ % CALLERS}`, 1));
    const answers = await Promise.all(checks.map((check) => takeFrom(store, [check])));
    if (answers.includes(undefined) || checks.some((check) => check.refuses))
      throw new Error('Redis failed or refused a check, which costs it less than admitting one.');
  }
  return made;
}

/** Limit checks for each second of Redis's own CPU, which is what one core of it carries. */
export async function measureRedis(): Promise<Figure[]> {
  const server = await startRedis();
  const redis = await connectRedis({ url: server.url, timeoutMs: 10_000 }, silent);
  try {
    await waitFor('Redis', () => redis.available);
    const store = new RedisStore(redis, GATEWAY);
    const figures: Figure[] = [];
    for (const [algorithm, batch] of CASES) {
      const before = await cpuSeconds(server);
      const made = await load(store, counters({ algorithm, requests: 1_000_000 }), batch);
      const value = made / ((await cpuSeconds(server)) - before);
      figures.push({ name: `One core of Redis: ${algorithm}, ${batch} in a call`, value, unit: 'checks/s' });
    }
    return figures;
  } finally {
    await redis.close();
    await server.stop();
  }
}
