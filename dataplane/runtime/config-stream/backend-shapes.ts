import type {
  BackendPolicyConfig,
  BalancingConfig,
  BreakerConfig,
  EjectionConfig,
  FallbackReply,
  HealthCheckConfig,
  PoolConfig,
  Probe,
  RetryBudgetConfig,
  SrvConfig,
} from '../../../common/config/backend-policy.ts';
import type { BackendTls } from '../../../common/config/resources.ts';
import {
  byType,
  list,
  number,
  object,
  oneOf,
  optional,
  type Shape,
  text,
  texts,
  textsByName,
} from './shape.ts';

export const backendTls: Shape<BackendTls> = object<BackendTls>({
  hostname: text,
  caCertificates: optional(text),
  subjectAltNames: optional(list(object<{ type: string; value: string }>({ type: text, value: text }))),
});

const balancing = object<BalancingConfig>({
  algorithm: oneOf('LeastRequest', 'RoundRobin', 'ConsistentHash'),
  hashBy: optional(text),
  slowStartMs: optional(number),
  localZone: optional(
    object<NonNullable<BalancingConfig['localZone']>>({
      minHealthyPercent: number,
      zoneOfNode: optional(textsByName),
    }),
  ),
});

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

const breaker = object<BreakerConfig>({
  failurePercent: number,
  minRequests: number,
  windowMs: number,
  openForMs: number,
  halfOpenRequests: number,
});

export const backendPolicy: Shape<BackendPolicyConfig> = object<BackendPolicyConfig>({
  id: text,
  balancing,
  healthCheck: optional(healthCheck),
  ejection: optional(
    object<EjectionConfig>({ consecutiveFailures: number, durationMs: number, maxPercent: number }),
  ),
  pool: optional(object<PoolConfig>({ maxActive: number, maxQueued: number, maxWaitMs: number })),
  retryBudget: optional(object<RetryBudgetConfig>({ percent: number, minRetries: number, windowMs: number })),
  breaker: optional(breaker),
  fallbackReply: optional(object<FallbackReply>({ status: number, contentType: text, body: text })),
  fallbackBackend: optional(text),
  failover: optional(text),
  srv: optional(object<SrvConfig>({ name: text, refreshMs: number })),
  nameservers: optional(texts),
});
