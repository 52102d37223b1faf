import { performance } from 'node:perf_hooks';
import { PROBLEMS } from '../../http/problems.ts';
import type { Exchange, Problem } from '../../http/exchange.ts';
import { firstHeader, type Headers } from '../../http/headers.ts';
import { rootOf } from '../../http/subrequest.ts';
import type { AttemptOutcome } from '../../upstream/upstream-request.ts';
import type { Endpoint } from '../../upstream/endpoint.ts';
import type { AdmissionListener, RequestAdmission } from '../../upstream/governor.ts';
import type { ActivePolicy } from './active-policy.ts';
import { type DenialReason, PolicyAdmission } from './admission.ts';

function unavailable(code: DenialReason, detail: string): Problem {
  return { status: 503, code, detail };
}

const DENIALS: Readonly<Record<DenialReason, Problem>> = {
  circuit_open: unavailable('circuit_open', 'The backend is failing, and is given time to recover.'),
  pool_full: unavailable('pool_full', 'The backend has too many requests in flight and waiting.'),
  pool_timeout: unavailable('pool_timeout', 'The backend had no room for the request in time.'),
  internal_error: PROBLEMS.internal,
};

/** UNKNOWN, INTERNAL, UNAVAILABLE and DATA_LOSS. A caller can bring the others about at will. */
const GRPC_FAULTS = new Set<string | undefined>(['2', '13', '14', '15']);

/** Any caller can earn a 501 or a 505. */
function isFault(status: number): boolean {
  return status >= 500 && status !== 501 && status !== 505;
}

function isIdle({ failure }: Exchange): boolean {
  return failure === PROBLEMS.streamIdle.code;
}

function hasGrpcFault(fields: Headers): boolean {
  return GRPC_FAULTS.has(firstHeader(fields, 'grpc-status'));
}

/** Judges each try of an HTTP request. What a client can cause by itself never counts against a backend. */
export class HttpAdmission extends PolicyAdmission implements RequestAdmission {
  readonly #exchange: Exchange;
  #beganAt = 0;
  /** From the reply so far. */
  #faulty: boolean | undefined = undefined;

  constructor(
    policy: ActivePolicy,
    key: number | undefined,
    listener: AdmissionListener,
    exchange: Exchange,
  ) {
    super(policy, key, listener);
    this.#exchange = exchange;
  }

  get canDivert(): boolean {
    return this.policy.standby(false) !== undefined;
  }

  tryBegan(): void {
    this.#beganAt = performance.now();
    this.#faulty = undefined;
  }

  head(status: number, headers: Headers): void {
    this.#faulty = isFault(status) || hasGrpcFault(headers);
  }

  /** A trial ends here, or a long stream would keep the breaker half-open. */
  committed(): void {
    if (this.policy.breaker?.state === 'half_open') this.conclude(!this.#faulty);
  }

  trailers(trailers: Headers): void {
    this.#faulty ||= hasGrpcFault(trailers);
  }

  tryEnded(endpoint: Endpoint, outcome: AttemptOutcome, requestTimeoutMs: number): void {
    const succeeded = this.#judge(outcome, this.#exchange, requestTimeoutMs);
    if (succeeded !== undefined) this.record(endpoint, succeeded);
  }

  spendRetry(): boolean {
    return this.policy.retryBudget?.spend() ?? true;
  }

  answer(): void {
    const exchange = this.#exchange;
    const reason = this.denial!;
    rootOf(exchange).policy = this.policy.config.id;
    const reply = reason === 'circuit_open' ? this.policy.config.fallbackReply : undefined;
    if (reply === undefined || exchange.isGrpc || exchange.websocket) return exchange.refuse(DENIALS[reason]);
    exchange.failure = reason;
    exchange.respond(
      reply.status,
      ['content-type', reply.contentType, 'cache-control', 'no-store'],
      reply.body,
    );
  }

  protected override fail(error: unknown): void {
    this.#exchange.fail(error);
  }

  #judge(outcome: AttemptOutcome, exchange: Exchange, requestTimeoutMs: number): boolean | undefined {
    if (this.#faulty === true || outcome === 'unreachable' || outcome === 'malformed') return false;
    // A connection that was closing as it was reused says nothing about health.
    if (outcome === 'stale' || outcome === 'refused') return undefined;
    // A backend may wait for, or hang up on, a client that is slow to send.
    const clientIsDone = exchange.body?.complete ?? true;
    if (outcome === 'reset') return clientIsDone ? false : undefined;
    // A reply that has begun may be late because its client is slow to read.
    if (this.#faulty === false) return true;
    return clientIsDone && this.#ranOutOfTime(outcome, exchange, requestTimeoutMs) ? false : undefined;
  }

  #ranOutOfTime(outcome: AttemptOutcome, exchange: Exchange, requestTimeoutMs: number): boolean {
    // Behind a layer it is the client's exchange that goes idle, and the subrequest is only abandoned.
    if (outcome === 'timeout' || isIdle(exchange) || isIdle(rootOf(exchange))) return true;
    // A gRPC caller's own deadline, or a slow upload, can leave the backend next to no time.
    const hadTime = requestTimeoutMs > 0 && performance.now() - this.#beganAt >= requestTimeoutMs / 2;
    return exchange.failure === PROBLEMS.deadline.code && hadTime;
  }
}
