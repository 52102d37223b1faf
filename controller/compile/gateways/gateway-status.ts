import { canonicalAddress } from '../../../common/net/address.ts';
import type { GatewaySpec } from '../core/api/gateways.ts';
import type { Condition, Context, GatewayState, Problem } from '../core/contract.ts';
import { Index, type Input } from '../core/graph/collections.ts';
import { holdsRoutability } from '../core/installed-api.ts';
import type { Outputs } from '../core/outputs.ts';
import { Conditions, explain, present, problem, report } from '../core/problems.ts';
import { nameOf } from '../core/store.ts';
import type { Gateways } from './gateways.ts';
import { isUsable, type Listener, problemsOf } from './listener.ts';
import { acceptedWith, listenerStatus, namesOf, type NotProgrammed, programmed } from './listener-status.ts';

const MAX_ADDRESSES = 16;
const NOT_STARTED: GatewayState = {
  addresses: [],
  pending: { reason: 'Pending', message: 'Waiting for a proxy to take the config' },
};

function resolvedRefs(conditions: Conditions, own: Problem[], listeners: readonly Listener[]): Condition {
  const unresolved = listeners.filter((listener) => listener.unresolved.length > 0);
  if (own.length > 0 || unresolved.length === 0) return conditions.resolvedRefs(own);
  const message = `Listeners with references that do not resolve: ${namesOf(unresolved)}`;
  return conditions.of('ResolvedRefs', false, 'ListenersNotResolved', message);
}

function insecureFallback(conditions: Conditions, { tls }: GatewaySpec): Condition[] {
  const configs = [tls?.frontend?.default, ...(tls?.frontend?.perPort ?? []).map((each) => each.tls)];
  if (!configs.some((config) => config?.validation?.mode === 'AllowInsecureFallback')) return [];
  const message = 'Clients without a valid certificate may connect';
  return [conditions.of('InsecureFrontendValidationMode', true, 'ConfigurationChanged', message)];
}

/** It is left out until addresses have been seen to. */
function addressesAssigned(
  conditions: Conditions,
  { addresses, unassigned }: GatewayState,
  spec: GatewaySpec,
): Condition[] {
  const type = 'AddressesAssigned';
  if (unassigned === undefined)
    return addresses.length > 0 ? [conditions.of(type, true, type, 'Every address is assigned')] : [];
  const asked = spec.addresses ?? [];
  const some = addresses.some((held) =>
    asked.some(({ value }) => !value || canonicalAddress(value) === canonicalAddress(held.value)),
  );
  return [conditions.of(type, false, some ? 'PartiallyAssigned' : 'NotAssigned', unassigned)];
}

export function emitGatewayReports(
  { graph, store }: Context,
  outputs: Outputs,
  gateways: Gateways,
  states: Input<GatewayState>,
  routeCount: (listener: string) => number,
): void {
  const { owners } = gateways;

  const acceptedSets = new Index(graph, [store.all('ListenerSet')], (key) => {
    const owner = owners.get(key);
    const accepted = owner?.listeners.some(isUsable) && gateways.rejections(owner.gateway).length === 0;
    return owner && accepted ? [[owner.gateway, true] as const] : [];
  });

  const whyNotProgrammed = graph.memo<NotProgrammed | undefined>((name) => {
    if (gateways.rejections(name).length > 0) {
      const message = 'The Gateway is not accepted. If it was running, it keeps its last accepted parameters';
      return { reason: 'Invalid', message };
    }
    if (!owners.get(`Gateway/${name}`)?.listeners.some(isUsable) && !acceptedSets.has(name)) {
      return { reason: 'Invalid', message: 'No listener can take traffic; the status of each says why' };
    }
    return (states.get(name) ?? NOT_STARTED).pending;
  });

  outputs.reports([store.all('Gateway')], (key) => {
    const gateway = store.all('Gateway').get(key);
    const listeners = owners.get(key)?.listeners;
    if (!gateway || !listeners) return undefined;

    const name = nameOf(key);
    const conditions = new Conditions(gateway.generation);
    const rejections = gateways.rejections(name);
    const unresolved = gateways.clientCertificate(name).problems;
    const blocker = whyNotProgrammed(name);
    const state = states.get(name) ?? NOT_STARTED;
    const { addresses, pending, unassigned } = state;
    const scoped = holdsRoutability(store);
    const status = {
      addresses: addresses
        .slice(0, MAX_ADDRESSES)
        .map(({ routability = '', ...address }) => (scoped ? { ...address, routability } : address)),
      attachedListenerSets: acceptedSets.count(name),
      conditions: [
        rejections.length > 0
          ? conditions.unless('Accepted', rejections, '')
          : acceptedWith(conditions, listeners),
        programmed(conditions, 'Gateway', blocker),
        resolvedRefs(conditions, unresolved, listeners),
        ...insecureFallback(conditions, gateway.spec),
        ...(scoped ? addressesAssigned(conditions, state, gateway.spec) : []),
      ],
      listeners: listeners.map((each) => listenerStatus(conditions, each, routeCount(each.id), blocker)),
    };
    const stuck =
      pending && pending.reason !== 'Pending' ? [problem(pending.reason, 'spec', pending.message)] : [];
    if (unassigned && !pending) stuck.push(problem('PartiallyAssigned', 'spec.addresses', unassigned));
    return report(status, [...rejections, ...unresolved, ...listeners.flatMap(problemsOf), ...stuck]);
  });

  function setRejection(
    gateway: string,
    allowed: boolean,
    listeners: readonly Listener[],
  ): Problem | undefined {
    if (!allowed) {
      const message = `Gateway ${gateway} does not allow ListenerSets from this namespace; set its spec.allowedListeners`;
      return problem('NotAllowed', 'spec.parentRef', message);
    }
    if (gateways.rejections(gateway).length > 0) {
      return problem(
        'ParentNotAccepted',
        'spec.parentRef',
        `Gateway ${gateway} is not accepted; its status says why`,
      );
    }
    if (listeners.some(isUsable)) return undefined;
    return problem(
      'ListenersNotValid',
      'spec.listeners',
      'no listener is valid; the status of each says why',
    );
  }

  outputs.reports([store.all('ListenerSet')], (key) => {
    const set = store.all('ListenerSet').get(key);
    const owner = owners.get(key);
    if (!set || !owner) return undefined;

    const { gateway, allowed, listeners } = owner;
    const conditions = new Conditions(set.generation);
    const rejection = setRejection(gateway, allowed, listeners);
    const blocker = whyNotProgrammed(gateway) && {
      reason: 'ParentNotProgrammed',
      message: `Gateway ${gateway} is not programmed; its status says why`,
    };
    const unready = rejection ? { reason: rejection.reason, message: explain([rejection]) } : blocker;
    const status = {
      conditions: [
        rejection ? conditions.unless('Accepted', [rejection], '') : acceptedWith(conditions, listeners),
        programmed(conditions, 'ListenerSet', unready),
      ],
      listeners: listeners.map((each) => listenerStatus(conditions, each, routeCount(each.id), blocker)),
    };
    return report(status, [...present(rejection), ...listeners.flatMap(problemsOf)]);
  });
}
