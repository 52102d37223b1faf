import type { LimitConfig, RateLimitPolicyConfig } from '../../../common/config/rate-limit.ts';
import { digest } from '../../../common/digest.ts';
import { type Cell, releaseAll } from '../../../common/ops/metrics.ts';
import type { Exchange, MatchedRule } from '../../http/exchange.ts';
import { condition, type Expression, loadExpression } from '../../http/expression.ts';
import type { Host, PreparedPolicy } from '../../http/feature.ts';
import type { Reason } from '../../http/trace.ts';
import { loadCallerKey } from './caller-key.ts';
import type { Counters } from './check.ts';

const MAX_COST = Number.MAX_SAFE_INTEGER;

export interface Limit {
  readonly config: LimitConfig;
  /** `RateLimitPolicy/namespace/name`. */
  readonly policyId: string;
  /** The policy's `namespace/name`. */
  readonly policy: string;
  readonly id: string;
  readonly onStoreFailure: RateLimitPolicyConfig['onStoreFailure'];
  /** All must hold: the policy's `when`, the limit's own, and that it does not give way. */
  readonly conditions: readonly ((exchange: Exchange) => boolean)[];
  keyOf(exchange: Exchange): string;
  costOf(exchange: Exchange): number;
  readonly metrics: Record<'admitted' | 'delayed' | 'exceeded' | 'overflowed' | 'storeFailures', Cell>;
}

export interface PreparedLimits extends PreparedPolicy {
  readonly id: string;
  readonly when: Expression | undefined;
  readonly whenReadsIdentity: boolean;
  readonly limits: readonly Limit[];
}

export async function prepareLimits(
  id: string,
  { when: source, whenReadsIdentity, onStoreFailure, limits: configs }: RateLimitPolicyConfig,
  context: Host,
): Promise<PreparedLimits> {
  const policy = id.slice(id.indexOf('/') + 1);
  const when = source === undefined ? undefined : await loadExpression(source);
  const loaded = await Promise.all(
    configs.map(async (config) => {
      const entry = `limit ${config.name}`;
      const failed = (reason: Reason) => (exchange: Exchange) =>
        void exchange.trace?.(id, 'started', { entry, reason });
      const own = config.when === undefined ? undefined : await loadExpression(config.when);
      return {
        config,
        policyId: id,
        policy,
        id: `${policy}:${config.name}:${shapeOf(config)}`,
        onStoreFailure,
        conditions: [when, own].flatMap((each) => (each ? condition(each, id, entry) : [])),
        keyOf: await loadCallerKey(config.by, failed('key_failed')),
        costOf: await loadCost(config.cost, failed('cost_failed')),
      };
    }),
  );
  // Metrics come last, so that a failure above leaves nothing to release.
  const limits = loaded.map((limit) => ({ ...limit, metrics: limitMetrics(context, id, limit.config) }));
  return {
    id,
    when,
    whenReadsIdentity: whenReadsIdentity ?? false,
    limits,
    close() {
      for (const { metrics } of limits) releaseAll(metrics);
    },
  };
}

/** The policy's limits, each off for the requests that one of `displacers` clearly selects. */
export function givingWay(
  { limits }: PreparedLimits,
  displacers: readonly PreparedLimits[],
): readonly Limit[] {
  if (displacers.length === 0) return limits;
  return limits.map((limit) => {
    // A limit that runs before authentication cannot wait to learn who the caller is.
    const exceptions = displacers
      .filter(({ whenReadsIdentity }) => limit.config.readsIdentity || !whenReadsIdentity)
      .map(({ id: to, when }) => (exchange: Exchange) => {
        if (when?.(exchange) !== true) return true;
        exchange.trace?.(limit.policyId, 'skipped', {
          entry: `limit ${limit.config.name}`,
          reason: 'gave_way',
          to,
        });
        return false;
      });
    return { ...limit, conditions: [...limit.conditions, ...exceptions] };
  });
}

/** What gives stored counts their meaning. Any other edit, a new `requests` included, keeps them. */
function shapeOf({ algorithm, windowMs, by }: LimitConfig): string {
  return digest(JSON.stringify([algorithm, windowMs, by.map((source) => source.trim())])).slice(0, 8);
}

async function loadCost(
  cost: number | string,
  failed: (exchange: Exchange) => undefined,
): Promise<(exchange: Exchange) => number> {
  if (typeof cost === 'number') return () => cost;
  const evaluate = await loadExpression(cost);
  return (exchange) => {
    const result = evaluate(exchange);
    // An integer too large for a number comes as text, and must not be cheaper than a small one.
    const value = typeof result === 'string' && result !== '' ? Number(result) : result;
    if (typeof value === 'number' && value >= 0) return Math.min(Math.ceil(value), MAX_COST);
    failed(exchange);
    return 1;
  };
}

function limitMetrics({ metrics, gateway }: Host, policy: string, config: LimitConfig): Limit['metrics'] {
  const labels = { gateway, policy, limit: config.name };
  const decisions = (result: string): Cell =>
    metrics.counter('sluice_rate_limit_decisions_total', 'Requests that a limit decided on.', {
      ...labels,
      result,
    });
  return {
    admitted: decisions('admitted'),
    exceeded: decisions(config.shadow ? 'shadow_refused' : 'refused'),
    delayed: metrics.counter('sluice_rate_limit_delayed_total', 'Requests that a LeakyBucket held.', labels),
    overflowed: metrics.counter(
      'sluice_rate_limit_overflow_total',
      'Requests that shared a counter for lack of room.',
      labels,
    ),
    storeFailures: metrics.counter(
      'sluice_rate_limit_store_failures_total',
      'Requests for which onStoreFailure took the place of Redis.',
      labels,
    ),
  };
}

/** A limit on one rule, with all that need not be worked out for each request. */
export interface BoundLimit extends Counters {
  readonly limit: Limit;
  readonly quota: LimitConfig;
  /** In quotes, as the RateLimit fields write it. */
  readonly label: string;
  /** Its member of RateLimit-Policy. */
  readonly description: string;
  /** Its member of RateLimit, up to the number that remains. */
  readonly stateStart: string;
  /** Its X-RateLimit-Limit. */
  readonly requests: string;
}

export function bindLimits(limits: readonly Limit[], rule: MatchedRule): BoundLimit[] {
  return limits.map((limit) => {
    const { config } = limit;
    const ambiguous = limits.some((other) => other !== limit && other.config.name === config.name);
    const label = `"${ambiguous ? `${limit.policy}/` : ''}${config.name}"`;
    return {
      id: config.scope === 'Route' ? `${limit.id}:${rule.route}` : limit.id,
      quota: config,
      keyed: config.by.length > 0,
      limit,
      label,
      description: `${label};q=${config.requests}${unitOf(config)}`,
      stateStart: `${label};r=`,
      requests: String(config.requests),
    };
  });
}

function unitOf({ algorithm, windowMs }: LimitConfig): string {
  if (algorithm === 'Concurrent') return ';qu="concurrent-requests"';
  // A calendar month has no one length.
  return windowMs > 0 ? `;w=${windowMs / 1000}` : '';
}
