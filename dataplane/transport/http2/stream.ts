import { NO_BYTES } from '../../memory/bounded-buffer.ts';
import type { BodySink } from '../../http/request-body.ts';
import type { Headers } from '../../http/headers.ts';
import { MAX_COUNTED_BYTES } from '../../memory/backlog.ts';
import { keepable } from '../../memory/shared-reads.ts';
import { ByteQueue } from './byte-queue.ts';
import type { Http2Connection } from './connection.ts';
import { MAX_FRAME_BYTES } from './frames.ts';
import { Inflow } from './inflow.ts';

/** Why a stream closed. */
export type Ending =
  /** Both messages are whole, or it was we who gave up. */
  | 'done'
  /** The peer says that it did nothing with it. */
  | 'refused'
  | 'reset'
  /** The peer broke the rules on this stream. */
  | 'malformed'
  /** The connection is gone. */
  | 'lost';

export interface StreamListener {
  /** Bytes that had to wait have been sent. With `all`, the source may resume. */
  sent(all: boolean): void;
  /** A complete `inflow` can still be read afterwards. */
  streamClosed(ending: Ending): void;
}

/** A larger chunk is not worth copying to save an empty frame. */
const MAX_HELD_BYTES = 4096;
const NO_FIELDS: Headers = [];

/** One stream. As a sink it takes the body to send, and holds back what the peer's windows do not admit. */
export class Stream<Listener extends StreamListener = StreamListener> implements BodySink {
  readonly borrowsChunks = true;
  readonly id: number;
  readonly inflow: Inflow;
  listener: Listener | undefined = undefined;
  sendWindow: number;
  /** Our END_STREAM has been written. */
  sentAll = false;
  closed = false;
  /** It is in the connection's list of streams to settle after this read. */
  stirred = false;
  readonly #connection: Http2Connection<Listener>;
  /** The last chunk waits for `flush` or `end`, as its frame may be the one to end the stream. */
  #latest: Buffer | undefined = undefined;
  /** Only while it is not empty. */
  #queue: ByteQueue | undefined = undefined;
  #ending = false;
  #trailers: Headers | undefined = undefined;

  constructor(connection: Http2Connection<Listener>, id: number, sendWindow: number) {
    this.#connection = connection;
    this.id = id;
    this.sendWindow = sendWindow;
    this.inflow = new Inflow(id, connection.writer);
  }

  /** In both directions. */
  get waitingBytes(): number {
    return Math.min(this.#queue?.length ?? 0, MAX_COUNTED_BYTES) + this.inflow.waitingBytes;
  }

  get isBlocked(): boolean {
    return this.#queue !== undefined;
  }

  /** `own` has the pseudo-fields and the framing. */
  sendHead(own: Headers, headers: Headers, last: boolean): void {
    if (this.closed) return;
    this.#connection.sendHeaders(this.id, own, headers, last);
    if (last) this.#ended();
  }

  write(chunk: Buffer): void {
    if (this.closed) return;
    this.#sendLatest(false);
    if (chunk.length <= MAX_HELD_BYTES) this.#latest = keepable(chunk);
    else this.#send(chunk, false);
  }

  flush(): boolean {
    this.#sendLatest(false);
    return this.#queue === undefined;
  }

  end(trailers: Headers | undefined): void {
    if (this.closed) return;
    this.#ending = true;
    if (trailers !== undefined && trailers.length > 0) this.#trailers = trailers;
    this.#sendLatest(this.#trailers === undefined);
    if (this.#queue === undefined) this.#sendEnd();
  }

  reset(code: number): void {
    this.inflow.stop();
    if (!this.closed) this.#connection.reset(this, code);
  }

  /** For the connection: a window has opened, or the socket has drained. */
  sendQueued(): void {
    const queue = this.#queue;
    if (queue === undefined) return;
    const before = queue.length;
    for (let room; queue.length > 0 && (room = this.#room()) > 0;) {
      const chunk = queue.take(room);
      this.#sendData(chunk, queue.length === 0 && this.#ending && this.#trailers === undefined);
    }
    if (queue.length > 0) {
      this.#wait();
    } else {
      this.#queue = undefined;
      if (this.#ending) this.#sendEnd();
    }
    if (queue.length < before && !this.closed) this.listener?.sent(queue.length === 0 && !this.#ending);
  }

  /** For the connection, which has forgotten the stream. */
  close(ending: Ending): void {
    this.closed = true;
    this.#latest = this.#queue = undefined;
    if (!this.inflow.complete) this.inflow.stop();
    this.listener?.streamClosed(ending);
  }

  #room(): number {
    return Math.min(this.sendWindow, this.#connection.sendRoom, MAX_FRAME_BYTES);
  }

  #sendLatest(last: boolean): void {
    const chunk = this.#latest;
    this.#latest = undefined;
    if (chunk !== undefined) this.#send(chunk, last);
  }

  #send(chunk: Buffer, last: boolean): void {
    for (let room; this.#queue === undefined && (room = this.#room()) > 0;) {
      if (chunk.length <= room) return this.#sendData(chunk, last);
      this.#sendData(chunk.subarray(0, room), false);
      chunk = chunk.subarray(room);
    }
    (this.#queue ??= new ByteQueue()).push(chunk);
    this.#wait();
  }

  /** A stream whose own window is shut waits for an update of that instead. */
  #wait(): void {
    if (this.sendWindow > 0) this.#connection.awaitTurn(this);
  }

  #sendData(chunk: Buffer, last: boolean): void {
    this.sendWindow -= chunk.length;
    this.#connection.sendData(this.id, chunk, last);
    if (last) this.#ended();
  }

  #sendEnd(): void {
    if (this.sentAll) return;
    if (this.#trailers === undefined) this.#sendData(NO_BYTES, true);
    else this.sendHead(NO_FIELDS, this.#trailers, true);
  }

  #ended(): void {
    this.sentAll = true;
    if (this.inflow.complete) this.#connection.release(this, 'done');
  }
}
