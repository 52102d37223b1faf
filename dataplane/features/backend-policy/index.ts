import { listOf, objectOf, TEXT } from '../../../common/ops/admin/route.ts';
import { BY_GATEWAY } from '../../http/admin-view.ts';
import { BREAKER_STATES } from '../../upstream/description.ts';
import type { BackendFeature } from '../../upstream/governor.ts';

const BREAKER = objectOf({ gateway: TEXT, backend: TEXT, state: { enum: BREAKER_STATES } }, { policy: TEXT });

export const backendPolicy: BackendFeature = {
  view: [
    'id',
    'fallbackBackend',
    'failover',
    'nameservers',
    {
      balancing: ['algorithm', 'slowStartMs', { localZone: ['minHealthyPercent'] }],
      healthCheck: [
        'port',
        'intervalMs',
        'timeoutMs',
        'healthyThreshold',
        'unhealthyThreshold',
        {
          probe: ['type', 'host', 'statuses', 'service'],
        },
      ],
      ejection: ['consecutiveFailures', 'durationMs', 'maxPercent'],
      pool: ['maxActive', 'maxQueued', 'maxWaitMs'],
      retryBudget: ['percent', 'minRetries', 'windowMs'],
      breaker: ['failurePercent', 'minRequests', 'windowMs', 'openForMs', 'halfOpenRequests'],
      fallbackReply: ['status', 'contentType'],
      srv: ['name', 'refreshMs'],
    },
  ],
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
