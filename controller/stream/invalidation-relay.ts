import { z } from 'zod';
import { type Invalidations, MAX_LABELS_PER_BATCH } from '../../common/config/cache.ts';
import { encodeMessage } from '../../common/config/stream.ts';

/** Batches that arrive this close together share a message, so a fleet's cost is not the square of its size. */
const GATHER_MS = 20;

export const invalidationsSchema: z.ZodType<Invalidations> = z.object({
  from: z.string().max(64),
  id: z.int(),
  labels: z.union([z.literal('all'), z.array(z.string().max(64)).max(MAX_LABELS_PER_BATCH)]),
});

/** Passes cache invalidations among one Gateway's proxies. The sender gets its own back, as a receipt. */
export class InvalidationRelay {
  readonly #broadcast: (line: Buffer) => void;
  #batches: Invalidations[] = [];

  constructor(broadcast: (line: Buffer) => void) {
    this.#broadcast = broadcast;
  }

  add(batch: Invalidations): void {
    if (this.#batches.push(batch) > 1) return;
    setTimeout(() => {
      const batches = this.#batches;
      this.#batches = [];
      this.#broadcast(encodeMessage({ type: 'invalidations', batches }));
    }, GATHER_MS).unref();
  }
}
