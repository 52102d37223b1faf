const PER_ADDRESS = { burst: 16, perSecond: 2 };
const IN_ALL = { burst: 128, perSecond: 50 };
const MAX_ADDRESSES = 10_000;

class Bucket {
  readonly #rate: typeof PER_ADDRESS;
  #level: number;
  #at = performance.now();

  constructor(rate: typeof PER_ADDRESS) {
    this.#rate = rate;
    this.#level = rate.burst;
  }

  /** Returns the new level. */
  add(amount: number): number {
    const now = performance.now();
    const refilled = this.#level + ((now - this.#at) / 1000) * this.#rate.perSecond;
    this.#level = Math.min(this.#rate.burst, Math.min(this.#rate.burst, refilled) + amount);
    this.#at = now;
    return this.#level;
  }
}

/**
 * Bounds the TokenReviews that strangers can cause. A review that succeeds is refunded, so only
 * failures use the budget up, and one address cannot use up that of the others.
 */
export class ReviewBudget {
  readonly #all = new Bucket(IN_ALL);
  readonly #byAddress = new Map<string, Bucket>();

  /** Returns the refund, or `undefined` when there is nothing left to spend. */
  spend(address: string): (() => void) | undefined {
    const own = this.#byAddress.get(address) ?? new Bucket(PER_ADDRESS);
    if (own.add(0) < 1 || this.#all.add(0) < 1) return undefined;

    this.#byAddress.delete(address);
    this.#byAddress.set(address, own);
    const [oldest = ''] = this.#byAddress.keys();
    if (this.#byAddress.size > MAX_ADDRESSES) this.#byAddress.delete(oldest);

    const change = (amount: number): void => {
      own.add(amount);
      this.#all.add(amount);
    };
    change(-1);
    return () => change(1);
  }
}
