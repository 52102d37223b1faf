import type { Socket } from 'node:net';
import { AUTHORIZER_CALL } from '../http/authorizer.ts';
import type { BodySink } from '../http/request-body.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Headers } from '../http/headers.ts';
import { expectsBody } from '../http/methods.ts';
import type { Endpoint } from './endpoint.ts';
import type { Http1Pool } from './pools.ts';
import type { Backend } from './backend.ts';
import { HOST_REWRITTEN, UNMERGED_PATH } from '../http/handling.ts';

/** How a try at one endpoint failed, which decides whether the request may be sent again. */
export type Failure =
  /** No connection was made, so nothing was sent. */
  | 'unreachable'
  /** The backend said that it did nothing with the request: GOAWAY or REFUSED_STREAM. */
  | 'refused'
  /** A reused connection closed with no byte of a reply. The backend may or may not have acted. */
  | 'stale'
  | 'reset'
  | 'malformed'
  | 'timeout';

/** What an upstream protocol reports about one request. It falls silent after `cancel`. */
export interface ReplyListener extends BodySink {
  readonly exchange: Exchange;
  /** The head is written, though not flushed. Called only for a request with a body. */
  sendBody(): void;
  /** The backend has caught up since the request's `flush` gave false. */
  resumeBody(): void;
  interim(status: number, headers: Headers): void;
  head(status: number, headers: Headers, length: number, statusText?: string): void;
  upgraded(headers: Headers, socket: Socket): void;
  /** `detail` is for the log. It never quotes a request or a reply. */
  failed(failure: Failure, detail?: string): void;
}

/** One request on its way to one endpoint. As a sink it takes the request's body. */
export interface UpstreamRequest extends BodySink {
  /** Only for a request that shares its connection. One that has its own is counted as that connection. */
  readonly streamBytes?: number;
  start(listener: ReplyListener): void;
  /** Its connection goes to this pool afterwards. Only for a request that has the connection to itself. */
  moveTo?(pool: Http1Pool): void;
  resumeReply(): void;
  cancel(): void;
}

const UNSENDABLE_IN_TARGET = /[^!-~\x80-\xff]/;

/** A rewrite can bring characters that a request line cannot hold. */
export function upstreamTarget(exchange: Exchange): string {
  const { path, search } = exchange;
  const unmerged = UNMERGED_PATH.get(exchange);
  const target = (unmerged?.merged === path ? unmerged.sent : path) + search;
  if (!UNSENDABLE_IN_TARGET.test(target)) return target;
  return target.toWellFormed().replace(/[^!-~\x80-\xff]+/g, encodeURIComponent);
}

export function upstreamAuthority(exchange: Exchange, endpoint: Endpoint): string {
  const { via } = endpoint;
  if (via?.host !== undefined) {
    // A sidecar would take an authorizer's question to any other host, whose 200 would pass for a yes.
    if (AUTHORIZER_CALL.get(exchange) || !(via.keepsClientHost || HOST_REWRITTEN.get(exchange)))
      return via.host;
  }
  // An HTTP/1.0 request may name no host.
  return exchange.authority === '' ? endpoint.label : exchange.authority;
}

/** Some servers answer 411 if a method that expects a body states no length. An authorizer is always told. */
export function statesLength(exchange: Exchange): boolean {
  const { method, bodyLength } = exchange;
  if (bodyLength !== 0) return bodyLength > 0;
  return expectsBody(method) || AUTHORIZER_CALL.get(exchange) !== undefined;
}

/** `cancelled`: the gateway gave the attempt up, for a retry, a deadline or a client that left. */
export type AttemptOutcome = 'complete' | 'cancelled' | Failure;

/** Told of each try at an endpoint. `State` is whatever it wants back, so that it need not allocate. */
export interface AttemptObserver<State = unknown> {
  /** Runs before the head is written, so an edit to `exchange.headers` goes out with this attempt. */
  began(exchange: Exchange, backend: Backend, endpoint: Endpoint): State;
  /** Runs once for each `began`. `status` is the backend's, or zero if it sent no final head. */
  ended(
    state: State,
    exchange: Exchange,
    backend: Backend,
    status: number,
    outcome: AttemptOutcome,
    detail?: string,
  ): void;
}

/** Shared by a Gateway's backends. */
export interface AttemptHooks {
  observer: AttemptObserver | undefined;
}
