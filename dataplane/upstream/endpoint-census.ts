import type { Cell } from '../../common/ops/metrics.ts';
import type { BackendMeter } from './backend-meter.ts';
import type { Endpoint } from './endpoint.ts';

function stateOf({ standing, terminating }: Endpoint): string {
  if (standing.health === 'unhealthy') return 'unhealthy';
  if (standing.ejected) return 'ejected';
  return terminating ? 'terminating' : 'healthy';
}

/** Counts endpoints by state. A state has no series until it occurs, as most backends only ever have one. */
export class EndpointCensus {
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
