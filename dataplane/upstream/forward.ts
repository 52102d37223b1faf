import type { Socket } from 'node:net';
import type { Retry } from '../../common/config/routes.ts';
import { type Problem, PROBLEMS } from '../http/problems.ts';
import type { Exchange, Responder } from '../http/exchange.ts';
import { type Headers, removeHeader, requireText } from '../http/headers.ts';
import { removeMeshHeaders } from '../http/mesh-headers.ts';
import { isIdempotent } from '../http/methods.ts';
import { rootOf } from '../http/subrequest.ts';
import type {
  AttemptObserver,
  AttemptOutcome,
  Failure,
  ReplyListener,
  UpstreamRequest,
} from './upstream-request.ts';
import type { Backend } from './backend.ts';
import { Bindings } from './bindings.ts';
import { authenticatesConnection, challengesConnection } from '../../common/net/connection-auth.ts';
import { MAX_TIMER_MS, timeLeftMs } from './deadline.ts';
import type { Endpoint } from './endpoint.ts';
import type { AdmissionListener, RequestAdmission } from './governor.ts';
import { Pools } from './pools.ts';
import { ReplayableBody } from './replayable-body.ts';
import { RetryPlan } from './retry-plan.ts';
import { TUNING } from '../http/handling.ts';

/** Built once for each rule. A timeout of zero is none. */
export interface ForwardOptions {
  http2: boolean;
  requestTimeoutMs: number;
  backendTimeoutMs: number;
  retry: Retry | undefined;
  /** A mirror's copy goes to no failover or fallback backend, and over none of its client's own connections. */
  isCopy?: boolean;
}

/** Interim replies know no backpressure, so their number is limited instead. */
const MAX_INTERIM_REPLIES = 100;

const FAILURES: Readonly<Record<Failure, Problem>> = {
  unreachable: PROBLEMS.unreachable,
  refused: PROBLEMS.reset,
  stale: PROBLEMS.reset,
  reset: PROBLEMS.reset,
  malformed: PROBLEMS.badReply,
  timeout: PROBLEMS.backendTimeout,
};

/** Sends the request to the backend, to `pinned` first if given, and streams the reply back. */
export function forward(
  exchange: Exchange,
  backend: Backend,
  options: ForwardOptions,
  pinned?: Endpoint,
): void {
  if (exchange.finished) return;
  requireText(exchange.headers);
  const retry = TUNING.get(exchange)?.retry;
  if (retry !== undefined && options.retry === undefined && isIdempotent(exchange.method))
    options = { ...options, retry };
  if (backend.standIn !== undefined) backend.standIn(exchange);
  else new Forwarding(exchange, backend, options).begin(pinned);
}

/** The one forwarding loop, whichever HTTP versions the two sides speak. */
class Forwarding implements ReplyListener, Responder, AdmissionListener {
  readonly exchange: Exchange;
  readonly #options: ForwardOptions;
  #backend: Backend;
  /** Only at a backend with a governor. */
  #admission: RequestAdmission | undefined = undefined;
  /** A request moves to another backend at most once, so two that name each other make no loop. */
  #staysPut: boolean;
  #pinned: Endpoint | undefined = undefined;
  #endpoint: Endpoint | undefined = undefined;
  #upstream: UpstreamRequest | undefined = undefined;
  #body: ReplayableBody | undefined = undefined;
  #plan: RetryPlan | undefined = undefined;
  #requestTimer: NodeJS.Timeout | undefined = undefined;
  /** The backend timeout during a try, the backoff between two. */
  #tryTimer: NodeJS.Timeout | undefined = undefined;
  #interimReplies = 0;
  #status = 0;
  #observer: AttemptObserver | undefined = undefined;
  #observed: unknown = undefined;

  constructor(exchange: Exchange, backend: Backend, options: ForwardOptions) {
    this.exchange = exchange;
    this.#backend = backend;
    this.#options = options;
    this.#staysPut = options.isCopy === true;
  }

  get borrowsChunks(): boolean {
    return this.exchange.borrowsChunks;
  }

  get keptBytes(): number {
    return (this.#body?.keptBytes ?? 0) + (this.#upstream?.streamBytes ?? 0);
  }

  get #bindings(): Bindings | undefined {
    return this.#options.isCopy ? undefined : Bindings.of(this.exchange);
  }

  begin(pinned: Endpoint | undefined): void {
    const { exchange } = this;
    exchange.responder = this;
    exchange.backend = this.#backend.id;
    const leftMs = timeLeftMs(exchange, this.#options.requestTimeoutMs);
    if (leftMs !== undefined) {
      if (leftMs <= 0) return exchange.refuse(PROBLEMS.deadline);
      this.#requestTimer = setTimeout(refuseLate, leftMs, exchange);
    }
    this.#pinned = pinned;
    this.#enter();
  }

  admitted(): void {
    const pinned = this.#bindings?.endpointAt(this.exchange, this.#backend) ?? this.#pinned;
    this.#try(pinned?.retired === false ? pinned : (this.#admission ?? this.#backend).pick(), false);
  }

  refused(): void {
    if (!this.#divert()) this.#admission!.answer();
  }

  sendBody(): void {
    const { retry } = this.#options;
    const mayRepeat = retry !== undefined || this.#usesHttp2() || isIdempotent(this.exchange.method);
    this.#body ??= new ReplayableBody(this.exchange, mayRepeat);
    this.#body.attach(this.#upstream!);
  }

  resumeBody(): void {
    this.#body?.resume();
  }

  interim(status: number, headers: Headers): void {
    if (++this.#interimReplies <= MAX_INTERIM_REPLIES) this.exchange.sendInterim(status, headers);
    else this.#giveUpTry('malformed', `More than ${MAX_INTERIM_REPLIES} interim replies were sent.`);
  }

  head(status: number, headers: Headers, length: number, statusText?: string): void {
    this.#noteHead(status, headers);
    if (status === 401 && challengesConnection(headers))
      this.#upstream!.moveTo?.(this.#ownPools(this.#endpoint!).http1);
    const delayMs = this.#options.retry?.codes.includes(status) ? this.#delayAfter('status') : undefined;
    if (delayMs === undefined) {
      this.#body?.forget();
      this.#admission?.committed();
      this.exchange.statusText = statusText;
      this.exchange.sendHead(status, headers, length);
    } else {
      this.#upstream!.cancel();
      this.#tryAgain(delayMs, 'cancelled');
    }
  }

  write(chunk: Buffer): void {
    this.exchange.write(chunk);
  }

  flush(): boolean {
    return this.exchange.flush();
  }

  end(trailers: Headers | undefined): void {
    if (trailers !== undefined) this.#admission?.trailers(trailers);
    this.#endTry('complete');
    if (trailers !== undefined) removeHeader(trailers, 'x-request-id');
    this.exchange.end(trailers);
  }

  /** The timeouts cover the handshake. The endpoint counts the tunnel as active until it closes. */
  upgraded(headers: Headers, socket: Socket): void {
    this.#noteHead(101, headers);
    this.#admission?.conclude(true);
    this.#upstream = undefined;
    clearTimeout(this.#requestTimer);
    clearTimeout(this.#tryTimer);
    this.exchange.tunnel(headers, socket);
  }

  failed(failure: Failure, detail?: string): void {
    const delayMs = this.exchange.status === 0 ? this.#delayAfter(failure) : undefined;
    if (delayMs !== undefined) return this.#tryAgain(delayMs, failure, detail);
    this.#endTry(failure, detail);
    if (failure === 'unreachable' && this.#body?.replayable !== false && this.#divert()) return;
    if (!this.#options.isCopy) rootOf(this.exchange).failureDetail = detail;
    this.exchange.refuse(FAILURES[failure]);
  }

  resumeReply(): void {
    this.#upstream?.resumeReply();
  }

  exchangeFinished(): void {
    if (this.#requestTimer !== undefined) clearTimeout(this.#requestTimer);
    this.#upstream?.cancel();
    this.#endTry(this.#status === 101 ? 'complete' : 'cancelled');
    this.#admission?.leave();
  }

  #enter(): void {
    const { resolving, governor, config } = this.#backend;
    if (config?.viaService?.dropsMeshHeaders) removeMeshHeaders(this.exchange.headers);
    if (resolving !== undefined) return this.#enterAfter(resolving);
    if (governor === undefined) return this.admitted();
    this.#admission = governor.admitRequest(this.exchange, this);
    this.#admission.enter();
  }

  #enterAfter(resolving: Promise<void>): void {
    void resolving.then(() => this.#resume(() => this.#enter()));
  }

  /** Starts afresh at the second backend, if there is one that can take the request. */
  #divert(): boolean {
    const standby = this.#staysPut ? undefined : this.#admission?.divert();
    if (standby === undefined) return false;
    this.#staysPut = true;
    this.#backend = standby;
    this.#admission = this.#plan = this.#pinned = undefined;
    this.exchange.backend = standby.id;
    this.#enter();
    return true;
  }

  #noteHead(status: number, headers: Headers): void {
    this.#status = status;
    this.#admission?.head(status, headers);
  }

  #usesHttp2(): boolean {
    return (this.#options.http2 || this.#backend.config?.protocol === 'http2') && !this.exchange.websocket;
  }

  #try(endpoint: Endpoint | undefined, fresh: boolean): void {
    const { exchange } = this;
    if (exchange.finished) return;
    if (this.#backend.config?.broken !== undefined) {
      rootOf(exchange).policy = this.#backend.config.brokenBy;
      return exchange.refuse(PROBLEMS.brokenBackend);
    }
    if (endpoint === undefined) {
      this.#admission?.record(undefined, false);
      if (!this.#divert()) exchange.refuse(PROBLEMS.noEndpoint);
      return;
    }

    this.#endpoint = endpoint;
    endpoint.active++;
    exchange.endpoint = endpoint.label;
    exchange.attempts++;
    this.#status = 0;
    this.#admission?.tryBegan();
    this.#observer = this.#backend.hooks.observer;
    this.#observed = this.#observer?.began(exchange, this.#backend, endpoint);
    const timeoutMs = Math.min(this.#options.backendTimeoutMs, MAX_TIMER_MS);
    if (timeoutMs > 0) this.#tryTimer = setTimeout(Forwarding.#timeOut, timeoutMs, this);
    const own = this.#bindings?.has(exchange, this.#backend) || authenticatesConnection(exchange.headers);
    const pools = own ? this.#ownPools(endpoint) : Pools.shared(endpoint);
    const { websocket } = exchange;
    this.#upstream = pools.newRequest(this.#usesHttp2(), fresh || (websocket && !own), websocket);
    this.#upstream.start(this);
  }

  /** For a backend that authenticates the connection, which no other client may then be given. */
  #ownPools(endpoint: Endpoint): Pools {
    if (this.#options.isCopy) return Pools.forOneRequest(endpoint);
    this.exchange.connection.bindings ??= new Bindings();
    return this.#bindings!.bind(this.exchange, this.#backend, endpoint);
  }

  static #timeOut(forwarding: Forwarding): void {
    forwarding.#giveUpTry('timeout');
  }

  #giveUpTry(failure: Failure, detail?: string): void {
    this.#upstream!.cancel();
    this.failed(failure, detail);
  }

  #endTry(outcome: AttemptOutcome, detail?: string): void {
    if (this.#endpoint !== undefined) {
      this.#endpoint.active--;
      this.#admission?.tryEnded(this.#endpoint, outcome, this.#options.requestTimeoutMs);
      this.#observer?.ended(this.#observed, this.exchange, this.#backend, this.#status, outcome, detail);
    }
    if (this.#tryTimer !== undefined) clearTimeout(this.#tryTimer);
    this.#endpoint = undefined;
    this.#upstream = undefined;
    this.#tryTimer = undefined;
    this.#body?.detach();
  }

  #delayAfter(outcome: Failure | 'status'): number | undefined {
    if (this.#body?.replayable === false) return undefined;
    this.#plan ??= new RetryPlan(this.#backend, this.#admission, this.#options.retry);
    const canFailOver = outcome === 'unreachable' && !this.#staysPut && this.#admission?.canDivert === true;
    return this.#plan.delayAfter(outcome, this.#endpoint!, this.exchange.method, canFailOver);
  }

  #tryAgain(delayMs: number, outcome: AttemptOutcome, detail?: string): void {
    this.#endTry(outcome, detail);
    const fresh = outcome === 'stale';
    this.#tryTimer = setTimeout(
      () => this.#resume(() => this.#try(this.#plan!.nextEndpoint(), fresh)),
      delayMs,
    );
  }

  /** Goes on from a timer or a promise, where a throw would end the process. */
  #resume(step: () => void): void {
    const { exchange } = this;
    try {
      if (!exchange.finished) step();
    } catch (error) {
      exchange.fail(error);
    }
  }
}

function refuseLate(exchange: Exchange): void {
  exchange.refuse(PROBLEMS.deadline);
}
