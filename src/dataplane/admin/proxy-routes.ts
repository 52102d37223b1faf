import type { Gateway } from '../gateway.ts';
import { redactResource } from './redact.ts';
import { AdminError, type AdminRoute, COUNT, FLAG, listOf, objectOf, TEXT } from './route.ts';

export type Gateways = ReadonlyMap<string, Gateway>;

export const BY_GATEWAY: Pick<AdminRoute, 'query' | 'errors'> = {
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

export function chosen(gateways: Gateways, query: URLSearchParams): [string, Gateway][] {
  const name = query.get('gateway');
  if (name === null) return [...gateways];
  const gateway = gateways.get(name);
  if (gateway !== undefined) return [[name, gateway]];
  const served = [...gateways.keys()].join(', ') || 'none';
  throw new AdminError(404, 'gateway_not_found', `No Gateway "${name}" is served here. Served: ${served}.`);
}

export function inspectionRoutes(gateways: Gateways): AdminRoute[] {
  const backendsOf = (query: URLSearchParams) =>
    chosen(gateways, query).flatMap(([gateway, { backends }]) =>
      backends.describe().map((backend) => ({ gateway, ...backend })),
    );
  return [
    {
      ...BY_GATEWAY,
      method: 'GET',
      path: '/config',
      summary: 'The config being served, with all that might be secret redacted',
      reply: objectOf({ gateways: listOf(objectOf({ gateway: TEXT, resources: listOf(RESOURCE) })) }),
      handle: ({ query }) => ({
        gateways: chosen(gateways, query).map(([gateway, { resources }]) => ({
          gateway,
          resources: [...resources.values()].map(redactResource),
        })),
      }),
    },
    {
      ...BY_GATEWAY,
      method: 'GET',
      path: '/backends',
      summary: 'Each backend, with the health of its endpoints',
      reply: objectOf({ backends: listOf(BACKEND) }),
      handle: ({ query }) => ({ backends: backendsOf(query) }),
    },
    {
      ...BY_GATEWAY,
      method: 'GET',
      path: '/breakers',
      summary: 'The state of each circuit breaker',
      reply: objectOf({
        breakers: listOf(objectOf({ gateway: TEXT, backend: TEXT, state: BREAKER }, { policy: TEXT })),
      }),
      handle: ({ query }) => ({
        breakers: backendsOf(query).flatMap(({ gateway, id, policy, breaker }) =>
          breaker === undefined ? [] : [{ gateway, backend: id, policy, state: breaker }],
        ),
      }),
    },
  ];
}
