import type { BalancingConfig } from '../../../../common/config/backend-policy.ts';
import type { Endpoint } from '../../../upstream/endpoint.ts';
import type { Place } from '../../../upstream/governor.ts';
import { Tier } from './tier.ts';
import { rankEndpoints } from './tiers.ts';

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
