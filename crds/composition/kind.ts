import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const composition = {
  kind: 'Composition',
  plural: 'compositions',
  role: 'destination',
  routeKinds: ['HTTPRoute'],
  description: 'Answers one request from several calls to backends. An HTTPRoute names it as a backendRef.',
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
