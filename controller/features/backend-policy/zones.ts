import type { BackendPolicyConfig } from '../../../common/config/backend-policy.ts';
import { resourceName } from '../../kube/names.ts';
import type { Context } from '../../compile/core/contract.ts';
import type { Index } from '../../compile/core/graph/collections.ts';

export type Localiser = (policy: BackendPolicyConfig, gateway: string) => BackendPolicyConfig;

/**
 * A proxy may read nothing from the API, but the kubelet tells it its node. The slices of its Gateway's
 * own Service list each proxy pod, ready or not, with that node and its zone.
 */
export function createLocaliser({ graph, store }: Context, slicesByService: Index<string>): Localiser {
  const zonesOfGateway = graph.memo((gateway) => {
    const [namespace, name = ''] = gateway.split('/');
    const pods = slicesByService
      .values(`${namespace}/${resourceName(name)}`)
      .flatMap((key) => store.all('EndpointSlice').get(key)?.spec.endpoints ?? []);
    return Object.fromEntries(
      pods.flatMap(({ nodeName, zone }) => (nodeName && zone ? [[nodeName, zone]] : [])),
    );
  });

  return (policy, gateway) => {
    const { balancing } = policy;
    if (!balancing.localZone) return policy;
    const localZone = { ...balancing.localZone, zoneOfNode: zonesOfGateway(gateway) };
    return { ...policy, balancing: { ...balancing, localZone } };
  };
}
