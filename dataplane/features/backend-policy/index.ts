import { listOf, objectOf, TEXT } from '../../../common/ops/admin/route.ts';
import { BY_GATEWAY } from '../../http/admin-view.ts';
import { BREAKER_STATES } from '../../upstream/description.ts';
import type { BackendFeature } from '../../upstream/governor.ts';
import { fields } from '../../http/view.ts';
import { shape } from './shape.ts';

const BREAKER = objectOf({ gateway: TEXT, backend: TEXT, state: { enum: BREAKER_STATES } }, { policy: TEXT });

export const backendPolicy: BackendFeature = {
  shape,
  view: fields('id fallbackBackend failover nameservers', {
    balancing: fields('algorithm slowStartMs', { localZone: fields('minHealthyPercent') }),
    healthCheck: fields('port intervalMs timeoutMs healthyThreshold unhealthyThreshold', {
      probe: fields('type host statuses service'),
    }),
    ejection: fields('consecutiveFailures durationMs maxPercent'),
    pool: fields('maxActive maxQueued maxWaitMs'),
    retryBudget: fields('percent minRetries windowMs'),
    breaker: fields('failurePercent minRequests windowMs openForMs halfOpenRequests'),
    fallbackReply: fields('status contentType'),
    srv: fields('name refreshMs'),
  }),
  adminRoutes: (backendsOf) => [
    {
      ...BY_GATEWAY,
      method: 'GET',
      path: '/breakers',
      summary: 'The state of each circuit breaker',
      reply: objectOf({ breakers: listOf(BREAKER) }),
      handle: async ({ query }) => ({
        breakers: (await backendsOf(query)).flatMap(({ gateway, id, policy, breaker }) =>
          breaker === undefined ? [] : [{ gateway, backend: id, policy, state: breaker }],
        ),
      }),
    },
  ],
  load: async (host, place) => (await import('./active-policy.ts')).createGovernors(host, place),
};
