export type Algorithm = 'TokenBucket' | 'FixedWindow' | 'SlidingWindow' | 'LeakyBucket' | 'Concurrent';

/** Stands for the calendar month in UTC, whose length varies. */
export const CALENDAR_MONTH = 0;

/** How one counter counts. */
export interface Quota {
  algorithm: Algorithm;
  /** Per window, or at once for `Concurrent`. */
  requests: number;
  /** `CALENDAR_MONTH` goes only with `FixedWindow`. `Concurrent` ignores it. */
  windowMs: number;
  /** The most that an unused counter admits at once: a bucket's size, or else `requests`. */
  capacity: number;
  /** Callers beyond this many share one counter. */
  maxKeys: number;
  /** Counts and reports, and never refuses or delays. */
  shadow: boolean;
}

export interface LimitConfig extends Quota {
  name: string;
  /** CEL, as are `when` and a `cost` that is a string. */
  by: string[];
  when?: string;
  cost: number | string;
  scope: 'Policy' | 'Route';
  /** One of its expressions, or the policy's `when`, reads `identity`: it runs after authorization. */
  readsIdentity: boolean;
}

export interface RateLimitPolicyConfig {
  when?: string;
  whenReadsIdentity?: true;
  onStoreFailure: 'Local' | 'Allow' | 'Deny';
  limits: LimitConfig[];
}
