import { performance } from 'node:perf_hooks';
import type { EjectionConfig } from '../../../../common/config/backend-policy.ts';
import type { Cell } from '../../../../common/ops/metrics.ts';
import type { Endpoint, Standing } from '../../../upstream/endpoint.ts';
import type { Part, PartContext } from '../part.ts';

/** Sets an endpoint aside for a while when real requests keep failing there. */
export class Ejection implements Part<EjectionConfig> {
  config: EjectionConfig;
  readonly #context: PartContext;
  readonly #ejections: Cell;
  readonly #timers = new Map<Standing, NodeJS.Timeout>();
  #stopped = false;

  constructor(config: EjectionConfig, context: PartContext) {
    this.config = config;
    this.#context = context;
    this.#ejections = context.meter.fork().cell('ejections');
  }

  reconfigure(config: EjectionConfig): void {
    this.config = config;
  }

  record({ standing, label, retired }: Endpoint, succeeded: boolean): void {
    if (standing.ejected || retired || this.#stopped) return;
    standing.failures = succeeded ? 0 : standing.failures + 1;
    if (standing.failures < this.config.consecutiveFailures || !this.#canSpare(standing)) return;
    standing.ejected = true;
    this.#ejections.value++;
    const timer = setTimeout(() => {
      this.#readmit(standing);
      this.#context.standingChanged();
    }, this.config.durationMs);
    this.#timers.set(standing, timer.unref());
    this.#context.log.warn({ endpoint: label, failures: standing.failures }, 'an endpoint is ejected');
    this.#context.standingChanged();
  }

  stop(): void {
    this.#stopped = true;
    for (const standing of this.#timers.keys()) this.#readmit(standing);
    this.#ejections.release();
  }

  /** One may go whatever the percentage, and the last sound one never does. */
  #canSpare(candidate: Standing): boolean {
    const { endpoints } = this.#context.backend;
    let ejected = 0;
    let others = 0;
    for (const { standing, terminating } of endpoints) {
      if (standing.ejected) ejected++;
      else if (standing !== candidate && standing.isSound && !terminating) others++;
    }
    return others > 0 && (ejected === 0 || (ejected + 1) * 100 <= endpoints.length * this.config.maxPercent);
  }

  #readmit(standing: Standing): void {
    clearTimeout(this.#timers.get(standing));
    this.#timers.delete(standing);
    standing.ejected = false;
    standing.failures = 0;
    standing.since = performance.now();
  }
}
