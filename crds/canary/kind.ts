import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const canary = {
  kind: 'Canary',
  plural: 'canaries',
  role: 'data',
  description: "Shifts a route's traffic to a new backend in steps, and back if it fails or is slow.",
  columns: [
    { name: 'Route', type: 'string', jsonPath: '.spec.targetRef.name' },
    { name: 'Phase', type: 'string', jsonPath: '.status.phase' },
    { name: 'Weight', type: 'integer', jsonPath: '.status.weight' },
    { name: 'Revision', type: 'string', jsonPath: '.status.revision', priority: 1 },
  ],
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
