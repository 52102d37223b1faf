import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { type ConfigDelta, type Resource, resourceKey } from '../../common/config/resources.ts';
import type { UnboundPort } from '../../common/config/stream.ts';
import type { LogLevel } from '../../common/ops/admin/log-level.ts';
import { type Part, type Prepared, sortChanges } from '../http/changes.ts';
import { Environment } from './environment.ts';
import { Ports } from '../listeners/ports.ts';
import type { GatewayParts } from '../listeners/parts.ts';
import type { Feature, Host } from '../http/feature.ts';
import type { Topic } from '../http/messaging.ts';
import { BACKEND_FEATURE, FEATURES } from './features.ts';
import { Hosting, type Peers } from './host.ts';
import { PolicySet } from './policy-set.ts';
import { DestinationSet } from './destination-set.ts';
import { HttpRoutes } from '../routing/http-routes.ts';
import { StreamRoutes } from '../routing/stream-routes.ts';
import { attemptObserver } from './attempts.ts';
import { ConfigMeter } from '../telemetry/config-meter.ts';
import { gatewayLogger } from '../../common/ops/log.ts';
import type { Metrics } from '../../common/ops/metrics.ts';
import type { OtherThreads } from '../memory/overload.ts';
import { Recorder } from '../telemetry/recorder.ts';
import { RouteMeter } from '../telemetry/route-meter.ts';
import { Backends } from '../upstream/backends.ts';
import type { Place } from '../upstream/governor.ts';

export interface GatewayOptions {
  /** What listeners bind. Absent: every interface. */
  address: string | undefined;
  inCluster: boolean;
  place?: Place;
  /** Overrides the Gateway's own setting. */
  accessLog?: boolean;
  /** What the process keeps within, if that is less than its container or machine has. */
  maxMemoryBytes?: number;
  log: Logger;
  /** Present on a worker thread, as are `otherThreads` and `workers`. */
  peersOf?: (gateway: string) => Peers;
  otherThreads?: OtherThreads;
  workers?: number;
}

/** Only `explain` and `test` give these. A proxy that serves has no way to. */
export interface StandIns {
  features?: readonly Feature[];
  host?: Partial<Host>;
}

/** Awaited between preparing an update and committing it. A rejection drops the update. */
export type Agreement = () => Promise<void>;

/** Serves one Gateway's config. Calls that change it must not overlap. */
export class Gateway {
  readonly ports: Ports;
  readonly backends: Backends;
  readonly #resources = new Map<string, Resource>();
  readonly served: GatewayParts;
  /** In the order of their commits. */
  readonly #parts: readonly Part[];
  readonly #environment: Environment;
  readonly #hosting: Hosting;
  readonly #policies: PolicySet;
  readonly #destinations: DestinationSet;
  readonly #configMeter: ConfigMeter;

  constructor(
    gateway: string,
    options: GatewayOptions,
    metrics: Metrics,
    overload: GatewayParts['overload'],
    controller: Host['controller'] = () => undefined,
    standIns: StandIns = {},
  ) {
    const { inCluster } = options;
    const peers = options.peersOf?.(gateway);
    const log: Logger = gatewayLogger(options.log, gateway, () => environment.settings);
    const environment = new Environment({ gateway, log, inCluster });
    const loadGovernors = () => BACKEND_FEATURE.load(this.#hosting.host, options.place ?? {});
    const backends = new Backends({ gateway, inCluster, log, metrics, loadGovernors });
    const given = {
      gateway,
      log,
      metrics,
      inCluster,
      controller,
      redis: () => environment.redis,
      network: () => environment.network,
      listeners: () => this.ports.listeners,
    };
    this.#hosting = new Hosting(given, peers, standIns.host);
    const policies = new PolicySet(this.#hosting.host, standIns.features ?? FEATURES);
    const destinations = (this.#destinations = new DestinationSet(
      this.#hosting.host,
      standIns.features ?? FEATURES,
    ));
    const httpRoutes = new HttpRoutes(
      {
        destination: (id) => destinations.get(id),
        split: (config) => destinations.split(config),
        backend: (id) => backends.get(id),
        enforcement: (ids, rule) => policies.enforcement(ids, rule),
        arrivals: (ids) => policies.arrivals(ids),
      },
      (route) => new RouteMeter(metrics, gateway, route),
    );
    const recorder = new Recorder({
      gateway,
      log,
      metrics,
      resources: this.#resources,
      isLogging: () => options.accessLog ?? environment.settings.accessLog,
    });
    backends.hooks.observer = attemptObserver(recorder, environment, log);
    this.#configMeter = new ConfigMeter(metrics, gateway);
    this.backends = backends;
    this.#policies = policies;
    this.#environment = environment;
    const streamRoutes = new StreamRoutes();
    this.#parts = [environment, policies, backends, destinations, httpRoutes, streamRoutes];
    this.served = {
      observers: policies.observers,
      arrivals: (ids) => policies.arrivals(ids),
      log,
      environment,
      backends,
      httpRoutes,
      streamRoutes,
      recorder,
      overload,
      peers,
    };
    this.ports = new Ports(options.address, this.served);
  }

  get resources(): ReadonlyMap<string, Resource> {
    return this.#resources;
  }

  emit<Message, Answer>(topic: Topic<Message, Answer>, message: Message): Answer[] {
    return this.#hosting.emit(topic, message);
  }

  /** Takes the place of the configured level, until `undefined` gives that back. */
  overrideLogLevel(level: LogLevel | undefined): void {
    this.#environment.overrideLogLevel(level);
  }

  /** Rejects with nothing changed. Otherwise requests see the whole delta from one moment on. */
  async apply(delta: ConfigDelta, agreed?: Agreement): Promise<UnboundPort[]> {
    const unbound = await this.#apply(delta, agreed).catch((error: unknown) => {
      this.#configMeter.refused();
      throw error;
    });
    this.#configMeter.applied(delta, unbound.length);
    return unbound;
  }

  async #apply(delta: ConfigDelta, agreed: Agreement | undefined): Promise<UnboundPort[]> {
    const changes = sortChanges(delta, this.#resources);
    const prepared: Prepared[] = [];
    try {
      for (const part of this.#parts) prepared.push(await part.prepare(changes));
      await agreed?.();
    } catch (error) {
      for (const each of prepared) each.discard?.();
      throw error;
    }

    // Nothing below waits until the ports open, so no request can run in between.
    const replaced: string[] = [];
    for (const each of prepared) each.commit(replaced);
    for (const each of prepared) each.retire?.();
    this.served.recorder.forget(changes);
    for (const key of delta.removals) this.#resources.delete(key);
    for (const resource of delta.upserts) this.#resources.set(resourceKey(resource), resource);
    return this.ports.update(changes.listener);
  }

  /** Applies only what differs, so that a reconnect to the controller disturbs nothing. */
  replace(resources: readonly Resource[], agreed?: Agreement): Promise<UnboundPort[]> {
    const keys = new Set(resources.map(resourceKey));
    return this.apply(
      {
        upserts: resources.filter(
          (resource) => !isDeepStrictEqual(resource, this.#resources.get(resourceKey(resource))),
        ),
        removals: [...this.#resources.keys()].filter((key) => !keys.has(key)),
      },
      agreed,
    );
  }

  /** Stops accepting at once, and gives what is in flight `drainMs` to finish. */
  async close(drainMs: number): Promise<void> {
    const { backends, httpRoutes, recorder } = this.served;
    await this.ports.close(drainMs);
    httpRoutes.close();
    this.#destinations.close();
    this.#policies.close();
    backends.close();
    recorder.close();
    this.#configMeter.release();
    this.#hosting.close();
    await this.#environment.close();
  }
}
