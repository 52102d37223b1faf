import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const rateLimitPolicy = {
  kind: 'RateLimitPolicy',
  plural: 'ratelimitpolicies',
  role: 'policy',
  attachesTo: 'routes',
  merge: 'addUp',
  shortNames: ['ratelimit'],
  description: 'Limits how many requests reach a Gateway, a listener, a route or a rule.',
  columns: [{ name: 'On Store Failure', type: 'string', jsonPath: '.spec.onStoreFailure', priority: 1 }],
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
