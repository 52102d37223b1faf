import { type KindInfo, lazySchema } from '../kind.ts';
import type * as Schema from './schema.ts';

export const gatewayParameters = {
  kind: 'GatewayParameters',
  plural: 'gatewayparameters',
  role: 'data',
  shortNames: ['gwparams'],
  description:
    "How a Gateway's proxies run, named by the parametersRef of a GatewayClass or a Gateway. " +
    "A Gateway's parameters are laid over its class's, and cannot set the fields marked class only.",
  columns: [
    { name: 'Replicas', type: 'integer', jsonPath: '.spec.replicas' },
    { name: 'Service', type: 'string', jsonPath: '.spec.service.type' },
  ],
  schema: lazySchema<typeof Schema>(import.meta.url),
} satisfies KindInfo;
