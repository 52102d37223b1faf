import { BoundedBuffer } from '../../memory/bounded-buffer.ts';
import { noteWaiting } from '../../memory/backlog.ts';
import { keepable } from '../../memory/shared-reads.ts';

const SMALL_BYTES = 4096;

/**
 * Bytes that wait for a window or for a reader. Small chunks are copied together: each would otherwise
 * cost an object, and keep alive the whole read that it was cut from.
 */
export class ByteQueue {
  length = 0;
  readonly #chunks: Buffer[] = [];
  #gathered: BoundedBuffer | undefined = undefined;

  push(chunk: Buffer): void {
    this.length += chunk.length;
    noteWaiting(chunk.length);
    if (chunk.length >= SMALL_BYTES && chunk.length * 4 >= chunk.buffer.byteLength) {
      this.#seal();
      this.#chunks.push(keepable(chunk));
    } else if (this.#gathered === undefined) {
      this.#gathered = new BoundedBuffer(Infinity);
      this.#gathered.append(Buffer.from(chunk));
    } else {
      this.#gathered.append(chunk);
    }
  }

  /** Takes between one and `maxBytes` bytes from a queue that is not empty. */
  take(maxBytes: number): Buffer {
    if (this.#chunks.length === 0) this.#seal();
    let chunk = this.#chunks[0]!;
    if (chunk.length <= maxBytes) {
      this.#chunks.shift();
    } else {
      this.#chunks[0] = chunk.subarray(maxBytes);
      chunk = chunk.subarray(0, maxBytes);
    }
    this.length -= chunk.length;
    return chunk;
  }

  #seal(): void {
    if (this.#gathered !== undefined) this.#chunks.push(this.#gathered.bytes);
    this.#gathered = undefined;
  }
}
