import type { Analysis } from '../../../../crds/canary/schema.ts';
import type { TrafficCounts } from '../../../../common/config/canary.ts';
import { CONVINCING, countSlowerThan, evidenceAbove, highestQuantileMs, highestRate } from './statistics.ts';

export interface Sample {
  stable: TrafficCounts;
  canary: TrafficCounts;
}

export type Verdict = { outcome: 'pass' } | { outcome: 'hold' | 'fail'; reason: string; message: string };

/** Less than this is scheduling and network jitter, however many percent it is. */
const JITTER_MS = 5;
/** Enough to put a bound on a median. */
const MIN_STABLE_REQUESTS = 10;

const PASS: Verdict = { outcome: 'pass' };

/** A hold's message has no counts in it, so that a step that waits writes no status. */
function hold(reason: string, message: string): Verdict {
  return { outcome: 'hold', reason, message };
}

/** Before `minRequests`, each request still to come is taken to be good: an early verdict is never a rasher one. */
function isProven(hits: number, total: number, rate: number, { minRequests }: Analysis): boolean {
  return evidenceAbove(hits, Math.max(total, minRequests), rate) > CONVINCING;
}

function judgeErrors({ stable, canary }: Sample, analysis: Analysis): Verdict {
  const limit = analysis.maxErrorPercent / 100;
  if (canary.errors <= canary.requests * limit) return PASS;
  const stableFails = stable.errors > stable.requests * limit;
  const allowed = stableFails ? highestRate(stable.errors, stable.requests) : limit;
  if (isProven(canary.errors, canary.requests, allowed, analysis)) {
    const message =
      `${canary.errors} of ${canary.requests} requests failed, against ${stable.errors} of ` +
      `${stable.requests} on the stable backend; the limit is ${analysis.maxErrorPercent}%`;
    return { outcome: 'fail', reason: 'TooManyErrors', message };
  }
  return stableFails
    ? hold('StableFailing', 'errors are above the limit on the stable backend too')
    : hold('Inconclusive', 'errors are above the limit, by too little to tell from chance');
}

function judgeLatency(
  canary: TrafficCounts,
  quantile: number,
  stableMs: number | undefined,
  analysis: Analysis,
): Verdict {
  if (stableMs === undefined) return PASS;
  const allowedMs = stableMs + Math.max((stableMs * analysis.maxLatencyIncreasePercent) / 100, JITTER_MS);
  const [slow, total] = [countSlowerThan(canary, allowedMs), countSlowerThan(canary, 0)];
  if (slow <= total * (1 - quantile)) return PASS;
  if (!isProven(slow, total, 1 - quantile, analysis)) {
    return hold('Inconclusive', 'latency is above the limit, by too little to tell from chance');
  }
  const message =
    `${slow} of ${total} replies took over ${allowedMs.toFixed(1)} ms, where the stable backend's ` +
    `p${quantile * 100} is at most ${stableMs.toFixed(1)} ms`;
  return { outcome: 'fail', reason: 'TooSlow', message };
}

export function stableMedianMs({ stable }: Sample): number | undefined {
  return highestQuantileMs(stable, 0.5);
}

/** `knownMedianMs` is from an earlier step. A tail moves with the load, so it is compared only side by side. */
export function judge(
  sample: Sample,
  analysis: Analysis,
  weight: number,
  knownMedianMs: number | undefined,
): Verdict {
  const { stable, canary } = sample;
  const medianMs = stableMedianMs(sample) ?? knownMedianMs;
  const verdicts = [
    canary.requests < analysis.minRequests
      ? hold('TooLittleTraffic', `the canary has not yet had ${analysis.minRequests} requests in this step`)
      : PASS,
    weight < 100 && medianMs === undefined && stable.requests < MIN_STABLE_REQUESTS
      ? hold('TooLittleTraffic', 'the stable backend has had too few requests to compare with')
      : PASS,
    judgeErrors(sample, analysis),
    judgeLatency(canary, 0.5, medianMs, analysis),
    judgeLatency(canary, 0.95, highestQuantileMs(stable, 0.95), analysis),
  ];
  const first = (outcome: string): Verdict | undefined => verdicts.find((each) => each.outcome === outcome);
  return first('fail') ?? first('hold') ?? PASS;
}
