import { setTimeout as delay } from 'node:timers/promises';
import type { Report } from '../../common/config/stream.ts';
import type { ConfigDelta, Resource } from '../../common/config/resources.ts';
import type { LogLevel } from '../../common/ops/admin/log-level.ts';
import { redactResource } from './admin/redact.ts';
import { FEATURES } from './features.ts';
import { fitBodyBudget } from '../memory/budget.ts';
import { type Agreement, Gateway, type GatewayOptions } from './gateway.ts';
import { Drains, REMOVED_PORT_DRAIN_MS } from '../listeners/ports.ts';
import type { Topic } from '../http/messaging.ts';
import { exposition } from '../../common/ops/exposition.ts';
import { backlog, fitBacklog } from '../memory/backlog.ts';
import type { BackendDescription } from '../upstream/description.ts';
import { type ApplyResult, type Drain, ServingPlane } from './serving-plane.ts';

/** The proxy: one Gateway in a pod, or any number under `sluice run`. Gateways are keyed `namespace/name`. */
export class DataPlane extends ServingPlane {
  readonly #options: GatewayOptions;
  readonly #gateways = new Map<string, Gateway>();
  readonly #removed = new Drains();
  #logLevel: LogLevel | undefined;
  #closed = false;

  constructor(options: GatewayOptions) {
    super(options);
    this.#options = options;
    fitBodyBudget(this.overload.limitBytes);
    fitBacklog(this.overload.limitBytes, options.workers ?? 1);
    backlog.memory = this.overload;
    this.metrics.observe(
      'counter',
      'sluice_backlog_evictions_total',
      'Connections ended because too many bytes were waiting for slow peers.',
      () => backlog.evictions,
    );
  }

  apply(gateway: string, delta: ConfigDelta, agreed?: Agreement): Promise<ApplyResult> {
    return this.enqueue(async () => ({ unbound: await this.#gateway(gateway).apply(delta, agreed) }));
  }

  replace(gateway: string, resources: readonly Resource[], agreed?: Agreement): Promise<ApplyResult> {
    return this.enqueue(async () => ({ unbound: await this.#gateway(gateway).replace(resources, agreed) }));
  }

  /** Frees the Gateway's ports at once. Its requests in flight finish in the background. */
  remove(gateway: string): Promise<void> {
    return this.enqueue(async () => {
      const drained = this.#gateways.get(gateway)?.close(REMOVED_PORT_DRAIN_MS);
      if (drained === undefined) return;
      this.#gateways.delete(gateway);
      this.#removed.add(drained);
    });
  }

  gatewayNames(): string[] {
    return [...this.#gateways.keys()];
  }

  describeConfig(gateway: string): unknown[] {
    return [...(this.#gateways.get(gateway)?.resources.values() ?? [])].map(redactResource);
  }

  describeBackends(gateway: string): BackendDescription[] {
    return this.#gateways.get(gateway)?.backends.describe() ?? [];
  }

  overrideLogLevel(level: LogLevel | undefined): void {
    this.#logLevel = level;
    for (const gateway of this.#gateways.values()) gateway.overrideLogLevel(level);
  }

  async ask<Message, Answer>(
    gateway: string,
    topic: Topic<Message, Answer>,
    message: Message,
  ): Promise<Awaited<Answer>[]> {
    return Promise.all(this.#gateways.get(gateway)?.emit(topic, message) ?? []);
  }

  takeReports(gateway: string): Report[] {
    const served = this.#gateways.get(gateway);
    return FEATURES.flatMap(
      ({ reports }) => (reports && served?.emit(reports.topic, undefined).flat()) ?? [],
    );
  }

  protected scrape(): Iterable<string> {
    return exposition(this.metrics.read());
  }

  protected async drain({ lingerMs, drainMs }: Drain): Promise<void> {
    // Clients are moved off during the second half, when a new connection lands on another pod.
    await delay(lingerMs / 2);
    for (const gateway of this.#gateways.values()) gateway.ports.discourageReuse();
    await delay(lingerMs / 2);
    await this.enqueue(async () => {
      this.#closed = true;
      // Deleting a Gateway stops its pods too, so a shutdown often comes right after a removal.
      const removed = this.#removed.ended(drainMs);
      await Promise.all([removed, ...this.#gateways.values().map((gateway) => gateway.close(drainMs))]);
      this.#gateways.clear();
    });
  }

  #gateway(name: string): Gateway {
    if (this.#closed) throw new Error('the proxy has shut down');
    const gateway =
      this.#gateways.get(name) ??
      new Gateway(name, this.#options, this.metrics, this.overload, () => this.controllers.get(name));
    if (this.#logLevel !== undefined) gateway.overrideLogLevel(this.#logLevel);
    this.#gateways.set(name, gateway);
    return gateway;
  }
}
