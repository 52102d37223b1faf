import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const transformPolicy = {
  kind: 'TransformPolicy',
  plural: 'transformpolicies',
  role: 'policy',
  attachesTo: 'routes',
  merge: 'mostSpecific',
  description: 'Edits, translates and compresses requests and replies.',
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
