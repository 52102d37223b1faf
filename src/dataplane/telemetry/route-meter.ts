import type { Cell, Distribution, Labels, Metrics } from './metrics.ts';

const DURATION_BOUNDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** One route's series. Each appears with its first request, so idle routes cost a scrape nothing. */
export class RouteMeter {
  readonly #metrics: Metrics;
  readonly #labels: Labels;
  readonly #requests = new Map<number, Cell>();
  #durations: Distribution | undefined = undefined;
  #released = false;

  constructor(metrics: Metrics, gateway: string, route: string) {
    this.#metrics = metrics;
    this.#labels = { gateway, route };
  }

  record(status: number, seconds: number): void {
    if (this.#released) return;
    (this.#requests.get(status) ?? this.#startCounting(status)).value++;
    this.#durations ??= this.#metrics.histogram(
      'sluice_request_duration_seconds',
      'Time from the head of a request to the end of its reply.',
      DURATION_BOUNDS,
      this.#labels,
    );
    this.#durations.observe(seconds);
  }

  release(): void {
    this.#released = true;
    for (const cell of this.#requests.values()) cell.release();
    this.#durations?.release();
  }

  #startCounting(status: number): Cell {
    const cell = this.#metrics.counter(
      'sluice_requests_total',
      'HTTP and gRPC requests, by the status answered.',
      {
        ...this.#labels,
        status: String(status),
      },
    );
    this.#requests.set(status, cell);
    return cell;
  }
}
