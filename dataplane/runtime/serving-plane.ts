import type { ConfigDelta, Resource } from '../../common/config/resources.ts';
import type { Report, UnboundPort } from '../../common/config/stream.ts';
import type { AdminRoute, Scrape } from '../../common/ops/admin/route.ts';
import { type AdminServer, startAdminServer } from '../../common/ops/admin/server.ts';
import { Metrics } from '../../common/ops/metrics.ts';
import { observeProcess } from '../../common/ops/process-metrics.ts';
import type { ToController } from '../http/feature.ts';
import type { AdminView } from '../http/admin-view.ts';
import type { Topic } from '../http/messaging.ts';
import type { LogLevel } from '../../common/ops/admin/log-level.ts';
import type { BackendDescription } from '../upstream/description.ts';
import { Overload } from '../memory/overload.ts';
import { proxyRoutes } from './admin/proxy-routes.ts';
import type { GatewayOptions } from './gateway.ts';

export interface ApplyResult {
  /** Listener ports that could not be opened. Each later update tries them again. */
  unbound: UnboundPort[];
}

export interface Drain {
  lingerMs: number;
  drainMs: number;
}

/** What a command needs of a proxy, whether that is a `DataPlane` or the coordinator of one on each worker. */
export abstract class ServingPlane implements AdminView {
  readonly metrics: Metrics = new Metrics();
  /** Set by whoever feeds the config, once all of it has been applied. */
  ready = false;
  protected readonly overload: Overload;
  protected readonly controllers: Map<string, ToController> = new Map();
  readonly #stopObserving = observeProcess(this.metrics);
  #updates: Promise<unknown> = Promise.resolve();
  #admin: AdminServer | undefined;
  #stopping = false;

  constructor({ log, maxMemoryBytes, otherThreads }: GatewayOptions) {
    this.overload = new Overload(this.metrics, log, maxMemoryBytes, otherThreads);
  }

  abstract apply(gateway: string, delta: ConfigDelta): Promise<ApplyResult>;
  abstract replace(gateway: string, resources: readonly Resource[]): Promise<ApplyResult>;
  abstract remove(gateway: string): Promise<void>;
  /** What the Gateway's features have seen since the last call. */
  abstract takeReports(gateway: string): Report[];
  abstract gatewayNames(): string[];
  abstract ask<Message, Answer>(
    gateway: string,
    topic: Topic<Message, Answer>,
    message: Message,
  ): Promise<Awaited<Answer>[]>;
  /** Redacted. */
  abstract describeConfig(gateway: string): unknown[] | Promise<unknown[]>;
  abstract describeBackends(gateway: string): BackendDescription[] | Promise<BackendDescription[]>;
  abstract overrideLogLevel(level: LogLevel | undefined): void | Promise<void>;
  protected abstract scrape(): ReturnType<Scrape>;
  /** For connections that other threads have made. */
  protected isOwnSource?(source: string): Promise<boolean>;
  protected abstract drain(drain: Drain): Promise<void>;

  /** Gives the Gateway's features their way to the controller. */
  follow(gateway: string, send: ToController): void {
    this.controllers.set(gateway, send);
  }

  /** `moreRoutes` are guarded and described like the proxy's own. */
  async serveAdmin(
    host: string | undefined,
    port: number,
    moreRoutes: readonly AdminRoute[] = [],
    tokenFile?: string,
  ): Promise<{ port: number }> {
    this.#admin = await startAdminServer({
      host,
      port,
      tokenFile,
      isReady: () => this.ready && !this.#stopping,
      routes: [...proxyRoutes(this), ...moreRoutes],
      scrape: () => this.scrape(),
      isOwnSource: this.isOwnSource?.bind(this),
    });
    return { port: this.#admin.port };
  }

  /** Fails readiness, keeps accepting for `lingerMs` while that news spreads, then drains. */
  async shutdown(drain: Drain): Promise<void> {
    this.#stopping = true;
    await this.drain(drain);
    this.overload.stop();
    this.#stopObserving();
    await this.#admin?.close();
  }

  /** Runs updates one at a time, in order. */
  protected enqueue<Result>(update: () => Promise<Result>): Promise<Result> {
    const result = this.#updates.then(update);
    this.#updates = result.catch(() => undefined);
    return result;
  }
}
