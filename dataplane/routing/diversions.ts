import type { CanaryConfig } from '../../common/config/canary.ts';
import type { CompositionConfig } from '../../common/config/composition.ts';
import type { HttpRouteResource } from '../../common/config/routes.ts';
import { CanaryCounts } from '../features/canary/counts.ts';
import type { Split } from '../features/canary/split.ts';
import type { Composer } from '../features/composition/composer.ts';

/** A Gateway's canaries and compositions. Their code loads when a route first has one. */
export class Diversions {
  readonly canaryCounts: CanaryCounts = new CanaryCounts();
  readonly splits: WeakMap<CanaryConfig, Split> = new WeakMap();
  readonly composers: WeakMap<CompositionConfig, Composer> = new WeakMap();

  /** Changes nothing that requests can see. */
  async prepare(routes: readonly HttpRouteResource[]): Promise<void> {
    for (const { canary, backends } of routes.flatMap(({ rules }) => rules)) {
      if (canary !== undefined) {
        const { Split } = await import('../features/canary/split.ts');
        this.splits.set(canary, await Split.load(canary, this.canaryCounts));
      }
      for (const { composition } of backends) {
        if (composition === undefined) continue;
        const { Composer } = await import('../features/composition/composer.ts');
        this.composers.set(composition, new Composer(composition));
      }
    }
  }
}
