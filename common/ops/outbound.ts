import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import { isLocalOnly } from '../net/address.ts';
import { Reservation } from '../../dataplane/memory/budget.ts';
import { BoundedBuffer } from '../../dataplane/memory/bounded-buffer.ts';
import type { Headers } from '../../dataplane/http/headers.ts';
import { backlog, noteWaiting } from '../../dataplane/memory/backlog.ts';
import { authenticatesConnection } from '../../dataplane/upstream/connection-auth.ts';
import { guardedLookup } from '../net/guarded-lookup.ts';

export interface OutboundOptions {
  /** Refuses loopback and link-local addresses, by name or by number. */
  inCluster: boolean;
  /** For a whole call, from the name lookup to the last byte. */
  timeoutMs: number;
  /** PEM. Absent: the system's authorities. */
  caCertificates?: string;
}

export interface OutboundRequest {
  method?: string;
  headers?: Headers;
  body?: string;
  /** It may be sent again, once, if the connection drops. */
  repeatable?: boolean;
}

export interface OutboundReply {
  status: number;
  headers: Headers;
  body: Buffer;
}

export const MAX_REPLY_BYTES = 1024 * 1024;
export const MAX_CALLS_IN_FLIGHT = 512;
const MAX_HEAD_BYTES = 64 * 1024;
/** An answer's first bytes are outside the budget for bodies, so that others' uploads cannot stop logins. */
const UNCOUNTED_BYTES = 16 * 1024;
const PIECE_BYTES = 4096;
/** A waiting call takes about half of this, with its connection and the request behind it. */
const BACKLOG_BYTES_PER_CALL = 64 * 1024;
/** A service's first calls are outside the limit for all, so that others that hang cannot stop it. */
export const UNCOUNTED_CALLS = 32;
const MAX_IDLE_MS = 30_000;
const DROPPED = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

/** Of all the services that this thread calls. */
let allInFlight = 0;

/**
 * Gathers an answer as it is parsed. A stream in between would hold more of each answer, outside the budget,
 * and a refusal would come only after every other connection had been read too.
 */
class AnswerReader implements Dispatcher.DispatchHandler {
  readonly #answer = Promise.withResolvers<OutboundReply>();
  readonly #signal: AbortSignal;
  readonly #reservation = new Reservation();
  #head = { status: 0, headers: [] as Headers };
  readonly #pieces: Buffer[] = [];
  /** What has come since the last piece. */
  #small = new BoundedBuffer(Infinity);
  #size = 0;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  get reply(): Promise<OutboundReply> {
    return this.#answer.promise;
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    const abort = (): void => controller.abort(this.#signal.reason);
    if (this.#signal.aborted) abort();
    else this.#signal.addEventListener('abort', abort);
  }

  onResponseStart(_: Dispatcher.DispatchController, status: number, fields: IncomingHttpHeaders): void {
    const headers = Object.entries(fields).flatMap(([name, values = []]) =>
      [values].flat().flatMap((value) => [name, value]),
    );
    this.#head = { status, headers };
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    // Each read is a new buffer, and one turn can leave more of them as garbage than there is memory.
    noteWaiting(chunk.length);
    this.#size += chunk.length;
    if (this.#size <= UNCOUNTED_BYTES || this.#reservation.grow(chunk.length)) this.#keep(chunk);
    else controller.abort(new Error('there is no room for its answer, as too many bodies are held at once'));
  }

  onResponseEnd(): void {
    this.#answer.resolve({ ...this.#head, body: Buffer.concat([...this.#pieces, this.#small.bytes]) });
    this.#release();
  }

  onResponseError(_: Dispatcher.DispatchController, error: Error): void {
    this.#answer.reject(error);
    this.#release();
  }

  /** One growing buffer would be twice the size that is counted, and a list of tiny chunks far more. */
  #keep(chunk: Buffer): void {
    this.#small.append(chunk);
    if (this.#small.bytes.length < PIECE_BYTES) return;
    this.#pieces.push(this.#small.bytes);
    this.#small = new BoundedBuffer(Infinity);
  }

  /** A failed connection refers to this reader until it has closed, at the end of the turn. */
  #release(): void {
    this.#reservation.release();
    this.#pieces.length = 0;
    this.#small = new BoundedBuffer(0);
  }
}

/**
 * Makes the gateway's own calls to one service, following no redirect. It needs no closing, as idle
 * connections expire: a request that began under an older config can still finish its calls.
 */
export class Outbound {
  readonly #options: OutboundOptions;
  readonly #dispatcher: Dispatcher;
  #inFlight = 0;

  static async create(options: OutboundOptions): Promise<Outbound> {
    const { Agent } = await import('undici');
    const dispatcher = new Agent({
      maxResponseSize: MAX_REPLY_BYTES,
      maxHeaderSize: MAX_HEAD_BYTES,
      keepAliveMaxTimeout: MAX_IDLE_MS,
      connect: {
        timeout: options.timeoutMs,
        ca: options.caCertificates,
        ...(options.inCluster && { lookup: guardedLookup }),
      },
    });
    return new Outbound(options, dispatcher);
  }

  private constructor(options: OutboundOptions, dispatcher: Dispatcher) {
    this.#options = options;
    this.#dispatcher = dispatcher;
  }

  async call(uri: string, request: OutboundRequest = {}): Promise<OutboundReply> {
    const { inCluster, timeoutMs } = this.#options;
    const url = new URL(uri);
    if (inCluster && isLocalOnly(url.hostname)) {
      throw new Error(
        `${url.hostname} is a loopback or link-local address, which is not allowed in a cluster`,
      );
    }
    if (this.#inFlight >= MAX_CALLS_IN_FLIGHT)
      throw new Error(`${MAX_CALLS_IN_FLIGHT} calls are already waiting`);
    // A service stops once it holds as many as are left, so one that hangs leaves the others half.
    const left = backlog.maxBytes / BACKLOG_BYTES_PER_CALL - allInFlight;
    if (this.#inFlight >= Math.max(UNCOUNTED_CALLS, left))
      throw new Error(`${allInFlight} calls to this and other services are already waiting`);

    // undici's timers are a second coarse, and it notices an abort only once it has connected.
    const abort = new AbortController();
    const deadline = Promise.withResolvers<never>();
    const timer = setTimeout(() => {
      deadline.reject(new Error(`no answer within ${timeoutMs} ms`));
      abort.abort();
    }, timeoutMs);
    this.#inFlight++;
    allInFlight++;
    const reply = this.#send(url, request, abort.signal)
      .catch((error: NodeJS.ErrnoException) => {
        if (!request.repeatable || !DROPPED.has(error.code ?? '')) throw error;
        return this.#send(url, request, abort.signal);
      })
      .finally(() => {
        this.#inFlight--;
        allInFlight--;
        clearTimeout(timer);
      });
    return Promise.race([reply, deadline.promise]);
  }

  /** The JSON of a 200 reply. Errors never quote the reply, which may hold a token. */
  async json(uri: string, request: OutboundRequest = {}): Promise<unknown> {
    const headers = ['accept', 'application/json', ...(request.headers ?? [])];
    const { status, body } = await this.call(uri, { repeatable: true, ...request, headers });
    if (status !== 200) throw new Error(`it answered ${status}`);
    try {
      return JSON.parse(body.toString());
    } catch {
      throw new Error('its answer is not JSON');
    }
  }

  #send(url: URL, request: OutboundRequest, signal: AbortSignal): Promise<OutboundReply> {
    const { method = 'GET', headers, body } = request;
    const reader = new AnswerReader(signal);
    const path = url.pathname + url.search;
    // A connection that a caller's credentials may have authenticated serves no other call.
    const reset = (headers !== undefined && authenticatesConnection(headers)) || undefined;
    this.#dispatcher.dispatch({ origin: url.origin, path, method, headers, body, reset }, reader);
    return reader.reply;
  }
}
