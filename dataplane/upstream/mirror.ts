import { BoundedBuffer } from '../memory/bounded-buffer.ts';
import type { BodySink } from '../http/request-body.ts';
import { Exchange } from '../http/exchange.ts';
import { type Headers, removeHeader, requireText } from '../http/headers.ts';
import { unwatch, watch, type Watched } from '../memory/idle-sweep.ts';
import type { Backend } from './backend.ts';
import { forward, type ForwardOptions } from './forward.ts';
import { SPELLINGS, UNMERGED_PATH } from '../http/handling.ts';

/** A copy is given up when its backend falls this far behind the real request's body. */
const MAX_BACKLOG_BYTES = 1024 * 1024;
/** Further requests are not copied while one backend has this many copies in flight. */
const MAX_COPIES_IN_FLIGHT = 256;
const MAX_IDLE_MS = 30_000;

const inFlight = new WeakMap<Backend, number>();

/** Sends a copy of the request and ignores the outcome. Call it before the real request is forwarded. */
export function mirror(exchange: Exchange, backend: Backend, options: ForwardOptions): void {
  const copies = inFlight.get(backend) ?? 0;
  if (exchange.finished || exchange.websocket || copies >= MAX_COPIES_IN_FLIGHT) return;
  // Forwarding would throw only after the copy had taken its place.
  requireText(exchange.headers);
  inFlight.set(backend, copies + 1);
  const copy = new MirroredExchange(exchange, () => inFlight.set(backend, inFlight.get(backend)! - 1));
  forward(copy, backend, { ...options, retry: undefined, isCopy: true });
}

/**
 * Its body comes from the real request, and its reply goes nowhere. It is no Subrequest, which would keep
 * the real request and its buffers alive, outside any budget, for as long as a slow mirror takes.
 */
class MirroredExchange extends Exchange implements Watched {
  remainingMs = 0;
  #backlog: BoundedBuffer;
  #flowing = false;
  #bodyEnded = false;
  #trailers: Headers | undefined = undefined;

  constructor(real: Exchange, finished: () => void) {
    const { handler, connection, version, method, target, authority, bodyLength, acceptsTrailers } = real;
    const headers = real.headers.slice();
    removeHeader(headers, 'expect');
    super({ settings: handler.settings, request() {}, finished }, connection, {
      version,
      method,
      target,
      authority,
      headers,
      bodyLength,
      acceptsTrailers,
      expectsContinue: false,
      websocket: false,
    });
    this.host = real.host;
    this.clientAddress = real.clientAddress;
    this.identity = real.identity;
    this.path = real.path;
    this.search = real.search;
    const unmerged = UNMERGED_PATH.get(real);
    if (unmerged !== undefined) UNMERGED_PATH.set(this, unmerged);
    const spellings = SPELLINGS.get(real);
    if (spellings !== undefined) SPELLINGS.set(this, { request: spellings.request, reply: new Map() });
    this.requestId = real.requestId;
    this.#backlog = new BoundedBuffer(Math.max(MAX_BACKLOG_BYTES, real.body?.buffered?.length ?? 0));
    this.flush();
    watch(this);
    if (real.body === undefined) return;
    real.body.copyTo(this.#tee());
    real.onFinish(() => this.#bodyEnded || this.abort('incomplete'));
  }

  expire(): void {
    this.abort('stream_idle');
  }

  resumeBody(): void {
    this.#flowing = true;
    this.#deliver();
  }

  flush(): boolean {
    this.remainingMs = Math.min(MAX_IDLE_MS, this.handler.settings.timeouts.streamIdleMs);
    return true;
  }

  protected writeInterim(): void {}
  protected writeHead(): void {}
  protected writeBody(): void {}
  protected writeEnd(): void {}
  protected cut(): void {}

  protected afterFinish(): void {
    unwatch(this);
    this.#backlog = new BoundedBuffer(0);
  }

  #tee(): BodySink {
    return {
      write: (chunk) => {
        if (!this.#backlog.append(chunk)) this.abort('too_slow');
      },
      flush: () => {
        this.#deliver();
        return this.flush();
      },
      end: (trailers) => {
        this.#bodyEnded = true;
        this.#trailers = trailers;
        this.#deliver();
      },
    };
  }

  #deliver(): void {
    const body = this.body!;
    if (!this.#flowing || this.finished || body.complete) return;
    const { bytes } = this.#backlog;
    this.#backlog = new BoundedBuffer(MAX_BACKLOG_BYTES);
    if (bytes.length > 0) body.write(bytes);
    if (this.#bodyEnded) body.end(this.#trailers);
    else this.#flowing = body.flush();
  }
}
