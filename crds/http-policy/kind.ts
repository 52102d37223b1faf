import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const httpPolicy = {
  kind: 'HTTPPolicy',
  plural: 'httppolicies',
  role: 'policy',
  attachesTo: 'routes',
  merge: 'bySection',
  coversListeners: true,
  description:
    'Sets how the gateway speaks HTTP: redirects to HTTPS, headers, error pages, timeouts and retries.',
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
