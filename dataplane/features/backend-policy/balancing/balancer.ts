import type { BalancingConfig } from '../../../../common/config/backend-policy.ts';
import type { Endpoint } from '../../../upstream/endpoint.ts';
import type { Place } from '../../../upstream/governor.ts';
import { Tier } from './tier.ts';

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
function rankEndpoints(endpoints: readonly Endpoint[], config: BalancingConfig, place: Place): Endpoint[][] {
  const ready = endpoints.filter(({ terminating }) => !terminating);
  const byPriority = [...Map.groupBy(ready, ({ priority }) => priority)].sort(([a], [b]) => a - b);
  return [
    ...byPriority.flatMap(([, peers]) => [localTier(peers, config, place), peers.filter(isPreferred)]),
    ready.filter(({ status }) => status.isSound && status.onProbation),
    endpoints.filter(({ status, terminating }) => status.isSound && terminating),
    endpoints.filter(({ status }) => status.ejected && status.health !== 'unhealthy'),
  ].filter((tier) => tier.length > 0);
}

/** Chooses among a backend's endpoints as they stood when it was made. */
export class Balancer {
  readonly #tiers: Tier[];
  readonly #roundRobin: boolean;
  readonly #slowStartMs: number;

  constructor(endpoints: readonly Endpoint[], config: BalancingConfig, place: Place) {
    this.#roundRobin = config.algorithm === 'RoundRobin';
    this.#slowStartMs = config.slowStartMs ?? 0;
    this.#tiers = rankEndpoints(endpoints, config, place).map((peers) => new Tier(peers, this.#slowStartMs));
  }

  get isEmpty(): boolean {
    return this.#tiers.length === 0;
  }

  pick(tried: readonly Endpoint[] | undefined, key: number | undefined): Endpoint | undefined {
    if (tried !== undefined && tried.length > 0) return this.#pickAnother(tried, key);
    const best = this.#tiers[0];
    if (key !== undefined) return best?.byKey(key);
    return this.#roundRobin ? best?.roundRobin() : best?.leastBusy();
  }

  #pickAnother(tried: readonly Endpoint[], key: number | undefined): Endpoint | undefined {
    for (const { endpoints } of this.#tiers) {
      const untried = endpoints.filter((endpoint) => !tried.includes(endpoint));
      if (untried.length === 0) continue;
      const tier = new Tier(untried, this.#slowStartMs);
      return key === undefined ? tier.atRandom() : tier.byKey(key);
    }
    return undefined;
  }
}
