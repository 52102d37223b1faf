import { z } from 'zod';
import { duration, expression, quantity, targetRefs, targetSelectors } from '../fields/common.ts';

export const spec = z.strictObject({
  targetRefs,
  targetSelectors,
  defaultTTL: duration
    .optional()
    .describe('How long a reply that states no freshness is fresh. Up to 365d. Default: 0s.'),
  staleIfError: duration
    .optional()
    .describe(
      'How long past its freshness a reply stands in for a failing backend, unless it says otherwise. Up to 365d. Default: 0s.',
    ),
  varyBy: z
    .array(expression)
    .max(8)
    .optional()
    .describe(
      'CEL values that are added to the cache key. With any, replies to authenticated callers are cached too, per caller.',
    ),
  maxEntrySize: quantity.optional().describe('The largest body that is stored. Up to 64Mi. Default: 1Mi.'),
});

export type CachePolicySpec = z.output<typeof spec>;
