import type { Inventory } from '../../../cli/tools/inventory/inventory.ts';
import { unseenParents } from '../../../cli/tools/inventory/unseen-parents.ts';
import type { KubeObject } from '../../../controller/objects.ts';
import { CONTROLLER_NAME, GATEWAY_API_GROUP } from '../../../crds/names.ts';

const apiVersion = `${GATEWAY_API_GROUP}/v1`;
const CLASS = 'stand-in.sluice.dev';
const allowedRoutes = { namespaces: { from: 'All' } };
const STREAM_LISTENERS: Record<string, object> = {
  TLSRoute: { protocol: 'TLS', tls: { mode: 'Passthrough' } },
  TCPRoute: { protocol: 'TCP' },
  UDPRoute: { protocol: 'UDP' },
};

/**
 * Gives each parent that may not be read a Gateway that admits its routes, so that they compile and can be
 * drawn. Only the written status says whether the real one admits them, so nothing may be explained by it.
 */
export function withStandInGateways(inventory: Inventory): { inventory: Inventory; standIns: Set<string> } {
  const parents = [...unseenParents(inventory).values()];
  const standIns = new Set<string>();
  if (parents.length === 0) return { inventory, standIns };
  const refs = new Map<KubeObject, object[]>();
  const gateways = [...Map.groupBy(parents, ({ namespace, name }) => `${namespace}/${name}`)].map(
    ([id, group]): KubeObject => {
      const { namespace, name } = group[0]!;
      const listeners: object[] = [{ name: 'p1', port: 1, protocol: 'HTTP', allowedRoutes }];
      for (const route of group.flatMap(({ routes }) => routes)) {
        // Stream routes would displace each other on one listener.
        const own = STREAM_LISTENERS[route.kind];
        const port = own ? listeners.length + 1 : 1;
        if (own) listeners.push({ name: `p${port}`, port, ...own, allowedRoutes });
        refs.set(route, [...(refs.get(route) ?? []), { namespace, name, sectionName: `p${port}` }]);
      }
      standIns.add(id);
      const spec = { gatewayClassName: CLASS, listeners };
      return { apiVersion, kind: 'Gateway', metadata: { namespace, name }, spec };
    },
  );
  const objects = inventory.objects.map((object) => {
    if (!refs.has(object)) return object;
    type Ref = { namespace?: string; name: string };
    const spec = object.spec as { parentRefs?: Ref[] };
    const seen = (spec.parentRefs ?? []).filter(
      ({ namespace = object.metadata.namespace, name }) => !standIns.has(`${namespace}/${name}`),
    );
    return { ...object, spec: { ...spec, parentRefs: [...seen, ...refs.get(object)!] } };
  });
  const spec = { controllerName: CONTROLLER_NAME };
  objects.push({ apiVersion, kind: 'GatewayClass', metadata: { name: CLASS }, spec }, ...gateways);
  return { inventory: { ...inventory, objects }, standIns };
}
