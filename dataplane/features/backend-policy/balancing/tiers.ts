import type { BalancingConfig } from '../../../../common/config/backend-policy.ts';
import type { Endpoint } from '../../../upstream/endpoint.ts';
import type { Place } from '../../../upstream/governor.ts';

function zoneOf({ zone, nodeName = '' }: Place, zoneOfNode: Record<string, string> = {}): string | undefined {
  return zone || (Object.hasOwn(zoneOfNode, nodeName) ? zoneOfNode[nodeName] : undefined);
}

function isPreferred({ status }: Endpoint): boolean {
  return status.isSound && !status.onProbation;
}

/** None once too few are left there to carry the zone's own load. */
function localTier(peers: Endpoint[], { localZone }: BalancingConfig, place: Place): Endpoint[] {
  const zone = localZone && zoneOf(place, localZone.zoneOfNode);
  if (localZone === undefined || zone === undefined) return [];
  const local = peers.filter((endpoint) => endpoint.zone === zone && !endpoint.status.onProbation);
  const sound = local.filter(isPreferred);
  return sound.length * 100 >= local.length * localZone.minHealthyPercent ? sound : [];
}

/**
 * Groups endpoints, best first: a request goes to the first group that has one it has not tried.
 * Only an endpoint that fails its health check is in none.
 */
export function rankEndpoints(
  endpoints: readonly Endpoint[],
  config: BalancingConfig,
  place: Place,
): Endpoint[][] {
  const ready = endpoints.filter(({ terminating }) => !terminating);
  const byPriority = [...Map.groupBy(ready, ({ priority }) => priority)].sort(([a], [b]) => a - b);
  return [
    ...byPriority.flatMap(([, peers]) => [localTier(peers, config, place), peers.filter(isPreferred)]),
    ready.filter(({ status }) => status.isSound && status.onProbation),
    endpoints.filter(({ status, terminating }) => status.isSound && terminating),
    endpoints.filter(({ status }) => status.ejected && status.health !== 'unhealthy'),
  ].filter((tier) => tier.length > 0);
}
