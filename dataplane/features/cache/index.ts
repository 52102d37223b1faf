import type { CachePolicyConfig } from '../../../common/config/cache.ts';
import type { PolicyFeature } from '../../http/feature.ts';
import { fields } from '../../http/view.ts';
import { INVALIDATIONS, purgeRoute } from './purge.ts';

export const cache: PolicyFeature<CachePolicyConfig> = {
  role: 'policy',
  kind: 'CachePolicy',
  view: fields('defaultTtlMs staleIfErrorMs maxEntryBytes'),
  adminRoutes: (proxy) => [purgeRoute(proxy)],
  streamMessages: [INVALIDATIONS.name],
  summedGauges: ['sluice_cache_bytes', 'sluice_cache_entries'],
  trace: { note: 'Caches start empty here: stored replies are not read.' },
  load: async (host) => (await import('./kind.ts')).createCacheKind(host),
};
