import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { CanaryReport } from '../../../../common/config/canary.ts';
import type { ConfigDelta, Resource } from '../../../../common/config/resources.ts';
import { proxyRoutes } from '../../admin/proxy-routes.ts';
import type { AdminRoute } from '../../../../common/ops/admin/route.ts';
import { type AdminServer, startAdminServer } from '../../../../common/ops/admin/server.ts';
import type { ApplyResult, Drain, ServingPlane } from '../../data-plane.ts';
import type { GatewayOptions } from '../../gateway.ts';
import type { ToController } from '../../../http/feature.ts';
import type { Topic } from '../../../http/messaging.ts';
import { standardOutput } from '../../../../common/ops/log-output.ts';
import { Metrics } from '../../../../common/ops/metrics.ts';
import { Overload } from '../../../memory/overload.ts';
import { observeProcess } from '../../../../common/ops/process-metrics.ts';
import type { ConfigChange, CoordinatorCalls } from '../contract.ts';
import { createSharedMemory, otherThreadsFor } from '../shared-memory.ts';
import { MergedView } from './admin-view.ts';
import { CanaryInbox } from './canary-inbox.ts';
import { SharedObjects } from '../../shared-objects.ts';
import { PortClaims } from './port-claims.ts';
import { Threads } from './threads.ts';

/** After a worker's death the pod refuses connections until it restarts, so the others get little time. */
const DRAIN_AFTER_DEATH: Drain = { lingerMs: 0, drainMs: 2000 };
/** How long past its drain a worker is waited for. */
const SHUTDOWN_GRACE_MS = 2000;

export interface CoordinatorOptions extends GatewayOptions {
  workers: number;
  /** A worker has died. What it held cannot be rebuilt, so the process must shut down and exit. */
  onFailure(): void;
}

/**
 * A proxy on several threads. This one serves no traffic: it takes the config, keeps what must be
 * counted in one place, writes the log and answers the admin API.
 */
export class Coordinator implements ServingPlane {
  readonly metrics: Metrics = new Metrics();
  ready = false;
  readonly #threads: Threads;
  readonly #shared = new SharedObjects({ metrics: this.metrics, caughtUp: () => this.#threads.caughtUp() });
  readonly #ports: PortClaims;
  readonly #view: MergedView;
  readonly #controllers = new Map<string, ToController>();
  readonly #canaries = new Map<string, CanaryInbox>();
  readonly #overload: Overload;
  readonly #stopObserving = observeProcess(this.metrics);
  #updates: Promise<unknown> = Promise.resolve();
  #admin: AdminServer | undefined;
  #stopping = false;
  #failed = false;

  constructor({ workers, onFailure, log, ...options }: CoordinatorOptions) {
    const memory = createSharedMemory(workers);
    this.#ports = new PortClaims(options.address);
    this.#overload = new Overload(this.metrics, log, options.maxMemoryBytes, otherThreadsFor(memory, 0));
    this.#threads = new Threads({
      start: { count: workers, memory, options, bufferPoolBytes: Buffer.poolSize },
      calls: this.#calls(),
      onDeath: (worker, reason) => {
        log.error({ worker, reason }, 'a worker has died, so the proxy exits');
        this.#failed = true;
        onFailure();
      },
    });
    this.#view = new MergedView(this.#threads, this.metrics);
  }

  apply(gateway: string, delta: ConfigDelta): Promise<ApplyResult> {
    return this.#inTurn(() => this.#update(gateway, { delta }));
  }

  replace(gateway: string, resources: readonly Resource[]): Promise<ApplyResult> {
    return this.#inTurn(() => this.#update(gateway, { resources }));
  }

  remove(gateway: string): Promise<void> {
    return this.#inTurn(async () => {
      this.#view.gateways.delete(gateway);
      this.#canaries.delete(gateway);
      await this.#threads.call('remove', gateway);
    });
  }

  async serveAdmin(
    host: string | undefined,
    port: number,
    moreRoutes: readonly AdminRoute[] = [],
  ): Promise<{ port: number }> {
    const view = this.#view;
    this.#admin = await startAdminServer({
      host,
      port,
      isReady: () => this.ready && !this.#stopping,
      routes: [...proxyRoutes(view), ...moreRoutes],
      scrape: () => view.scrape(),
      isOwnSource: (source) => view.isOwnSource(source),
    });
    await this.#threads.call('noteAdminPort', this.#admin.port);
    return { port: this.#admin.port };
  }

  ask<Message, Answer>(
    gateway: string,
    topic: Topic<Message, Answer>,
    message: Message,
  ): Promise<Awaited<Answer>[]> {
    return this.#view.ask(gateway, topic, message);
  }

  follow(gateway: string, send: ToController): void {
    this.#controllers.set(gateway, send);
    this.#threads.tell('follow', gateway);
  }

  takeCanaryReports(gateway: string): CanaryReport[] {
    const inbox =
      this.#canaries.get(gateway) ??
      new CanaryInbox(async () => (await this.#threads.call('takeCanaryReports', gateway)).flat());
    this.#canaries.set(gateway, inbox);
    return inbox.take();
  }

  async shutdown(wanted: Drain): Promise<void> {
    this.#stopping = true;
    const drain = this.#failed ? DRAIN_AFTER_DEATH : wanted;
    await Promise.race([
      // A worker's death has been logged, and has set the exit code.
      this.#threads.call('shutdown', drain).catch(() => undefined),
      delay(drain.lingerMs + drain.drainMs + SHUTDOWN_GRACE_MS, undefined, { ref: false }),
    ]);
    await this.#admin?.close();
    await this.#threads.end();
    this.#shared.close();
    this.#overload.stop();
    this.#stopObserving();
  }

  /** No worker commits until all have prepared, so a config that one refuses is served by none. */
  async #update(gateway: string, change: ConfigChange): Promise<ApplyResult> {
    const threads = this.#threads;
    this.#view.gateways.add(gateway);
    try {
      await threads.call('prepare', gateway, change, randomBytes(32));
    } catch (error) {
      await threads.call('discard');
      throw error;
    }
    const unbound = (await threads.call('commit')).flat();
    return { unbound: [...new Map(unbound.map((port) => [port.message, port])).values()] };
  }

  #calls(): CoordinatorCalls {
    return {
      shared: (gateway, module, method, args) => this.#shared.call(gateway, module, method, args),
      claimPort: (gateway, port) => this.#ports.claim(gateway, port),
      releasePort: (port) => this.#ports.release(port),
      toController: (gateway, message) => this.#controllers.get(gateway)?.(message),
      log(lines, records, dropped) {
        const output = standardOutput();
        output.dropped += dropped;
        output.write(lines, records);
      },
    };
  }

  #inTurn<Result>(update: () => Promise<Result>): Promise<Result> {
    const result = this.#updates.then(update);
    this.#updates = result.catch(() => undefined);
    return result;
  }
}
