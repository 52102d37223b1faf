import { NO_BYTES } from '../memory/bounded-buffer.ts';
import { BUFFERS_FULL, hasRoomFor, HeldBuffer } from '../memory/budget.ts';
import { PROBLEMS } from './problems.ts';
import type { Exchange } from './exchange.ts';
import { dashed, type Headers, removeHeader, removeHeadersWhere } from './headers.ts';
import { isForbiddenRequestTrailer } from './fields.ts';

export const UNKNOWN_LENGTH = -1;

/**
 * Where a body goes, in either direction. A source writes all that one read gave it and then flushes
 * or ends, which lets a head and a small body leave in one system call.
 */
export interface BodySink {
  /** The sink passes what it keeps through `keepable`, so a source may lend it the shared read memory, and no other. */
  readonly borrowsChunks?: boolean;
  /** The chunk is never empty. A sink that does not borrow may keep it. */
  write(chunk: Buffer): void;
  /** False asks the source to pause until it is told to resume. */
  flush(): boolean;
  end(trailers: Headers | undefined): void;
}

export const DISCARD: BodySink = { borrowsChunks: true, write() {}, flush: () => true, end() {} };

/** Reads a body as it streams. To stop it, it refuses the exchange. */
export interface StreamCheck {
  write(chunk: Buffer): void;
  end(): void;
}

/** Enough to keep back the closing delimiter of a multipart body, which a backend could take for its end. */
const WITHHELD_BYTES = 128;

/** Stands between the transport and the body's reader: it counts, limits, buffers and copies. */
export class RequestBody implements BodySink {
  /** The transport has delivered all of it. */
  complete = false;
  /** The whole body, once `buffer` has read it. */
  buffered: Buffer | undefined = undefined;
  readonly #exchange: Exchange;
  #maxBytes: number;
  #reader: BodySink | undefined = undefined;
  #copies: BodySink[] | undefined = undefined;
  #screen: { checks: StreamCheck[]; withheld: Buffer } | undefined = undefined;
  #forbiddenTrailers: Iterable<string>[] | undefined = undefined;
  #trailers: Headers | undefined = undefined;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
    this.#maxBytes = exchange.handler.settings.limits.requestBodyBytes || Infinity;
  }

  get borrowsChunks(): boolean {
    return this.#copies === undefined && this.#screen === undefined && this.#reader?.borrowsChunks === true;
  }

  pipeTo(reader: BodySink): void {
    this.#reader = reader;
    if (this.buffered === undefined) this.#exchange.resumeBody();
    else this.#replay(reader, this.buffered);
  }

  /** The copy gets what the reader gets, and cannot slow it. */
  copyTo(copy: BodySink): void {
    if (this.buffered === undefined) (this.#copies ??= []).push(copy);
    else this.#replay(copy, this.buffered);
  }

  /** The body's last bytes go on only once the check has seen them all, so a refused body never looks whole. */
  screen(check: StreamCheck): void {
    (this.#screen ??= { checks: [], withheld: NO_BYTES }).checks.push(check);
  }

  /** Lowers the size at which a streaming body is cut off. */
  limitTo(maxBytes: number): void {
    this.#maxBytes = Math.min(this.#maxBytes, maxBytes);
  }

  forbidTrailers(names: Iterable<string>): void {
    (this.#forbiddenTrailers ??= []).push(names);
  }

  buffer(maxBytes: number): Promise<Buffer | undefined> {
    const exchange = this.#exchange;
    if ((this.buffered?.length ?? exchange.bodyLength) > maxBytes) {
      exchange.refuse(PROBLEMS.bodyTooLarge(maxBytes));
      return Promise.resolve(undefined);
    }
    if (this.buffered !== undefined) return Promise.resolve(this.buffered);

    if (!hasRoomFor(exchange.bodyLength)) {
      exchange.refuse(BUFFERS_FULL);
      return Promise.resolve(undefined);
    }
    const gathered = new HeldBuffer(exchange, maxBytes);
    removeHeader(exchange.headers, 'expect');
    exchange.sendInterim(100, []);
    return new Promise((resolve) => {
      exchange.onFinish(() => resolve(undefined));
      this.pipeTo({
        write(chunk) {
          const overflow = gathered.append(chunk);
          if (overflow === undefined) return;
          exchange.refuse(overflow === 'too_large' ? PROBLEMS.bodyTooLarge(maxBytes) : BUFFERS_FULL);
        },
        flush: () => true,
        end: () => resolve((this.buffered = gathered.bytes)),
      });
    });
  }

  /** Forwards these bytes in place of the buffered ones. */
  replace(bytes: Buffer): void {
    this.buffered = bytes;
    if (this.#exchange.bodyLength !== UNKNOWN_LENGTH) this.#exchange.bodyLength = bytes.length;
  }

  write(chunk: Buffer): void {
    const exchange = this.#exchange;
    if (exchange.finished) return;
    exchange.bytesReceived += chunk.length;
    if (exchange.bytesReceived > this.#maxBytes) {
      exchange.refuse(PROBLEMS.bodyTooLarge(this.#maxBytes));
      return;
    }
    const screen = this.#screen;
    if (screen === undefined) return this.#pass(chunk);
    for (const check of screen.checks) check.write(chunk);
    const { withheld } = screen;
    const isLong = chunk.length >= WITHHELD_BYTES;
    const bytes = isLong ? chunk : Buffer.concat([withheld, chunk]);
    screen.withheld = bytes.subarray(-WITHHELD_BYTES);
    for (const piece of [isLong ? withheld : NO_BYTES, bytes.subarray(0, -WITHHELD_BYTES)]) {
      if (piece.length > 0 && !exchange.finished) this.#pass(piece);
    }
  }

  #pass(chunk: Buffer): void {
    if (this.#copies !== undefined) for (const copy of this.#copies) copy.write(chunk);
    this.#reader!.write(chunk);
  }

  flush(): boolean {
    if (this.#exchange.finished) return true;
    const more = this.#reader!.flush();
    if (this.#copies !== undefined) for (const copy of this.#copies) copy.flush();
    return more;
  }

  end(trailers: Headers | undefined): void {
    if (this.#exchange.finished) return;
    this.complete = true;
    if (this.#screen !== undefined) {
      for (const check of this.#screen.checks) check.end();
      if (!this.#exchange.finished && this.#screen.withheld.length > 0) this.#pass(this.#screen.withheld);
      if (this.#exchange.finished) return;
    }
    this.#trailers = trailers;
    const allowed = this.#allowedTrailers();
    this.#reader!.end(allowed);
    if (this.#copies !== undefined) for (const copy of this.#copies) copy.end(allowed);
  }

  #replay(sink: BodySink, bytes: Buffer): void {
    if (bytes.length > 0) sink.write(bytes);
    sink.end(this.#allowedTrailers());
  }

  /** Some backends merge trailers into the head, so none may stand in for a field that was checked. */
  #allowedTrailers(): Headers | undefined {
    if (this.#trailers === undefined) return undefined;
    const taken = new Set(this.#exchange.headers.filter((_, i) => i % 2 === 0).map(dashed));
    for (const names of this.#forbiddenTrailers ?? []) for (const name of names) taken.add(dashed(name));
    const allowed = this.#trailers.slice();
    removeHeadersWhere(allowed, (name) => taken.has(dashed(name)) || isForbiddenRequestTrailer(dashed(name)));
    return allowed.length > 0 ? allowed : undefined;
  }
}
