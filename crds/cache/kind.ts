import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const cachePolicy = {
  kind: 'CachePolicy',
  plural: 'cachepolicies',
  role: 'policy',
  attachesTo: 'routes',
  merge: 'mostSpecific',
  description: 'Answers repeated requests from a shared HTTP cache in each proxy.',
  columns: [{ name: 'Default TTL', type: 'string', jsonPath: '.spec.defaultTTL' }],
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
