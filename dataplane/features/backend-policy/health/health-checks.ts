import { performance } from 'node:perf_hooks';
import type { HealthCheckConfig } from '../../../../common/config/backend-policy.ts';
import type { Cell } from '../../../../common/ops/metrics.ts';
import type { BackendMeter } from '../../../upstream/backend-meter.ts';
import type { Endpoint, EndpointStatus } from '../../../upstream/endpoint.ts';
import type { Section, SectionContext } from '../section.ts';
import { probeEndpoint } from './probes.ts';

/** First checks start this far apart, so that a large backend's do not all run in one moment. */
const STAGGER_MS = 2;

interface Target {
  endpoint: Endpoint;
  /** Results in a row that disagree with its health. */
  streak: number;
  /** Ends the check or the wait that is under way. */
  cancel(): void;
}

/** Checks each endpoint of a backend, however many routes use it. */
export class HealthChecks implements Section<HealthCheckConfig> {
  config: HealthCheckConfig;
  readonly #context: SectionContext;
  readonly #meter: BackendMeter;
  readonly #passes: Cell;
  readonly #failures: Cell;
  readonly #targets = new Map<EndpointStatus, Target>();

  constructor(config: HealthCheckConfig, context: SectionContext) {
    this.config = config;
    this.#context = context;
    this.#meter = context.meter.fork();
    this.#passes = this.#meter.counter(
      'sluice_backend_health_checks_total',
      'Active health checks, by result.',
      { result: 'pass' },
    );
    this.#failures = this.#meter.counter(
      'sluice_backend_health_checks_total',
      'Active health checks, by result.',
      { result: 'fail' },
    );
  }

  /** What is known stands until the new check, which runs at once, has shown otherwise. */
  reconfigure(config: HealthCheckConfig): void {
    this.config = config;
    for (const [index, target] of [...this.#targets.values()].entries()) {
      target.cancel();
      target.streak = 0;
      this.#schedule(target, (index * STAGGER_MS) % config.intervalMs);
    }
  }

  follow(endpoints: readonly Endpoint[]): void {
    const present = new Set(endpoints.map(({ status }) => status));
    for (const status of this.#targets.keys()) if (!present.has(status)) this.#forget(status);
    const othersServe = endpoints.some(({ status }) => status.health === 'healthy');
    let added = 0;
    for (const endpoint of endpoints) {
      const known = this.#targets.get(endpoint.status);
      if (known !== undefined) {
        known.endpoint = endpoint;
        continue;
      }
      const target = { endpoint, streak: 0, cancel() {} };
      endpoint.status.onProbation = othersServe;
      this.#targets.set(endpoint.status, target);
      this.#schedule(target, (added++ * STAGGER_MS) % this.config.intervalMs);
    }
  }

  stop(): void {
    for (const status of this.#targets.keys()) this.#forget(status);
    this.#meter.release();
  }

  #forget(status: EndpointStatus): void {
    this.#targets.get(status)!.cancel();
    this.#targets.delete(status);
    status.health = 'unchecked';
    status.onProbation = false;
  }

  #schedule(target: Target, delayMs: number): void {
    const timer = setTimeout(() => this.#check(target), delayMs).unref();
    target.cancel = () => clearTimeout(timer);
  }

  #check(target: Target): void {
    const http2 = this.#context.backend.config?.protocol === 'http2';
    target.cancel = probeEndpoint(target.endpoint, this.config, http2, (fault) => {
      // The jitter keeps a fleet of proxies from checking in step.
      this.#schedule(target, this.config.intervalMs * (0.9 + Math.random() / 5));
      this.#record(target, fault);
    });
  }

  #record(target: Target, fault: string | undefined): void {
    const { status, label } = target.endpoint;
    const passed = fault === undefined;
    const found = passed ? 'healthy' : 'unhealthy';
    (passed ? this.#passes : this.#failures).value++;
    target.streak = found === status.health ? 0 : target.streak + 1;
    const threshold = passed ? this.config.healthyThreshold : this.config.unhealthyThreshold;
    if (target.streak < (status.health === 'unchecked' ? 1 : threshold)) return;

    const { log } = this.#context;
    if (!passed) log.warn({ endpoint: label, reason: fault }, 'an endpoint fails its health check');
    else if (status.health === 'unhealthy') log.info({ endpoint: label }, 'an endpoint is healthy again');
    if (status.health === 'unhealthy' || status.onProbation) status.since = performance.now();
    target.streak = 0;
    status.health = found;
    status.onProbation = false;
    this.#context.statusChanged();
  }
}
