import type { ExternalAuthFilter } from '../../../common/config/routes.ts';
import type { Referrer } from '../core/access.ts';
import type { ExternalAuthSpec, ListenerFilterSpec } from '../core/api/gateways.ts';
import type { Problem } from '../core/contract.ts';
import { compileExternalAuth } from '../core/external-auth.ts';
import { attempt, problem, quote } from '../core/problems.ts';

/** Gives the id of a Service's port, or throws. */
export type ResolveBackend = (from: Referrer, ref: ExternalAuthSpec['backendRef'], field: string) => string;

/** Stands for a filter that cannot be honoured. With no authorizer to ask, it answers 500. */
const CLOSED: ExternalAuthFilter = { type: 'ExternalAuth', protocol: 'HTTP' };

export interface ListenerFilters {
  filters: ExternalAuthFilter[];
  rejection?: Problem;
  unresolved: Problem[];
}

/** A listener with a faulty filter keeps its hostname and refuses requests, or a wider one would take them. */
export function compileListenerFilters(
  owner: Referrer,
  specs: readonly ListenerFilterSpec[],
  field: string,
  resolve: ResolveBackend,
): ListenerFilters {
  const filters: ExternalAuthFilter[] = [];
  const unresolved: Problem[] = [];
  const rejected = (rejection: Problem): ListenerFilters => ({ filters: [CLOSED], rejection, unresolved });

  function backend(ref: ExternalAuthSpec['backendRef'], at: string): string | undefined {
    const { value, problem: fault } = attempt(() => resolve(owner, ref, at), at);
    if (fault?.reason === 'RefNotPermitted') unresolved.push(fault);
    else if (fault) unresolved.push({ ...fault, reason: 'InvalidListenerFilterRef' });
    return value;
  }

  for (const [index, { type, externalAuth }] of specs.entries()) {
    const at = `${field}[${index}]`;
    if (type !== 'ExternalAuth' || !externalAuth) {
      const message = `${quote(type)} is not supported on a listener, which answers 500; use ExternalAuth, or name the listener in a policy's targetRefs`;
      if (type === 'ExtensionRef')
        unresolved.push(problem('InvalidListenerFilterRef', `${at}.type`, message));
      return rejected(problem('UnsupportedValue', `${at}.type`, message));
    }
    const outcome = attempt(() => compileExternalAuth(externalAuth, `${at}.externalAuth`, backend), at);
    if (outcome.problem) return rejected({ ...outcome.problem, reason: 'InvalidListenerFilter' });
    filters.push(outcome.value);
  }
  return { filters, unresolved };
}
