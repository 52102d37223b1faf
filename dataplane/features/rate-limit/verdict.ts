import type { Exchange } from '../../http/exchange.ts';
import type { Trace } from '../../http/trace.ts';
import type { BoundLimit } from './limit.ts';
import type { Check } from './check.ts';
import { addLimitHeaders, wholeSeconds } from './headers.ts';

/** Acts on what a store decided: refuses the request, holds it, or lets it go on. */
export function applyVerdict(
  exchange: Exchange,
  checks: readonly Check<BoundLimit>[],
): boolean | Promise<boolean> {
  let longest: Check<BoundLimit> | undefined;
  for (const check of checks) {
    const { metrics } = check.counters.limit;
    if (check.retryMs > 0) metrics.exceeded.value++;
    if (check.overflowed) metrics.overflowed.value++;
    if (check.refuses && check.retryMs > (longest?.retryMs ?? 0)) longest = check;
  }
  if (exchange.trace) traceChecks(exchange.trace, checks, longest !== undefined);
  exchange.onResponse((headers) => addLimitHeaders(headers, checks));
  if (longest !== undefined) return refuse(exchange, longest);

  let delayMs = 0;
  for (const check of checks) {
    const { limit, quota } = check.counters;
    if (check.retryMs === 0) limit.metrics.admitted.value++;
    if (check.delayMs === 0 || quota.shadow) continue;
    limit.metrics.delayed.value++;
    delayMs = Math.max(delayMs, check.delayMs);
  }
  if (exchange.finished) return false;
  return delayMs === 0 || hold(exchange, delayMs);
}

function traceChecks(trace: Trace, checks: readonly Check<BoundLimit>[], refused: boolean): void {
  for (const { counters, refuses, retryMs } of checks) {
    let text = refused ? 'has room, and is not charged' : 'admitted';
    if (retryMs > 0) text = refuses ? 'refused' : 'would be refused, but for shadow mode';
    trace(counters.limit.policyId, refuses ? 'refused' : 'passed', {
      entry: `limit ${counters.quota.name}`,
      text,
    });
  }
}

function refuse(
  exchange: Exchange,
  { counters: { label, limit, quota }, cost, retryMs }: Check<BoundLimit>,
): false {
  const seconds = wholeSeconds(retryMs);
  const detail =
    cost > quota.capacity
      ? `The request costs more than the limit ${label} ever admits at once.`
      : `The limit ${label} is used up. Try again in ${seconds} s.`;
  const code = quota.algorithm === 'Concurrent' ? 'concurrency_limited' : 'rate_limited';
  exchange.policy = limit.policyId;
  exchange.refuse({ status: 429, code, detail, headers: ['retry-after', String(seconds)] });
  return false;
}

export function refuseWithoutStore(exchange: Exchange, { counters }: Check<BoundLimit>): false {
  exchange.policy = counters.limit.policyId;
  exchange.refuse({
    status: 503,
    code: 'rate_limit_unavailable',
    detail: 'The rate limit cannot be checked right now.',
    headers: ['retry-after', '1'],
  });
  return false;
}

function hold(exchange: Exchange, delayMs: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, delayMs, true);
    exchange.onFinish(() => {
      clearTimeout(timer);
      resolve(false);
    });
  });
}
