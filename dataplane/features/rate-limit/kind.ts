import type { RateLimitPolicyConfig } from '../../../common/config/rate-limit.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { Cell } from '../../../common/ops/metrics.ts';
import { displacersOf, type GuardedRule } from '../../http/overrides.ts';
import type { Host, Phase, PolicyKind, Step } from '../../http/feature.ts';
import {
  bindLimits,
  type BoundLimit,
  givingWay,
  type Limit,
  type PreparedLimits,
  prepareLimits,
} from './limit.ts';
import { anyRefuses, Check, takesPlace } from './check.ts';
import { countersGauge, MemoryStore, SWEEP_INTERVAL_MS } from './memory-store.ts';
import { RedisStore } from './redis-store.ts';
import { SharedCounters } from './shared-counters.ts';
import { applyVerdict, refuseWithoutStore } from './verdict.ts';

type Checks = readonly Check<BoundLimit>[];
type Places = Pick<SharedCounters, 'release'>;

export function createRateLimitKind(context: Host): PolicyKind<RateLimitPolicyConfig, PreparedLimits> {
  return new RateLimitKind(context);
}

class RateLimitKind implements PolicyKind<RateLimitPolicyConfig, PreparedLimits> {
  readonly #context: Host;
  readonly #memory = new MemoryStore();
  readonly #acrossWorkers: SharedCounters | undefined;
  readonly #sweeper: NodeJS.Timeout;
  readonly #counters: Cell;
  #shared: RedisStore | undefined;

  constructor(context: Host) {
    this.#context = context;
    this.#acrossWorkers = context.workers > 1 ? new SharedCounters(context) : undefined;
    this.#counters = countersGauge(context.metrics, context.gateway);
    this.#sweeper = setInterval(() => {
      this.#memory.sweep(Date.now());
      this.#counters.value = this.#memory.size;
    }, SWEEP_INTERVAL_MS).unref();
  }

  prepare(id: string, config: RateLimitPolicyConfig): Promise<PreparedLimits> {
    return prepareLimits(id, config, this.#context);
  }

  steps(policies: readonly PreparedLimits[], rule: GuardedRule): Partial<Record<Phase, Step>> {
    // A policy that reaches a rule by two ways still counts each request once.
    const limits = bindLimits(
      [...new Set(policies)].flatMap((policy) => givingWay(policy, displacersOf(policy, policies, rule))),
      rule,
    );
    const steps: Partial<Record<Phase, Step>> = {};
    const early = limits.filter(({ quota }) => !quota.readsIdentity);
    const late = limits.filter(({ quota }) => quota.readsIdentity);
    if (early.length > 0) steps.limitByAddress = (exchange) => this.#enforce(exchange, early);
    if (late.length > 0) steps.limitByIdentity = (exchange) => this.#enforce(exchange, late);
    return steps;
  }

  close(): void {
    clearInterval(this.#sweeper);
    this.#counters.release();
  }

  #enforce(exchange: Exchange, limits: readonly BoundLimit[]): boolean | Promise<boolean> {
    let checks: Check<BoundLimit>[] | undefined;
    for (const bound of limits) {
      const { limit } = bound;
      if (!applies(limit, exchange)) continue;
      const check = new Check(bound, limit.keyOf(exchange), limit.costOf(exchange));
      // The first push onto an empty list would make room for seventeen.
      if (checks === undefined) checks = [check];
      else checks.push(check);
    }
    if (checks === undefined) return true;

    const redis = this.#context.redis();
    if (redis === undefined) return this.#countInMemory(exchange, checks);
    if (!redis.available) return this.#fallBack(exchange, checks);
    if (this.#shared?.redis !== redis) this.#shared = new RedisStore(redis, this.#context.gateway);
    return this.#countInRedis(exchange, checks, this.#shared);
  }

  #countInMemory(exchange: Exchange, checks: Checks): boolean | Promise<boolean> {
    if (this.#acrossWorkers !== undefined) return countAcrossWorkers(exchange, checks, this.#acrossWorkers);
    this.#memory.take(checks, Date.now());
    return actOnCounts(exchange, checks, this.#memory);
  }

  #countInRedis(exchange: Exchange, checks: Checks, store: RedisStore): Promise<boolean> {
    return new Promise((resolve, reject) => {
      store.take(checks, (leases) => {
        // One request's error must not strand the rest of its batch.
        try {
          if (leases === undefined) return resolve(this.#fallBack(exchange, checks));
          if (leases.length > 0) exchange.onFinish(store.hold(leases));
          resolve(applyVerdict(exchange, checks));
        } catch (error) {
          reject(error as Error);
        }
      });
    });
  }

  #fallBack(exchange: Exchange, checks: Checks): boolean | Promise<boolean> {
    for (const { counters } of checks) counters.limit.metrics.storeFailures.value++;
    const denying = checks.find(
      ({ counters: { limit, quota } }) => limit.onStoreFailure === 'Deny' && !quota.shadow,
    );
    if (denying !== undefined) return refuseWithoutStore(exchange, denying);
    const local = checks.filter(({ counters }) => counters.limit.onStoreFailure === 'Local');
    return local.length === 0 || this.#countInMemory(exchange, local);
  }
}

function countAcrossWorkers(exchange: Exchange, checks: Checks, counters: SharedCounters): Promise<boolean> {
  return new Promise((resolve, reject) => {
    counters.take(checks, () => {
      // One request's error must not strand the rest of its batch.
      try {
        resolve(actOnCounts(exchange, checks, counters));
      } catch (error) {
        reject(error as Error);
      }
    });
  });
}

function actOnCounts(exchange: Exchange, checks: Checks, store: Places): boolean | Promise<boolean> {
  if (checks.some(takesPlace) && !anyRefuses(checks)) holdPlaces(exchange, checks, store);
  return applyVerdict(exchange, checks);
}

function holdPlaces(exchange: Exchange, checks: Checks, store: Places): void {
  exchange.onFinish(() => {
    for (const check of checks) if (takesPlace(check)) store.release(check);
  });
}

function applies({ conditions }: Limit, exchange: Exchange): boolean {
  for (const condition of conditions) if (!condition(exchange)) return false;
  return true;
}
