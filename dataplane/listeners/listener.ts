import type { ListenerResource } from '../../common/config/resources.ts';
import type { Step } from '../http/feature.ts';
import { externalAuthStep } from '../routing/filters/external-auth/step.ts';
import type { GatewayParts } from './parts.ts';
import { Terminator } from '../transport/tls/terminator.ts';
import { HostTable } from '../../common/net/host-table.ts';

const HTTP_PROTOCOLS = ['h2', 'http/1.1', 'http/1.0'];

/**
 * A TLS listener cannot know what its backend speaks, so it agrees to what the client would most likely
 * speak with no ALPN at all. A client that offers `h2` without HTTP/1, as gRPC's do, has no other choice.
 */
function likeliestProtocol(offered: string[]): string | undefined {
  return ['http/1.1', 'http/1.0', 'h2'].find((protocol) => offered.includes(protocol)) ?? offered[0];
}

export interface Listener extends ListenerResource {
  /** Absent where TLS does not end here, and where no certificate is usable. */
  terminator: Terminator | undefined;
  requiresClientCertificate: boolean;
  /** Those of its filters, if it has any. */
  steps: Step[] | undefined;
}

function terminatorFor(
  { id, protocol, tls }: ListenerResource,
  { log, peers, environment }: GatewayParts,
): Terminator | undefined {
  if (tls === undefined || tls.certificates.length === 0) return undefined;
  try {
    return new Terminator({
      ...tls,
      ...environment.settings.tls,
      alpn: protocol === 'HTTPS' ? HTTP_PROTOCOLS : likeliestProtocol,
      ticketKeys: peers && ((group) => peers.ticketKeys(`${id} ${group}`)),
    });
  } catch (error) {
    log.error(
      { listener: id, reason: String(error) },
      'a listener refuses handshakes: its certificate is unusable',
    );
    return undefined;
  }
}

export function buildListener(resource: ListenerResource, parts: GatewayParts): Listener {
  const { id, port, protocol, hostname, tls } = resource;
  return {
    type: 'listener',
    id,
    port,
    protocol,
    hostname,
    tls,
    policies: resource.policies,
    gatewayPolicies: resource.gatewayPolicies,
    steps: resource.filters?.map((filter) =>
      externalAuthStep(filter, (backend) => parts.backends.get(backend)),
    ),
    terminator: terminatorFor(resource, parts),
    requiresClientCertificate: tls?.clientValidation?.optional === false,
  };
}

/** One bound TCP or UDP port. It outlives changes to its listeners. */
export interface Port {
  setListeners(listeners: readonly Listener[]): void;
  bind(address: string | undefined): Promise<void>;
  /** Asks HTTP clients, present and future, to take their next request elsewhere. */
  discourageReuse(): void;
  /** Frees the port before it returns, and settles when its connections have ended or been cut. */
  close(drainMs: number): Promise<void>;
}

/** The listeners that share a TCP port. The compiler lets only one of the three groups have any. */
export class PortListeners {
  http: HostTable<Listener> = new HostTable();
  /** HTTPS and TLS listeners, which SNI chooses among. */
  secure: HostTable<Listener> = new HostTable();
  tcp: Listener | undefined = undefined;
  /** Those with policies for requests that no rule takes, by id. */
  withPolicies = new Map<string, Listener>();

  replace(listeners: readonly Listener[]): void {
    this.http = new HostTable();
    this.secure = new HostTable();
    this.tcp = undefined;
    this.withPolicies = new Map(listeners.filter(({ policies }) => policies).map((each) => [each.id, each]));
    for (const listener of listeners) {
      if (listener.protocol === 'TCP') this.tcp = listener;
      else (listener.protocol === 'HTTP' ? this.http : this.secure).set(listener.hostname, listener);
    }
  }
}
