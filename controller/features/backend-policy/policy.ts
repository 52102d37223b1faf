import { ROUTE_LABELS } from '../../../common/cel/needs.ts';
import { isIP } from 'node:net';
import type { BackendPolicySpec } from '../../../crds/backend-policy/schema.ts';
import { isLocalOnly } from '../../../common/net/address.ts';
import type {
  BackendPolicyConfig,
  BalancingConfig,
  BreakerConfig,
  HealthCheckConfig,
  Probe,
} from '../../../common/config/backend-policy.ts';
import { checkExpression, durationWithin } from '../../compile/core/fields.ts';
import { CompileError, invalid, quote } from '../../compile/core/problems.ts';
import type { CompilerOptions } from '../../compile/core/contract.ts';

type Given<Field extends keyof BackendPolicySpec> = NonNullable<BackendPolicySpec[Field]>;

const HOST_AND_PORT = /^(?:\[(.+)\]|([\d.]+)):(\d{1,5})$/;

function within(text: string, field: string, least: string, most = '1h'): number {
  return durationWithin(text, least, most, `spec.${field}`);
}

const HASH_BY = 'spec.loadBalancer.hashBy';

export function needsOfHash(hashBy: string | undefined): string[] {
  return hashBy === undefined ? [] : checkExpression(hashBy, 'scalar', HASH_BY).needs;
}

function compileBalancing({ loadBalancer, slowStart, zonePreference }: BackendPolicySpec): BalancingConfig {
  const { algorithm = 'LeastRequest', hashBy } = loadBalancer ?? {};
  if (needsOfHash(hashBy).includes(ROUTE_LABELS))
    throw invalid(HASH_BY, "a backend is not told a route's labels; hash by route.name or by the request");
  const slowStartMs = slowStart && within(slowStart.window, 'slowStart.window', '1s');
  return { algorithm, hashBy, slowStartMs, localZone: zonePreference };
}

function compileProbe({ http, grpc }: Given<'healthCheck'>): Probe {
  if (http) return { type: 'http', path: http.path, host: http.host, statuses: http.expectedStatuses };
  return grpc ? { type: 'grpc', service: grpc.service ?? '' } : { type: 'tcp' };
}

function compileHealthCheck(check: Given<'healthCheck'>): HealthCheckConfig {
  return {
    probe: compileProbe(check),
    port: check.port,
    intervalMs: within(check.interval, 'healthCheck.interval', '100ms'),
    timeoutMs: within(check.timeout, 'healthCheck.timeout', '10ms', '1m'),
    healthyThreshold: check.healthyThreshold,
    unhealthyThreshold: check.unhealthyThreshold,
  };
}

function compileBreaker(breaker: Given<'circuitBreaker'>): BreakerConfig {
  return {
    failurePercent: breaker.failurePercent,
    minRequests: breaker.minRequests,
    windowMs: within(breaker.window, 'circuitBreaker.window', '1s'),
    openForMs: within(breaker.openFor, 'circuitBreaker.openFor', '100ms'),
    halfOpenRequests: breaker.halfOpenRequests,
  };
}

function checkNameserver(server: string, index: number, { inCluster }: CompilerOptions): string {
  const field = `spec.discovery.nameservers[${index}]`;
  const [, inBrackets, plain, port = '53'] = HOST_AND_PORT.exec(server) ?? [];
  const address = inBrackets ?? plain ?? server;
  if (!isIP(address) || address.includes('%') || Number(port) < 1 || Number(port) > 65_535) {
    throw invalid(field, `${quote(server)} is not an IP address or ip:port, such as 10.0.0.2:8600`);
  }
  if (inCluster && isLocalOnly(address)) {
    throw new CompileError(
      'RefNotPermitted',
      field,
      'a loopback or link-local address is not allowed in a cluster; use the address of a Service',
    );
  }
  return server;
}

/** All of a policy but its references to other backends. */
export function compileBackendPolicy(
  id: string,
  spec: BackendPolicySpec,
  options: CompilerOptions,
): BackendPolicyConfig {
  const { healthCheck, ejection, pool, retryBudget, circuitBreaker, discovery } = spec;
  const reply = circuitBreaker?.fallback?.response;
  const srv = discovery?.srv;
  return {
    id,
    balancing: compileBalancing(spec),
    healthCheck: healthCheck && compileHealthCheck(healthCheck),
    ejection: ejection && {
      consecutiveFailures: ejection.consecutiveFailures,
      durationMs: within(ejection.duration, 'ejection.duration', '100ms'),
      maxPercent: ejection.maxPercent,
    },
    pool: pool && {
      maxActive: pool.maxActive,
      maxQueued: pool.maxQueued,
      maxWaitMs: within(pool.maxWait, 'pool.maxWait', '1ms', '1m'),
    },
    retryBudget: retryBudget && {
      percent: retryBudget.percent,
      minRetries: retryBudget.minRetries,
      windowMs: within(retryBudget.window, 'retryBudget.window', '1s'),
    },
    breaker: circuitBreaker && compileBreaker(circuitBreaker),
    fallbackReply: reply && { status: reply.status, contentType: reply.contentType, body: reply.body ?? '' },
    srv: srv && {
      name: srv.name,
      refreshMs: within(srv.refreshInterval, 'discovery.srv.refreshInterval', '1s'),
    },
    nameservers: discovery?.nameservers?.map((server, index) => checkNameserver(server, index, options)),
  };
}
