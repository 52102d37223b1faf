import type { Infrastructure, Problem } from '../core/contract.ts';
import { problem } from '../core/problems.ts';
import { isReserved } from './parameters/reserved-keys.ts';

type Port = Infrastructure['ports'][number];

export function isAdminPort(gateway: Infrastructure, { port, protocol }: Port): boolean {
  return protocol === 'TCP' && port === gateway.workload.adminPort;
}

export function publishedPorts(gateway: Infrastructure): Port[] {
  return gateway.ports.filter((port) => !isAdminPort(gateway, port));
}

/** What a Gateway asks for and no cluster would give it. The rest of it is provisioned all the same. */
export function unmetRequests(gateway: Infrastructure): Problem[] {
  const problems: Problem[] = [];
  if (gateway.ports.some((port) => isAdminPort(gateway, port))) {
    const message =
      `Port ${gateway.workload.adminPort} is the proxies' admin port, so it is not published. ` +
      'Move the listener, or set spec.adminPort in a GatewayParameters.';
    problems.push(problem('Invalid', 'spec.listeners', message));
  }
  for (const field of ['labels', 'annotations'] as const) {
    const reserved = Object.keys(gateway[field]).filter(isReserved);
    if (reserved.length === 0) continue;
    const message =
      `${reserved.join(', ')} is reserved and is left out. ` +
      "Remove it. Only the GatewayClass's parameters can set such keys.";
    problems.push(problem('Invalid', `spec.infrastructure.${field}`, message));
  }
  return problems;
}

/** For where there is no Service to look at. Only a load balancer is asked for an address outside the cluster. */
export function unusableAddresses({ addresses, scopedAddresses, workload }: Infrastructure): Problem[] {
  const asked =
    scopedAddresses?.flatMap(({ value, routability }) => (value && !routability ? value : [])) ?? addresses;
  if (asked.length === 0 || workload.service.type === 'LoadBalancer') return [];
  const message =
    `Cannot use ${asked.join(', ')}: a static address needs the Service type LoadBalancer. ` +
    'Remove it, or change service.type in the parameters.';
  return [problem('AddressNotUsable', 'spec.addresses', message)];
}
