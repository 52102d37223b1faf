import type { Cell, Labels, Metrics } from '../../common/ops/metrics.ts';
import type { Endpoint } from './endpoint.ts';

/** Holds series of one backend until the part that publishes them stops. */
export class BackendMeter {
  readonly #metrics: Metrics;
  readonly #labels: Labels;
  #held: readonly Cell[] = [];

  constructor(metrics: Metrics, labels: Labels) {
    this.#metrics = metrics;
    this.#labels = labels;
  }

  counter(name: string, help: string, labels?: Labels): Cell {
    return this.#hold(this.#metrics.counter(name, help, { ...this.#labels, ...labels }));
  }

  gauge(name: string, help: string, labels?: Labels): Cell {
    return this.#hold(this.#metrics.gauge(name, help, { ...this.#labels, ...labels }));
  }

  /** A meter of the same backend, for a part with a shorter life. */
  fork(): BackendMeter {
    return new BackendMeter(this.#metrics, this.#labels);
  }

  release(): void {
    for (const cell of this.#held) cell.release();
    this.#held = [];
  }

  #hold(cell: Cell): Cell {
    this.#held = this.#held.concat(cell);
    return cell;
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
    return (this.#cells[state] ??= this.#meter.gauge(
      'sluice_backend_endpoints',
      "A backend's endpoints, by state.",
      { state },
    ));
  }
}
