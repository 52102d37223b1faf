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
