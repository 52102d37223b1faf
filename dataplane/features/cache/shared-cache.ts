import type { Invalidations, Purge, PurgeResult } from '../../../common/config/cache.ts';
import type { Exchange, MatchedRule, ResponseStep } from '../../http/exchange.ts';
import { releaseAll } from '../../../common/ops/cells.ts';
import type { CacheSiblings } from '../../runtime/workers/peers.ts';
import type { Host } from '../../http/feature.ts';
import { Fleet } from './fleet/fleet.ts';
import { Flights } from './flights.ts';
import { changedLabels, purgeLabels } from './keys.ts';
import { type CacheMeters, cacheMeters } from './meters.ts';
import type { GatewayCache } from './slot.ts';
import { Store } from './store.ts';

/** What a Gateway's cache policies share: one store, and the ways to invalidate it. */
export class SharedCache implements GatewayCache {
  readonly store: Store;
  readonly flights: Flights = new Flights();
  readonly rules: WeakSet<MatchedRule> = new WeakSet();
  readonly siblings: CacheSiblings | undefined;
  readonly #context: Host;
  readonly #meters: CacheMeters;
  readonly #fleet: Fleet;

  constructor(context: Host) {
    const meters = cacheMeters(context.metrics, context.gateway);
    this.#context = context;
    this.#meters = meters;
    this.store = new Store(meters, 1 / (context.peers?.count ?? 1));
    const onInvalidation = (labels: Invalidations['labels']): void => {
      meters.peer.value += this.store.invalidate(labels);
    };
    this.#fleet = new Fleet(context, { onInvalidation, onGap: () => this.#reset() });
    this.siblings = context.peers?.joinCaches(onInvalidation);
    context.cacheSlot.cache = this;
  }

  covers(rule: MatchedRule | undefined): boolean {
    return rule !== undefined && this.rules.has(rule);
  }

  invalidateAfter(exchange: Exchange): void {
    exchange.onResponse(this.#invalidateIfDone);
    exchange.onFinish(this.#invalidateIfUnknown);
  }

  async purge(purge: Purge): Promise<PurgeResult> {
    const labels = purge.all ? 'all' : purgeLabels(purge);
    const removed = this.store.invalidate(labels);
    this.#meters.purge.value += removed;
    return { gateway: this.#context.gateway, removed, fleet: await this.#fleet.publishAndWait(labels) };
  }

  streamRestarted(): void {
    this.#fleet.streamRestarted();
  }

  streamDelivered(batches: readonly Invalidations[]): void {
    this.#fleet.streamDelivered(batches);
  }

  close(): void {
    const { cacheSlot } = this.#context;
    if (cacheSlot.cache === this) cacheSlot.cache = undefined;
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
    this.siblings?.tell(labels);
    this.#fleet.publish(labels);
  }

  #reset(): void {
    const removed = this.store.invalidate('all');
    if (removed === 0) return;
    this.#meters.resets.value++;
    this.#context.log.warn({ removed }, 'emptied the cache, as it may have missed invalidations');
  }
}
