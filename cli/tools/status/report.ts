import { selects } from '../../../controller/compile/core/target-refs.ts';
import { describe } from '../../../controller/compile/core/store.ts';
import { keyOf, type KubeObject, type ObjectKey, objectKey } from '../../../controller/objects.ts';
import { referencesOf } from '../../../controller/sources/kube/references.ts';
import { isPolicy } from '../../../controller/sources/files/policies.ts';
import { isSluiceController, GROUP } from '../../../crds/names.ts';
import { describeUnseen, type Inventory, isUnseen, isRoute } from '../inventory/inventory.ts';
import { unseenParents } from '../inventory/unseen-parents.ts';
import { modelOf } from '../dry-run/model.ts';
import { conditionsOf, type Fault, faultsOf } from './conditions.ts';
import type { Proxies } from './proxies.ts';

export interface ProxyStatus {
  name: string;
  version: number;
  state: 'InSync' | 'Behind' | 'Refused';
}

export interface StatusNode {
  kind: string;
  namespace: string;
  name: string;
  /** Its addresses, hostnames or progress. */
  detail: string;
  /** A parent that routes name and the user may not read. It may not exist. */
  unseen?: true;
  problems: Fault[];
  /** Only for a Gateway, and only if the leader's list could be read. */
  config?: { version: number; proxies: ProxyStatus[] };
  /** Those with a problem in or below them come first. */
  children: StatusNode[];
}

export interface StatusReport {
  /** Each fault once. `object` is empty for one of the controller's. */
  problems: (Fault & { object: string })[];
  gateways: StatusNode[];
  /** Routes and policies under no Gateway that can be seen, and other objects that have a problem. */
  others: StatusNode[];
  leader: Proxies['leader'];
  notes: string[];
}

interface Ref {
  kind?: string;
  namespace?: string;
  name: string;
}

interface Spec {
  gatewayClassName?: string;
  controllerName?: string;
  parentRefs?: Ref[];
  parentRef?: Ref;
  targetRefs?: Ref[];
  targetRef?: Ref;
  targetSelectors?: unknown;
  hostnames?: string[];
  rules?: { filters?: { extensionRef?: Ref }[] }[];
}

function specOf(object: KubeObject): Spec {
  return (object.spec ?? {}) as Spec;
}

function keysOf(object: KubeObject, refs: (Ref | undefined)[]): ObjectKey[] {
  return refs.flatMap((ref) =>
    ref ? objectKey(ref.kind ?? 'Gateway', ref.namespace ?? object.metadata.namespace, ref.name) : [],
  );
}

/** A policy hangs below what it names or is named by, and that of a Service below the routes to it. */
function childrenByParent(objects: readonly KubeObject[]): Map<ObjectKey, Set<ObjectKey>> {
  const children = new Map<ObjectKey, Set<ObjectKey>>();
  const link = (parent: ObjectKey, child: ObjectKey): unknown =>
    children.set(parent, (children.get(parent) ?? new Set()).add(child));
  for (const object of objects) {
    const { parentRefs = [], parentRef, targetRefs = [], targetRef } = specOf(object);
    for (const parent of keysOf(object, [...parentRefs, parentRef, ...targetRefs, targetRef]))
      link(parent, keyOf(object));
    if (specOf(object).targetSelectors === undefined) continue;
    for (const target of objects) if (selects(object, target)) link(keyOf(target), keyOf(object));
  }
  for (const route of objects.filter(({ kind }) => isRoute(kind))) {
    const filters = (specOf(route).rules ?? []).flatMap((rule) => rule.filters ?? []);
    const backends = keysOf(route, referencesOf(route)).flatMap((key) =>
      key.startsWith('Service/') ? [...(children.get(key) ?? [])] : key,
    );
    const named = keysOf(
      route,
      filters.map(({ extensionRef }) => extensionRef),
    );
    for (const child of [...named, ...backends]) link(keyOf(route), child);
  }
  return children;
}

function detailOf(object: KubeObject): string {
  const status = (object.status ?? {}) as {
    addresses?: { value: string }[];
    phase?: string;
    weight?: number;
  };
  if (status.phase !== undefined) return `${status.phase}, ${status.weight ?? 0}%`;
  return (status.addresses?.map(({ value }) => value) ?? specOf(object).hostnames ?? []).join(', ');
}

function withProxies(node: StatusNode, { gateways }: Proxies): StatusNode {
  const entry = gateways.find(({ gateway }) => gateway === `${node.namespace}/${node.name}`);
  if (node.kind !== 'Gateway' || entry === undefined) return node;
  const proxies = entry.proxies
    .map(({ name, version, refused }): ProxyStatus => {
      if (refused) return { name, version, state: 'Refused' };
      return { name, version, state: version === entry.version ? 'InSync' : 'Behind' };
    })
    .sort((a, b) => a.name.localeCompare(b.name));
  const problems = proxies
    .filter(({ state }) => state !== 'InSync')
    .map(({ name, version, state }) => ({
      reason: `Proxy${state}`,
      message: `Proxy ${name} serves config version ${version}, and the newest is ${entry.version}.`,
    }));
  if (proxies.length === 0)
    problems.push({ reason: 'NoProxy', message: 'No proxy is connected to the controller.' });
  return { ...node, problems: [...node.problems, ...problems], config: { version: entry.version, proxies } };
}

function flatten(node: StatusNode): StatusNode[] {
  return [node, ...node.children.flatMap(flatten)];
}

function nodeKey({ kind, namespace, name }: StatusNode): ObjectKey {
  return objectKey(kind, namespace, name);
}

function troubledFirst(nodes: StatusNode[]): StatusNode[] {
  const well = new Set(nodes.filter((node) => flatten(node).every(({ problems }) => problems.length === 0)));
  return nodes.toSorted(
    (a, b) => Number(well.has(a)) - Number(well.has(b)) || nodeKey(a).localeCompare(nodeKey(b)),
  );
}

/** With `namespace`, only its objects, and the Gateways and routes above them. */
export async function statusReport(
  inventory: Inventory,
  proxies: Proxies,
  namespace?: string,
): Promise<StatusReport> {
  const { objects } = await modelOf(inventory);
  const children = childrenByParent(inventory.objects);
  const isOurClass = (name = ''): boolean => {
    const found = objects.get(objectKey('GatewayClass', '', name));
    return found !== undefined && isSluiceController(specOf(found).controllerName);
  };
  const placed = new Set<ObjectKey>();

  /** No controller answers an object whose class or Gateways do not exist, so no status can say this. */
  function orphanFaults(object: KubeObject): Fault[] {
    const { gatewayClassName, parentRefs = [] } = specOf(object);
    const parents = gatewayClassName
      ? [objectKey('GatewayClass', '', gatewayClassName)]
      : keysOf(object, parentRefs);
    const isMissing = (key: ObjectKey): boolean => {
      const [kind = '', home] = key.split('/');
      return (
        ['Gateway', 'GatewayClass'].includes(kind) && !objects.has(key) && !isUnseen(inventory, kind, home)
      );
    };
    if (!parents.every(isMissing)) return [];
    return parents.map((key) => ({
      reason: 'ParentNotFound',
      message: `${describe(key)} does not exist; create it or correct the name.`,
    }));
  }

  function nodesFor(object: KubeObject | undefined, above: ObjectKey[] = []): StatusNode[] {
    if (object === undefined || above.includes(keyOf(object))) return [];
    const key = keyOf(object);
    const { name, namespace: home = '' } = object.metadata;
    placed.add(key);
    const below = [...(children.get(key) ?? [])].flatMap((child) =>
      nodesFor(objects.get(child), [...above, key]),
    );
    const wanted = namespace === undefined || home === namespace || home === '';
    if (!wanted && below.length === 0) return [];
    const orphaned = orphanFaults(object);
    const node = {
      kind: object.kind,
      namespace: home,
      name,
      detail: detailOf(object),
      problems: orphaned.length > 0 ? orphaned : faultsOf(object),
    };
    return [withProxies({ ...node, children: troubledFirst(below) }, proxies)];
  }

  /** A route is another controller's business, unless ours has answered it or none of its parents exists. */
  function isStray(object: KubeObject): boolean {
    const { kind, apiVersion, metadata } = object;
    if (kind === 'GatewayClass') return isOurClass(metadata.name) && faultsOf(object).length > 0;
    if (apiVersion.startsWith(`${GROUP}/`))
      return isPolicy(object) || (conditionsOf(object).length > 0 && faultsOf(object).length > 0);
    if (!isRoute(kind)) return false;
    return (
      conditionsOf(object).length > 0 || !specOf(object).parentRefs?.length || orphanFaults(object).length > 0
    );
  }

  const unseen = [...unseenParents(inventory).values()].flatMap(({ routes, ...parent }): StatusNode[] => {
    const below = troubledFirst(routes.flatMap((route) => nodesFor(route)));
    const detail = 'you may not read it';
    return below.length > 0 ? [{ ...parent, detail, unseen: true, problems: [], children: below }] : [];
  });
  const gateways = troubledFirst(
    inventory.objects
      .filter((object) => object.kind === 'Gateway')
      .filter((object) => isOurClass(specOf(object).gatewayClassName) || orphanFaults(object).length > 0)
      .flatMap((object) => nodesFor(object))
      .concat(unseen),
  );
  const others = troubledFirst(
    inventory.objects.flatMap((object) =>
      !placed.has(keyOf(object)) && isStray(object) ? nodesFor(object) : [],
    ),
  );
  const distinct = new Map([...gateways, ...others].flatMap(flatten).map((node) => [nodeKey(node), node]));
  const { unavailable, omitted, leader } = proxies;
  return {
    problems: [
      ...(unavailable?.problem ? [{ object: '', reason: 'NoController', message: unavailable.message }] : []),
      ...[...distinct].flatMap(([key, node]) =>
        node.problems.map((fault) => ({ object: describe(key), ...fault })),
      ),
    ],
    gateways,
    others,
    leader,
    notes: [
      ...(unavailable?.problem === false ? [unavailable.message] : []),
      ...(omitted > 0 ? [`The leader's list of proxies has no room for ${omitted} of the Gateways.`] : []),
      ...describeUnseen(inventory.unseen.filter(({ name }) => name === undefined)),
    ],
  };
}
