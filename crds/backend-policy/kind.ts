import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const backendPolicy = {
  kind: 'BackendPolicy',
  plural: 'backendpolicies',
  role: 'policy',
  attachesTo: 'services',
  merge: 'mostSpecific',
  // It guards nothing, so one that is not valid is passed over.
  closesTargets: false,
  shortNames: ['bepolicy'],
  description: 'Says how traffic to a Service is balanced, and what happens when its endpoints fail.',
  columns: [{ name: 'Algorithm', type: 'string', jsonPath: '.spec.loadBalancer.algorithm', priority: 1 }],
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
