import { BUFFERS_FULL } from '../../memory/budget.ts';
import { type BodySink, UNKNOWN_LENGTH } from '../../http/request-body.ts';
import { type ClientConnection, Exchange, type RequestHead } from '../../http/exchange.ts';
import { firstHeader, type Headers } from '../../http/headers.ts';
import { type Backlogged, noteHead } from '../../memory/backlog.ts';
import { httpDate } from '../../http/fields.ts';
import type { HttpHandler } from '../../http/server.ts';
import { unwatch, watch, type Watched } from '../../memory/idle-sweep.ts';
import { ERROR } from './frames.ts';
import type { Stream, StreamListener } from './stream.ts';
import { TUNING } from '../../http/handling.ts';

/** How long a client may go on sending after its reply, before it is told to stop. */
const LINGER_MS = 1000;

export class Http2Exchange extends Exchange implements StreamListener, Watched, Backlogged {
  remainingMs = 0;
  sweepIndex: number | undefined = undefined;
  readonly #stream: Stream<Http2Exchange>;
  readonly #largeHeadBytes: number;
  #bodySink: BodySink | undefined = undefined;
  /** Held back until it is known whether a body follows: gRPC gives a lone head its own meaning. */
  #head: { own: Headers; headers: Headers } | undefined = undefined;
  #mayHaveTrailers = false;
  #bodiless = false;

  constructor(
    stream: Stream<Http2Exchange>,
    handler: HttpHandler,
    connection: ClientConnection,
    head: RequestHead,
  ) {
    super(handler, connection, head);
    this.#stream = stream;
    let headBytes = head.target.length;
    for (const text of head.headers) headBytes += text.length;
    this.#largeHeadBytes = noteHead(headBytes);
    stream.listener = this;
    this.touch();
    watch(this);
  }

  override get borrowsChunks(): boolean {
    return true;
  }

  /** Notes that the exchange has moved. */
  touch(): void {
    const idleMs = TUNING.get(this)?.streamIdleMs ?? this.handler.settings.timeouts.streamIdleMs;
    this.remainingMs = this.#stream.sentAll ? LINGER_MS : idleMs;
  }

  get waitingBytes(): number {
    return this.#stream.waitingBytes + this.#largeHeadBytes + (this.responder?.keptBytes ?? 0);
  }

  evict(): void {
    this.abort(BUFFERS_FULL.code);
    // A finished exchange can still have the end of its reply queued.
    this.#stream.reset(ERROR.internal);
  }

  expire(): void {
    const { inflow, sentAll } = this.#stream;
    if (!this.finished) this.timeOut(inflow.flowing && !this.expectsContinue);
    else this.#stream.reset(sentAll ? ERROR.none : ERROR.internal);
  }

  sent(all: boolean): void {
    this.touch();
    if (all && !this.finished) this.responder?.resumeReply();
  }

  streamClosed(): void {
    unwatch(this);
    if (!this.#stream.sentAll) this.abort('client_closed');
  }

  resumeBody(): void {
    if (this.body === undefined || this.finished) return;
    this.#stream.inflow.flowTo((this.#bodySink ??= new WatchedBody(this, this.body)));
  }

  flush(): boolean {
    if (this.finished) return true;
    this.touch();
    if (!this.#bodiless) this.#sendHeldHead(false);
    return this.#stream.flush();
  }

  protected writeInterim(status: number, headers: Headers): void {
    this.#stream.sendHead([':status', String(status)], headers, false);
  }

  protected writeHead(status: number, headers: Headers, length: number, bodiless: boolean): void {
    const own = [':status', String(status)];
    // Clients take a 205 to have no body, whatever it says.
    this.#bodiless = bodiless || status === 205;
    if (length !== UNKNOWN_LENGTH && status !== 205) own.push('content-length', String(length));
    if (firstHeader(headers, 'date') === undefined) own.push('date', httpDate());
    this.#head = { own, headers };
    this.#mayHaveTrailers = length === UNKNOWN_LENGTH && !this.#bodiless;
  }

  protected writeBody(chunk: Buffer): void {
    if (this.#bodiless) return;
    this.#sendHeldHead(false);
    this.#stream.write(chunk);
  }

  protected writeEnd(trailers: Headers | undefined): void {
    if (!this.#mayHaveTrailers) trailers = undefined;
    const headOnly = this.#head !== undefined && trailers === undefined;
    this.#sendHeldHead(headOnly);
    if (!headOnly) this.#stream.end(trailers);
  }

  protected cut(): void {
    // The stream reports back that it has closed, which must not pass for the client's doing.
    this.#stream.listener = undefined;
    unwatch(this);
    this.#stream.flush();
    this.#stream.reset(ERROR.internal);
  }

  protected afterFinish(): void {
    this.touch();
    this.#stream.inflow.discard();
  }

  #sendHeldHead(last: boolean): void {
    const head = this.#head;
    this.#head = undefined;
    if (head !== undefined) this.#stream.sendHead(head.own, head.headers, last);
  }
}

/** Passes a request's body on, and counts it as movement. */
class WatchedBody implements BodySink {
  readonly #exchange: Http2Exchange;
  readonly #body: BodySink;

  constructor(exchange: Http2Exchange, body: BodySink) {
    this.#exchange = exchange;
    this.#body = body;
  }

  get borrowsChunks(): boolean {
    return this.#body.borrowsChunks === true;
  }

  write(chunk: Buffer): void {
    this.#exchange.touch();
    this.#body.write(chunk);
  }

  flush(): boolean {
    return this.#body.flush();
  }

  end(trailers: Headers | undefined): void {
    this.#body.end(trailers);
  }
}
