import { digest } from '../../../common/digest.ts';
import { anyRefuses, takesPlace, type Check, type Counters } from './check.ts';

export interface Lease {
  key: string;
  member: string;
}

/** The places that an admitted request holds, or `undefined` when Redis gave no usable answer. */
export type Settle = (leases: readonly Lease[] | undefined) => void;

interface Waiter {
  checks: readonly Check[];
  /** Where its numbers start, which also names its lease. */
  position: number;
  settle: Settle;
}

/** Indexes start at 1, as Lua's do. */
interface BatchedLimit {
  quota: Counters['quota'];
  index: number;
  keyIndexes: Map<string, number>;
}

const NO_LEASES: readonly Lease[] = [];

/** The requests that share one call of `TAKE_SCRIPT`. */
export class RedisBatch {
  readonly keys: string[] = [];
  readonly #prefix: string;
  readonly #lease: string;
  readonly #quotas: object[] = [];
  readonly #limits = new Map<string, BatchedLimit>();
  readonly #numbers: number[] = [];
  readonly #waiters: Waiter[] = [];
  #checkCount = 0;

  constructor(prefix: string, lease: string) {
    this.#prefix = prefix;
    this.#lease = lease;
  }

  get size(): number {
    return this.#checkCount;
  }

  /** False when one of the limits has been edited since the batch began. */
  accepts(checks: readonly Check[]): boolean {
    for (const { counters } of checks) {
      if ((this.#limits.get(counters.id)?.quota ?? counters.quota) !== counters.quota) return false;
    }
    return true;
  }

  add(checks: readonly Check[], settle: Settle): void {
    const numbers = this.#numbers;
    this.#waiters.push({ checks, position: numbers.push(checks.length), settle });
    this.#checkCount += checks.length;
    for (const { counters, key, cost } of checks) {
      const { index, keyIndexes } = this.#limits.get(counters.id) ?? this.#addLimit(counters);
      let keyIndex = keyIndexes.get(key);
      if (keyIndex === undefined) {
        keyIndex = this.#addKey(counters, counters.keyed ? digest(key) : 'all');
        keyIndexes.set(key, keyIndex);
      }
      numbers.push(index, keyIndex, cost);
    }
  }

  argument(leaseMs: number): string {
    return JSON.stringify({ quotas: this.#quotas, checks: this.#numbers, lease: this.#lease, leaseMs });
  }

  /** Tells whether Redis stored what the admitted requests spent. */
  answer(reply: string): boolean {
    const numbers = JSON.parse(reply) as number[];
    const stored = numbers[0] === 1;
    let at = 1;
    for (const waiter of this.#waiters) {
      for (const check of waiter.checks) {
        check.retryMs = numbers[at++]!;
        check.delayMs = numbers[at++]!;
        check.remaining = numbers[at++]!;
        check.resetMs = numbers[at++]!;
        check.overflowed = numbers[at++] === 1;
      }
      if (anyRefuses(waiter.checks)) waiter.settle(NO_LEASES);
      else waiter.settle(stored ? this.#leases(waiter) : undefined);
    }
    return stored;
  }

  fail(): void {
    for (const { settle } of this.#waiters) settle(undefined);
  }

  #leases({ checks, position }: Waiter): readonly Lease[] {
    if (!checks.some(takesPlace)) return NO_LEASES;
    return checks.flatMap((check, index) => {
      if (!takesPlace(check)) return [];
      const key = this.keys[this.#numbers[position + index * 3 + 1]! - 1]!;
      return [{ key, member: `${this.#lease}${position}` }];
    });
  }

  #addKey(counters: Counters, suffix: string): number {
    return this.keys.push(`${this.#prefix}${counters.id}:${suffix}`);
  }

  #addLimit(counters: Counters): BatchedLimit {
    const { algorithm, requests, windowMs, capacity, shadow, maxKeys } = counters.quota;
    let census: number | undefined;
    if (counters.keyed && algorithm !== 'Concurrent') {
      census = this.#addKey(counters, 'census');
      this.#addKey(counters, 'overflow');
    }
    const index = this.#quotas.push({
      algorithm,
      requests,
      window: windowMs,
      capacity,
      shadow,
      maxKeys,
      census,
    });
    const limit = { quota: counters.quota, index, keyIndexes: new Map<string, number>() };
    this.#limits.set(counters.id, limit);
    return limit;
  }
}
