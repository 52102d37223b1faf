import { parsePurge, type Purge, type PurgeResult } from '../../../common/config/cache.ts';
import type { BackendDescription } from '../../upstream/description.ts';
import { type LogLevel, logLevelRoutes } from '../../../common/ops/admin/log-level.ts';
import {
  AdminError,
  type AdminRoute,
  COUNT,
  FLAG,
  listOf,
  objectOf,
  TEXT,
} from '../../../common/ops/admin/route.ts';

/** A proxy as its admin API sees it. One on several workers has to ask them. */
export interface Administered {
  gatewayNames(): string[];
  /** Redacted. */
  describeConfig(gateway: string): unknown[] | Promise<unknown[]>;
  describeBackends(gateway: string): BackendDescription[] | Promise<BackendDescription[]>;
  purgeCache(purge: Purge, gateway: string): Promise<PurgeResult[]>;
  overrideLogLevel(level: LogLevel | undefined): void | Promise<void>;
}

const BY_GATEWAY: Pick<AdminRoute, 'query' | 'errors'> = {
  query: { gateway: 'Only this Gateway, as namespace/name.' },
  errors: { 404: 'This process serves no such Gateway.' },
};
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
const PURGED = objectOf({ gateway: TEXT, removed: COUNT, fleet: { enum: ['sent', 'queued', 'none'] } });

function chosen(proxy: Administered, query: URLSearchParams): string[] {
  const names = proxy.gatewayNames();
  const name = query.get('gateway');
  if (name === null) return names;
  if (names.includes(name)) return [name];
  const served = names.join(', ') || 'none';
  throw new AdminError(404, 'gateway_not_found', `No Gateway "${name}" is served here. Served: ${served}.`);
}

function purgeOf(body: unknown): Purge {
  try {
    return parsePurge(body);
  } catch (error) {
    throw new AdminError(400, 'invalid_purge', (error as Error).message);
  }
}

export function proxyRoutes(proxy: Administered): AdminRoute[] {
  const gather = async <Item>(query: URLSearchParams, itemsOf: (gateway: string) => Promise<Item[]>) =>
    (await Promise.all(chosen(proxy, query).map(itemsOf))).flat();
  const backendsOf = (query: URLSearchParams) =>
    gather(query, async (gateway) =>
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
        gateways: await gather(query, async (gateway) => [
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
    {
      ...BY_GATEWAY,
      method: 'POST',
      path: '/cache/purge',
      summary: 'Removes cached replies from every pod of the Gateway',
      body: objectOf({}, { paths: listOf(TEXT), host: TEXT, tags: listOf(TEXT), all: { const: true } }),
      reply: objectOf({ results: listOf(PURGED) }),
      async handle({ query, body }) {
        const purge = purgeOf(body);
        return { results: await gather(query, (gateway) => proxy.purgeCache(purge, gateway)) };
      },
    },
    ...logLevelRoutes((level) => proxy.overrideLogLevel(level)),
  ];
}
