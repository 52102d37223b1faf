import { GATEWAY_API_GROUP } from '../../../crds/names.ts';
import type { ObjectKey } from '../../objects.ts';
import type { GatewaySpec, ListenerSetSpec, ListenerSpec } from '../core/api/gateways.ts';
import type { Context } from '../core/contract.ts';
import { Index } from '../core/graph/collections.ts';
import type { Memo } from '../core/graph/graph.ts';
import { attempt } from '../core/problems.ts';
import { bySeniority, kindOf, nameOf, type Stored } from '../core/store.ts';
import { ourGateway } from './classes.ts';
import { judgeListeners } from './conflicts.ts';
import type { ResolveBackend } from './listener-filters.ts';
import { compileListener, type Listener } from './listener.ts';

/** A Gateway of ours, or a ListenerSet that names one. */
export interface ListenerOwner {
  gateway: string;
  namespace: string;
  /** False for a ListenerSet that its Gateway does not allow, which then has no listeners. */
  allowed: boolean;
  listeners: Listener[];
}

export interface ListenerOwners {
  get: Memo<ListenerOwner | undefined>;
  /** The keys of the ListenerSets that a Gateway allows, oldest first. */
  setsOf: Memo<ObjectKey[]>;
}

function gatewayNamedBy({ spec, namespace: home }: Stored<ListenerSetSpec>): string | undefined {
  const { group = GATEWAY_API_GROUP, kind = 'Gateway', namespace = home, name } = spec.parentRef;
  return group === GATEWAY_API_GROUP && kind === 'Gateway' ? `${namespace}/${name}` : undefined;
}

function compileOwner(context: Context, key: ObjectKey, resolve: ResolveBackend): ListenerOwner | undefined {
  const { store, access } = context;
  const own = (gateway: Stored<GatewaySpec>, owner: Stored, specs?: ListenerSpec[]): ListenerOwner => ({
    gateway: nameOf(gateway.key),
    namespace: owner.namespace,
    allowed: specs !== undefined,
    listeners:
      specs?.map((spec, index) => compileListener(context, gateway, owner, spec, index, resolve)) ?? [],
  });

  if (kindOf(key) === 'Gateway') {
    const gateway = ourGateway(store, nameOf(key));
    return gateway && own(gateway, gateway, gateway.spec.listeners ?? []);
  }
  const set = store.all('ListenerSet').get(key);
  const parent = set && gatewayNamedBy(set);
  const gateway = parent === undefined ? undefined : ourGateway(store, parent);
  if (!set || !gateway) return undefined;
  const rule = gateway.spec.allowedListeners?.namespaces ?? {};
  return own(
    gateway,
    set,
    access.admits(rule, gateway.namespace, set.namespace) ? set.spec.listeners : undefined,
  );
}

export function createListenerOwners(context: Context, resolve: ResolveBackend): ListenerOwners {
  const { graph, store } = context;
  const unjudged = graph.memo((key) => compileOwner(context, key, resolve));

  const sets = new Index(graph, [store.all('ListenerSet')], (key) => {
    const owner = unjudged(key);
    const seniority = store.get(key)?.seniority;
    return owner?.allowed && seniority ? [[owner.gateway, { key, seniority }] as const] : [];
  });
  const setsOf = graph.memo((gateway) =>
    sets
      .values(gateway)
      .sort(bySeniority)
      .map(({ key }) => key),
  );

  const verdicts = graph.memo((gateway) => {
    const keys = [`Gateway/${gateway}`, ...setsOf(gateway)];
    return judgeListeners(keys.map((key) => attempt(() => unjudged(key)).value?.listeners ?? []));
  });

  const get = graph.memo((key) => {
    const owner = unjudged(key);
    if (!owner) return undefined;
    const judged = verdicts(owner.gateway);
    return {
      ...owner,
      listeners: owner.listeners.map((listener) => ({ ...listener, ...judged.get(listener.id) })),
    };
  });

  return { get, setsOf };
}
