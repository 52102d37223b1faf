import { type KindInfo, lazySchema } from '../kind.ts';
import type * as ConsumerSchema from './consumer.ts';
import type * as Schema from './schema.ts';

export const authPolicy = {
  kind: 'AuthPolicy',
  plural: 'authpolicies',
  role: 'policy',
  attachesTo: 'routes',
  merge: 'addUp',
  description: 'Says who may call its targets, and what backends learn of the caller.',
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;

export const consumer = {
  kind: 'Consumer',
  plural: 'consumers',
  role: 'data',
  outsideRouting: true,
  description: 'A machine client and its credentials. Its name is identity.subject.',
  columns: [{ name: 'Tier', type: 'string', jsonPath: '.spec.tier' }],
  schema: lazySchema<typeof ConsumerSchema>(import.meta.url, 'consumer'),
} satisfies KindInfo;
