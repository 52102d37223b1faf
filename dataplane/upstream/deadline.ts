import { performance } from 'node:perf_hooks';
import type { Exchange } from '../http/exchange.ts';
import { firstHeader } from '../http/headers.ts';
import { rootOf } from '../http/subrequest.ts';

/** Node fires a longer timer at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

const GRPC_TIMEOUT = /^(\d{1,8})([HMSmun])$/;
const UNIT_MS: Readonly<Record<string, number>> = {
  H: 3_600_000,
  M: 60_000,
  S: 1000,
  m: 1,
  u: 1e-3,
  n: 1e-6,
};

/** What is left of the route's request timeout or a gRPC caller's own, whichever is shorter. */
export function timeLeftMs(exchange: Exchange, requestTimeoutMs: number): number | undefined {
  let allowedMs = requestTimeoutMs > 0 ? requestTimeoutMs : Infinity;
  if (exchange.version === '2') {
    const match = GRPC_TIMEOUT.exec(firstHeader(exchange.headers, 'grpc-timeout') ?? '');
    if (match !== null && exchange.isGrpc)
      allowedMs = Math.min(allowedMs, Number(match[1]) * UNIT_MS[match[2]!]!);
  }
  if (allowedMs === Infinity) return undefined;
  return Math.min(Math.ceil(allowedMs - (performance.now() - rootOf(exchange).startedAt)), MAX_TIMER_MS);
}
