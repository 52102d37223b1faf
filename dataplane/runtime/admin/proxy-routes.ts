import { BY_GATEWAY, gather } from '../../http/admin-view.ts';
import { BACKEND_FEATURE, FEATURES } from '../features.ts';
import { BREAKER_STATES } from '../../upstream/description.ts';
import type { ServingPlane } from '../serving-plane.ts';
import { logLevelRoutes } from '../../../common/ops/admin/log-level.ts';
import { type AdminRoute, COUNT, FLAG, listOf, objectOf, TEXT } from '../../../common/ops/admin/route.ts';

const ENDPOINT = objectOf(
  {
    address: TEXT,
    health: { enum: ['unchecked', 'healthy', 'unhealthy'] },
    ejected: FLAG,
    terminating: FLAG,
    active: COUNT,
  },
  { zone: TEXT },
);
const BACKEND = objectOf(
  { gateway: TEXT, id: TEXT, endpoints: listOf(ENDPOINT) },
  { policy: TEXT, broken: TEXT, breaker: { enum: BREAKER_STATES }, queued: COUNT },
);
const RESOURCE = objectOf({ type: TEXT, id: TEXT });

export function proxyRoutes(proxy: ServingPlane): AdminRoute[] {
  const backendsOf = (query: URLSearchParams) =>
    gather(proxy, query, async (gateway) =>
      (await proxy.describeBackends(gateway)).map((backend) => ({ gateway, ...backend })),
    );
  return [
    {
      ...BY_GATEWAY,
      method: 'GET',
      path: '/config',
      summary: 'The config being served, with all that might be secret redacted',
      reply: objectOf({ gateways: listOf(objectOf({ gateway: TEXT, resources: listOf(RESOURCE) })) }),
      handle: async ({ query }) => ({
        gateways: await gather(proxy, query, async (gateway) => [
          { gateway, resources: await proxy.describeConfig(gateway) },
        ]),
      }),
    },
    {
      ...BY_GATEWAY,
      method: 'GET',
      path: '/backends',
      summary: 'Each backend, with the health of its endpoints',
      reply: objectOf({ backends: listOf(BACKEND) }),
      handle: async ({ query }) => ({ backends: await backendsOf(query) }),
    },
    ...BACKEND_FEATURE.adminRoutes(backendsOf),
    ...FEATURES.flatMap((feature) => feature.adminRoutes?.(proxy) ?? []),
    ...logLevelRoutes((level) => proxy.overrideLogLevel(level)),
  ];
}
