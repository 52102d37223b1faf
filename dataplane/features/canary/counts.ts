import {
  type CanaryConfig,
  type CanaryReport,
  MAX_REPORTS_PER_INTERVAL,
  Tally,
} from '../../../common/config/canary.ts';
import type { Side } from '../../http/destination.ts';

interface Pending extends Record<Side, Tally> {
  absent?: true;
}

/** What a Gateway has seen of its canaries and not yet reported. */
export class CanaryCounts {
  /** By the identity of the config, so a step's counts never mix with those of the next. */
  readonly #pending = new Map<CanaryConfig, Pending>();

  tally(config: CanaryConfig, side: Side): Tally {
    return this.#pendingOf(config)[side];
  }

  noteAbsent(config: CanaryConfig): void {
    this.#pendingOf(config).absent = true;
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
        absent: sides.absent,
      };
    });
  }

  #pendingOf(config: CanaryConfig): Pending {
    const pending = this.#pending.get(config) ?? { stable: new Tally(), canary: new Tally() };
    this.#pending.set(config, pending);
    return pending;
  }
}
