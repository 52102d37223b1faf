import { randomBytes } from 'node:crypto';
import { KEY_PREFIX } from '../../redis/script.ts';
import type { SharedRedis } from '../../redis/shared-redis.ts';
import type { Check } from './check.ts';
import { RedisBatch, type Lease, type Settle } from './redis-batch.ts';
import { RENEW_SCRIPT, TAKE_SCRIPT } from './take-script.ts';

/** Keeps each script short, as Redis serves nobody else meanwhile. */
const MAX_BATCH_CHECKS = 256;
/** How long the places of a pod that has died stay taken. */
const LEASE_MS = 15_000;

// SharedRedis has logged the failure, and a lease that we could not reach runs out by itself.
const ignore = (): void => {};

/** One Gateway's counters in Redis. */
export class RedisStore {
  readonly redis: SharedRedis;
  readonly #prefix: string;
  readonly #leaseMs: number;
  readonly #holder = randomBytes(9).toString('base64url');
  readonly #held = new Set<Lease>();
  #renewal: NodeJS.Timeout | undefined;
  #batch: RedisBatch | undefined;
  #batches = 0;

  constructor(redis: SharedRedis, gateway: string, leaseMs: number = LEASE_MS) {
    this.redis = redis;
    // Any of a Gateway's limits can meet in one call, so in a cluster they all share one hash slot.
    this.#prefix = `${KEY_PREFIX}:limit:{${gateway}}:`;
    this.#leaseMs = leaseMs;
  }

  /** Requests that arrive in the same turn of the event loop share one call. */
  take(checks: readonly Check[], settle: Settle): void {
    if (this.#batch?.accepts(checks) === false) this.#flush();
    if (this.#batch === undefined) {
      this.#batch = new RedisBatch(this.#prefix, `${this.#holder}.${this.#batches++}.`);
      setImmediate(this.#flush);
    }
    this.#batch.add(checks, settle);
    if (this.#batch.size >= MAX_BATCH_CHECKS) this.#flush();
  }

  /** Renews the leases until the function that it returns is called. */
  hold(leases: readonly Lease[]): () => void {
    for (const lease of leases) this.#held.add(lease);
    this.#renewal ??= setInterval(() => this.#renew(), this.#leaseMs / 3).unref();
    return () => {
      for (const lease of leases) {
        this.#held.delete(lease);
        this.redis.removeMember(lease.key, lease.member).catch(ignore);
      }
    };
  }

  readonly #flush = (): void => {
    const batch = this.#batch;
    if (batch === undefined) return;
    this.#batch = undefined;
    this.redis
      .evaluate(TAKE_SCRIPT, batch.keys, [batch.argument(this.#leaseMs)])
      .then((reply) => {
        if (!batch.answer(reply as string)) this.redis.warn(new Error('Redis has reached its maxmemory'));
      })
      .catch(() => batch.fail());
  };

  #renew(): void {
    const held = [...this.#held];
    if (held.length === 0) {
      clearInterval(this.#renewal);
      this.#renewal = undefined;
    }
    for (let start = 0; start < held.length; start += MAX_BATCH_CHECKS) {
      const leases = held.slice(start, start + MAX_BATCH_CHECKS);
      const keys = leases.map(({ key }) => key);
      const members = leases.map(({ member }) => member);
      this.redis.evaluate(RENEW_SCRIPT, keys, [String(this.#leaseMs), ...members]).catch(ignore);
    }
  }
}
