export const REVIEWS_AT_ONCE = 16;

/**
 * Makes connecting proxies wait in line for their token's review. A whole fleet then costs the API server
 * a few connections, and is not turned away to pay for its handshakes again. The limits on connections
 * bound the line.
 */
export class ReviewQueue {
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  async run<Result>(review: () => Promise<Result>): Promise<Result> {
    if (this.#running < REVIEWS_AT_ONCE) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await review();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }
}
