import { performance } from 'node:perf_hooks';
import type { DestinationStream, Logger } from 'pino';
import { type Resource, resourceKey } from '../../common/config/resources.ts';
import type { SortedChanges } from '../http/changes.ts';
import { recordedConsumer } from '../http/consumer.ts';
import type { Exchange } from '../http/exchange.ts';
import { AccessLines } from './access-line.ts';
import { outputOf } from '../../common/ops/log.ts';
import type { Cell, Metrics } from '../../common/ops/metrics.ts';
import { AttemptMeter, ConsumerMeter, ResourceMeters, StreamMeter } from './resource-meters.ts';
import { RouteMeter } from './route-meter.ts';
import { grpcStatusOf } from './statuses.ts';

/** What logs and metrics give as the status when the client left before any reply. */
const CLIENT_LEFT = 499;

/** A connection on a TLS or TCP route, or a UDP session. */
export interface StreamRecord {
  protocol: 'TLS' | 'TCP' | 'UDP';
  port: number;
  client: string;
  host?: string;
  route?: string;
  backend?: string;
  endpoint?: string;
  bytesReceived: number;
  bytesSent: number;
  failure?: string;
  failureDetail?: string;
}

export interface RecorderContext {
  gateway: string;
  log: Logger;
  metrics: Metrics;
  /** The Gateway's config, by resource key. */
  resources: ReadonlyMap<string, Resource>;
  isLogging(): boolean;
}

/** Counts and logs each request or stream of one Gateway, once, when it ends. */
export class Recorder {
  readonly openConnections: Cell;
  readonly refusedConnections: Cell;
  readonly attempts: ResourceMeters<AttemptMeter>;
  readonly #consumers: ResourceMeters<ConsumerMeter>;
  readonly #streams: ResourceMeters<StreamMeter>;
  readonly #unrouted: RouteMeter;
  readonly #lines: AccessLines;
  readonly #output: DestinationStream;
  readonly #streamLog: Logger;
  readonly #isLogging: () => boolean;

  constructor({ gateway, log, metrics, resources, isLogging }: RecorderContext) {
    this.#lines = new AccessLines(gateway, log.bindings().worker as number | undefined);
    this.#output = outputOf(log);
    // Access records have their own switch, so the log level does not hide them.
    this.#streamLog = log.child({}, { level: 'info' });
    this.#isLogging = isLogging;
    this.#unrouted = new RouteMeter(metrics, gateway, '');
    const holds = (type: Resource['type'], id: string): boolean => resources.has(resourceKey({ type, id }));
    this.attempts = new ResourceMeters(
      (id) => holds('backend', id),
      (backend) => new AttemptMeter(metrics, { gateway, backend }),
    );
    this.#consumers = new ResourceMeters(
      (id) => holds('consumer', id),
      (consumer) => new ConsumerMeter(metrics, { gateway, consumer }),
    );
    this.#streams = new ResourceMeters(
      (id) => id === '' || holds('streamRoute', id),
      (route) => new StreamMeter(metrics, { gateway, route }),
    );
    this.openConnections = metrics.gauge('sluice_connections', 'Open client connections and UDP sessions.', {
      gateway,
    });
    this.refusedConnections = metrics.counter(
      'sluice_connections_refused_total',
      'Connections refused at the limit, for lack of memory, or for a bad PROXY header or TLS handshake.',
      { gateway },
    );
  }

  request(exchange: Exchange, meter: RouteMeter | undefined): void {
    const now = performance.now();
    const status = exchange.status || CLIENT_LEFT;
    const grpcStatus = grpcStatusOf(exchange);
    (meter ?? this.#unrouted).record(exchange, status, grpcStatus, (now - exchange.startedAt) / 1000);
    const consumer = recordedConsumer(exchange)?.consumer;
    if (consumer !== undefined) this.#consumers.of(consumer)?.record(exchange, status);
    if (this.#isLogging()) this.#output.write(this.#lines.format(exchange, status, grpcStatus, now));
  }

  stream(record: StreamRecord, startedAt: number): void {
    this.#streams.of(record.route ?? '')?.record(record.failure, record.bytesReceived, record.bytesSent);
    if (!this.#isLogging()) return;
    const durationMs = Math.round((performance.now() - startedAt) * 1000) / 1000;
    this.#streamLog.info({ ...record, durationMs }, 'stream');
  }

  /** Drops the series of what has left the config. */
  forget(changes: SortedChanges): void {
    this.attempts.forget(changes.backend.removedIds);
    this.#consumers.forget(changes.consumer.removedIds);
    this.#streams.forget(changes.streamRoute.removedIds);
  }

  close(): void {
    for (const meters of [this.attempts, this.#consumers, this.#streams]) meters.close();
    this.#unrouted.release();
    this.openConnections.release();
    this.refusedConnections.release();
  }
}
