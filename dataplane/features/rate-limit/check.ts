import type { Quota } from '../../../common/config/rate-limit.ts';

/** The counters of one limit, or of one limit on one route. */
export interface Counters {
  /** The same in every pod, and across any edit that leaves the counts meaningful. */
  readonly id: string;
  readonly quota: Quota;
  /** The limit has `by`, so callers decide how many counters there are. */
  readonly keyed: boolean;
}

/** One request against one limit. A store fills in the outcome. */
export class Check<Of extends Counters = Counters> {
  readonly counters: Of;
  readonly key: string;
  readonly cost: number;
  remaining = 0;
  /** Until the counter is unused again. */
  resetMs = 0;
  /** Above zero when the limit is exceeded: how long until this request would fit. */
  retryMs = 0;
  /** How long a LeakyBucket holds the request. */
  delayMs = 0;
  /** There was no room for this caller's own counter, so it used the shared one. */
  overflowed = false;

  constructor(counters: Of, key: string, cost: number) {
    this.counters = counters;
    this.key = key;
    this.cost = cost;
  }

  get refuses(): boolean {
    return this.retryMs > 0 && !this.counters.quota.shadow;
  }
}

export function anyRefuses(checks: readonly Check[]): boolean {
  for (const check of checks) if (check.refuses) return true;
  return false;
}

/** Whether an admitted request took one of this limit's places, which it must give back. */
export function takesPlace(check: Check): boolean {
  return check.counters.quota.algorithm === 'Concurrent' && check.retryMs === 0;
}
