import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { Report } from '../../../../common/config/stream.ts';
import type { ConfigDelta, Resource } from '../../../../common/config/resources.ts';
import { AdminError, type AdminRoute } from '../../../../common/ops/admin/route.ts';
import { type ApplyResult, type Drain, ServingPlane } from '../../serving-plane.ts';
import type { GatewayOptions } from '../../gateway.ts';
import type { ToController } from '../../../http/feature.ts';
import type { Topic } from '../../../http/messaging.ts';
import { standardOutput } from '../../../../common/ops/log-output.ts';
import type { ConfigChange, CoordinatorCalls } from '../contract.ts';
import { createSharedMemory, otherThreadsFor } from '../shared-memory.ts';
import type { LogLevel } from '../../../../common/ops/admin/log-level.ts';
import { exposition } from '../../../../common/ops/exposition.ts';
import type { BackendDescription } from '../../../upstream/description.ts';
import { mergeBackends, mergeMetrics } from './merge.ts';
import { FEATURES } from '../../features.ts';
import { SharedObjects } from '../../shared-objects.ts';
import { PortClaims } from './port-claims.ts';
import { Threads } from './threads.ts';

/** After a worker's death the pod refuses connections until it restarts, so the others get little time. */
const DRAIN_AFTER_DEATH: Drain = { lingerMs: 0, drainMs: 2000 };
/** How long past its drain a worker is waited for. */
const SHUTDOWN_GRACE_MS = 2000;
/** Admin requests wait for a worker that hangs, and anyone may send them. */
const MAX_WAITING_REQUESTS = 1024;

export interface CoordinatorOptions extends GatewayOptions {
  workers: number;
  /** A worker has died. What it held cannot be rebuilt, so the process must shut down and exit. */
  onFailure(): void;
}

/**
 * A proxy on several threads. This one serves no traffic: it takes the config, keeps what must be
 * counted in one place, writes the log and answers the admin API.
 */
export class Coordinator extends ServingPlane {
  readonly #threads: Threads;
  readonly #shared = new SharedObjects({ metrics: this.metrics, caughtUp: () => this.#threads.caughtUp() });
  readonly #ports: PortClaims;
  readonly #gateways = new Set<string>();
  readonly #inboxes = new Map<string, { take(): Report[] }[]>();
  #waiting = 0;
  #failed = false;

  constructor({ workers, onFailure, log, ...options }: CoordinatorOptions) {
    const memory = createSharedMemory(workers);
    super({ ...options, log, otherThreads: otherThreadsFor(memory, 0) });
    this.#ports = new PortClaims(options.address);
    this.#threads = new Threads({
      start: { count: workers, memory, options, bufferPoolBytes: Buffer.poolSize },
      calls: this.#calls(),
      onDeath: (worker, reason) => {
        log.error({ worker, reason }, 'a worker has died, so the proxy exits');
        this.#failed = true;
        onFailure();
      },
    });
  }

  apply(gateway: string, delta: ConfigDelta): Promise<ApplyResult> {
    return this.enqueue(() => this.#update(gateway, { delta }));
  }

  replace(gateway: string, resources: readonly Resource[]): Promise<ApplyResult> {
    return this.enqueue(() => this.#update(gateway, { resources }));
  }

  remove(gateway: string): Promise<void> {
    return this.enqueue(async () => {
      this.#gateways.delete(gateway);
      this.#inboxes.delete(gateway);
      await this.#threads.call('remove', gateway);
    });
  }

  override async serveAdmin(
    host: string | undefined,
    port: number,
    moreRoutes?: readonly AdminRoute[],
    tokenFile?: string,
  ): Promise<{ port: number }> {
    const admin = await super.serveAdmin(host, port, moreRoutes, tokenFile);
    await this.#threads.call('noteAdminPort', admin.port);
    return admin;
  }

  gatewayNames(): string[] {
    return [...this.#gateways];
  }

  describeConfig(gateway: string): Promise<unknown[]> {
    return this.#threads.links[0]!.call('describeConfig', gateway);
  }

  async describeBackends(gateway: string): Promise<BackendDescription[]> {
    return mergeBackends(await this.#threads.call('describeBackends', gateway));
  }

  async ask<Message, Answer>(
    gateway: string,
    topic: Topic<Message, Answer>,
    message: Message,
  ): Promise<Awaited<Answer>[]> {
    return (await this.#threads.call('ask', gateway, topic.name, message)).flat() as Awaited<Answer>[];
  }

  async overrideLogLevel(level: LogLevel | undefined): Promise<void> {
    await this.#threads.call('overrideLogLevel', level);
  }

  protected async scrape(): Promise<Iterable<string>> {
    const workers = this.#threads.links.map((link) => () => link.call('metrics'));
    return exposition(await mergeMetrics([() => this.metrics.read(), ...workers]));
  }

  /** Every admin request asks this of every worker, so the probes fail while any of them hangs. */
  protected override async isOwnSource(source: string): Promise<boolean> {
    if (this.#waiting >= MAX_WAITING_REQUESTS)
      throw new AdminError(503, 'worker_stuck', 'A worker does not answer.');
    this.#waiting++;
    try {
      return (await this.#threads.call('isOwnSource', source)).includes(true);
    } finally {
      this.#waiting--;
    }
  }

  override follow(gateway: string, send: ToController): void {
    super.follow(gateway, send);
    this.#threads.tell('follow', gateway);
  }

  takeReports(gateway: string): Report[] {
    const inboxes =
      this.#inboxes.get(gateway) ??
      FEATURES.flatMap(
        ({ reports }) =>
          reports?.inbox(async () => (await this.ask(gateway, reports.topic, undefined)).flat()) ?? [],
      );
    this.#inboxes.set(gateway, inboxes);
    return inboxes.flatMap((inbox) => inbox.take());
  }

  override async shutdown(drain: Drain): Promise<void> {
    await super.shutdown(drain);
    await this.#threads.end();
    this.#shared.close();
  }

  protected async drain(wanted: Drain): Promise<void> {
    const drain = this.#failed ? DRAIN_AFTER_DEATH : wanted;
    await Promise.race([
      // A worker's death has been logged, and has set the exit code.
      this.#threads.call('shutdown', drain).catch(() => undefined),
      delay(drain.lingerMs + drain.drainMs + SHUTDOWN_GRACE_MS, undefined, { ref: false }),
    ]);
  }

  /** No worker commits until all have prepared, so a config that one refuses is served by none. */
  async #update(gateway: string, change: ConfigChange): Promise<ApplyResult> {
    const threads = this.#threads;
    this.#gateways.add(gateway);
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
      toController: (gateway, message) => this.controllers.get(gateway)?.(message),
      log(lines, records, dropped) {
        const output = standardOutput();
        output.dropped += dropped;
        output.write(lines, records);
      },
    };
  }
}
