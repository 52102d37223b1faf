import type { Invalidations, Purge, PurgeResult } from '../../../common/config/cache.ts';
import type { Exchange, MatchedRule } from '../../http/exchange.ts';

/** What the rest of the proxy may ask of a Gateway's cache. */
export interface GatewayCache {
  covers(rule: MatchedRule | undefined): boolean;
  /** Forgets the request's URL, here and on every other proxy, if the request succeeds. */
  invalidateAfter(exchange: Exchange): void;
  purge(purge: Purge): Promise<PurgeResult>;
  /** Some of what the controller relayed may never have arrived. */
  streamRestarted(): void;
  streamDelivered(batches: readonly Invalidations[]): void;
}

/** The config stream's side of a `CacheSlot`. */
export interface StreamSlot {
  readonly cache: Pick<GatewayCache, 'streamRestarted' | 'streamDelivered'> | undefined;
  sendToController: ((batch: Invalidations) => void) | undefined;
}

/** Where a Gateway's cache and its config stream meet. Either can come and go, and neither loads the other. */
export class CacheSlot implements StreamSlot {
  /** Present while the Gateway has a CachePolicy. */
  cache: GatewayCache | undefined = undefined;
  /** Present if a controller feeds this proxy. A batch is lost while the stream is down. */
  sendToController: ((batch: Invalidations) => void) | undefined = undefined;
}
