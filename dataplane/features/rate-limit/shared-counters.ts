import type { Cell } from '../../../common/ops/metrics.ts';
import type { Host } from '../../http/feature.ts';
import type { Remote, SharedContext, SharedObject } from '../../http/messaging.ts';
import type { Check } from './check.ts';
import {
  type Decisions,
  decodeTakes,
  encodeDecisions,
  encodeTakes,
  fillInDecisions,
  type Takes,
} from './counter-messages.ts';
import { countersGauge, MemoryStore } from './memory-store.ts';

/** One Gateway's counters for all of a pod's workers, in the store that a lone proxy uses. */
class PodCounters {
  readonly #store = new MemoryStore();
  readonly #gauge: Cell;
  readonly #caughtUp: () => Promise<void>;

  constructor({ gateway, metrics, caughtUp }: SharedContext) {
    this.#gauge = countersGauge(metrics, gateway);
    this.#caughtUp = caughtUp;
  }

  take(takes: Takes): Decisions | Promise<Decisions> {
    const requests = decodeTakes(takes);
    const decide = (): Decisions => {
      const now = Date.now();
      for (const checks of requests) this.#store.take(checks, now);
      return encodeDecisions(requests);
    };
    // A client's last request may have given its place back on another worker, in a message still unread.
    const needsPlace = requests.some((checks) =>
      checks.some(({ counters }) => counters.quota.algorithm === 'Concurrent'),
    );
    return needsPlace ? this.#caughtUp().then(decide) : decide();
  }

  release(id: string, key: string): void {
    this.#store.release({ counters: { id }, key });
  }

  sweep(now: number): boolean {
    this.#store.sweep(now);
    this.#gauge.value = this.#store.size;
    return this.#store.isUnused;
  }

  close(): void {
    this.#gauge.release();
  }
}

export const shared: SharedObject<PodCounters> = {
  module: import.meta.url,
  create: (context) => new PodCounters(context),
};

/** A worker's way to the pod's counters. */
export class SharedCounters {
  readonly #pod: Remote<PodCounters>;
  #requests: (readonly Check[])[] = [];
  #callbacks: (() => void)[] = [];

  constructor(host: Host) {
    this.#pod = host.shared(shared);
  }

  /** As `MemoryStore.take`. Requests that arrive in the same turn of the event loop share one message. */
  take(checks: readonly Check[], decided: () => void): void {
    this.#callbacks.push(decided);
    if (this.#requests.push(checks) === 1) setImmediate(this.#flush);
  }

  release({ counters, key }: Check): void {
    this.#pod.tell('release', counters.id, key);
  }

  readonly #flush = (): void => {
    const requests = this.#requests;
    const callbacks = this.#callbacks;
    this.#requests = [];
    this.#callbacks = [];
    // Counting in memory cannot fail. If it does, the rejection ends this worker and nothing is admitted.
    void this.#pod.call('take', encodeTakes(requests)).then((decisions) => {
      fillInDecisions(requests, decisions);
      for (const decided of callbacks) decided();
    });
  };
}
