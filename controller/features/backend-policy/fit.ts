import type { BackendPolicyConfig, HealthCheckConfig } from '../../../common/config/backend-policy.ts';
import type { BackendResource } from '../../../common/config/resources.ts';
import { type Carrier, parseBackendId } from '../../compile/backends/backend-id.ts';

function fitHealthCheck(
  check: HealthCheckConfig,
  carrier: Carrier,
  hostname: string | undefined,
): HealthCheckConfig | undefined {
  const { probe, port } = check;
  if (port === undefined && carrier === 'udp') return undefined;
  // Nothing says how to verify the TLS that passes through, so only a connection can be checked.
  if (port === undefined && carrier === 'passthrough') return { ...check, probe: { type: 'tcp' } };
  return probe.type === 'http' ? { ...check, probe: { ...probe, host: probe.host ?? hostname } } : check;
}

/** Leaves of a policy what has a meaning for this backend. */
export function fitPolicy(
  policy: BackendPolicyConfig,
  { id, tls, external }: BackendResource,
): BackendPolicyConfig {
  const { carrier } = parseBackendId(id);
  const hostname = tls?.hostname ?? (policy.srv ? undefined : external?.hostname);
  const healthCheck = policy.healthCheck && fitHealthCheck(policy.healthCheck, carrier, hostname);
  if (carrier !== 'udp') return { ...policy, healthCheck };
  // A datagram neither succeeds nor fails.
  const { balancing, failover, srv, nameservers } = policy;
  return { id: policy.id, balancing, healthCheck, failover, srv, nameservers };
}
