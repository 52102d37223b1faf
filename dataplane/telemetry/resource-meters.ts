import type { Exchange } from '../http/exchange.ts';
import { CounterSet } from './counter-set.ts';
import type { Cell, Distribution, Labels, Metrics } from '../../common/ops/metrics.ts';
import { bytesCounter, DURATION_BOUNDS } from './route-meter.ts';
import { statusClass } from './statuses.ts';

const CONSUMER_REQUESTS = {
  name: 'sluice_consumer_requests_total',
  help: 'Requests of each Consumer.',
  label: 'status',
};
const CONSUMER_BYTES = {
  name: 'sluice_consumer_bytes_total',
  help: 'Body bytes of each Consumer.',
  label: 'direction',
};
const ATTEMPTS = {
  name: 'sluice_backend_attempts_total',
  help: 'Requests sent to a backend, retries included.',
  label: 'outcome',
};
const STREAMS = {
  name: 'sluice_streams_total',
  help: 'TCP and TLS connections and UDP sessions that have ended.',
  label: 'result',
};

/** A meter for each resource of one type that has had traffic, for as long as the config holds it. */
export class ResourceMeters<Meter extends { release(): void }> {
  readonly #meters = new Map<string, Meter>();
  readonly #exists: (id: string) => boolean;
  readonly #create: (id: string) => Meter;
  #closed = false;

  constructor(exists: (id: string) => boolean, create: (id: string) => Meter) {
    this.#exists = exists;
    this.#create = create;
  }

  /** Undefined when a request has outlived the resource. */
  of(id: string): Meter | undefined {
    let meter = this.#meters.get(id);
    if (meter === undefined && !this.#closed && this.#exists(id))
      this.#meters.set(id, (meter = this.#create(id)));
    return meter;
  }

  close(): void {
    this.#closed = true;
    this.forget(this.#meters.keys());
  }

  forget(ids: Iterable<string>): void {
    for (const id of ids) {
      this.#meters.get(id)?.release();
      this.#meters.delete(id);
    }
  }
}

export class ConsumerMeter {
  readonly #requests: CounterSet;
  readonly #bytes: CounterSet;

  constructor(metrics: Metrics, labels: Labels) {
    this.#requests = new CounterSet(metrics, CONSUMER_REQUESTS, labels);
    this.#bytes = new CounterSet(metrics, CONSUMER_BYTES, labels);
  }

  record(exchange: Exchange, status: number): void {
    this.#requests.of(status === 429 ? '429' : statusClass(status)).value++;
    this.#bytes.of('received').value += exchange.bytesReceived;
    this.#bytes.of('sent').value += exchange.bytesSent;
  }

  release(): void {
    this.#requests.release();
    this.#bytes.release();
  }
}

export class AttemptMeter {
  readonly #attempts: CounterSet;
  readonly #durations: Distribution;

  constructor(metrics: Metrics, labels: Labels) {
    this.#attempts = new CounterSet(metrics, ATTEMPTS, labels);
    this.#durations = metrics.histogram(
      'sluice_backend_attempt_duration_seconds',
      'Time from the start of an attempt to its end.',
      DURATION_BOUNDS,
      labels,
    );
  }

  record(outcome: string, seconds: number): void {
    this.#attempts.of(outcome).value++;
    this.#durations.observe(seconds);
  }

  release(): void {
    this.#attempts.release();
    this.#durations.release();
  }
}

export class StreamMeter {
  readonly #streams: CounterSet;
  readonly #received: Cell;
  readonly #sent: Cell;

  constructor(metrics: Metrics, labels: Labels) {
    this.#streams = new CounterSet(metrics, STREAMS, labels);
    this.#received = bytesCounter(metrics, labels, 'received');
    this.#sent = bytesCounter(metrics, labels, 'sent');
  }

  record(failure: string | undefined, bytesReceived: number, bytesSent: number): void {
    this.#streams.of(failure ?? 'ok').value++;
    this.#received.value += bytesReceived;
    this.#sent.value += bytesSent;
  }

  release(): void {
    for (const series of [this.#streams, this.#received, this.#sent]) series.release();
  }
}
