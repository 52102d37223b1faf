import type { Exchange } from '../http/exchange.ts';
import { CounterSet } from './counter-set.ts';
import type { Cell, Distribution, Labels, Metrics } from '../../common/ops/metrics.ts';

export const DURATION_BOUNDS: readonly number[] = [
  0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10,
];

const REQUESTS = {
  name: 'sluice_requests_total',
  help: 'HTTP and gRPC requests, by the status answered.',
  label: 'status',
};
const FAILURES = {
  name: 'sluice_request_failures_total',
  help: 'Requests that the gateway refused, or that broke off.',
  label: 'reason',
};
const GRPC_REQUESTS = {
  name: 'sluice_grpc_requests_total',
  help: 'gRPC calls, by their gRPC status.',
  label: 'code',
};

export function bytesCounter(metrics: Metrics, labels: Labels, direction: 'received' | 'sent'): Cell {
  const help = 'Bytes of bodies, streams and datagrams, from and to clients.';
  return metrics.counter('sluice_route_bytes_total', help, { ...labels, direction });
}

class RouteSeries {
  readonly requests: CounterSet<number>;
  readonly failures: CounterSet;
  readonly grpcRequests: CounterSet;
  readonly durations: Distribution;
  readonly received: Cell;
  readonly sent: Cell;

  constructor(metrics: Metrics, labels: Labels) {
    this.requests = new CounterSet(metrics, REQUESTS, labels);
    this.failures = new CounterSet(metrics, FAILURES, labels);
    this.grpcRequests = new CounterSet(metrics, GRPC_REQUESTS, labels);
    this.durations = metrics.histogram(
      'sluice_request_duration_seconds',
      'Time from the head of a request to the end of its reply.',
      DURATION_BOUNDS,
      labels,
    );
    this.received = bytesCounter(metrics, labels, 'received');
    this.sent = bytesCounter(metrics, labels, 'sent');
  }

  release(): void {
    const { requests, failures, grpcRequests, durations, received, sent } = this;
    for (const series of [requests, failures, grpcRequests, durations, received, sent]) series.release();
  }
}

/** One route's series. They appear with its first request, so idle routes cost a scrape nothing. */
export class RouteMeter {
  readonly #metrics: Metrics;
  readonly #labels: Labels;
  #series: RouteSeries | undefined = undefined;
  #released = false;

  constructor(metrics: Metrics, gateway: string, route: string) {
    this.#metrics = metrics;
    this.#labels = { gateway, route };
  }

  record(exchange: Exchange, status: number, grpcStatus: string | undefined, seconds: number): void {
    if (this.#released) return;
    const series = (this.#series ??= new RouteSeries(this.#metrics, this.#labels));
    series.requests.of(status).value++;
    // How long a WebSocket stays open says nothing of latency.
    if (status !== 101) series.durations.observe(seconds);
    series.received.value += exchange.bytesReceived;
    series.sent.value += exchange.bytesSent;
    if (exchange.failure !== undefined) series.failures.of(exchange.failure).value++;
    if (grpcStatus !== undefined) series.grpcRequests.of(grpcStatus).value++;
  }

  release(): void {
    this.#released = true;
    this.#series?.release();
    this.#series = undefined;
  }
}
