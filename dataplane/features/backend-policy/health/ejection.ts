import { performance } from 'node:perf_hooks';
import type { EjectionConfig } from '../../../../common/config/backend-policy.ts';
import type { Cell } from '../../../../common/ops/metrics.ts';
import type { Endpoint, EndpointStatus } from '../../../upstream/endpoint.ts';
import type { Section, SectionContext } from '../section.ts';

/** Sets an endpoint aside for a while when real requests keep failing there. */
export class Ejection implements Section<EjectionConfig> {
  config: EjectionConfig;
  readonly #context: SectionContext;
  readonly #ejections: Cell;
  readonly #timers = new Map<EndpointStatus, NodeJS.Timeout>();
  #stopped = false;

  constructor(config: EjectionConfig, context: SectionContext) {
    this.config = config;
    this.#context = context;
    this.#ejections = context.meter
      .fork()
      .counter('sluice_backend_ejections_total', 'Endpoints ejected for failing requests.');
  }

  reconfigure(config: EjectionConfig): void {
    this.config = config;
  }

  record({ status, label, retired }: Endpoint, succeeded: boolean): void {
    if (status.ejected || retired || this.#stopped) return;
    status.failures = succeeded ? 0 : status.failures + 1;
    if (status.failures < this.config.consecutiveFailures || !this.#canSpare(status)) return;
    status.ejected = true;
    this.#ejections.value++;
    const timer = setTimeout(() => {
      this.#readmit(status);
      this.#context.statusChanged();
    }, this.config.durationMs);
    this.#timers.set(status, timer.unref());
    this.#context.log.warn({ endpoint: label, failures: status.failures }, 'an endpoint is ejected');
    this.#context.statusChanged();
  }

  stop(): void {
    this.#stopped = true;
    for (const status of this.#timers.keys()) this.#readmit(status);
    this.#ejections.release();
  }

  /** One may go whatever the percentage, and the last sound one never does. */
  #canSpare(candidate: EndpointStatus): boolean {
    const { endpoints } = this.#context.backend;
    let ejected = 0;
    let others = 0;
    for (const { status, terminating } of endpoints) {
      if (status.ejected) ejected++;
      else if (status !== candidate && status.isSound && !terminating) others++;
    }
    return others > 0 && (ejected === 0 || (ejected + 1) * 100 <= endpoints.length * this.config.maxPercent);
  }

  #readmit(status: EndpointStatus): void {
    clearTimeout(this.#timers.get(status));
    this.#timers.delete(status);
    status.ejected = false;
    status.failures = 0;
    status.since = performance.now();
  }
}
