import { MemoryNonces } from '../../../features/auth/methods/hmac/nonces.ts';
import { countersGauge, MemoryStore, SWEEP_INTERVAL_MS } from '../../../features/rate-limit/memory-store.ts';
import type { Cell, Metrics } from '../../../../common/ops/metrics.ts';
import { type Decisions, decodeTakes, encodeDecisions, type Takes } from '../counter-messages.ts';

/** Every Gateway's rate-limit counters and nonces, in the stores that a lone proxy uses. */
export class CounterKeeper {
  readonly #metrics: Metrics;
  readonly #caughtUp: () => Promise<void>;
  readonly #stores = new Map<string, { store: MemoryStore; gauge: Cell }>();
  readonly #nonces = new Map<string, MemoryNonces>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_INTERVAL_MS).unref();

  constructor(metrics: Metrics, caughtUp: () => Promise<void>) {
    this.#metrics = metrics;
    this.#caughtUp = caughtUp;
  }

  take(gateway: string, takes: Takes): Decisions | Promise<Decisions> {
    const requests = decodeTakes(takes);
    const decide = (): Decisions => {
      const store = this.#storeOf(gateway);
      const now = Date.now();
      for (const checks of requests) store.take(checks, now);
      return encodeDecisions(requests);
    };
    // A client's last request may have given its place back on another worker, in a message still unread.
    const needsPlace = requests.some((checks) =>
      checks.some(({ counters }) => counters.quota.algorithm === 'Concurrent'),
    );
    return needsPlace ? this.#caughtUp().then(decide) : decide();
  }

  release(gateway: string, id: string, key: string): void {
    this.#stores.get(gateway)?.store.release({ counters: { id }, key });
  }

  claimNonce(gateway: string, digest: string, ttlMs: number): boolean {
    const nonces = this.#nonces.get(gateway) ?? new MemoryNonces();
    this.#nonces.set(gateway, nonces);
    return nonces.claim(digest, ttlMs);
  }

  stop(): void {
    clearInterval(this.#sweeper);
  }

  #storeOf(gateway: string): MemoryStore {
    if (!this.#stores.has(gateway))
      this.#stores.set(gateway, { store: new MemoryStore(), gauge: countersGauge(this.#metrics, gateway) });
    return this.#stores.get(gateway)!.store;
  }

  /** A removed Gateway's requests in flight still count, so its stores go only once they are unused. */
  #sweep(): void {
    for (const [gateway, nonces] of this.#nonces) if (nonces.sweep(Date.now())) this.#nonces.delete(gateway);
    for (const [gateway, { store, gauge }] of this.#stores) {
      store.sweep(Date.now());
      gauge.value = store.size;
      if (!store.isUnused) continue;
      gauge.release();
      this.#stores.delete(gateway);
    }
  }
}
