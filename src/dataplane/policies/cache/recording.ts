import { BoundedBuffer } from '../../bounded-buffer.ts';
import type { Exchange, Responder } from '../../exchange.ts';
import type { Headers } from '../../headers.ts';
import type { Entry } from './entry.ts';
import { sendInSlices, SLICE_BYTES } from './serve.ts';
import type { Store } from './store.ts';

export interface RecordingOptions {
  store: Store;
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
  #copy: BoundedBuffer | undefined = new BoundedBuffer(Infinity);
  #length = 0;
  #reserved = 0;
  #sent = 0;
  #blocked = false;
  #ending: { trailers: Headers | undefined } | undefined = undefined;

  constructor(options: RecordingOptions) {
    this.#options = options;
    this.#client = options.client;
    if (options.client) options.client.responder = this;
  }

  write(chunk: Buffer): void {
    if (this.#copy === undefined) return this.#client?.write(chunk);
    this.#copy.append(chunk);
    this.#length += chunk.length;
    if (!this.keeping) return;
    const { store, maxEntryBytes, maxFillingBytes } = this.#options;
    // The copy grows by doubling.
    const bytes = 2 * chunk.length;
    if (this.#length <= maxEntryBytes && store.reserve(bytes, maxFillingBytes)) {
      this.#reserved += bytes;
    } else {
      this.keeping = false;
      this.#options.onGiveUp();
    }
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

  /** In memory of its own and of just its size, as a slice would keep a whole read buffer alive. */
  body(): Buffer {
    const body = Buffer.allocUnsafeSlow(this.#length);
    this.#copy!.bytes.copy(body);
    return body;
  }

  /** The client gets the rest from the entry. */
  endAs(entry: Entry): void {
    this.discard();
    if (this.#client) sendInSlices(this.#client, entry.body.subarray(this.#sent), entry, this.#options.store);
  }

  endUnkept(trailers: Headers | undefined): void {
    this.keeping = false;
    this.#ending = { trailers };
    this.#catchUp();
  }

  discard(): void {
    this.keeping = false;
    this.#copy = undefined;
    this.#options.store.unreserve(this.#reserved);
    this.#reserved = 0;
  }

  #catchUp(): void {
    // With nothing to write, one flush still sends the head.
    while (this.#client !== undefined && !this.#blocked) {
      const slice = this.#copy?.bytes.subarray(this.#sent, this.#sent + SLICE_BYTES);
      this.#sent += slice?.length ?? 0;
      if (slice?.length) this.#client.write(slice);
      this.#blocked = this.#client?.flush() === false;
      if (this.#sent === this.#length) break;
    }
    if (this.keeping || (this.#client !== undefined && this.#sent < this.#length)) return;
    this.discard();
    if (this.#ending) this.#client?.end(this.#ending.trailers);
  }
}
