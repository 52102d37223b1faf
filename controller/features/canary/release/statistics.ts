import { bucketLimitMs, type TrafficCounts } from '../../../../common/config/canary.ts';

/** Evidence that chance gives less than once in 10,000 looks. */
export const CONVINCING = Math.log(10_000);
/** Once in 100: the benefit of the doubt that the canary gets on what the stable backend does. */
const UNLIKELY = Math.log(100);

function term(seen: number, expected: number): number {
  return seen === 0 ? 0 : seen * Math.log(seen / expected);
}

/**
 * Chernoff's bound: were the true rate `rate`, chance would stray as far as `hits` in `total` with a
 * probability under e^-surprise. Unlike a normal approximation, it holds for a handful of rare events.
 */
function surprise(hits: number, total: number, rate: number): number {
  return term(hits, total * rate) + term(total - hits, total * (1 - rate));
}

/** How strongly the counts say that the true rate is above `rate`. */
export function evidenceAbove(hits: number, total: number, rate: number): number {
  return hits > total * rate ? surprise(Math.min(hits, total), total, rate) : 0;
}

/** The highest true rate that the counts leave plausible. */
export function highestRate(hits: number, total: number): number {
  let [low, high] = [Math.min(hits / total, 1), 1];
  while (high - low > 1e-6) {
    const middle = (low + high) / 2;
    if (surprise(hits, total, middle) > UNLIKELY) high = middle;
    else low = middle;
  }
  return high;
}

export function countSlowerThan({ latency }: TrafficCounts, ms: number): number {
  return latency.reduce((sum, [bucket, count]) => (bucketLimitMs(bucket - 1) >= ms ? sum + count : sum), 0);
}

/** The highest that a quantile plausibly is. Too few replies leave it unknown. */
export function highestQuantileMs(counts: TrafficCounts, quantile: number): number | undefined {
  const total = countSlowerThan(counts, 0);
  let seen = 0;
  for (const [bucket, count] of counts.latency) {
    seen += count;
    if (evidenceAbove(seen, total, quantile) > UNLIKELY) return bucketLimitMs(bucket);
  }
  return undefined;
}
