import { cachePolicy } from '../../../crds/cache/kind.ts';
import { routePolicy } from '../../compile/feature.ts';
import type { CachePolicySpec } from '../../../crds/cache/schema.ts';
import type { CachePolicyConfig } from '../../../common/config/cache.ts';
import { checkExpression, durationWithin, sizeUpTo } from '../../compile/core/fields.ts';

export function compileCachePolicy(spec: CachePolicySpec): CachePolicyConfig {
  const { defaultTTL = '0s', staleIfError = '0s', varyBy = [], maxEntrySize = '1Mi' } = spec;
  for (const [index, source] of varyBy.entries()) checkExpression(source, 'scalar', `spec.varyBy[${index}]`);
  const maxEntryBytes = sizeUpTo(maxEntrySize, '64Mi', 'spec.maxEntrySize');
  return {
    defaultTtlMs: durationWithin(defaultTTL, '0s', '365d', 'spec.defaultTTL'),
    staleIfErrorMs: durationWithin(staleIfError, '0s', '365d', 'spec.staleIfError'),
    varyBy,
    maxEntryBytes,
  };
}

export const cache = routePolicy(cachePolicy, {
  compile: compileCachePolicy,
  guards: 'none',
  parts: ['defaultTTL', 'staleIfError', 'varyBy'],
});
