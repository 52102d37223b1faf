import type { ListenerResource } from '../../../common/config/resources.ts';
import type { Problem } from '../core/contract.ts';
import { joinKey } from '../core/graph/collections.ts';
import { claimsOf, probesOf } from '../core/hostnames.ts';
import { problem } from '../core/problems.ts';
import type { Listener } from './listener.ts';

export type Verdict = Pick<Listener, 'conflict' | 'overlapping'>;

/** HTTPS and TLS can share a port, as the ClientHello tells their listeners apart. */
function framingOf({ protocol }: ListenerResource): string {
  return protocol === 'HTTPS' ? 'TLS' : protocol;
}

export function transportOf({ protocol }: ListenerResource): 'TCP' | 'UDP' {
  return protocol === 'UDP' ? 'UDP' : 'TCP';
}

function socketOf(resource: ListenerResource): string {
  return `${transportOf(resource)}/${resource.port}`;
}

/** The ports and hostnames that some listeners hold. */
class Claims {
  readonly #framings = new Map<string, Set<string>>();
  readonly #hostnames = new Set<string>();

  constructor(listeners: readonly Listener[] = []) {
    for (const listener of listeners) this.add(listener);
  }

  add({ resource }: Listener): void {
    if (!resource) return;
    const socket = socketOf(resource);
    this.#framings.set(socket, (this.#framings.get(socket) ?? new Set<string>()).add(framingOf(resource)));
    this.#hostnames.add(joinKey(socket, resource.hostname ?? '*'));
  }

  /** The message does not name the rival, which may belong to another tenant. */
  conflictWith({ resource, field, port }: Listener): Problem | undefined {
    const framings = resource && this.#framings.get(socketOf(resource));
    if (!framings) return undefined;
    const framing = framingOf(resource);
    if (framings.size > 1 || !framings.has(framing) || framing === 'TCP' || framing === 'UDP') {
      const message = `another listener of the Gateway has port ${port} with protocol ${[...framings].join(', ')}; use another port`;
      return problem('ProtocolConflict', `${field}.port`, message);
    }
    if (!this.#hostnames.has(joinKey(socketOf(resource), resource.hostname ?? '*'))) return undefined;
    const message = `another listener of the Gateway has this hostname on port ${port}; use another hostname or port`;
    return problem('HostnameConflict', `${field}.hostname`, message);
  }
}

function overlappingIds(listeners: readonly Listener[]): string[] {
  const terminating = listeners.flatMap(({ resource }) => (resource?.tls ? [resource] : []));
  const claimed = new Set(
    terminating.flatMap(({ port, hostname = '*' }) => claimsOf(hostname).map((key) => `${port} ${key}`)),
  );
  // Equal hostnames conflict and are not here, so only the listener itself claims its own.
  const overlaps = ({ port, hostname = '*' }: ListenerResource): boolean =>
    probesOf(hostname).some((key) => key !== hostname && claimed.has(`${port} ${key}`));
  return terminating.filter(overlaps).map(({ id }) => id);
}

/**
 * Judges the listeners of a Gateway and then of each ListenerSet, oldest first. Rivals within one object
 * all lose; between objects the earlier wins. Gives a verdict, by id, only where there is something to say.
 */
export function judgeListeners(owners: readonly (readonly Listener[])[]): Map<string, Verdict> {
  const verdicts = new Map<string, Verdict>();
  const held = new Claims();
  const winners: Listener[] = [];

  for (const [position, listeners] of owners.entries()) {
    const contenders = listeners.filter((listener) => {
      const conflict = held.conflictWith(listener);
      if (conflict) verdicts.set(listener.id, { conflict });
      return !conflict;
    });
    for (const listener of contenders) {
      const rivals = contenders.filter((other) => other !== listener && other.port === listener.port);
      const conflict = new Claims(rivals).conflictWith(listener);
      if (conflict) verdicts.set(listener.id, { conflict });
      else winners.push(listener);
      // The Gateway's own losers keep their claim, so that a slip there hands no hostname to a tenant.
      if (!conflict || position === 0) held.add(listener);
    }
  }

  for (const id of overlappingIds(winners)) verdicts.set(id, { overlapping: true });
  return verdicts;
}
