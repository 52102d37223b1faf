import { objectKey } from '../../../controller/objects.ts';
import { HostTable } from '../../../common/net/host-table.ts';
import type { ListenerResource } from '../../../common/config/resources.ts';
import { InputError } from '../input-error.ts';
import type { Model } from '../dry-run/model.ts';
import type { ParsedRequest } from '../dry-run/request.ts';

/** Where a connection may end up. */
export interface Entrance {
  gateway: string;
  listener: ListenerResource;
}

/** `owner` is the key of a Gateway or a ListenerSet. */
export function splitListenerId(id: string): { owner: string; name: string } {
  const slash = id.lastIndexOf('/');
  return { owner: id.slice(0, slash), name: id.slice(slash + 1) };
}

function gatewaysNamed({ configs }: Model, wanted: string | undefined): string[] {
  const all = [...configs.keys()];
  const named = all.filter((each) => wanted === undefined || each === wanted || each.endsWith(`/${wanted}`));
  if (wanted === undefined || named.length > 0) return named;
  throw new InputError(`Sluice serves no Gateway ${wanted}; it serves ${all.join(', ') || 'none here'}`);
}

function hasAddress({ objects }: Model, gateway: string, hostname: string): boolean {
  const [namespace, name = ''] = gateway.split('/');
  const status = objects.get(objectKey('Gateway', namespace, name))?.status as
    { addresses?: { value: string }[] } | undefined;
  return status?.addresses?.some(({ value }) => value === hostname.replace(/^\[|\]$/g, '')) ?? false;
}

/**
 * The listener of each Gateway that would take the request. With no port in the URL and no listener on the
 * usual one, any port will do, as a load balancer often stands in between.
 */
export function entrancesFor(model: Model, request: ParsedRequest, wanted: string | undefined): Entrance[] {
  const protocols = request.secure ? ['HTTPS', 'TLS'] : ['HTTP'];
  const httpHost = request
    .head()
    .authority.toLowerCase()
    .replace(/\.?(:\d*)?$/, '');
  const host = request.secure ? request.hostname : httpHost;
  const all = gatewaysNamed(model, wanted).flatMap((gateway) => {
    const listeners = model.configs.get(gateway)!.listener.upserts;
    const fitting = listeners.filter(({ protocol }) => protocols.includes(protocol));
    return [...Map.groupBy(fitting, ({ port }) => port).values()].flatMap((onPort) => {
      const table = new HostTable<ListenerResource>();
      for (const each of onPort) table.set(each.hostname, each);
      const listener = table.mostSpecific(host);
      // A plain port answers 404 for a host that it does not know, where TLS ends the handshake.
      if (listener === undefined && request.secure) return [];
      return { gateway, listener: listener ?? onPort[0]!, known: listener !== undefined };
    });
  });
  const onPort = all.filter(({ listener }) => listener.port === request.port);
  const reachable = onPort.length > 0 || request.portGiven ? onPort : all;
  const addressed = reachable.filter(({ gateway }) => hasAddress(model, gateway, request.hostname));
  const candidates = addressed.length > 0 ? addressed : reachable;
  const known = candidates.filter((each) => each.known);
  return known.length > 0 ? known : candidates.slice(0, 1);
}

export function describeListeners(model: Model, wanted: string | undefined): string[] {
  return gatewaysNamed(model, wanted).map((gateway) => {
    const listeners = model.configs
      .get(gateway)!
      .listener.upserts.map(({ protocol, hostname = '*', port }) => `${protocol} ${hostname}:${port}`);
    return `Gateway ${gateway} listens on ${listeners.join(', ') || 'nothing'}.`;
  });
}
