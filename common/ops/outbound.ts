import type { IncomingHttpHeaders } from 'node:http';
import type { buildConnector, Dispatcher } from 'undici';
import type { EgressProxy } from '../config/egress.ts';
import { isLocalOnly } from '../net/address.ts';
import { authenticatesConnection } from '../net/connection-auth.ts';
import { guardedLookup } from '../net/guarded-lookup.ts';
import { authoritiesOf, trusting } from '../net/trust.ts';
import { createEgress, type Egress } from './egress.ts';

export interface OutboundOptions {
  /** Refuses loopback and link-local addresses, by name or by number. */
  inCluster: boolean;
  /** For a whole call, from the name lookup to the last byte. */
  timeoutMs: number;
  /** PEM. Absent: the system's CA certificates. */
  caCertificates?: string;
  /** A change gives another object, and later calls then follow it. */
  network?: () => Network;
}

/** What a Gateway's settings say of all its calls. */
export interface Network {
  /** PEM. Added to the system's. */
  extraCaCertificates?: string | undefined;
  egressProxy?: EgressProxy | undefined;
}

/** What the process allows all of its calls together. */
export interface OutboundBudget {
  maxCalls(): number;
  /** Room for one answer. `grow` is false if there is none. */
  reserve(): { grow(bytes: number): boolean; release(): void };
  /** Each read is a new buffer, and one turn can leave more of them as garbage than there is memory. */
  noteRead(bytes: number): void;
}

export interface OutboundRequest {
  method?: string;
  /** Lowercase names and their values, in turn. */
  headers?: string[];
  body?: string;
  /** It may be sent again, once, if the connection drops. */
  repeatable?: boolean;
}

export interface OutboundReply {
  status: number;
  headers: string[];
  body: Buffer;
}

export const MAX_REPLY_BYTES = 1024 * 1024;
export const MAX_CALLS_IN_FLIGHT = 512;
const MAX_HEAD_BYTES = 64 * 1024;
/** An answer's first bytes are outside the budget for bodies, so that others' uploads cannot stop logins. */
const UNCOUNTED_BYTES = 16 * 1024;
const PIECE_BYTES = 4096;
/** A service's first calls are outside the limit for all, so that others that hang cannot stop it. */
export const UNCOUNTED_CALLS = 32;
const MAX_IDLE_MS = 30_000;
const DROPPED = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

/** Of all the services that this thread calls. */
let allInFlight = 0;

function withDefault(headers: string[] = [], name: string, value: string): string[] {
  return headers.some((text, index) => index % 2 === 0 && text === name)
    ? headers
    : [...headers, name, value];
}

function through(egress: Egress, direct: buildConnector.connector): buildConnector.connector {
  return (target, done) => {
    const secure = target.protocol === 'https:';
    egress({ host: target.hostname, port: Number(target.port || (secure ? 443 : 80)) })
      .then((httpSocket) => {
        if (httpSocket && !secure) done(null, httpSocket);
        else direct({ ...target, ...(httpSocket && { httpSocket }) }, done);
      })
      .catch((error: Error) => done(error, null));
  };
}

/**
 * Gathers an answer as it is parsed. A stream in between would hold more of each answer, outside the budget,
 * and a refusal would come only after every other connection had been read too.
 */
class AnswerReader implements Dispatcher.DispatchHandler {
  readonly #answer = Promise.withResolvers<OutboundReply>();
  readonly #signal: AbortSignal;
  readonly #budget: OutboundBudget | undefined;
  readonly #reservation: ReturnType<OutboundBudget['reserve']> | undefined;
  #head = { status: 0, headers: [] as string[] };
  readonly #pieces: Buffer[] = [];
  #size = 0;

  constructor(signal: AbortSignal, budget: OutboundBudget | undefined) {
    this.#signal = signal;
    this.#budget = budget;
    this.#reservation = budget?.reserve();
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
    this.#budget?.noteRead(chunk.length);
    const isSmall = this.#size + chunk.length <= UNCOUNTED_BYTES;
    if (isSmall || this.#reservation?.grow(chunk.length) !== false) this.#keep(chunk);
    else controller.abort(new Error('there is no room for its answer, as too many bodies are held at once'));
  }

  onResponseEnd(): void {
    this.#answer.resolve({ ...this.#head, body: Buffer.concat(this.#pieces, this.#size) });
    this.#release();
  }

  onResponseError(_: Dispatcher.DispatchController, error: Error): void {
    this.#answer.reject(error);
    this.#release();
  }

  /** One growing buffer would be twice the size that is counted, and a list of tiny chunks far more. */
  #keep(chunk: Buffer): void {
    for (let from = 0; from < chunk.length;) {
      const used = this.#size % PIECE_BYTES;
      if (used === 0) this.#pieces.push(Buffer.allocUnsafe(PIECE_BYTES));
      const copied = chunk.copy(this.#pieces.at(-1)!, used, from);
      from += copied;
      this.#size += copied;
    }
  }

  /** A failed connection refers to this reader until it has closed, at the end of the turn. */
  #release(): void {
    this.#reservation?.release();
    this.#pieces.length = 0;
  }
}

/**
 * Makes the gateway's own calls to one service, following no redirect. It needs no closing, as idle
 * connections expire: a request that began under an older config can still finish its calls.
 */
export class Outbound {
  readonly #options: OutboundOptions;
  readonly #budget: OutboundBudget | undefined;
  readonly #newAgent: () => Dispatcher;
  #shared: { agent: Dispatcher; network: Network | undefined } | undefined = undefined;
  #inFlight = 0;

  static async create(options: OutboundOptions, budget?: OutboundBudget): Promise<Outbound> {
    const undici = await import('undici');
    const { inCluster, timeoutMs } = options;
    const newAgent = (): Dispatcher => {
      const { extraCaCertificates, egressProxy } = options.network?.() ?? {};
      const connect = {
        timeout: timeoutMs,
        ...trusting(authoritiesOf(options.caCertificates, extraCaCertificates)),
        ...(inCluster && { lookup: guardedLookup }),
      };
      return new undici.Agent({
        maxResponseSize: MAX_REPLY_BYTES,
        maxHeaderSize: MAX_HEAD_BYTES,
        keepAliveMaxTimeout: MAX_IDLE_MS,
        connect: egressProxy
          ? through(createEgress(egressProxy, inCluster, timeoutMs), undici.buildConnector(connect))
          : connect,
      });
    };
    return new Outbound(options, budget, newAgent);
  }

  private constructor(
    options: OutboundOptions,
    budget: OutboundBudget | undefined,
    newAgent: () => Dispatcher,
  ) {
    this.#options = options;
    this.#budget = budget;
    this.#newAgent = newAgent;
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
    const left = (this.#budget?.maxCalls() ?? Infinity) - allInFlight;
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
    const headers = withDefault(request.headers, 'accept', 'application/json');
    const { status, body } = await this.call(uri, { repeatable: true, ...request, headers });
    if (status !== 200) throw new Error(`it answered ${status}`);
    try {
      return JSON.parse(body.toString());
    } catch {
      throw new Error('its answer is not JSON');
    }
  }

  #sharedAgent(): Dispatcher {
    const network = this.#options.network?.();
    if (this.#shared === undefined || this.#shared.network !== network)
      this.#shared = { agent: this.#newAgent(), network };
    return this.#shared.agent;
  }

  #send(url: URL, request: OutboundRequest, signal: AbortSignal): Promise<OutboundReply> {
    const { method = 'GET', body } = request;
    // Firewalls' stock rules refuse a request that has none.
    const headers = withDefault(request.headers, 'user-agent', 'sluice');
    const reader = new AnswerReader(signal, this.#budget);
    const path = url.pathname + url.search;
    // A connection that a caller's credentials may have authenticated serves no other call.
    const own = authenticatesConnection(headers) ? this.#newAgent() : undefined;
    (own ?? this.#sharedAgent()).dispatch({ origin: url.origin, path, method, headers, body }, reader);
    return own === undefined ? reader.reply : reader.reply.finally(() => void own.destroy());
  }
}
