import { setTimeout as delay } from 'node:timers/promises';
import type { CanaryReport } from '../../common/config/canary.ts';
import type { ConfigDelta, Resource } from '../../common/config/resources.ts';
import type { UnboundPort } from '../../common/config/stream.ts';
import type { LogLevel } from '../../common/ops/admin/log-level.ts';
import { type Administered, proxyRoutes } from './admin/proxy-routes.ts';
import { redactResource } from './admin/redact.ts';
import type { AdminRoute } from '../../common/ops/admin/route.ts';
import { type AdminServer, startAdminServer } from '../../common/ops/admin/server.ts';
import { fitBodyBudget } from '../memory/budget.ts';
import { type Agreement, Gateway, type GatewayOptions } from './gateway.ts';
import { Drains } from '../listeners/drains.ts';
import { REMOVED_PORT_DRAIN_MS } from '../listeners/ports.ts';
import type { AdminView } from '../http/admin-view.ts';
import type { ToController } from '../http/feature.ts';
import type { Topic } from '../http/messaging.ts';
import { exposition } from '../../common/ops/exposition.ts';
import { Metrics } from '../../common/ops/metrics.ts';
import { Overload } from '../memory/overload.ts';
import { observeProcess } from '../../common/ops/process-metrics.ts';
import { backlog, fitBacklog } from '../memory/backlog.ts';
import type { BackendDescription } from '../upstream/description.ts';

export interface ApplyResult {
  /** Listener ports that could not be opened. Each later update tries them again. */
  unbound: UnboundPort[];
}

export interface Drain {
  lingerMs: number;
  drainMs: number;
}

/** What a command needs of a proxy, whether that is a `DataPlane` or the coordinator of one on each worker. */
export interface ServingPlane extends Pick<AdminView, 'ask'> {
  readonly metrics: Metrics;
  ready: boolean;
  apply(gateway: string, delta: ConfigDelta): Promise<ApplyResult>;
  replace(gateway: string, resources: readonly Resource[]): Promise<ApplyResult>;
  remove(gateway: string): Promise<void>;
  serveAdmin(host: string | undefined, port: number, more?: readonly AdminRoute[]): Promise<{ port: number }>;
  /** Gives the Gateway's features their way to the controller. */
  follow(gateway: string, send: ToController): void;
  takeCanaryReports(gateway: string): CanaryReport[];
  shutdown(drain: Drain): Promise<void>;
}

/** The proxy: one Gateway in a pod, or any number under `sluice run`. Gateways are keyed `namespace/name`. */
export class DataPlane implements ServingPlane, Administered {
  readonly metrics: Metrics = new Metrics();
  /** Set by whoever feeds the config, once all of it has been applied. */
  ready = false;
  readonly #options: GatewayOptions;
  readonly #gateways = new Map<string, Gateway>();
  readonly #removed = new Drains();
  readonly #controllers = new Map<string, ToController>();
  readonly #overload: Overload;
  readonly #stopObserving: () => void;
  #logLevel: LogLevel | undefined;
  #updates: Promise<unknown> = Promise.resolve();
  #admin: AdminServer | undefined;
  #stopping = false;
  #closed = false;

  constructor(options: GatewayOptions) {
    this.#options = options;
    this.#stopObserving = observeProcess(this.metrics);
    this.#overload = new Overload(this.metrics, options.log, options.maxMemoryBytes, options.otherThreads);
    fitBodyBudget(this.#overload.limitBytes);
    fitBacklog(this.#overload.limitBytes, options.workers ?? 1);
    backlog.memory = this.#overload;
    this.metrics.observe(
      'counter',
      'sluice_backlog_evictions_total',
      'Connections ended because too many bytes were waiting for slow peers.',
      () => backlog.evictions,
    );
  }

  apply(gateway: string, delta: ConfigDelta, agreed?: Agreement): Promise<ApplyResult> {
    return this.#inTurn(async () => ({ unbound: await this.#gateway(gateway).apply(delta, agreed) }));
  }

  replace(gateway: string, resources: readonly Resource[], agreed?: Agreement): Promise<ApplyResult> {
    return this.#inTurn(async () => ({ unbound: await this.#gateway(gateway).replace(resources, agreed) }));
  }

  /** Frees the Gateway's ports at once. Its requests in flight finish in the background. */
  remove(gateway: string): Promise<void> {
    return this.#inTurn(async () => {
      const drained = this.#gateways.get(gateway)?.close(REMOVED_PORT_DRAIN_MS);
      if (drained === undefined) return;
      this.#gateways.delete(gateway);
      this.#removed.add(drained);
    });
  }

  /** `moreRoutes` are guarded and described like the proxy's own. */
  async serveAdmin(
    host: string | undefined,
    port: number,
    moreRoutes: readonly AdminRoute[] = [],
  ): Promise<{ port: number }> {
    const isReady = (): boolean => this.ready && !this.#stopping;
    const routes = [...proxyRoutes(this), ...moreRoutes];
    const scrape = (): Iterable<string> => exposition(this.metrics.read());
    this.#admin = await startAdminServer({ host, port, isReady, routes, scrape });
    return { port: this.#admin.port };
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

  follow(gateway: string, send: ToController): void {
    this.#controllers.set(gateway, send);
  }

  /** What the Gateway's canaries have seen since the last call. */
  takeCanaryReports(gateway: string): CanaryReport[] {
    return this.#gateways.get(gateway)?.diversions.canaryCounts.take() ?? [];
  }

  /** Fails readiness, keeps accepting for `lingerMs` while that news spreads, then drains. */
  async shutdown({ lingerMs, drainMs }: Drain): Promise<void> {
    this.#stopping = true;
    // Clients are moved off during the second half, when a new connection lands on another pod.
    await delay(lingerMs / 2);
    for (const gateway of this.#gateways.values()) gateway.ports.discourageReuse();
    await delay(lingerMs / 2);
    await this.#inTurn(async () => {
      this.#closed = true;
      // Deleting a Gateway stops its pods too, so a shutdown often comes right after a removal.
      const removed = this.#removed.ended(drainMs);
      await Promise.all([removed, ...this.#gateways.values().map((gateway) => gateway.close(drainMs))]);
      this.#gateways.clear();
    });
    this.#overload.stop();
    this.#stopObserving();
    await this.#admin?.close();
  }

  #gateway(name: string): Gateway {
    if (this.#closed) throw new Error('the proxy has shut down');
    const gateway =
      this.#gateways.get(name) ??
      new Gateway(name, this.#options, this.metrics, this.#overload, () => this.#controllers.get(name));
    if (this.#logLevel !== undefined) gateway.overrideLogLevel(this.#logLevel);
    this.#gateways.set(name, gateway);
    return gateway;
  }

  #inTurn<Result>(update: () => Promise<Result>): Promise<Result> {
    const result = this.#updates.then(update);
    this.#updates = result.catch(() => undefined);
    return result;
  }
}
