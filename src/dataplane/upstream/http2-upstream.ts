import { type ClientHttp2Stream, constants, type IncomingHttpStatusHeader } from 'node:http2';
import { UNKNOWN_LENGTH } from '../exchange-body.ts';
import type { Headers } from '../headers.ts';
import { sendableValue } from '../transport/fields.ts';
import { blockBytes, onwardLength, outgoingFields, receivedFields } from '../transport/http2/fields.ts';
import { endStream, StreamReader } from '../transport/http2/stream-body.ts';
import type { Http2Pool, PooledSession, SessionWaiter } from './http2-pool.ts';
import {
  type Failure,
  type ReplyListener,
  statesLength,
  upstreamAuthority,
  type UpstreamRequest,
  upstreamTarget,
} from './upstream-request.ts';

/** One request to a backend as an HTTP/2 stream. */
export class Http2Upstream implements UpstreamRequest, SessionWaiter {
  readonly #pool: Http2Pool;
  #listener: ReplyListener | undefined = undefined;
  #stream: ClientHttp2Stream | undefined = undefined;
  #mayHaveTrailers = false;
  #replyBegun = false;

  constructor(pool: Http2Pool) {
    this.#pool = pool;
  }

  start(listener: ReplyListener): void {
    this.#listener = listener;
    this.#pool.acquire(this, listener.exchange.handler.settings);
  }

  unreachable(): void {
    this.#fail('unreachable');
  }

  granted(pooled: PooledSession): void {
    const listener = this.#listener;
    if (listener === undefined) return pooled.release();
    let stream: ClientHttp2Stream;
    try {
      stream = this.#stream = this.#open(pooled, listener);
    } catch {
      pooled.release();
      return this.#fail('refused');
    }

    const reused = pooled.requests > 1;
    const reader = new StreamReader(stream);
    const lost = (): void => {
      if (this.#replyBegun) return this.#fail('reset');
      const unprocessed = stream.id === undefined || stream.id > pooled.lastStreamId;
      if (unprocessed || stream.rstCode === constants.NGHTTP2_REFUSED_STREAM) return this.#fail('refused');
      this.#fail(reused && pooled.session.destroyed ? 'stale' : 'reset');
    };
    stream.on('headers', (pseudo: IncomingHttpStatusHeader, _flags: number, raw: string[]) => {
      this.#listener?.interim(pseudo[':status']!, receivedFields(raw).headers);
    });
    stream.on('response', (pseudo: IncomingHttpStatusHeader, _flags: number, raw: string[]) => {
      this.#receiveHead(pseudo[':status']!, raw, reader);
    });
    stream.on('drain', () => this.#listener?.resumeBody());
    // Every error is followed by `close`.
    stream.on('error', () => {});
    stream.on('end', () => reader.complete || lost());
    stream.on('close', () => {
      pooled.release();
      lost();
    });
    if (listener.exchange.body !== undefined) listener.sendBody();
  }

  write(chunk: Buffer): void {
    if (this.#stream!.writable) this.#stream!.write(chunk);
  }

  flush(): boolean {
    return !this.#stream!.writableNeedDrain;
  }

  end(trailers: Headers | undefined): void {
    if (this.#stream!.writable) endStream(this.#stream!, this.#mayHaveTrailers, trailers);
  }

  resumeReply(): void {
    if (this.#replyBegun) this.#stream!.resume();
  }

  cancel(): void {
    this.#listener = undefined;
    if (this.#stream === undefined) return this.#pool.abandon(this);
    this.#stream.close(constants.NGHTTP2_CANCEL);
    this.#stream.destroy();
  }

  #open({ session }: PooledSession, { exchange }: ReplyListener): ClientHttp2Stream {
    const { endpoint } = this.#pool;
    const fields = outgoingFields(exchange.headers);
    fields[':method'] = exchange.method;
    fields[':scheme'] = endpoint.tls === undefined ? 'http' : 'https';
    fields[':authority'] = sendableValue(upstreamAuthority(exchange, endpoint));
    fields[':path'] = upstreamTarget(exchange);
    if (statesLength(exchange)) fields['content-length'] = exchange.bodyLength;
    if (exchange.acceptsTrailers || exchange.isGrpc) fields.te = 'trailers';
    this.#mayHaveTrailers = exchange.bodyLength === UNKNOWN_LENGTH;
    return session.request(fields, { endStream: !exchange.hasBody, waitForTrailers: this.#mayHaveTrailers });
  }

  #receiveHead(status: number, raw: string[], reader: StreamReader): void {
    const listener = this.#listener;
    if (listener === undefined) return;
    this.#replyBegun = true;
    const fields = receivedFields(raw);
    const tooLarge = blockBytes(raw) > listener.exchange.handler.settings.limits.headBytes;
    if (tooLarge || !(status >= 200 && status <= 599) || !fields.hasValidLength())
      return this.#fail('malformed');
    listener.head(status, fields.headers, onwardLength(fields));
    if (this.#listener === undefined) return;

    reader.flowTo({
      write: (chunk) => this.#listener?.write(chunk),
      flush: () => this.#listener?.flush() ?? true,
      end: (trailers) => this.#complete(trailers),
    });
    if (!reader.complete && this.#stream!.readableLength === 0) listener.flush();
  }

  #complete(trailers: Headers | undefined): void {
    const listener = this.#listener;
    this.#listener = undefined;
    // A backend that has answered in full has no use for the rest of the request.
    if (!this.#stream!.closed && this.#stream!.state.localClose !== 1) this.cancel();
    listener?.end(trailers);
  }

  #fail(failure: Failure): void {
    const listener = this.#listener;
    if (listener === undefined) return;
    this.cancel();
    listener.failed(failure);
  }
}
