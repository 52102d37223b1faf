import { type Cell, cellsFor, type Metrics } from '../../../common/ops/metrics.ts';
import type { Exchange } from '../../http/exchange.ts';

const RESULTS = ['hit', 'stale', 'collapsed', 'revalidated', 'miss', 'bypass'] as const;
const SOURCES = ['request', 'purge', 'peer'] as const;

export type Result = (typeof RESULTS)[number];
export type Results = Record<Result, Cell>;
export type CacheMeters = Record<
  'bytes' | 'entries' | 'evictions' | 'resets' | (typeof SOURCES)[number],
  Cell
>;

export function resultMeters(metrics: Metrics, gateway: string, policy: string): Results {
  const help = 'Requests that reached a cache, by how they were answered.';
  return cellsFor(RESULTS, (result) =>
    metrics.counter('sluice_cache_requests_total', help, { gateway, policy, result }),
  );
}

export function count(
  { policy, results }: { policy: string; results: Results },
  exchange: Exchange,
  result: Result,
): void {
  results[result].value++;
  exchange.trace?.(policy, 'applied', { text: `cache ${result}` });
}

export function cacheMeters(metrics: Metrics, gateway: string): CacheMeters {
  const labels = { gateway };
  return {
    bytes: metrics.gauge('sluice_cache_bytes', 'Memory that stored replies hold.', labels),
    entries: metrics.gauge('sluice_cache_entries', 'Stored replies.', labels),
    evictions: metrics.counter('sluice_cache_evictions_total', 'Replies dropped to make room.', labels),
    resets: metrics.counter(
      'sluice_cache_resets_total',
      'Times that the cache was emptied because it may have missed an invalidation.',
      labels,
    ),
    ...cellsFor(SOURCES, (source) =>
      metrics.counter('sluice_cache_invalidations_total', 'Replies that were invalidated, by what.', {
        gateway,
        source,
      }),
    ),
  };
}
