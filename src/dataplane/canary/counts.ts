import {
  type CanaryConfig,
  type CanaryReport,
  MAX_REPORTS_PER_INTERVAL,
  Tally,
} from '../../protocol/canary.ts';

export type Side = 'stable' | 'canary';

/** What a Gateway has seen of its canaries and not yet reported. */
export class CanaryCounts {
  /** By the identity of the config, so a step's counts never mix with those of the next. */
  readonly #pending = new Map<CanaryConfig, Record<Side, Tally>>();

  tally(config: CanaryConfig, side: Side): Tally {
    let sides = this.#pending.get(config);
    if (sides === undefined)
      this.#pending.set(config, (sides = { stable: new Tally(), canary: new Tally() }));
    return sides[side];
  }

  /** Those that have waited longest. */
  take(): CanaryReport[] {
    return [...this.#pending.entries().take(MAX_REPORTS_PER_INTERVAL)].map(([config, sides]) => {
      this.#pending.delete(config);
      const { id, release, weight } = config;
      return {
        type: 'canary',
        id,
        release,
        weight,
        stable: sides.stable.counts,
        canary: sides.canary.counts,
      };
    });
  }
}
