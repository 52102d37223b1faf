import type { CachePolicyConfig } from '../../../common/config/cache.ts';
import type { PolicyFeature } from '../../http/feature.ts';

export const cache: PolicyFeature<CachePolicyConfig> = {
  role: 'policy',
  kind: 'CachePolicy',
  view: ['defaultTtlMs', 'staleIfErrorMs', 'maxEntryBytes'],
  load: async (host) => (await import('./kind.ts')).createCacheKind(host),
};
