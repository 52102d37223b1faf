import type { LimitConfig } from '../../../common/config/rate-limit.ts';
import type { MatchedRule } from '../../http/exchange.ts';
import type { Counters } from './check.ts';
import type { Limit } from './limit.ts';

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
