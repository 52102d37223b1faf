const BUCKETS = 10;

/** How many events the last window held, to a tenth of that window. */
export class SlidingCount {
  readonly #bucketMs: number;
  readonly #buckets = new Uint32Array(BUCKETS);
  #newest = 0;
  #total = 0;

  constructor(windowMs: number) {
    // With buckets of no length, `total` would count up to infinity.
    this.#bucketMs = Math.max(windowMs / BUCKETS, 1);
  }

  add(now: number): void {
    this.#total = this.total(now) + 1;
    this.#buckets[this.#newest % BUCKETS]!++;
  }

  total(now: number): number {
    const current = Math.floor(now / this.#bucketMs);
    for (let i = Math.max(this.#newest, current - BUCKETS) + 1; i <= current; i++) {
      this.#total -= this.#buckets[i % BUCKETS]!;
      this.#buckets[i % BUCKETS] = 0;
    }
    this.#newest = current;
    return this.#total;
  }
}
