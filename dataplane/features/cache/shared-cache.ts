import type { Invalidations, Purge, PurgeResult } from '../../../common/config/cache.ts';
import type { Exchange, MatchedRule, ResponseStep } from '../../http/exchange.ts';
import { releaseAll } from '../../../common/ops/metrics.ts';
import { type Channel, STREAM_RESTARTED } from '../../http/messaging.ts';
import type { Host, RuleFinder } from '../../http/feature.ts';
import { Fleet } from './fleet/fleet.ts';
import { Flights } from './flights.ts';
import { changedLabels, purgeLabels } from './keys.ts';
import { type CacheMeters, cacheMeters } from './meters.ts';
import { INVALIDATIONS, PURGE } from './purge.ts';
import { Store } from './store.ts';

/** What a Gateway's cache policies share: one store, and the ways to invalidate it. */
export class SharedCache {
  readonly store: Store;
  readonly flights: Flights = new Flights();
  readonly rules: WeakSet<MatchedRule> = new WeakSet();
  readonly siblings: Channel<Invalidations['labels']> | undefined;
  readonly #context: Host;
  readonly #meters: CacheMeters;
  readonly #fleet: Fleet;
  readonly #subscriptions: (() => void)[];

  constructor(context: Host) {
    const meters = cacheMeters(context.metrics, context.gateway);
    this.#context = context;
    this.#meters = meters;
    this.store = new Store(meters, 1 / context.workers);
    const onInvalidation = (labels: Invalidations['labels']): void => {
      meters.peer.value += this.store.invalidate(labels);
    };
    this.#fleet = new Fleet(context, { onInvalidation, onGap: () => this.#reset() });
    this.siblings = context.channel('cache', onInvalidation);
    this.#subscriptions = [
      context.on(PURGE, (purge) => this.#purge(purge)),
      context.on(STREAM_RESTARTED, () => this.#fleet.streamRestarted()),
      context.on(INVALIDATIONS, ({ batches }) => this.#fleet.streamDelivered(batches)),
    ];
  }

  /**
   * Forgets the request's URL, here and on every other proxy, if the request succeeds. Writes often have
   * a rule of their own, with no cache, so the rule that would serve a read counts too.
   */
  watchWrite(exchange: Exchange, rule: MatchedRule, listener: string, rules: RuleFinder): void {
    if (exchange.isGrpc) return;
    if (!this.rules.has(rule)) {
      const { host, path, search, headers } = exchange;
      const read = rules.find(listener, { method: 'GET', host, path, search, headers });
      if (read === undefined || !this.rules.has(read)) return;
    }
    exchange.onResponse(this.#invalidateIfDone);
    exchange.onFinish(this.#invalidateIfUnknown);
  }

  async #purge(purge: Purge): Promise<PurgeResult> {
    const labels = purge.all ? 'all' : purgeLabels(purge);
    const removed = this.store.invalidate(labels);
    this.#meters.purge.value += removed;
    return { gateway: this.#context.gateway, removed, fleet: await this.#fleet.publishAndWait(labels) };
  }

  close(): void {
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    this.#fleet.close();
    this.siblings?.close();
    this.store.invalidate('all');
    releaseAll(this.#meters);
  }

  /** It runs before the head is sent, so the client's next request cannot find the old entry here. */
  readonly #invalidateIfDone: ResponseStep = (headers, exchange) => {
    // The gateway's own redirects, such as to a login page, changed nothing.
    if (exchange.status < 400 && exchange.attempts > 0) this.#invalidate(changedLabels(exchange, headers));
  };

  /** The backend got the request, and its verdict was lost: the client left, or a deadline passed. */
  readonly #invalidateIfUnknown = (exchange: Exchange): void => {
    const { status, attempts, failure } = exchange;
    const lost = status === 0 || (status === 504 && failure !== undefined);
    if (lost && attempts > 0) this.#invalidate(changedLabels(exchange, []));
  };

  #invalidate(labels: string[]): void {
    this.#meters.request.value += this.store.invalidate(labels);
    this.siblings?.send(labels);
    this.#fleet.publish(labels);
  }

  #reset(): void {
    const removed = this.store.invalidate('all');
    if (removed === 0) return;
    this.#meters.resets.value++;
    this.#context.log.warn({ removed }, 'emptied the cache, as it may have missed invalidations');
  }
}
