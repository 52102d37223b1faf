import type { Dispatcher } from 'undici';
import { isLocalOnly } from '../protocol/address.ts';
import { Reservation } from './bodies/budget.ts';
import type { Headers } from './headers.ts';
import { guardedLookup } from './upstream/guarded-lookup.ts';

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
const MAX_IDLE_MS = 30_000;
const DROPPED = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

async function readWhole(body: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  const reservation = new Reservation();
  let size = 0;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > UNCOUNTED_BYTES && !reservation.grow(chunk.length))
        throw new Error('there is no room for its answer, as too many bodies are held at once');
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } finally {
    reservation.release();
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

    // undici's timers are a second coarse, and it notices an abort only once it has connected.
    const abort = new AbortController();
    const deadline = Promise.withResolvers<never>();
    const timer = setTimeout(() => {
      deadline.reject(new Error(`no answer within ${timeoutMs} ms`));
      abort.abort();
    }, timeoutMs);
    this.#inFlight++;
    const reply = this.#send(url, request, abort.signal)
      .catch((error: NodeJS.ErrnoException) => {
        if (!request.repeatable || !DROPPED.has(error.code ?? '')) throw error;
        return this.#send(url, request, abort.signal);
      })
      .finally(() => {
        this.#inFlight--;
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

  async #send(url: URL, request: OutboundRequest, signal: AbortSignal): Promise<OutboundReply> {
    const reply = await this.#dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: request.method ?? 'GET',
      headers: request.headers,
      body: request.body,
      signal,
    });
    return {
      status: reply.statusCode,
      headers: Object.entries(reply.headers).flatMap(([name, values = []]) =>
        [values].flat().flatMap((value) => [name, value]),
      ),
      body: await readWhole(reply.body),
    };
  }
}
