import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const validationPolicy = {
  kind: 'ValidationPolicy',
  plural: 'validationpolicies',
  role: 'policy',
  attachesTo: 'routes',
  merge: 'mostSpecific',
  description: 'Refuses requests that break a size, a media type, a schema or a GraphQL limit.',
  columns: [{ name: 'Shadow', type: 'boolean', jsonPath: '.spec.shadow' }],
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
