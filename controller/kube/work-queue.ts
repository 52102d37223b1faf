import { backoffMs } from '../../common/backoff.ts';

export interface WorkQueueOptions {
  concurrency: number;
  /** Reads the latest state for itself, as a key added many times is worked on once. */
  work(key: string): Promise<void>;
  /** The key is tried again after a growing delay. */
  onError(key: string, error: unknown): void;
}

/** First come, first served, and never one key twice at once: a busy object cannot starve the rest. */
export class WorkQueue {
  readonly #options: WorkQueueOptions;
  readonly #waiting = new Set<string>();
  readonly #running = new Set<string>();
  readonly #addedWhileRunning = new Set<string>();
  readonly #retries = new Map<string, { failures: number; timer: NodeJS.Timeout }>();
  #scheduled = false;
  #stopped = false;

  constructor(options: WorkQueueOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#waiting.size + this.#running.size;
  }

  /** Work starts in a later turn of the event loop, so the caller's own output goes first. */
  add(key: string): void {
    if (this.#stopped) return;
    (this.#running.has(key) ? this.#addedWhileRunning : this.#waiting).add(key);
    this.#schedule();
  }

  stop(): void {
    this.#stopped = true;
    this.#waiting.clear();
    for (const { timer } of this.#retries.values()) clearTimeout(timer);
  }

  #schedule(): void {
    if (this.#scheduled || this.#waiting.size === 0) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      for (const key of this.#waiting) {
        if (this.#running.size >= this.#options.concurrency) break;
        this.#waiting.delete(key);
        void this.#run(key);
      }
    });
  }

  async #run(key: string): Promise<void> {
    const retry = this.#retries.get(key);
    clearTimeout(retry?.timer);
    this.#retries.delete(key);
    this.#running.add(key);
    try {
      await this.#options.work(key);
    } catch (error) {
      if (this.#stopped) return;
      this.#options.onError(key, error);
      const failures = retry?.failures ?? 0;
      const timer = setTimeout(() => this.add(key), backoffMs(failures, 100, 15_000));
      this.#retries.set(key, { failures: failures + 1, timer });
    } finally {
      this.#running.delete(key);
      if (this.#addedWhileRunning.delete(key)) this.add(key);
      this.#schedule();
    }
  }
}
