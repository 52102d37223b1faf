import { CALENDAR_MONTH, type Algorithm, type Quota } from '../../../common/config/rate-limit.ts';

/** One counter. An empty list is an unused one. */
export type State = number[];

/** One way of counting. `take-script.ts` has the same arithmetic in Lua, and one test suite holds both to it. */
export interface Meter {
  /** Forgets what has aged out. It comes before the other calls. */
  advance(state: State, quota: Quota, now: number): void;
  used(state: State, quota: Quota): number;
  spend(state: State, quota: Quota, now: number, cost: number): void;
  /** How long until no more than `target` is used. */
  waitMs(state: State, quota: Quota, now: number, target: number): number;
}

export const WINDOW_SLICES = 32;
/** Nobody knows when a request in flight will end. */
export const CONCURRENT_RETRY_MS = 1000;

/** `[level, time]`. A request adds `windowMs` and a millisecond drains `requests`, so no fraction is ever lost. */
const bucket: Meter = {
  advance(state, quota, now) {
    if (state.length === 0) state.push(0, now);
    state[0] = Math.max(0, state[0]! - Math.max(0, now - state[1]!) * quota.requests);
    state[1] = Math.max(state[1]!, now);
  },
  used: (state, quota) => state[0]! / quota.windowMs,
  spend(state, quota, _now, cost) {
    state[0]! += cost * quota.windowMs;
  },
  waitMs: (state, quota, _now, target) => Math.ceil((state[0]! - target * quota.windowMs) / quota.requests),
};

function windowEnd({ windowMs }: Quota, now: number): number {
  if (windowMs !== CALENDAR_MONTH) return now - (now % windowMs) + windowMs;
  const today = new Date(now);
  return Date.UTC(today.getUTCFullYear(), today.getUTCMonth() + 1);
}

/** `[count, end of the window]`. */
const fixedWindow: Meter = {
  advance(state, quota, now) {
    if (state.length > 0 && now < state[1]!) return;
    state[0] = 0;
    state[1] = windowEnd(quota, now);
  },
  used: (state) => state[0]!,
  spend(state, _quota, _now, cost) {
    state[0]! += cost;
  },
  waitMs: (state, _quota, now) => state[1]! - now,
};

/**
 * `[time, count, ...]`: a log whose entries merge within each slice of the window, under the latest time.
 * It stays small, and unlike a weighted average it never admits too many in any span of one window.
 */
const slidingWindow: Meter = {
  advance(state, quota, now) {
    while (state.length > 0 && state[0]! + quota.windowMs <= now) state.splice(0, 2);
  },
  used(state) {
    let used = 0;
    for (let i = 1; i < state.length; i += 2) used += state[i]!;
    return used;
  },
  spend(state, quota, now, cost) {
    const slice = quota.windowMs / WINDOW_SLICES;
    const last = state.length - 2;
    if (last < 0 || Math.floor(state[last]! / slice) < Math.floor(now / slice)) {
      state.push(now, cost);
      return;
    }
    state[last] = Math.max(state[last]!, now);
    state[last + 1]! += cost;
  },
  waitMs(state, quota, now, target) {
    let kept = 0;
    for (let i = state.length - 2; i >= 0; i -= 2) {
      kept += state[i + 1]!;
      if (kept > target) return state[i]! + quota.windowMs - now;
    }
    return 0;
  },
};

/** `[requests in flight]`. */
const concurrent: Meter = {
  advance(state) {
    state[0] ??= 0;
  },
  used: (state) => state[0]!,
  spend(state) {
    state[0]!++;
  },
  waitMs: () => CONCURRENT_RETRY_MS,
};

export const METERS: Record<Algorithm, Meter> = {
  TokenBucket: bucket,
  LeakyBucket: bucket,
  FixedWindow: fixedWindow,
  SlidingWindow: slidingWindow,
  Concurrent: concurrent,
};
