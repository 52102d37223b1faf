import type { Cell, Labels, Metrics } from '../../common/ops/metrics.ts';
import type { Endpoint } from './endpoint.ts';

const SERIES = {
  endpoints: ['gauge', 'sluice_backend_endpoints', "A backend's endpoints, by state."],
  healthChecks: ['counter', 'sluice_backend_health_checks_total', 'Active health checks, by result.'],
  ejections: ['counter', 'sluice_backend_ejections_total', 'Endpoints ejected for failing requests.'],
  queued: ['gauge', 'sluice_backend_queued_requests', "Requests that wait for room in a backend's pool."],
  refusals: [
    'counter',
    'sluice_backend_refusals_total',
    'Requests that a pool limit or a breaker kept from a backend.',
  ],
  failovers: [
    'counter',
    'sluice_backend_failovers_total',
    'Requests sent on to a failover or fallback backend.',
  ],
  retriesDenied: [
    'counter',
    'sluice_backend_retries_denied_total',
    'Retries that the retry budget did not allow.',
  ],
  dnsFailures: [
    'counter',
    'sluice_backend_dns_failures_total',
    'Lookups of an ExternalName or SRV name that failed.',
  ],
  breakerState: ['gauge', 'sluice_circuit_breaker_state', 'One for the state that a circuit breaker is in.'],
  breakerOpens: ['counter', 'sluice_circuit_breaker_opens_total', 'Times that a circuit breaker opened.'],
} as const;

/** Holds series of one backend until the part that publishes them stops. */
export class BackendMeter {
  readonly #metrics: Metrics;
  readonly #labels: Labels;
  #held: readonly Cell[] = [];

  constructor(metrics: Metrics, labels: Labels) {
    this.#metrics = metrics;
    this.#labels = labels;
  }

  cell(series: keyof typeof SERIES, labels?: Labels): Cell {
    const [type, name, help] = SERIES[series];
    const cell = this.#metrics[type](name, help, { ...this.#labels, ...labels });
    this.#held = this.#held.concat(cell);
    return cell;
  }

  /** A meter of the same backend, for a part with a shorter life. */
  fork(): BackendMeter {
    return new BackendMeter(this.#metrics, this.#labels);
  }

  release(): void {
    for (const cell of this.#held) cell.release();
    this.#held = [];
  }
}

function stateOf({ status, terminating }: Endpoint): string {
  if (status.health === 'unhealthy') return 'unhealthy';
  if (status.ejected) return 'ejected';
  return terminating ? 'terminating' : 'healthy';
}

/** Counts endpoints by state. A state has no series until it occurs, as most backends only ever have one. */
export class EndpointGauges {
  readonly #meter: BackendMeter;
  readonly #cells: Record<string, Cell> = {};

  constructor(meter: BackendMeter) {
    this.#meter = meter;
    this.#cell('healthy');
  }

  count(endpoints: readonly Endpoint[]): void {
    for (const cell of Object.values(this.#cells)) cell.value = 0;
    for (const endpoint of endpoints) this.#cell(stateOf(endpoint)).value++;
  }

  #cell(state: string): Cell {
    return (this.#cells[state] ??= this.#meter.cell('endpoints', { state }));
  }
}
