import { performance } from 'node:perf_hooks';
import { ConnectionError, ERROR } from './frames.ts';

/** Limits something that a peer may do only so often. */
export class TokenBucket {
  readonly #what: string;
  readonly #burst: number;
  readonly #perSecond: number;
  #left: number;
  #filledAt = performance.now();

  constructor(what: string, burst: number, perSecond: number) {
    this.#what = what;
    this.#burst = this.#left = burst;
    this.#perSecond = perSecond;
  }

  earn(tokens: number): void {
    this.#left = Math.min(this.#burst, this.#left + tokens);
  }

  /** False if the peer has overdrawn. */
  trySpend(): boolean {
    const now = performance.now();
    this.earn(((now - this.#filledAt) * this.#perSecond) / 1000);
    this.#filledAt = now;
    return --this.#left >= 0;
  }

  /** Throws if the peer has overdrawn. */
  spend(): void {
    if (!this.trySpend()) throw new ConnectionError(ERROR.enhanceYourCalm, `too many ${this.#what}`);
  }
}
