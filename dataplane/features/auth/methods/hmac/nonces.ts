import type { HmacConfig } from '../../../../../common/config/auth.ts';
import type { Host } from '../../../../http/feature.ts';
import type { SharedObject } from '../../../../http/messaging.ts';

type Store = 'Redis' | 'Memory';

const MAX_NONCES = 200_000;
const SWEEP_INTERVAL_MS = 10_000;

export class MemoryNonces {
  readonly #expiries = new Map<string, number>();
  readonly #capacity: number;
  #nextSweep = 0;

  constructor(capacity = MAX_NONCES) {
    this.#capacity = capacity;
  }

  claim(digest: string, ttlMs: number): boolean {
    const now = Date.now();
    if (now >= this.#nextSweep) this.sweep(now);
    if ((this.#expiries.get(digest) ?? 0) > now) return false;
    // Forgetting a nonce early would let its request be replayed.
    if (this.#expiries.size >= this.#capacity)
      throw new Error(`memory already holds ${this.#capacity} nonces`);
    this.#expiries.set(digest, now + ttlMs);
    return true;
  }

  /** Drops the nonces that have expired, and tells whether none is left. */
  sweep(now: number): boolean {
    this.#nextSweep = now + SWEEP_INTERVAL_MS;
    for (const [digest, expiry] of this.#expiries) if (expiry <= now) this.#expiries.delete(digest);
    return this.#expiries.size === 0;
  }
}

/** By Gateway, so that editing a policy forgets nothing. */
export const shared: SharedObject<MemoryNonces> = {
  module: import.meta.url,
  create: () => new MemoryNonces(),
};

export function chosenStore(setting: HmacConfig['nonceStore'], gateway: Host): Store {
  if (setting !== 'RedisIfAny') return setting;
  return gateway.redis() === undefined ? 'Memory' : 'Redis';
}

/** Gives true for the first claim of a nonce. Rejects when it cannot tell. */
export async function claimNonce(
  store: Store,
  gateway: Host,
  digest: string,
  ttlMs: number,
): Promise<boolean> {
  if (store === 'Memory') return gateway.shared(shared).call('claim', digest, ttlMs);
  const redis = gateway.redis();
  if (redis === undefined)
    throw new Error('the Gateway has no Redis; give it one, or set nonceStore: Memory');
  return redis.claimOnce(digest, ttlMs);
}
