import type { RateLimitPolicySpec } from '../../../crds/rate-limit/schema.ts';
import { durationMs, MONTH_WINDOW } from '../../../crds/fields/units.ts';
import type { ResultType } from '../../../common/cel/check.ts';
import {
  CALENDAR_MONTH,
  type LimitConfig,
  type Quota,
  type RateLimitPolicyConfig,
} from '../../../common/config/rate-limit.ts';
import { checkExpression, durationWithin } from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';

type LimitSpec = RateLimitPolicySpec['limits'][number];
type Rate = Pick<Quota, 'algorithm' | 'requests' | 'windowMs' | 'capacity'>;

export const DEFAULT_MAX_KEYS = 1_000_000;

export function compileRateLimitPolicy(spec: RateLimitPolicySpec): RateLimitPolicyConfig {
  const { when, onStoreFailure } = spec;
  const afterAuth = readsIdentity(when, 'bool', 'spec.when');
  return {
    ...(when !== undefined && { when }),
    ...(afterAuth && { whenReadsIdentity: true }),
    onStoreFailure,
    limits: spec.limits.map((limit, index) => compileLimit(limit, afterAuth, `spec.limits[${index}]`)),
  };
}

function compileLimit(limit: LimitSpec, policyReadsIdentity: boolean, field: string): LimitConfig {
  const {
    name,
    when,
    by = [],
    cost = 1,
    scope = 'Policy',
    shadow = false,
    maxKeys = DEFAULT_MAX_KEYS,
  } = limit;
  const rate = compileRate(limit, field);
  if (typeof cost === 'number' && cost > rate.capacity) {
    const message = `No request could pass: the limit admits ${rate.capacity} at once. Lower cost, or raise the limit`;
    throw invalid(`${field}.cost`, message);
  }
  const reads = [
    policyReadsIdentity,
    readsIdentity(when, 'bool', `${field}.when`),
    typeof cost === 'string' && readsIdentity(cost, 'int', `${field}.cost`),
    ...by.map((source, index) => readsIdentity(source, 'scalar', `${field}.by[${index}]`)),
  ];
  return {
    name,
    ...rate,
    maxKeys,
    shadow,
    by,
    ...(when !== undefined && { when }),
    cost,
    scope,
    readsIdentity: reads.includes(true),
  };
}

function readsIdentity(source: string | undefined, type: ResultType, field: string): boolean {
  return source !== undefined && checkExpression(source, type, field).readsIdentity;
}

function compileRate(limit: LimitSpec, field: string): Rate {
  const { requests, window, concurrent, algorithm = 'TokenBucket' } = limit;
  if (requests === undefined || window === undefined) {
    return { algorithm: 'Concurrent', requests: concurrent!, windowMs: 0, capacity: concurrent! };
  }
  if (window === MONTH_WINDOW) {
    return { algorithm: 'FixedWindow', requests, windowMs: CALENDAR_MONTH, capacity: requests };
  }
  const windowMs = durationWithin(window, '1s', '31d', `${field}.window`);
  let capacity = limit.burst ?? requests;
  if (algorithm === 'LeakyBucket') {
    // The last request in a full bucket waits for all the others to leak out.
    const maxDelayMs = durationWithin(limit.maxDelay ?? '30s', '1ms', '5m', `${field}.maxDelay`);
    capacity = Math.min(capacity, 1 + Math.floor((maxDelayMs * requests) / windowMs));
  }
  if ((capacity * windowMs) / requests > durationMs('366d')) {
    const message = 'The bucket would take more than a year to refill. Lower burst, or raise requests';
    throw invalid(`${field}.burst`, message);
  }
  return { algorithm, requests, windowMs, capacity };
}
