import { performance } from 'node:perf_hooks';
import type { HealthCheckConfig } from '../../../../common/config/backend-policy.ts';
import type { Cell } from '../../../../common/ops/metrics.ts';
import type { BackendMeter } from '../../../upstream/backend-meter.ts';
import type { Endpoint, Standing } from '../../../upstream/endpoint.ts';
import type { Part, PartContext } from '../part.ts';
import { probeEndpoint } from './probes.ts';

/** First checks start this far apart, so that a large backend's do not all run in one moment. */
const STAGGER_MS = 2;

interface Patient {
  endpoint: Endpoint;
  /** Results in a row that disagree with its health. */
  streak: number;
  /** Ends the check or the wait that is under way. */
  cancel(): void;
}

/** Checks each endpoint of a backend, however many routes use it. */
export class HealthChecks implements Part<HealthCheckConfig> {
  config: HealthCheckConfig;
  readonly #context: PartContext;
  readonly #meter: BackendMeter;
  readonly #passes: Cell;
  readonly #failures: Cell;
  readonly #patients = new Map<Standing, Patient>();

  constructor(config: HealthCheckConfig, context: PartContext) {
    this.config = config;
    this.#context = context;
    this.#meter = context.meter.fork();
    this.#passes = this.#meter.cell('healthChecks', { result: 'pass' });
    this.#failures = this.#meter.cell('healthChecks', { result: 'fail' });
  }

  /** What is known stands until the new check, which runs at once, has shown otherwise. */
  reconfigure(config: HealthCheckConfig): void {
    this.config = config;
    for (const [index, patient] of [...this.#patients.values()].entries()) {
      patient.cancel();
      patient.streak = 0;
      this.#schedule(patient, (index * STAGGER_MS) % config.intervalMs);
    }
  }

  follow(endpoints: readonly Endpoint[]): void {
    const present = new Set(endpoints.map(({ standing }) => standing));
    for (const standing of this.#patients.keys()) if (!present.has(standing)) this.#discharge(standing);
    const othersServe = endpoints.some(({ standing }) => standing.health === 'healthy');
    let admitted = 0;
    for (const endpoint of endpoints) {
      const known = this.#patients.get(endpoint.standing);
      if (known !== undefined) {
        known.endpoint = endpoint;
        continue;
      }
      const patient = { endpoint, streak: 0, cancel() {} };
      endpoint.standing.onProbation = othersServe;
      this.#patients.set(endpoint.standing, patient);
      this.#schedule(patient, (admitted++ * STAGGER_MS) % this.config.intervalMs);
    }
  }

  stop(): void {
    for (const standing of this.#patients.keys()) this.#discharge(standing);
    this.#meter.release();
  }

  #discharge(standing: Standing): void {
    this.#patients.get(standing)!.cancel();
    this.#patients.delete(standing);
    standing.health = 'unchecked';
    standing.onProbation = false;
  }

  #schedule(patient: Patient, delayMs: number): void {
    const timer = setTimeout(() => this.#check(patient), delayMs).unref();
    patient.cancel = () => clearTimeout(timer);
  }

  #check(patient: Patient): void {
    const http2 = this.#context.backend.config?.protocol === 'http2';
    patient.cancel = probeEndpoint(patient.endpoint, this.config, http2, (fault) => {
      // The jitter keeps a fleet of proxies from checking in step.
      this.#schedule(patient, this.config.intervalMs * (0.9 + Math.random() / 5));
      this.#record(patient, fault);
    });
  }

  #record(patient: Patient, fault: string | undefined): void {
    const { standing, label } = patient.endpoint;
    const passed = fault === undefined;
    const found = passed ? 'healthy' : 'unhealthy';
    (passed ? this.#passes : this.#failures).value++;
    patient.streak = found === standing.health ? 0 : patient.streak + 1;
    const threshold = passed ? this.config.healthyThreshold : this.config.unhealthyThreshold;
    if (patient.streak < (standing.health === 'unchecked' ? 1 : threshold)) return;

    const { log } = this.#context;
    if (!passed) log.warn({ endpoint: label, reason: fault }, 'an endpoint fails its health check');
    else if (standing.health === 'unhealthy') log.info({ endpoint: label }, 'an endpoint is healthy again');
    if (standing.health === 'unhealthy' || standing.onProbation) standing.since = performance.now();
    patient.streak = 0;
    standing.health = found;
    standing.onProbation = false;
    this.#context.standingChanged();
  }
}
