import { type AdminView, BY_GATEWAY, gather } from '../../http/admin-view.ts';
import { FEATURES } from '../features.ts';
import type { BackendDescription } from '../../upstream/description.ts';
import { type LogLevel, logLevelRoutes } from '../../../common/ops/admin/log-level.ts';
import { type AdminRoute, COUNT, FLAG, listOf, objectOf, TEXT } from '../../../common/ops/admin/route.ts';

/** A proxy as its admin API sees it. One on several workers has to ask them. */
export interface Administered extends AdminView {
  /** Redacted. */
  describeConfig(gateway: string): unknown[] | Promise<unknown[]>;
  describeBackends(gateway: string): BackendDescription[] | Promise<BackendDescription[]>;
  overrideLogLevel(level: LogLevel | undefined): void | Promise<void>;
}

const BREAKER = { enum: ['closed', 'open', 'half_open'] };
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
  { policy: TEXT, broken: TEXT, breaker: BREAKER, queued: COUNT },
);
const RESOURCE = objectOf({ type: TEXT, id: TEXT });

export function proxyRoutes(proxy: Administered): AdminRoute[] {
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
    {
      ...BY_GATEWAY,
      method: 'GET',
      path: '/breakers',
      summary: 'The state of each circuit breaker',
      reply: objectOf({
        breakers: listOf(objectOf({ gateway: TEXT, backend: TEXT, state: BREAKER }, { policy: TEXT })),
      }),
      handle: async ({ query }) => ({
        breakers: (await backendsOf(query)).flatMap(({ gateway, id, policy, breaker }) =>
          breaker === undefined ? [] : [{ gateway, backend: id, policy, state: breaker }],
        ),
      }),
    },
    ...FEATURES.flatMap((feature) => feature.adminRoutes?.(proxy) ?? []),
    ...logLevelRoutes((level) => proxy.overrideLogLevel(level)),
  ];
}
