import type { CachePolicySpec } from '../../../crds/cache-policy.ts';
import { durationMs, quantityBytes } from '../../../crds/units.ts';
import type { CachePolicyConfig } from '../../../protocol/cache.ts';
import { CompileError } from '../compile-error.ts';
import { checkExpression } from '../expression.ts';

export function compileCachePolicy(spec: CachePolicySpec): CachePolicyConfig {
  const { defaultTTL = '0s', staleIfError = '0s', varyBy = [], maxEntrySize = '1Mi' } = spec;
  for (const [index, source] of varyBy.entries()) checkExpression(source, 'scalar', `spec.varyBy[${index}]`);
  const maxEntryBytes = quantityBytes(maxEntrySize);
  if (maxEntryBytes < 1 || maxEntryBytes > quantityBytes('64Mi')) {
    throw new CompileError(
      'Invalid',
      'spec.maxEntrySize',
      `${maxEntrySize} is out of range. Write a size from 1 to 64Mi`,
    );
  }
  return {
    defaultTtlMs: withinYear(defaultTTL, 'spec.defaultTTL'),
    staleIfErrorMs: withinYear(staleIfError, 'spec.staleIfError'),
    varyBy,
    maxEntryBytes,
  };
}

function withinYear(text: string, field: string): number {
  const milliseconds = durationMs(text);
  if (milliseconds <= durationMs('365d')) return milliseconds;
  throw new CompileError('Invalid', field, `${text} is out of range. Write a duration of up to 365d`);
}
