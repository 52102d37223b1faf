import type { PoolConfig } from '../../../../common/config/backend-policy.ts';
import type { Cell } from '../../../../common/ops/metrics.ts';
import type { BackendMeter } from '../../../upstream/backend-meter.ts';
import { REFUSALS, type Section, type SectionContext } from '../section.ts';

export type PoolDenial = 'pool_full' | 'pool_timeout';

export interface PoolUser {
  granted(): void;
  denied(reason: PoolDenial): void;
}

export interface Pool extends Section<PoolConfig> {
  readonly queued: number;
  enter(user: PoolUser): void;
  leave(user: PoolUser): void;
}

/** Bounds what one proxy has in flight to a backend. The rest waits in order, for a bounded time. */
export class PoolLimit implements Pool {
  config: PoolConfig;
  readonly #meter: BackendMeter;
  readonly #queued: Cell;
  readonly #refusals: Record<PoolDenial, Cell>;
  readonly #holders = new Set<PoolUser>();
  readonly #waiting = new Map<PoolUser, NodeJS.Timeout>();
  #admitting = false;

  constructor(config: PoolConfig, { meter }: Pick<SectionContext, 'meter'>) {
    this.config = config;
    this.#meter = meter.fork();
    this.#queued = this.#meter.gauge(
      'sluice_backend_queued_requests',
      "Requests that wait for room in a backend's pool.",
    );
    this.#refusals = {
      pool_full: this.#meter.counter(...REFUSALS, { reason: 'pool_full' }),
      pool_timeout: this.#meter.counter(...REFUSALS, { reason: 'pool_timeout' }),
    };
  }

  get queued(): number {
    return this.#waiting.size;
  }

  reconfigure(config: PoolConfig): void {
    this.config = config;
    this.#admitSoon();
  }

  enter(user: PoolUser): void {
    const { maxActive, maxQueued, maxWaitMs } = this.config;
    if (this.#waiting.size === 0 && this.#holders.size < maxActive) return this.#grant(user);
    if (this.#waiting.size >= maxQueued) return this.#deny(user, 'pool_full');
    this.#waiting.set(
      user,
      setTimeout(() => this.#deny(user, 'pool_timeout'), maxWaitMs),
    );
    this.#queued.value++;
  }

  /** Gives up a place in the pool or in the queue, if it has one. */
  leave(user: PoolUser): void {
    if (this.#holders.delete(user)) this.#admitSoon();
    else this.#dequeue(user);
  }

  /** Those that wait are let through. */
  stop(): void {
    this.reconfigure({ ...this.config, maxActive: Infinity });
    this.#meter.release();
  }

  #grant(user: PoolUser): void {
    this.#holders.add(user);
    user.granted();
  }

  #deny(user: PoolUser, reason: PoolDenial): void {
    this.#dequeue(user);
    this.#refusals[reason].value++;
    user.denied(reason);
  }

  #dequeue(user: PoolUser): void {
    clearTimeout(this.#waiting.get(user));
    if (this.#waiting.delete(user)) this.#queued.value--;
  }

  /** Not at once: the request that is leaving has yet to hand its connection back and end its reply. */
  #admitSoon(): void {
    if (this.#admitting || this.#waiting.size === 0) return;
    this.#admitting = true;
    queueMicrotask(() => {
      this.#admitting = false;
      for (const user of this.#waiting.keys()) {
        if (this.#holders.size >= this.config.maxActive) return;
        this.#dequeue(user);
        this.#grant(user);
      }
    });
  }
}
