import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { type ConfigDelta, type Resource, resourceKey } from '../../common/config/resources.ts';
import type { UnboundPort } from '../../common/config/stream.ts';
import type { LogLevel } from '../../common/ops/admin/log-level.ts';
import { sortChanges } from '../http/changes.ts';
import { Environment } from './environment.ts';
import { Ports } from '../listeners/ports.ts';
import type { GatewayParts } from '../listeners/parts.ts';
import type { CacheSlot } from '../features/cache/slot.ts';
import { PolicySet } from './policy-set.ts';
import { Diversions } from '../routing/diversions.ts';
import { HttpRoutes, prepareRoute } from '../routing/http-routes.ts';
import { StreamRoutes } from '../routing/stream-routes.ts';
import { attemptObserver } from './attempts.ts';
import { ConfigMeter } from '../telemetry/config-meter.ts';
import { gatewayLogger } from '../../common/ops/log.ts';
import type { Metrics } from '../../common/ops/metrics.ts';
import type { OtherThreads, Overload } from '../memory/overload.ts';
import { Recorder } from '../telemetry/recorder.ts';
import { RouteMeter } from '../telemetry/route-meter.ts';
import { Backends } from '../upstream/backends.ts';
import type { Place } from '../features/backend-policy/balancing/tiers.ts';
import type { Peers } from './workers/peers.ts';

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

/** Awaited between preparing an update and committing it. A rejection drops the update. */
export type Agreement = () => Promise<void>;

/** Serves one Gateway's config. Calls that change it must not overlap. */
export class Gateway {
  readonly ports: Ports;
  readonly backends: Backends;
  readonly diversions: Diversions = new Diversions();
  readonly #resources = new Map<string, Resource>();
  readonly #parts: GatewayParts;
  readonly #policies: PolicySet;
  readonly #configMeter: ConfigMeter;
  #logLevel: LogLevel | undefined = undefined;

  constructor(
    gateway: string,
    options: GatewayOptions,
    metrics: Metrics,
    overload: Overload,
    cacheSlot: CacheSlot,
  ) {
    const { inCluster } = options;
    const peers = options.peersOf?.(gateway);
    const log: Logger = gatewayLogger(options.log, gateway, () => environment.settings);
    const environment = new Environment({ gateway, log, inCluster });
    const backends = new Backends({ gateway, inCluster, place: options.place, log, metrics, peers });
    const policies = new PolicySet({
      cacheSlot,
      gateway,
      log,
      metrics,
      inCluster,
      peers,
      redis: () => environment.redis,
    });
    const httpRoutes = new HttpRoutes(
      {
        log,
        diversions: this.diversions,
        backend: (id) => backends.get(id),
        enforcement: (ids, rule) => policies.enforcement(ids, rule),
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
    backends.hooks.observer = attemptObserver(recorder, environment);
    this.#configMeter = new ConfigMeter(metrics, gateway);
    this.backends = backends;
    this.#policies = policies;
    this.#parts = {
      cacheSlot,
      log,
      environment,
      backends,
      httpRoutes,
      streamRoutes: new StreamRoutes(),
      recorder,
      overload,
      peers,
    };
    this.ports = new Ports(options.address, this.#parts);
  }

  get resources(): ReadonlyMap<string, Resource> {
    return this.#resources;
  }

  /** Takes the place of the configured level, until `undefined` gives that back. */
  overrideLogLevel(level: LogLevel | undefined): void {
    this.#logLevel = level;
    this.#parts.log.level = level ?? this.#parts.environment.settings.logLevel;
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
    const { environment, backends, httpRoutes, streamRoutes } = this.#parts;
    const changes = sortChanges(delta, this.#resources);
    const routes = changes.httpRoute.upserts.map(prepareRoute);
    await this.diversions.prepare(changes.httpRoute.upserts);
    await backends.prepare(changes.backend);
    const [newSettings] = changes.settings.upserts;
    const settings = newSettings && (await environment.prepare(newSettings));
    const policies = await this.#policies
      .prepare(changes.policy, changes.consumer)
      .catch((error: unknown) => {
        settings?.discard();
        throw error;
      });
    await agreed?.().catch((error: unknown) => {
      settings?.discard();
      for (const prepared of policies.values()) prepared?.policy.close();
      throw error;
    });

    // Nothing below waits until the ports open, so no request can run in between.
    settings?.commit();
    if (this.#logLevel !== undefined) this.overrideLogLevel(this.#logLevel);
    const closeReplacedPolicies = this.#policies.commit(policies, changes.consumer);
    const replacedBackends = backends.update(
      changes.backend,
      changes.endpoints,
      environment.settings.backendClientCertificate,
    );
    httpRoutes.update(routes, changes.httpRoute.removedIds, [...policies.keys(), ...replacedBackends]);
    streamRoutes.update(changes.streamRoute.upserts, changes.streamRoute.removedIds);
    closeReplacedPolicies();
    this.#parts.recorder.forget(changes);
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
    const { environment, backends, httpRoutes, recorder } = this.#parts;
    await this.ports.close(drainMs);
    const routeIds = [...this.#resources.values()]
      .filter(({ type }) => type === 'httpRoute')
      .map(({ id }) => id);
    httpRoutes.update([], routeIds, []);
    this.#policies.close();
    backends.close();
    recorder.close();
    this.#configMeter.release();
    await environment.close();
  }
}
