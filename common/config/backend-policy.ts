export interface BalancingConfig {
  algorithm: 'LeastRequest' | 'RoundRobin' | 'ConsistentHash';
  /** CEL. */
  hashBy?: string;
  slowStartMs?: number;
  localZone?: {
    minHealthyPercent: number;
    /** The zone of each node that runs one of the Gateway's pods, as a pod knows only its node. */
    zoneOfNode?: Record<string, string>;
  };
}

export type Probe =
  | { type: 'http'; path: string; host?: string; statuses?: number[] }
  | { type: 'grpc'; service: string }
  | { type: 'tcp' };

export interface HealthCheckConfig {
  probe: Probe;
  /** Another port than the endpoint's own, which is reached without TLS. */
  port?: number;
  intervalMs: number;
  timeoutMs: number;
  healthyThreshold: number;
  unhealthyThreshold: number;
}

export interface EjectionConfig {
  consecutiveFailures: number;
  durationMs: number;
  maxPercent: number;
}

export interface PoolConfig {
  maxActive: number;
  maxQueued: number;
  maxWaitMs: number;
}

export interface RetryBudgetConfig {
  percent: number;
  minRetries: number;
  windowMs: number;
}

export interface BreakerConfig {
  failurePercent: number;
  minRequests: number;
  windowMs: number;
  openForMs: number;
  halfOpenRequests: number;
}

export interface FallbackReply {
  status: number;
  contentType: string;
  body: string;
}

export interface SrvConfig {
  name: string;
  refreshMs: number;
}

/** A BackendPolicy as it applies to one backend. */
export interface BackendPolicyConfig {
  /** `BackendPolicy/namespace/name`. */
  id: string;
  balancing: BalancingConfig;
  healthCheck?: HealthCheckConfig;
  ejection?: EjectionConfig;
  pool?: PoolConfig;
  retryBudget?: RetryBudgetConfig;
  breaker?: BreakerConfig;
  fallbackReply?: FallbackReply;
  /** Backend ids. */
  fallbackBackend?: string;
  failover?: string;
  srv?: SrvConfig;
  /** Each `ip` or `ip:port`. Absent: the system's. */
  nameservers?: string[];
}
