import type { CachePolicyConfig } from '../../../common/config/cache.ts';
import type { Exchange } from '../../http/exchange.ts';
import { releaseAll } from '../../../common/ops/metrics.ts';
import { type Expression, loadExpression } from '../../http/expression.ts';
import type { Host, PolicyKind, PreparedPolicy } from '../../http/feature.ts';
import { isSafeMethod } from '../../http/methods.ts';
import { slot } from '../../http/slot.ts';
import { callerOf } from './caller.ts';
import { handle } from './layer.ts';
import type { Requester, Scope } from './lookup.ts';
import { resultMeters, type Results } from './meters.ts';
import { SharedCache } from './shared-cache.ts';

interface CachePolicy extends PreparedPolicy {
  id: string;
  config: CachePolicyConfig;
  varyBy: Expression[];
  results: Results;
}

const ANYONE: Requester = { caller: undefined, varied: '' };
const REQUESTER = slot<Requester>({ inherited: true });

export function createCacheKind(context: Host): PolicyKind<CachePolicyConfig, CachePolicy> {
  let cache: SharedCache | undefined;
  let policyCount = 0;
  let scopeCount = 0;

  function noteRequester(exchange: Exchange, varyBy: readonly Expression[]): true {
    const caller = callerOf(exchange);
    const varied = varyBy.length === 0 ? '' : JSON.stringify(varyBy.map((evaluate) => evaluate(exchange)));
    if (caller !== undefined || varied !== '') REQUESTER.set(exchange, { caller, varied });
    return true;
  }

  function close(): void {
    cache?.close();
    cache = undefined;
  }

  return {
    async prepare(id, config) {
      const varyBy = await Promise.all(config.varyBy.map((source) => loadExpression(source)));
      const results = resultMeters(context.metrics, context.gateway, id);
      policyCount++;
      return {
        id,
        config,
        varyBy,
        results,
        close() {
          releaseAll(results);
          if (--policyCount === 0) close();
        },
      };
    },

    steps(policies, rule) {
      const { id: policy, config, varyBy, results } = policies.at(-1)!;
      const { store, flights, rules, siblings } = (cache ??= new SharedCache(context));
      rules.add(rule);
      return {
        // The last phase in which the caller is known and the request is still as the client sent it.
        limitByIdentity: (exchange) => noteRequester(exchange, varyBy),
        cache(next) {
          const scope: Scope = { id: ++scopeCount, policy, config, results, store, flights, next };
          return (exchange) => {
            siblings?.catchUp();
            handle(scope, exchange, REQUESTER.get(exchange) ?? ANYONE);
          };
        },
      };
    },

    matched(exchange, rule, listener, rules) {
      if (!isSafeMethod(exchange.method)) cache?.watchWrite(exchange, rule, listener, rules);
    },

    close,
  };
}
