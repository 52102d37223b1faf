import { GATEWAY_API_GROUP } from '../../../crds/names.ts';
import type { Condition } from '../core/contract.ts';
import { type Conditions, explain, present } from '../core/problems.ts';
import { isUsable, type Listener, problemsOf } from './listener.ts';

/** Why the listeners of a Gateway are not programmed, whatever their own state. */
export interface NotProgrammed {
  reason: string;
  message: string;
}

export function programmed(
  conditions: Conditions,
  noun: string,
  blocker: NotProgrammed | undefined,
): Condition {
  const { reason = 'Programmed', message = `The proxies serve this ${noun}` } = blocker ?? {};
  return conditions.of('Programmed', !blocker, reason, message);
}

function whyNotProgrammed(
  listener: Listener,
  inherited: NotProgrammed | undefined,
): NotProgrammed | undefined {
  if (!isUsable(listener)) {
    return { reason: listener.conflict?.reason ?? 'Invalid', message: explain(problemsOf(listener)) };
  }
  return inherited && { ...inherited, reason: inherited.reason === 'Invalid' ? 'Invalid' : 'Pending' };
}

export function listenerStatus(
  conditions: Conditions,
  listener: Listener,
  attachedRoutes: number,
  blocker: NotProgrammed | undefined,
): Record<string, unknown> {
  const { conflict } = listener;
  const all = [
    conditions.unless('Accepted', present(conflict, listener.rejection), 'The listener is valid'),
    programmed(conditions, 'listener', whyNotProgrammed(listener, blocker)),
    conditions.resolvedRefs(listener.unresolved),
  ];
  if (conflict) all.push(conditions.of('Conflicted', true, conflict.reason, explain([conflict])));
  if (listener.overlapping) {
    const message = `Another listener on port ${listener.port} matches some of the same hosts. A connection that is reused for a host of the other gets 421`;
    all.push(conditions.of('OverlappingTLSConfig', true, 'OverlappingHostnames', message));
  }
  return {
    name: listener.name,
    supportedKinds: listener.kinds.map((kind) => ({ group: GATEWAY_API_GROUP, kind })),
    attachedRoutes,
    conditions: all,
  };
}

export function namesOf(listeners: readonly Listener[]): string {
  return listeners.map(({ name }) => name).join(', ');
}

/** The Accepted condition of a Gateway or a ListenerSet that is accepted, perhaps only in part. */
export function acceptedWith(conditions: Conditions, listeners: readonly Listener[]): Condition {
  const unusable = listeners.filter((listener) => !isUsable(listener));
  if (unusable.length === 0) return conditions.of('Accepted', true, 'Accepted', 'Every listener is valid');
  const message = `Listeners that are not valid: ${namesOf(unusable)}. Valid: ${namesOf(listeners.filter(isUsable)) || 'none'}`;
  return conditions.of('Accepted', true, 'ListenersNotValid', message);
}
