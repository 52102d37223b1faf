import { type KubeObject, objectKey, type ObjectKey } from '../../../controller/objects.ts';
import { answeredParents, type Inventory, isRoute, isUnseen } from './inventory.ts';

export interface UnseenParent {
  kind: string;
  namespace: string;
  name: string;
  routes: KubeObject[];
}

/**
 * The Gateways and ListenerSets that readable routes name and the user may not read, as a team's shared
 * Gateway is. A route that no controller has answered counts too: it may well hold a misspelt name.
 */
export function unseenParents(inventory: Inventory): Map<ObjectKey, UnseenParent> {
  type Ref = { kind?: string; namespace?: string; name: string };
  const parents = new Map<ObjectKey, UnseenParent>();
  if (inventory.unseen.length === 0) return parents;
  for (const route of inventory.objects.filter(({ kind }) => isRoute(kind))) {
    const refs = (route.status as { parents?: unknown[] } | undefined)?.parents?.length
      ? answeredParents({ ...inventory, objects: [route] })
      : ((route.spec as { parentRefs?: Ref[] } | undefined)?.parentRefs ?? []);
    for (const { kind = 'Gateway', namespace = route.metadata.namespace ?? '', name } of refs) {
      if (!['Gateway', 'ListenerSet'].includes(kind) || !isUnseen(inventory, kind, namespace, name)) continue;
      const key = objectKey(kind, namespace, name);
      if (!parents.has(key)) parents.set(key, { kind, namespace, name, routes: [] });
      const { routes } = parents.get(key)!;
      if (routes.at(-1) !== route) routes.push(route);
    }
  }
  return parents;
}
