import type { BackendPolicyConfig, HealthCheckConfig, Probe } from '../../../common/config/backend-policy.ts';
import { byType, list, number, object, oneOf, optional, text, texts, textsByName } from '../../http/shape.ts';

const probeType = object<Pick<Probe, 'type'>>({ type: oneOf('http', 'grpc', 'tcp') });
const probeFields = byType<Probe>({
  http: { path: text, host: optional(text), statuses: optional(list(number)) },
  grpc: { service: text },
  tcp: {},
});

const healthCheck = object<HealthCheckConfig>({
  probe: (probe) => probeType(probe) ?? probeFields(probe),
  port: optional(number),
  intervalMs: number,
  timeoutMs: number,
  healthyThreshold: number,
  unhealthyThreshold: number,
});

export const shape = object<BackendPolicyConfig>({
  id: text,
  balancing: object({
    algorithm: oneOf('LeastRequest', 'RoundRobin', 'ConsistentHash'),
    hashBy: optional(text),
    slowStartMs: optional(number),
    localZone: optional(
      object({
        minHealthyPercent: number,
        zoneOfNode: optional(textsByName),
      }),
    ),
  }),
  healthCheck: optional(healthCheck),
  ejection: optional(object({ consecutiveFailures: number, durationMs: number, maxPercent: number })),
  pool: optional(object({ maxActive: number, maxQueued: number, maxWaitMs: number })),
  retryBudget: optional(object({ percent: number, minRetries: number, windowMs: number })),
  breaker: optional(
    object({
      failurePercent: number,
      minRequests: number,
      windowMs: number,
      openForMs: number,
      halfOpenRequests: number,
    }),
  ),
  fallbackReply: optional(object({ status: number, contentType: text, body: text })),
  fallbackBackend: optional(text),
  failover: optional(text),
  srv: optional(object({ name: text, refreshMs: number })),
  nameservers: optional(texts),
});
