import { performance } from 'node:perf_hooks';
import type { RetryBudgetConfig } from '../../../../common/config/backend-policy.ts';
import type { Cell } from '../../../../common/ops/metrics.ts';
import type { Section, SectionContext } from '../section.ts';
import { SlidingCount } from './sliding-count.ts';

/** Keeps retries to a share of the requests, so that they cannot multiply the load on a failing backend. */
export class RetryBudget implements Section<RetryBudgetConfig> {
  config: RetryBudgetConfig;
  readonly #denied: Cell;
  #requests: SlidingCount;
  #retries: SlidingCount;

  constructor(config: RetryBudgetConfig, { meter }: SectionContext) {
    this.config = config;
    this.#denied = meter
      .fork()
      .counter('sluice_backend_retries_denied_total', 'Retries that the retry budget did not allow.');
    this.#requests = new SlidingCount(config.windowMs);
    this.#retries = new SlidingCount(config.windowMs);
  }

  reconfigure(config: RetryBudgetConfig): void {
    if (config.windowMs !== this.config.windowMs) {
      this.#requests = new SlidingCount(config.windowMs);
      this.#retries = new SlidingCount(config.windowMs);
    }
    this.config = config;
  }

  countRequest(): void {
    this.#requests.add(performance.now());
  }

  spend(): boolean {
    const now = performance.now();
    const allowed = Math.max(this.config.minRetries, (this.#requests.total(now) * this.config.percent) / 100);
    const granted = this.#retries.total(now) + 1 <= allowed;
    if (granted) this.#retries.add(now);
    else this.#denied.value++;
    return granted;
  }

  stop(): void {
    this.#denied.release();
  }
}
