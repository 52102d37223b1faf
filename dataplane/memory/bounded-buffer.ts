import { keepable } from './shared-reads.ts';

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** Gathers chunks into one buffer, so that many tiny ones cost no more than their bytes. */
export class BoundedBuffer {
  #maxBytes: number;
  #store: Buffer = NO_BYTES;
  #length = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get bytes(): Buffer {
    return this.#store.subarray(0, this.#length);
  }

  get capacity(): number {
    return this.#store.length;
  }

  raiseLimit(bytes: number): void {
    this.#maxBytes += bytes;
  }

  /** False, with nothing added, if the chunk does not fit. */
  append(chunk: Buffer): boolean {
    const length = this.#length + chunk.length;
    if (length > this.#maxBytes) return false;
    if (this.#length === 0) {
      this.#store = keepable(chunk);
    } else {
      if (length > this.#store.length) {
        const larger = Buffer.allocUnsafe(Math.min(length * 2, this.#maxBytes));
        this.#store.copy(larger, 0, 0, this.#length);
        this.#store = larger;
      }
      chunk.copy(this.#store, this.#length);
    }
    this.#length = length;
    return true;
  }
}
