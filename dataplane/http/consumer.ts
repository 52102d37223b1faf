import { AsyncLocalStorage } from 'node:async_hooks';
import type { Exchange, Identity } from './exchange.ts';
import { CALLER_CHECKS } from './request-facts.ts';

type Caller = Pick<Exchange, 'identity' | 'slots'> & Partial<Pick<Exchange, 'rule'>>;

/** The id of the policy being prepared. Its expressions read `consumer` from its level, whatever its kind. */
export const preparing = new AsyncLocalStorage<string>();

const BEYOND_EVERY_LEVEL = 100;

/**
 * The Consumer that authenticated. Of several, it is the one whose policy is nearest to `reader`, and then
 * the widest. What is no policy, such as a Composition, reads the most specific.
 */
export function consumerOf(exchange: Caller, reader?: string): Identity | undefined {
  const levels = exchange.rule?.levels;
  const own = reader === undefined ? BEYOND_EVERY_LEVEL : (levels?.[reader] ?? 0);
  let nearest: Identity | undefined;
  let least = Infinity;
  for (const { identity, policy } of CALLER_CHECKS.get(exchange) ?? []) {
    if (identity?.consumer === undefined || !policy.authenticates) continue;
    if (policy.id === reader) return identity;
    const distance = Math.abs((levels?.[policy.id] ?? 0) - own);
    if (distance >= least) continue;
    nearest = identity;
    least = distance;
  }
  return nearest;
}

/** The Consumer of logs and metrics: the request's own identity if that is one, or else the most specific. */
export function recordedConsumer(exchange: Caller): Identity | undefined {
  const { identity } = exchange;
  return identity === undefined || identity.consumer !== undefined ? identity : consumerOf(exchange);
}
