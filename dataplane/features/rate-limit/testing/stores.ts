import { pino } from 'pino';
import type { Quota } from '../../../../common/config/rate-limit.ts';
import type { Check, Counters } from '../check.ts';
import type { Lease } from '../redis-batch.ts';
import type { RedisStore } from '../redis-store.ts';

export const silent = pino({ level: 'silent' });

let created = 0;

/** By default a token bucket of 3 a minute, under a name of its own. */
export function counters(quota: Partial<Quota> = {}): Counters {
  const requests = quota.requests ?? 3;
  const defaults = { algorithm: 'TokenBucket', windowMs: 60_000, maxKeys: 1_000_000, shadow: false } as const;
  return {
    id: `test:${created++}`,
    keyed: true,
    quota: { ...defaults, requests, capacity: requests, ...quota },
  };
}

export function takeFrom(store: RedisStore, checks: readonly Check[]): Promise<readonly Lease[] | undefined> {
  return new Promise((resolve) => store.take(checks, resolve));
}
