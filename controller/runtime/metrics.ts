import { Counter, Gauge, Registry } from 'prom-client';
import type { GatewayStream } from '../stream/gateway-stream.ts';
import { PROBLEMS_GAUGE, type ProblemSeries } from '../status/problem-tracker.ts';

export interface ControllerReadings {
  streams: ReadonlyMap<string, GatewayStream>;
  leading(): boolean;
  watchesCurrent(): boolean;
  objects(): number;
  problems(): ProblemSeries[];
  statusBacklog(): number;
  certificateExpires(): number;
}

export class ControllerMetrics {
  readonly registry = new Registry();
  readonly compiles = this.#counter('compiles_total', 'Batches of changes that were compiled.');
  readonly compileSeconds = this.#counter('compile_seconds_total', 'Time spent compiling and publishing.');
  readonly statusWrites = this.#counter('status_writes_total', 'Attempts to write a status.', 'result');
  readonly refusals = this.#counter('stream_refusals_total', 'Config streams that were refused.', 'code');

  constructor(read: ControllerReadings) {
    this.#gauge('leader', '1 while this replica is the leader.', () => Number(read.leading()));
    this.#gauge('watches_current', '0 while a source cannot be read, and changes are held back.', () =>
      Number(read.watchesCurrent()),
    );
    this.#gauge('objects', 'Kubernetes objects held in memory.', read.objects);
    this.#gauge('status_backlog', 'Objects whose status waits to be checked or written.', read.statusBacklog);
    this.#gauge(
      'certificate_expiry_timestamp_seconds',
      "When this replica's stream certificate expires.",
      () => read.certificateExpires() / 1000,
    );
    this.#gauge('resident_memory_bytes', 'Resident memory of the process.', () => process.memoryUsage.rss());

    const problems: Gauge = new Gauge({
      ...PROBLEMS_GAUGE,
      labelNames: ['kind', 'object_namespace', 'name', 'reason'],
      registers: [this.registry],
      collect() {
        problems.reset();
        for (const { labels, value } of read.problems()) problems.set(labels, value);
      },
    });

    const proxies: Gauge = new Gauge({
      name: 'sluice_controller_proxies',
      help: 'Connected proxies, by whether they serve the newest config.',
      labelNames: ['gateway', 'state'],
      registers: [this.registry],
      collect() {
        proxies.reset();
        for (const [gateway, stream] of read.streams) {
          for (const state of ['synced', 'behind', 'rejected']) proxies.set({ gateway, state }, 0);
          for (const { ack } of stream.proxies) {
            const progress = ack?.version === stream.version ? 'synced' : 'behind';
            proxies.inc({ gateway, state: ack?.rejection === undefined ? progress : 'rejected' });
          }
        }
      },
    });
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name: `sluice_controller_${name}`, help, labelNames, registers: [this.registry] });
  }

  #gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name: `sluice_controller_${name}`,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }
}
