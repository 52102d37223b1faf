import { setTimeout as sleep } from 'node:timers/promises';

const IDLE_MS = 300_000;
/** Slow work is done less often, so that the source is busy with it for at most a quarter of the time. */
const REST_FACTOR = 3;
const MAX_REST_MS = 30_000;

/** Repeats some work until nobody has asked for a while. */
export class Poller {
  /** Of the last round. */
  failure: Error | undefined;
  readonly #intervalMs: number;
  readonly #work: () => Promise<void>;
  readonly #stopped = new AbortController();
  #askedAt = 0;
  #firstRound: Promise<number> | undefined;

  constructor(intervalMs: number, work: () => Promise<void>) {
    this.#intervalMs = intervalMs;
    this.#work = work;
  }

  /** Resolves once a round has ended since it last went idle. */
  async wake(): Promise<void> {
    this.#askedAt = performance.now();
    if (this.#firstRound === undefined) {
      this.#firstRound = this.#round();
      void this.#firstRound.then((restMs) => this.#repeat(restMs));
    }
    await this.#firstRound;
  }

  stop(): void {
    this.#stopped.abort();
  }

  async #repeat(firstRestMs: number): Promise<void> {
    let restMs = firstRestMs;
    while (await sleep(restMs, true, { signal: this.#stopped.signal }).catch(() => false)) {
      if (performance.now() - this.#askedAt > IDLE_MS) break;
      restMs = await this.#round();
    }
    this.#firstRound = undefined;
  }

  /** Gives how long to rest. */
  async #round(): Promise<number> {
    const start = performance.now();
    this.failure = await this.#work().then(
      () => undefined,
      (error: Error) => error,
    );
    return Math.max(this.#intervalMs, Math.min(MAX_REST_MS, REST_FACTOR * (performance.now() - start)));
  }
}
