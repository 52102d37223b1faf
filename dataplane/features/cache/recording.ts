import { BoundedBuffer, NO_BYTES } from '../../memory/bounded-buffer.ts';
import type { Exchange, Responder } from '../../http/exchange.ts';
import type { Headers } from '../../http/headers.ts';
import { noteWaiting } from '../../memory/backlog.ts';
import { deliver } from '../../memory/shared-reads.ts';
import type { Entry } from './entry.ts';
import { sendInSlices, SLICE_BYTES } from './serve.ts';
import type { Store } from './store.ts';

export interface RecordingOptions {
  store: Store;
  /** What the head states, or `UNKNOWN_LENGTH`. */
  length: number;
  maxEntryBytes: number;
  maxFillingBytes: number;
  /** Absent when the client has been answered otherwise. */
  client: Exchange | undefined;
  resumeSource(): void;
  /** The body is too large, or there is no room for it now. */
  onGiveUp(): void;
}

/**
 * Keeps a body while passing it on. The client reads from the copy at its own pace, so a slow one delays
 * nobody who waits for the entry. Once the body cannot be kept, the client's pace is the backend's again.
 */
export class Recording implements Responder {
  keeping = true;
  readonly #options: RecordingOptions;
  #client: Exchange | undefined;
  /** All of it is reserved in the store, and the first `#length` bytes are filled. */
  #copy = NO_BYTES;
  #length = 0;
  #sent = 0;
  /** The rest of the read that did not fit in the copy, while the client has yet to be sent the copy. */
  #overflow: BoundedBuffer | undefined = undefined;
  #blocked = false;
  #ending: { trailers: Headers | undefined } | undefined = undefined;

  constructor(options: RecordingOptions) {
    this.#options = options;
    this.#client = options.client;
    if (options.client) options.client.responder = this;
  }

  get keptBytes(): number {
    return this.#overflow?.capacity ?? 0;
  }

  /** The chunk may be a borrowed one. */
  write(chunk: Buffer): void {
    if (this.keeping) {
      if (this.#makeRoom(this.#length + chunk.length)) {
        this.#length += chunk.copy(this.#copy, this.#length);
        return;
      }
      this.keeping = false;
      this.#options.onGiveUp();
    }
    if (this.#client === undefined) return;
    if (!this.#isBehind) return deliver(chunk, this.#client);
    (this.#overflow ??= new BoundedBuffer(Infinity)).append(chunk);
    noteWaiting(chunk.length);
  }

  flush(): boolean {
    this.#catchUp();
    return this.keeping || !this.#blocked;
  }

  resumeReply(): void {
    this.#blocked = false;
    if (this.flush()) this.#options.resumeSource();
  }

  exchangeFinished(): void {
    this.#client = undefined;
    this.#blocked = false;
    if (!this.keeping) this.discard();
  }

  /** In memory of just its size, as that is what the store counts. */
  body(): Buffer {
    return this.#length === this.#copy.length ? this.#copy : this.#copyOfSize(this.#length);
  }

  /** The client gets the rest from the entry. */
  endAs(entry: Entry): void {
    const rest = entry.body.subarray(this.#sent);
    this.discard();
    if (this.#client) sendInSlices(this.#client, rest, entry, this.#options.store);
  }

  endUnkept(trailers: Headers | undefined): void {
    this.keeping = false;
    this.#ending = { trailers };
    this.#catchUp();
  }

  discard(): void {
    this.keeping = false;
    this.#options.store.unreserve(this.#copy.length);
    this.#copy = NO_BYTES;
    this.#length = this.#sent = 0;
    this.#overflow = undefined;
  }

  get #isBehind(): boolean {
    return this.#sent < this.#length || this.#overflow !== undefined;
  }

  /** A stated length is taken whole: bodies that grew side by side would use up the room before any was done. */
  #makeRoom(bytes: number): boolean {
    const capacity = this.#copy.length;
    if (bytes <= capacity) return true;
    const { store, length, maxEntryBytes, maxFillingBytes } = this.#options;
    const wanted = Math.min(Math.max(bytes, length, 2 * capacity), maxEntryBytes);
    if (bytes > wanted || !store.reserve(wanted - capacity, maxFillingBytes)) return false;
    this.#copy = this.#copyOfSize(wanted);
    return true;
  }

  /** Not from Node's pool, where a small body would keep a whole slab alive. */
  #copyOfSize(bytes: number): Buffer {
    const copy = Buffer.allocUnsafeSlow(bytes);
    this.#copy.copy(copy, 0, 0, this.#length);
    return copy;
  }

  #takeUnsent(): Buffer {
    if (this.#sent < this.#length) {
      const start = this.#sent;
      this.#sent = Math.min(start + SLICE_BYTES, this.#length);
      return this.#copy.subarray(start, this.#sent);
    }
    const bytes = this.#overflow?.bytes ?? NO_BYTES;
    this.#overflow = undefined;
    return bytes;
  }

  #catchUp(): void {
    // With nothing to write, one flush still sends the head.
    while (this.#client !== undefined && !this.#blocked) {
      if (this.#isBehind) this.#client.write(this.#takeUnsent());
      this.#blocked = this.#client?.flush() === false;
      if (!this.#isBehind) break;
    }
    if (this.keeping || (this.#client !== undefined && this.#isBehind)) return;
    this.discard();
    if (this.#ending) this.#client?.end(this.#ending.trailers);
  }
}
