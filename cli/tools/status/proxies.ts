import { hasStatus, resourcePath } from '../../../controller/kube/api.ts';
import { type Lease, LEASES } from '../../../controller/leader/election.ts';
import {
  decodeProxyList,
  PROXIES_ANNOTATION,
  type ProxyList,
} from '../../../controller/leader/proxy-list.ts';
import { clusterFailure, type Connection } from '../inventory/cluster.ts';

const USUAL_NAMESPACE = 'sluice-system';
/** The two clocks are not the same one. */
const CLOCK_SLACK_MS = 30_000;

export interface ControllerPlace {
  /** The controller's `--name`. */
  controllerName?: string;
  controllerNamespace?: string;
}

export interface Proxies extends ProxyList {
  /** Who leads, and when it last wrote the list. */
  leader?: { identity: string; lease: string; renewed: string };
  /** Why there is no list. */
  unavailable?: { problem: boolean; message: string };
}

/** A list by name, which a role that is limited to that name allows. Absent: not allowed anywhere. */
async function findLeases(
  connection: Connection,
  place: ControllerPlace,
  name: string,
): Promise<Lease[] | undefined> {
  const { controllerNamespace } = place;
  const namespaces = controllerNamespace
    ? [controllerNamespace]
    : ['', USUAL_NAMESPACE, connection.namespace];
  for (const namespace of namespaces) {
    try {
      const query = { fieldSelector: `metadata.name=${name}` };
      const path = resourcePath(LEASES, namespace);
      const { items } = await connection.client.request<{ items: Lease[] }>('GET', path, { query });
      if (items.length > 0 || namespace === namespaces[0]) return items;
    } catch (error) {
      if (!hasStatus(error, 403)) throw clusterFailure(connection, error);
    }
  }
  return undefined;
}

function isHeld({ spec: { holderIdentity, renewTime = '', leaseDurationSeconds = 0 } = {} }: Lease): boolean {
  return (
    !!holderIdentity && Date.now() - Date.parse(renewTime) < leaseDurationSeconds * 1000 + CLOCK_SLACK_MS
  );
}

/** Each proxy's config version, as the leader wrote it on its Lease a few seconds ago at most. */
export async function readProxies(connection: Connection, place: ControllerPlace = {}): Promise<Proxies> {
  const name = `${place.controllerName ?? 'sluice'}-leader`;
  const without = (problem: boolean, message: string): Proxies => ({
    gateways: [],
    omitted: 0,
    unavailable: { problem, message },
  });
  const leases = await findLeases(connection, place, name);
  if (leases === undefined)
    return without(false, `Proxies are not shown: you may not list the Lease ${name}.`);
  if (leases.length === 0)
    return without(
      true,
      `There is no Lease ${name}: no controller has run, or it has another --controller-name.`,
    );
  const held = leases.filter(isHeld);
  if (held.length === 0)
    return without(true, `No controller holds the Lease ${name}, so statuses may be stale.`);
  if (held.length > 1) {
    const namespaces = held.map(({ metadata }) => metadata.namespace).join(', ');
    return without(false, `Proxies are not shown: choose a --controller-namespace from ${namespaces}.`);
  }
  const { metadata, spec } = held[0]!;
  const list = decodeProxyList(metadata.annotations?.[PROXIES_ANNOTATION] ?? '');
  if (list === undefined)
    return without(false, `Proxies are not shown: the Lease ${name} does not list them.`);
  const lease = `${metadata.namespace}/${name}`;
  return { ...list, leader: { identity: spec!.holderIdentity!, lease, renewed: spec!.renewTime! } };
}
