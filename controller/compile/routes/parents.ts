import { GATEWAY_API_GROUP } from '../../../crds/names.ts';
import { type ObjectKey, objectKey } from '../../objects.ts';
import { gatewayRef } from '../core/ancestors.ts';
import type { AllowedNamespaces } from '../core/api/gateways.ts';
import type { ParentRef, RouteSpec } from '../core/api/routes.ts';
import type { Context, Problem } from '../core/contract.ts';
import type { ListenerOwner, ListenerOwners } from '../gateways/listener-owners.ts';
import { Index } from '../core/graph/collections.ts';
import { fitted } from '../core/graph/compact.ts';
import type { Memo } from '../core/graph/graph.ts';
import { intersection } from '../core/hostnames.ts';
import { attempt, present, problem } from '../core/problems.ts';
import { describe, nameOf, type Stored } from '../core/store.ts';

/** What a route needs to know of a listener. It has no certificate, so a renewal recompiles no route. */
export interface AttachPoint {
  id: string;
  owner: ObjectKey;
  gateway: string;
  name: string;
  port: number;
  hostname: string | undefined;
  kinds: readonly string[];
  namespaces: AllowedNamespaces;
  /** Routes attach to a listener that has lost a conflict, but the proxy does not get it. */
  served: boolean;
  passthrough: boolean;
}

export interface Attachment {
  listener: AttachPoint;
  /** The route's own hostnames that intersect the listener's. */
  hostnames: string[];
}

/** How one parentRef fares. It has attachments or a problem, never both. */
export interface Binding {
  ref: ParentRef;
  attachments: Attachment[];
  problem?: Problem;
}

type Parent = Pick<ListenerOwner, 'namespace' | 'allowed'> & { points: AttachPoint[] };

function toParent(key: ObjectKey, { gateway, namespace, allowed, listeners }: ListenerOwner): Parent {
  const points = listeners.map(({ id, name, port, kinds, namespaces, resource, conflict }) => ({
    id,
    owner: key,
    gateway,
    name,
    port,
    hostname: resource?.hostname,
    kinds,
    namespaces,
    served: resource !== undefined && !conflict,
    passthrough: resource?.protocol === 'TLS' && !resource.tls,
  }));
  return { namespace, allowed, points };
}

function attachTo(listener: AttachPoint, wanted: string[] = []): Attachment | undefined {
  const { hostname } = listener;
  const hostnames = [...new Set(wanted)].filter((each) => !hostname || intersection(hostname, each));
  return hostnames.length > 0 || wanted.length === 0 ? { listener, hostnames: fitted(hostnames) } : undefined;
}

function attach(
  { access }: Context,
  route: Stored<RouteSpec>,
  ref: ParentRef,
  key: ObjectKey,
  parent: Parent,
  field: string,
): Attachment[] | Problem {
  const name = describe(key);
  if (!parent.allowed)
    return problem('NoMatchingParent', field, `${name} is not allowed by its Gateway; its status says why`);

  const named = parent.points.filter(
    (each) => each.name === (ref.sectionName || each.name) && each.port === (ref.port ?? each.port),
  );
  if (named.length === 0) {
    const choices = parent.points.map((each) => `${each.name} (port ${each.port})`).join(', ');
    return problem(
      'NoMatchingParent',
      field,
      `${name} has no listener with this sectionName and port; use one of ${choices}`,
    );
  }
  const ofKind = named.filter((each) => each.kinds.includes(route.kind));
  if (ofKind.length === 0) {
    const message = `no selected listener of ${name} takes the kind ${route.kind}; check their protocol and allowedRoutes.kinds`;
    return problem('NotAllowedByListeners', field, message);
  }
  const allowed = ofKind.filter((each) => access.admits(each.namespaces, parent.namespace, route.namespace));
  if (allowed.length === 0) {
    const message = `no selected listener of ${name} takes routes from namespace ${route.namespace}; its owner can allow that in allowedRoutes.namespaces`;
    return problem('NotAllowedByListeners', field, message);
  }
  const attachments = present(...allowed.map((listener) => attachTo(listener, route.spec.hostnames)));
  if (attachments.length > 0) return attachments;
  const offered = [...new Set(allowed.map((each) => each.hostname))].join(', ');
  return problem(
    'NoMatchingListenerHostname',
    'spec.hostnames',
    `none matches a listener of ${name}; use one within ${offered}`,
  );
}

/** Gives a route's bindings to the parents that are ours. */
export function createBindings(context: Context, owners: ListenerOwners): Memo<Binding[]> {
  const { graph, store } = context;

  const parents = graph.memo((key) => {
    const owner = attempt(() => owners.get(key)).value;
    return owner && toParent(key, owner);
  });
  const defaultGateways = new Index(graph, [store.all('Gateway')], (key) =>
    store.all('Gateway').get(key)?.spec.defaultScope === 'All' ? [['All', nameOf(key)] as const] : [],
  );

  function bind(route: Stored<RouteSpec>, given: ParentRef, field: string): Binding | undefined {
    const ref = { ...given, group: given.group ?? GATEWAY_API_GROUP, kind: given.kind ?? 'Gateway' };
    if (ref.group !== GATEWAY_API_GROUP || (ref.kind !== 'Gateway' && ref.kind !== 'ListenerSet'))
      return undefined;
    const key = objectKey(ref.kind, ref.namespace ?? route.namespace, ref.name);
    const parent = parents(key);
    if (!parent) return undefined;
    const outcome = attach(context, route, ref, key, parent, field);
    return Array.isArray(outcome)
      ? { ref, attachments: outcome }
      : { ref, attachments: [], problem: outcome };
  }

  /** A default Gateway claims the routes that it can serve, and has nothing to say to the others. */
  function bindToDefaults(route: Stored<RouteSpec>): Binding[] {
    const named = new Set(
      route.spec.parentRefs?.map(({ kind = 'Gateway', namespace = route.namespace, name }) =>
        objectKey(kind, namespace, name),
      ),
    );
    const others = defaultGateways.values('All').filter((gateway) => !named.has(`Gateway/${gateway}`));
    const bindings = others.map((gateway) => bind(route, gatewayRef(gateway), 'spec.useDefaultGateways'));
    return present(...bindings).filter((binding) => !binding.problem);
  }

  return graph.memo((key) => {
    const route = store.route(key);
    if (!route) return [];
    const { parentRefs = [], useDefaultGateways } = route.spec;
    const bindings = present(
      ...parentRefs.map((ref, index) => bind(route, ref, `spec.parentRefs[${index}]`)),
    );
    return useDefaultGateways === 'All' ? [...bindings, ...bindToDefaults(route)] : bindings;
  });
}
