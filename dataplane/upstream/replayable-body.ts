import { BoundedBuffer } from '../memory/bounded-buffer.ts';
import type { BodySink } from '../http/request-body.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Headers } from '../http/headers.ts';
import { noteWaiting } from '../memory/backlog.ts';

/** A request can be sent again only while no more of its body than this has been read. */
export const REPLAY_BYTES = 256 * 1024;

/** Streams a request's body to one try after another, keeping its start for the next. */
export class ReplayableBody implements BodySink {
  readonly #exchange: Exchange;
  #kept: BoundedBuffer | undefined;
  #upstream: BodySink | undefined = undefined;
  #started = false;
  #ended = false;
  #trailers: Headers | undefined = undefined;

  /** Without `keeps`, it can be replayed only until its first byte. */
  constructor(exchange: Exchange, keeps: boolean) {
    this.#exchange = exchange;
    const inMemory = exchange.body?.buffered?.length ?? 0;
    this.#kept = new BoundedBuffer(Math.max(inMemory, keeps ? REPLAY_BYTES : 0));
  }

  get replayable(): boolean {
    return this.#kept !== undefined;
  }

  /** A body that was read whole is counted where it was read. */
  get keptBytes(): number {
    return this.#exchange.body?.buffered === undefined
      ? Math.min(this.#kept?.capacity ?? 0, REPLAY_BYTES)
      : 0;
  }

  get borrowsChunks(): boolean {
    return this.#upstream?.borrowsChunks === true;
  }

  attach(upstream: BodySink): void {
    this.#upstream = upstream;
    if (!this.#started) {
      this.#started = true;
      this.#exchange.body!.pipeTo(this);
      return;
    }
    const { bytes } = this.#kept!;
    if (bytes.length > 0) upstream.write(bytes);
    if (this.#ended) upstream.end(this.#trailers);
    else if (upstream.flush()) this.resume();
  }

  detach(): void {
    this.#upstream = undefined;
  }

  resume(): void {
    if (this.#started && !this.#ended) this.#exchange.resumeBody();
  }

  /** No further try will be made. */
  forget(): void {
    this.#kept = undefined;
  }

  write(chunk: Buffer): void {
    // Between tries the source pauses after this read, and none of it may be lost.
    if (this.#upstream === undefined) this.#kept?.raiseLimit(chunk.length);
    if (this.#kept?.append(chunk) === false) this.#kept = undefined;
    if (this.#kept !== undefined) noteWaiting(chunk.length);
    this.#upstream?.write(chunk);
  }

  flush(): boolean {
    return this.#upstream?.flush() ?? false;
  }

  end(trailers: Headers | undefined): void {
    this.#ended = true;
    this.#trailers = trailers;
    this.#upstream?.end(trailers);
  }
}
