// The addresses of a Gateway that says from where they must be reachable.
import { canonicalAddress } from '../../common/net/address.ts';
import type { GatewayState, Infrastructure } from '../compile/core/contract.ts';

type Address = GatewayState['addresses'][number];
type Request = NonNullable<Infrastructure['scopedAddresses']>[number];

/** Gateway API reserves it for its tests. It promises nothing, so any address will do. */
const SENTINEL = 'testing.x-k8s.io/sentinel';

function takesDefault({ routability }: Request): boolean {
  return !routability || routability === SENTINEL;
}

/** What the Service must be. It is published only if some entry wants the usual kind of address. */
export function servicePlacement({ addresses, scopedAddresses, workload }: Infrastructure): {
  type: Infrastructure['workload']['service']['type'];
  clusterIP?: string | undefined;
  loadBalancerIP: string | undefined;
} {
  if (!scopedAddresses) return { type: workload.service.type, loadBalancerIP: addresses[0] };
  const usual = scopedAddresses.filter(takesDefault);
  return {
    type: usual.length > 0 ? workload.service.type : 'ClusterIP',
    clusterIP: scopedAddresses.find(({ routability, value }) => routability === 'Cluster' && value)?.value,
    loadBalancerIP: usual.find(({ value }) => value)?.value,
  };
}

/** Gives each entry an address of its own, out of the Service's `usual` ones and its cluster IPs. */
export function assignAddresses(
  requests: readonly Request[],
  usual: readonly Address[],
  inCluster: readonly Address[],
): Pick<GatewayState, 'addresses' | 'unassigned'> {
  const addresses: Address[] = [];
  const faults: string[] = [];
  // The most particular entries choose first.
  const rank = (request: Request): number => (request.value ? 0 : takesDefault(request) ? 2 : 1);
  for (const request of requests.toSorted((a, b) => rank(a) - rank(b))) {
    const { value, routability } = request;
    const at = `spec.addresses[${requests.indexOf(request)}]`;
    if (routability !== 'Cluster' && !takesDefault(request)) {
      faults.push(`${at}: routability ${routability} is not supported; use Cluster, or leave it out.`);
      continue;
    }
    const found = (routability === 'Cluster' ? inCluster : usual).find(
      (each) =>
        !addresses.some((taken) => taken.value === each.value) &&
        (!value || canonicalAddress(value) === canonicalAddress(each.value)),
    );
    if (found) addresses.push(routability ? { ...found, routability } : found);
    else faults.push(`${at}: the Service has no such address for this entry yet.`);
  }
  return faults.length > 0 ? { addresses, unassigned: faults.sort().join(' ') } : { addresses };
}
