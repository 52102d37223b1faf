import { setTimeout as delay } from 'node:timers/promises';

/** What has left the config and still has requests in flight, which a shutdown must wait for too. */
export class Drains {
  readonly #running = new Set<Promise<void>>();

  add(drain: Promise<void>): void {
    this.#running.add(drain);
    void drain.then(() => this.#running.delete(drain));
  }

  async ended(withinMs: number): Promise<void> {
    await Promise.race([Promise.all(this.#running), delay(withinMs, undefined, { ref: false })]);
  }
}
