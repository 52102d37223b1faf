import type { BackendFeature } from '../../upstream/governor.ts';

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
  load: async (host, place) => (await import('./active-policy.ts')).createGovernors(host, place),
};
