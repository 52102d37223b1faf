import { type BodySink, UNKNOWN_LENGTH } from '../http/request-body.ts';
import { PROBLEMS } from '../http/problems.ts';
import type { Headers } from '../http/headers.ts';
import { sendableValue } from '../http/fields.ts';
import type { Http2Client, ReplyReader } from '../transport/http2/client.ts';
import { listBytes } from '../transport/http2/fields.ts';
import { ERROR } from '../transport/http2/frames.ts';
import type { Ending, Stream } from '../transport/http2/stream.ts';
import { type ConnectionWaiter, Http2Pool } from './http2-pool.ts';
import {
  type Failure,
  type ReplyListener,
  statesLength,
  upstreamAuthority,
  type UpstreamRequest,
  upstreamTarget,
} from './upstream-request.ts';
import { TUNING } from '../http/handling.ts';

/** One request to a backend as an HTTP/2 stream. */
export class Http2Upstream implements UpstreamRequest, ConnectionWaiter, ReplyReader {
  readonly borrowsChunks = true;
  wantsNoBody = false;
  connectMs: number | undefined = undefined;
  #connectTimer: NodeJS.Timeout | undefined = undefined;
  #pool: Http2Pool;
  #listener: ReplyListener | undefined = undefined;
  #stream: Stream<ReplyReader> | undefined = undefined;
  #connection: Http2Client | undefined = undefined;
  #reply: BodySink | undefined = undefined;
  #mayHaveTrailers = false;
  #maxListBytes = Infinity;

  constructor(pool: Http2Pool) {
    this.#pool = pool;
  }

  get streamBytes(): number {
    return this.#stream?.waitingBytes ?? 0;
  }

  start(listener: ReplyListener): void {
    this.#listener = listener;
    this.connectMs = TUNING.get(listener.exchange)?.connectMs;
    this.#pool.acquire(this, listener.exchange.handler.settings);
    // Others may be waiting for the same connection, so a shorter timeout ends only this wait.
    if (this.connectMs !== undefined && this.#stream === undefined && this.#listener !== undefined)
      this.#connectTimer ??= setTimeout(Http2Upstream.#giveUpWaiting, this.connectMs, this);
  }

  static #giveUpWaiting(upstream: Http2Upstream): void {
    upstream.unreachable(`No connection was made in ${upstream.connectMs} ms.`);
  }

  unreachable(detail: string): void {
    this.#fail('unreachable', detail);
  }

  granted(connection: Http2Client): void {
    const listener = this.#listener;
    if (listener === undefined) return;
    const { exchange } = listener;
    const { endpoint } = this.#pool;
    // prettier-ignore
    const own = [
      ':method', exchange.method,
      ':scheme', endpoint.tls === undefined ? 'http' : 'https',
      ':authority', sendableValue(upstreamAuthority(exchange, endpoint)),
      ':path', upstreamTarget(exchange),
    ];
    if (statesLength(exchange)) own.push('content-length', String(exchange.bodyLength));
    if (exchange.acceptsTrailers || exchange.isGrpc) own.push('te', 'trailers');
    const limit = (this.#maxListBytes = connection.maxListBytes);
    if (limit < Infinity && this.#pool.shared && listBytes(own) + listBytes(exchange.headers) > limit) {
      // The backend may take it, refuse it or hang up, and the last must cost no other caller a reply.
      this.#pool = new Http2Pool(endpoint, false);
      return this.start(listener);
    }
    if (this.#connectTimer !== undefined) clearTimeout(this.#connectTimer);
    this.wantsNoBody = exchange.method === 'HEAD';
    this.#mayHaveTrailers = exchange.bodyLength === UNKNOWN_LENGTH;
    this.#connection = connection;
    this.#stream = connection.open(this);
    this.#stream.sendHead(own, exchange.headers, !exchange.hasBody);
    if (exchange.hasBody) listener.sendBody();
  }

  write(chunk: Buffer): void {
    this.#stream!.write(chunk);
  }

  flush(): boolean {
    return this.#stream!.flush();
  }

  end(trailers: Headers | undefined): void {
    if (!this.#mayHaveTrailers || this.#stream!.closed) trailers = undefined;
    if (trailers === undefined || listBytes(trailers) <= this.#maxListBytes) this.#stream!.end(trailers);
    else this.#listener?.exchange.refuse(PROBLEMS.headTooLarge(this.#maxListBytes, 'bytes'));
  }

  resumeReply(): void {
    if (this.#reply !== undefined) this.#stream!.inflow.flowTo(this.#reply);
  }

  cancel(): void {
    if (this.#connectTimer !== undefined) clearTimeout(this.#connectTimer);
    this.#listener = undefined;
    if (this.#stream === undefined) this.#pool.abandon(this);
    else this.#stream.reset(ERROR.cancel);
  }

  interim(status: number, headers: Headers): void {
    this.#listener?.interim(status, headers);
  }

  head(status: number, headers: Headers, length: number): void {
    const listener = this.#listener!;
    listener.head(status, headers, length);
    if (this.#listener === undefined) return;
    this.#reply = new Reply(this, listener);
    this.#stream!.inflow.attach(this.#reply);
  }

  sent(all: boolean): void {
    if (all) this.#listener?.resumeBody();
  }

  streamClosed(ending: Ending): void {
    const { id, inflow } = this.#stream!;
    // A client may not read its reply until it has sent the rest, which now goes nowhere.
    if (inflow.complete && !inflow.flowing) this.#listener?.resumeBody();
    // A whole reply stands, whatever becomes of the stream while the client is still reading.
    if (ending === 'done' || inflow.complete) return;
    if (ending === 'malformed') this.#fail('malformed');
    else if (inflow.begun) this.#fail('reset');
    else if (ending === 'lost') this.#fail(id > 1 ? 'stale' : 'reset');
    else this.#fail(ending);
  }

  #fail(failure: Failure, detail = this.#connection?.fault): void {
    const listener = this.#listener;
    if (listener === undefined) return;
    this.cancel();
    listener.failed(failure, detail);
  }
}

/** Passes a reply's body on. */
class Reply implements BodySink {
  readonly #request: UpstreamRequest;
  readonly #listener: ReplyListener;

  constructor(request: UpstreamRequest, listener: ReplyListener) {
    this.#request = request;
    this.#listener = listener;
  }

  write(chunk: Buffer): void {
    this.#listener.write(chunk);
  }

  flush(): boolean {
    return this.#listener.flush();
  }

  end(trailers: Headers | undefined): void {
    // A backend that has answered in full has no use for the rest of the request.
    this.#request.cancel();
    this.#listener.end(trailers);
  }
}
