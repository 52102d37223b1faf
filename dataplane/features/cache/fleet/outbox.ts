import { type Invalidations, MAX_LABELS_PER_BATCH } from '../../../../common/config/cache.ts';

/** Past this many waiting labels, the other proxies are told to forget everything instead. */
const MAX_WAITING_LABELS = 5 * MAX_LABELS_PER_BATCH;

/** What one carrier has yet to take. It gets one batch at a time, and the same one until it confirms that. */
export class Outbox {
  readonly #from: string;
  #waiting: Set<string> | 'all' = new Set();
  #batch: Invalidations | undefined = undefined;
  #lastId = 0;
  /** Labels are counted in and out, so that a purge can tell when its own have left. */
  #added = 0;
  #batched = 0;
  #confirmed = 0;

  constructor(from: string) {
    this.#from = from;
  }

  /** A batch has been given out and not confirmed. */
  get busy(): boolean {
    return this.#batch !== undefined;
  }

  /** Gives a test of whether the carrier has taken these. */
  add(labels: readonly string[] | 'all'): () => boolean {
    const waiting = this.#waiting;
    if (labels === 'all' || waiting === 'all' || waiting.size + labels.length > MAX_WAITING_LABELS) {
      this.#waiting = 'all';
      this.#added++;
    } else {
      this.#added -= waiting.size;
      for (const label of labels) waiting.add(label);
      this.#added += waiting.size;
    }
    const mark = this.#added;
    return () => this.#confirmed >= mark;
  }

  next(): Invalidations | undefined {
    const waiting = this.#waiting;
    if (this.#batch !== undefined || (waiting !== 'all' && waiting.size === 0)) return this.#batch;
    const labels = waiting === 'all' ? waiting : [...waiting.values().take(MAX_LABELS_PER_BATCH)];
    const rest = new Set(waiting === 'all' ? [] : waiting.values().drop(MAX_LABELS_PER_BATCH));
    this.#waiting = rest;
    this.#batched = this.#added - rest.size;
    return (this.#batch = { from: this.#from, id: ++this.#lastId, labels });
  }

  confirm(id: number): void {
    if (id !== this.#batch?.id) return;
    this.#batch = undefined;
    this.#confirmed = this.#batched;
  }
}
