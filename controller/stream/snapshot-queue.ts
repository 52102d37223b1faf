export const SNAPSHOTS_AT_ONCE = 16;
/** A proxy that takes longer goes on without its turn, so slow ones cannot keep the others waiting. */
export const TURN_MS = 250;

/** Calls `done` once the snapshot has left, or will not be sent. */
export type SendSnapshot = (done: () => void) => void;

/** Lets a Gateway's proxies have their snapshots a few at a time, in order, when all connect at once. */
export class SnapshotQueue {
  readonly #waiting = new Set<SendSnapshot>();
  readonly #turns = new Set<NodeJS.Timeout>();

  /** Never sends at once: a snapshot made while a delta goes round would be followed by that delta. */
  request(send: SendSnapshot): void {
    this.#waiting.add(send);
    queueMicrotask(() => this.#advance());
  }

  withdraw(send: SendSnapshot): void {
    this.#waiting.delete(send);
  }

  #advance(): void {
    for (const send of this.#waiting) {
      if (this.#turns.size >= SNAPSHOTS_AT_ONCE) return;
      this.#waiting.delete(send);
      const done = (): void => {
        clearTimeout(turn);
        // In a later turn of the event loop, so that deltas and acks are served between snapshots.
        if (this.#turns.delete(turn)) setImmediate(() => this.#advance());
      };
      const turn = setTimeout(done, TURN_MS).unref();
      this.#turns.add(turn);
      send(done);
    }
  }
}
