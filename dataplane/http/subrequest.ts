import { BUFFERS_FULL, HeldBuffer } from '../memory/budget.ts';
import type { BodySink } from './request-body.ts';
import { Exchange } from './exchange.ts';
import { type Headers, removeHeader } from './headers.ts';
import { inheritedSlots } from './slot.ts';
import type { Backlogged } from '../memory/backlog.ts';
import { unwatch, watch, type Watched } from '../memory/idle-sweep.ts';
import { TUNING } from './handling.ts';

/** Takes a subrequest's reply. The gateway's own refusals arrive as replies too, with `failure` set. */
export interface Receiver extends BodySink {
  head(status: number, headers: Headers, length: number): void;
  /** The reply broke off, or the subrequest was abandoned. Called instead of `end`. */
  abort(failure: string): void;
}

/** What differs from the parent. */
export interface SubrequestOptions {
  method?: string;
  path?: string;
  search?: string;
  headers?: Headers;
  /** Absent: the parent's body streams through. */
  body?: Buffer;
  /** Goes over HTTP/2 whatever the backend's protocol says, as gRPC must. */
  http2?: boolean;
  /** Goes on after the parent has finished. It then needs a `body` of its own, if only an empty one. */
  detached?: boolean;
  /** It stands for the parent's request although it has a `body`, so the client gets its 102 and 103. */
  relaysInterim?: boolean;
}

function ignore(): void {}

/** A request that the gateway makes for a client's one. Any handler takes it as it would the parent. */
export class Subrequest extends Exchange implements Watched, Backlogged {
  readonly parent: Exchange;
  readonly http2: boolean;
  remainingMs = 0;
  readonly #receiver: Receiver;
  readonly #ownBody: Buffer | undefined;
  readonly #relaysInterim: boolean;
  #piped = false;
  #concluded = false;

  constructor(parent: Exchange, options: SubrequestOptions, receiver: Receiver) {
    const { body, http2 = parent instanceof Subrequest && parent.http2 } = options;
    const headers = options.headers ?? parent.headers.slice();
    if (body !== undefined) removeHeader(headers, 'expect');
    // The parent of a detached one has a reply of its own, or gets one from the receiver unless that threw.
    const failed = (_: Exchange, error: unknown): void =>
      options.detached && !this.#concluded ? parent.handler.failed?.(parent, error) : parent.fail(error);
    super(
      { settings: parent.handler.settings, request: ignore, finished: ignore, failed },
      parent.connection,
      {
        version: http2 ? '2' : parent.version,
        method: options.method ?? parent.method,
        target: parent.target,
        authority: parent.authority,
        headers,
        hopFields: parent.hopFields,
        bodyLength: body?.length ?? parent.bodyLength,
        acceptsTrailers: http2 || parent.acceptsTrailers,
        expectsContinue: body === undefined && parent.expectsContinue,
        websocket: false,
      },
    );
    this.parent = parent;
    this.http2 = http2;
    this.#receiver = receiver;
    this.#ownBody = body;
    this.#relaysInterim = options.relaysInterim ?? body === undefined;
    this.host = parent.host;
    this.path = options.path ?? parent.path;
    this.search = options.search ?? parent.search;
    this.scheme = parent.scheme;
    this.clientAddress = parent.clientAddress;
    this.requestId = parent.requestId;
    this.rule = parent.rule;
    this.trace = parent.trace;
    this.identity = parent.identity;
    this.slots = inheritedSlots(parent);
    this.#touch();
    watch(this);
    parent.onFinish(() => this.#parentFinished(options.detached === true));
  }

  override get borrowsChunks(): boolean {
    return this.#receiver.borrowsChunks === true;
  }

  /** Call it when a receiver that gave false from `flush` can take more. */
  resumeReply(): void {
    this.responder?.resumeReply();
  }

  resumeBody(): void {
    this.#touch();
    if (this.#piped) {
      if (this.#ownBody === undefined && !this.body!.complete) this.parent.resumeBody();
      return;
    }
    this.#piped = true;
    if (this.#ownBody === undefined) return this.parent.body!.pipeTo(this.body!);
    this.body!.write(this.#ownBody);
    this.body!.end(undefined);
  }

  flush(): boolean {
    this.#touch();
    return this.finished || this.#receiver.flush();
  }

  get waitingBytes(): number {
    return this.responder?.keptBytes ?? 0;
  }

  evict(): void {
    this.refuse(BUFFERS_FULL);
  }

  expire(): void {
    // A parent that is still there times out by itself, and its own traffic counts as progress.
    if (this.parent.finished) this.timeOut(false);
    else this.#touch();
  }

  protected writeInterim(status: number, headers: Headers): void {
    if (this.#relaysInterim) this.parent.sendInterim(status, headers);
  }

  protected writeHead(status: number, headers: Headers, length: number): void {
    if (!this.parent.finished) this.#reportAttempt();
    if (this.problem !== undefined) this.parent.problem = this.problem;
    this.#receiver.head(status, headers, length);
  }

  protected writeBody(chunk: Buffer): void {
    this.#receiver.write(chunk);
  }

  protected writeEnd(trailers: Headers | undefined): void {
    this.#concluded = true;
    this.#receiver.end(trailers);
  }

  protected cut(): void {
    if (this.#concluded) return;
    this.#concluded = true;
    this.#receiver.abort(this.failure!);
  }

  protected afterFinish(): void {
    unwatch(this);
  }

  #touch(): void {
    this.remainingMs = TUNING.get(this)?.streamIdleMs ?? this.handler.settings.timeouts.streamIdleMs;
  }

  #parentFinished(detached: boolean): void {
    if (this.#concluded) return;
    if (!detached) this.abort('client_closed');
    // A request that ends while it waits for a head is logged with the backend that kept it waiting.
    const { failure, backend } = this.parent;
    if (failure !== undefined && backend === undefined) this.#reportAttempt();
  }

  /** The client's exchange is the one that is logged. */
  #reportAttempt(): void {
    const { parent } = this;
    parent.backend = this.backend;
    parent.endpoint = this.endpoint;
    parent.attempts += this.attempts;
  }
}

/** The client's own exchange, however deep the subrequests go. */
export function rootOf(exchange: Exchange): Exchange {
  return exchange instanceof Subrequest ? rootOf(exchange.parent) : exchange;
}

/** Streams `source`'s reply on to its parent, with backpressure. Call it from the receiver's `head`. */
export function relayToParent(
  source: Subrequest,
  status: number,
  headers: Headers,
  length: number,
): Omit<Receiver, 'head'> {
  const { parent } = source;
  parent.failure ??= source.failure;
  parent.statusText = source.statusText;
  parent.responder = { resumeReply: () => source.resumeReply(), exchangeFinished: ignore };
  parent.sendHead(status, headers, length);
  return {
    write: (chunk) => parent.write(chunk),
    flush: () => parent.flush(),
    end: (trailers) => parent.end(trailers),
    abort: (failure) => parent.abort(failure),
  };
}

export interface WholeReply {
  status: number;
  headers: Headers;
  body: Buffer;
  trailers: Headers | undefined;
  /** Set when the gateway answered in the backend's place. */
  failure: string | undefined;
}

/** Sends a subrequest and gathers its reply. A reply that breaks off or is too large gives its failure's code. */
export function fetchWhole(
  parent: Exchange,
  options: SubrequestOptions,
  maxBytes: number,
  send: (subrequest: Subrequest) => void,
): Promise<WholeReply | { broken: string }> {
  return new Promise((resolve) => {
    let head = { status: 0, headers: [] as Headers };
    const subrequest: Subrequest = new Subrequest(parent, options, {
      head: (status, headers) => (head = { status, headers }),
      write(chunk) {
        const overflow = gathered.append(chunk);
        if (overflow !== undefined) subrequest.abort(overflow === 'too_large' ? 'reply_too_large' : overflow);
      },
      flush: () => true,
      end: (trailers) => resolve({ ...head, body: gathered.bytes, trailers, failure: subrequest.failure }),
      abort: (broken) => resolve({ broken }),
    });
    // The reply stays in use, and so in the budget, until the parent has been answered.
    const gathered = new HeldBuffer(options.detached ? subrequest : parent, maxBytes);
    send(subrequest);
  });
}
