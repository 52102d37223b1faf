import { canonicalAddress } from '../../common/net/address.ts';
import type { GatewayState, Infrastructure } from '../compile/core/contract.ts';
import { unmetRequests } from '../compile/gateways/unmet-requests.ts';
import type { KubeObject } from '../objects.ts';
import { readyPods } from './workloads.ts';
import { assignAddresses } from './routability.ts';

export type Fault = NonNullable<GatewayState['pending']>;
type Addresses = GatewayState['addresses'];

interface Service {
  spec?: { type?: string; clusterIPs?: string[] };
  status?: { loadBalancer?: { ingress?: { ip?: string; hostname?: string }[] } };
}

interface Workload {
  status?: {
    desiredNumberScheduled?: number;
    currentNumberScheduled?: number;
    observedGeneration?: number;
    conditions?: { type: string; status: string; message?: string }[];
  };
}

export interface Observed {
  service: KubeObject | undefined;
  workload: KubeObject | undefined;
  /** The workload of the other kind, while it is being replaced. */
  previous?: KubeObject;
  /** Why an object could not be applied. */
  fault: Fault | undefined;
}

const MAX_STATUS_ADDRESSES = 16;

export function stateOf(
  gateway: Infrastructure,
  { service, workload, previous, fault }: Observed,
): GatewayState {
  const { unmet, ...assigned } = assignment(gateway, (service ?? {}) as Service);
  const pending =
    requestFault(gateway) ??
    fault ??
    unmet ??
    (readyPods(workload) + readyPods(previous) > 0 ? undefined : podFault((workload ?? {}) as Workload));
  return pending ? { ...assigned, pending } : assigned;
}

function assignment(
  gateway: Infrastructure,
  service: Service,
): Omit<GatewayState, 'pending'> & { unmet?: Fault } {
  const usual = addressesOf(service).slice(0, MAX_STATUS_ADDRESSES);
  if (!gateway.scopedAddresses) {
    const unmet = addressFault(gateway, usual);
    return unmet ? { addresses: usual, unassigned: unmet.message, unmet } : { addresses: usual };
  }
  const assigned = assignAddresses(gateway.scopedAddresses, usual, clusterAddresses(service));
  if (assigned.addresses.length > 0) return assigned;
  return { ...assigned, unmet: { reason: 'AddressNotAssigned', message: assigned.unassigned! } };
}

function clusterAddresses({ spec }: Service): Addresses {
  return (spec?.clusterIPs ?? []).map((value) => ({ type: 'IPAddress', value, routability: 'Cluster' }));
}

function addressesOf({ spec, status }: Service): Addresses {
  if (spec?.type !== 'LoadBalancer') return clusterAddresses({ spec });
  return (status?.loadBalancer?.ingress ?? []).flatMap(({ ip, hostname }): Addresses => {
    if (ip) return [{ type: 'IPAddress', value: ip }];
    return hostname ? [{ type: 'Hostname', value: hostname }] : [];
  });
}

function requestFault(gateway: Infrastructure): Fault | undefined {
  const [unmet] = unmetRequests(gateway);
  return unmet && { reason: 'Invalid', message: `${unmet.field}: ${unmet.message}` };
}

function addressFault({ addresses: asked, workload }: Infrastructure, given: Addresses): Fault | undefined {
  const held = new Set(given.map(({ value }) => canonicalAddress(value)));
  const missing = asked.filter((address) => !held.has(canonicalAddress(address))).join(', ');
  const unusable = (why: string): Fault => ({
    reason: 'AddressNotUsable',
    message: `Cannot use ${missing}: ${why}`,
  });
  if (missing && workload.service.type !== 'LoadBalancer') {
    return unusable('a static address needs the Service type LoadBalancer.');
  }
  if (missing && asked.length > 1) {
    return unusable(
      `a Service asks only for the first address, ${asked[0]}. List one, or ask for the others with your load balancer's annotation.`,
    );
  }
  if (given.length > 0) {
    return missing
      ? unusable('the load balancer gave another address. Choose one from its pool.')
      : undefined;
  }
  const message = missing
    ? `Waiting for the load balancer to assign ${missing}. It must be free and in its pool.`
    : 'Waiting for a load balancer address. If the cluster has no load balancer, set service.type in the parameters.';
  return { reason: 'AddressNotAssigned', message };
}

function podFault({ status = {} }: Workload): Fault {
  if (status.observedGeneration && status.desiredNumberScheduled === 0) {
    const message =
      'No node can run a proxy pod. Check pod.nodeSelector, pod.nodeAffinity and pod.tolerations.';
    return { reason: 'NoResources', message };
  }
  if (status.desiredNumberScheduled && !status.currentNumberScheduled) {
    // A DaemonSet has no condition that tells a refusal from a slow start.
    const message =
      "Waiting for a proxy pod to be created. If none is, the DaemonSet's Events say why: host access needs the privileged Pod Security level.";
    return { reason: 'Pending', message };
  }
  const failure = status.conditions?.find((each) => each.type === 'ReplicaFailure' && each.status === 'True');
  if (failure) return { reason: 'NoResources', message: `No proxy pod can be created: ${failure.message}` };
  // A proxy acks a moment before its probe passes, and until then the address refuses connections.
  return { reason: 'Pending', message: 'Waiting for a proxy pod to be ready.' };
}
