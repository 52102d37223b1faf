import { performance } from 'node:perf_hooks';
import {
  type CanaryConfig,
  type CanaryReport,
  MAX_REPORTS_PER_INTERVAL,
  Tally,
} from '../../../common/config/canary.ts';
import type { Side } from '../../http/destination.ts';
import type { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers } from '../../http/headers.ts';
import { PROBLEMS } from '../../http/problems.ts';
import { timeLeftMs } from '../../upstream/deadline.ts';

interface Pending extends Record<Side, Tally> {
  absent?: true;
}

/** What a Gateway has seen of its canaries and not yet reported. */
export class CanaryCounts {
  /** By the identity of the config, so a step's counts never mix with those of the next. */
  readonly #pending = new Map<CanaryConfig, Pending>();

  tally(config: CanaryConfig, side: Side): Tally {
    return this.#pendingOf(config)[side];
  }

  noteAbsent(config: CanaryConfig): void {
    this.#pendingOf(config).absent = true;
  }

  /** Those that have waited longest. */
  take(): CanaryReport[] {
    return [...this.#pending.entries().take(MAX_REPORTS_PER_INTERVAL)].map(([config, sides]) => {
      this.#pending.delete(config);
      const { id, release, weight } = config;
      return {
        type: 'canary',
        id,
        release,
        weight,
        stable: sides.stable.counts,
        canary: sides.canary.counts,
        absent: sides.absent,
      };
    });
  }

  #pendingOf(config: CanaryConfig): Pending {
    const pending = this.#pending.get(config) ?? { stable: new Tally(), canary: new Tally() };
    this.#pending.set(config, pending);
    return pending;
  }
}

/** UNKNOWN, INTERNAL, UNAVAILABLE and DATA_LOSS. A caller can bring the others about, and so force a rollback. */
const GRPC_FAULTS = new Set(['2', '13', '14', '15']);
/** A timer can fire this much before its time. */
const TIMER_SLACK_MS = 2;
/** What the backend can do to a reply that has begun. */
const BROKEN_REPLIES = new Set(['backend_reset', 'bad_backend_reply']);

/** A gRPC caller chooses its own deadline, so only the route's timeout tells of the backend. */
function missedRouteTimeout(exchange: Exchange): boolean {
  return (
    exchange.failure === PROBLEMS.deadline.code && (timeLeftMs(exchange, 0) ?? Infinity) > TIMER_SLACK_MS
  );
}

/** Any caller can earn a 501 or a 505. */
function hasFaultyStatus(exchange: Exchange): boolean {
  if (exchange.failure === PROBLEMS.deadline.code) return missedRouteTimeout(exchange);
  return exchange.status >= 500 && exchange.status !== 501 && exchange.status !== 505;
}

/** A breaker's fallback or a failover backend may answer well, but the backend itself did not. */
function isFailure(exchange: Exchange, headers: Headers, backend: string | undefined): boolean {
  if (hasFaultyStatus(exchange) || (backend !== undefined && exchange.backend !== backend)) return true;
  const grpcStatus = firstHeader(headers, 'grpc-status');
  return grpcStatus === undefined ? exchange.failure === 'circuit_open' : GRPC_FAULTS.has(grpcStatus);
}

/**
 * Counts a call to a backend when its reply begins, so that a long stream is neither slow nor late.
 * `tally` is asked each time, as a report may go out in between. Only `backend`, if given, may answer.
 */
export function measure(exchange: Exchange, tally: () => Tally, backend?: string): void {
  const began = performance.now();
  let counted = false;
  let failed = false;
  const count = (): void => {
    const counts = tally();
    counted = true;
    counts.requests++;
    if (failed) counts.errors++;
    else counts.time(performance.now() - began);
  };
  exchange.onResponse((headers) => {
    if (counted) return;
    failed = isFailure(exchange, headers, backend);
    count();
  });
  exchange.onFinish(() => {
    // A client that gave up waited at least this long, which is how a backend that hangs shows.
    if (!counted) count();
    else if (
      !failed &&
      (BROKEN_REPLIES.has(exchange.failure ?? '') ||
        GRPC_FAULTS.has(exchange.grpcStatus ?? '') ||
        (exchange.isGrpc && missedRouteTimeout(exchange)))
    )
      tally().errors++;
  });
}
