export const REVIEWS_AT_ONCE = 16;

/**
 * Makes connecting proxies wait in line for their token's review. A whole fleet then costs the API server
 * a few connections, and is not turned away to pay for its handshakes again. A place in line lasts only
 * as long as its connection, so the limits on connections bound the line.
 */
export class ReviewQueue {
  readonly #waiting = new Set<() => void>();
  #running = 0;

  /** Once `left` aborts, a review that has not begun never does. */
  async run(review: () => Promise<void>, left: AbortSignal): Promise<void> {
    if (this.#running < REVIEWS_AT_ONCE) this.#running++;
    else if (!(await this.#turn(left))) return;
    try {
      await review();
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#running--;
    }
  }

  #turn(left: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const leaveLine = (hasTurn: boolean): void => {
        this.#waiting.delete(begin);
        resolve(hasTurn);
      };
      const begin = (): void => leaveLine(true);
      this.#waiting.add(begin);
      left.addEventListener('abort', () => leaveLine(false));
    });
  }
}
