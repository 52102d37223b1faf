import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { BackendResource, EndpointsResource } from '../../common/config/resources.ts';
import type { KeyPair } from '../../common/config/settings.ts';
import type { Changes } from '../http/changes.ts';
import type { Metrics } from '../../common/ops/metrics.ts';
import type { Peers } from '../runtime/workers/peers.ts';
import type { AttemptHooks } from './attempt-observer.ts';
import { BackendKeeper, dnsQuestion, type KeeperContext } from './backend-keeper.ts';
import { BackendMeter } from './backend-meter.ts';
import type { Backend } from './backend.ts';
import type { Place } from '../features/backend-policy/balancing/tiers.ts';
import type { BackendDescription } from './description.ts';
import { isPort } from './endpoint.ts';

export interface BackendsOptions {
  gateway: string;
  inCluster: boolean;
  place?: Place;
  log: Logger;
  metrics: Metrics;
  peers?: Peers;
}

/** Keeps a Gateway's backends in step with its backend and endpoints resources. */
export class Backends {
  readonly hooks: AttemptHooks = { observer: undefined };
  readonly #keepers = new Map<string, BackendKeeper>();
  readonly #slices = new Map<string, EndpointsResource>();
  readonly #slicesOfBackend = new Map<string, Set<EndpointsResource>>();
  readonly #options: BackendsOptions;
  readonly #context: KeeperContext;
  #identity: KeyPair | undefined;

  constructor(options: BackendsOptions) {
    const { inCluster, place = {}, log, peers } = options;
    const loaded = { expressions: new Map() };
    this.#options = options;
    this.#context = {
      inCluster,
      place,
      log,
      peers,
      hooks: this.hooks,
      loaded,
      backend: (id) => this.get(id),
    };
  }

  get(id: string): Backend | undefined {
    return this.#keepers.get(id)?.backend;
  }

  describe(): BackendDescription[] {
    return [...this.#keepers.values()].map(({ backend }) => backend.describe());
  }

  /** Loads what the next `update` needs for these backends, and changes nothing that serves. */
  async prepare({ upserts }: Changes<BackendResource>): Promise<void> {
    const { loaded } = this.#context;
    loaded.expressions.clear();
    for (const resource of upserts) {
      if (dnsQuestion(resource)) loaded.DnsWatch ??= (await import('./discovery/dns-watch.ts')).DnsWatch;
      if (resource.policy === undefined) continue;
      loaded.ActivePolicy ??= (await import('../features/backend-policy/active-policy.ts')).ActivePolicy;
      const { hashBy } = resource.policy.balancing;
      if (hashBy === undefined || loaded.expressions.has(hashBy)) continue;
      const { loadExpression } = await import('../http/expression.ts');
      loaded.expressions.set(hashBy, await loadExpression(hashBy));
    }
  }

  /** Gives the ids of the backends that appeared, went, or now stand for another name in DNS. */
  update(
    backends: Changes<BackendResource>,
    slices: Changes<EndpointsResource>,
    identity: KeyPair | undefined,
  ): string[] {
    const added = backends.upserts.filter((resource) => this.#isNew(resource)).map(({ id }) => id);
    const touched = this.#updateSlices(slices);
    for (const id of backends.removedIds) this.#remove(id);
    if (!isDeepStrictEqual(identity, this.#identity)) {
      this.#identity = identity;
      for (const [id, keeper] of this.#keepers) {
        keeper.renewTls(identity);
        touched.add(id);
      }
    }
    for (const resource of backends.upserts) {
      (this.#keepers.get(resource.id) ?? this.#add(resource.id)).configure(resource, identity);
      touched.add(resource.id);
    }
    for (const id of touched) {
      const listed = [...(this.#slicesOfBackend.get(id) ?? [])].flatMap((slice) => slice.endpoints);
      this.#keepers.get(id)?.publish(listed);
    }
    return [...added, ...backends.removedIds];
  }

  close(): void {
    for (const id of this.#keepers.keys()) this.#remove(id);
  }

  #updateSlices({ upserts, removedIds }: Changes<EndpointsResource>): Set<string> {
    const touched = new Set<string>();
    for (const id of [...removedIds, ...upserts.map((slice) => slice.id)]) {
      const old = this.#slices.get(id);
      if (old === undefined) continue;
      this.#slices.delete(id);
      const siblings = this.#slicesOfBackend.get(old.backend)!;
      siblings.delete(old);
      if (siblings.size === 0) this.#slicesOfBackend.delete(old.backend);
      touched.add(old.backend);
    }
    for (const slice of upserts) {
      const unusable = slice.endpoints.find(({ port }) => !isPort(port));
      if (unusable !== undefined) {
        this.#options.log.warn(
          { backend: slice.backend, slice: slice.id, port: unusable.port },
          'an EndpointSlice is left out; give it a port from 1 to 65535',
        );
      }
      this.#slices.set(slice.id, slice);
      this.#slicesOfBackend.set(
        slice.backend,
        (this.#slicesOfBackend.get(slice.backend) ?? new Set()).add(slice),
      );
      touched.add(slice.backend);
    }
    return touched;
  }

  #isNew(resource: BackendResource): boolean {
    const previous = this.get(resource.id)?.config;
    return previous === undefined || !isDeepStrictEqual(dnsQuestion(previous), dnsQuestion(resource));
  }

  #add(id: string): BackendKeeper {
    const { metrics, gateway } = this.#options;
    const keeper = new BackendKeeper(id, new BackendMeter(metrics, { gateway, backend: id }), this.#context);
    this.#keepers.set(id, keeper);
    return keeper;
  }

  #remove(id: string): void {
    this.#keepers.get(id)?.stop();
    this.#keepers.delete(id);
  }
}
