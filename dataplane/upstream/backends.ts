import { isDeepStrictEqual } from 'node:util';
import type { BackendResource, EndpointsResource } from '../../common/config/resources.ts';
import type { KeyPair } from '../../common/config/settings.ts';
import type { Changes, Part, Prepared, SortedChanges } from '../http/changes.ts';
import type { AttemptHooks } from './upstream-request.ts';
import { BackendUpdater, dnsQuestion, type UpdaterContext } from './backend-updater.ts';
import type { Backend } from './backend.ts';
import type { BackendDescription } from './description.ts';
import { isPort } from './endpoint.ts';
import type { GovernorKind } from './governor.ts';

interface BackendsOptions extends Pick<UpdaterContext, 'gateway' | 'inCluster' | 'log' | 'metrics'> {
  loadGovernors(): Promise<GovernorKind>;
}

/** Keeps a Gateway's backends in step with its backend and endpoints resources. */
export class Backends implements Part {
  readonly hooks: AttemptHooks = { observer: undefined };
  readonly #updaters = new Map<string, BackendUpdater>();
  readonly #slices = new Map<string, EndpointsResource>();
  readonly #slicesOfBackend = new Map<string, Set<EndpointsResource>>();
  readonly #context: UpdaterContext & BackendsOptions;
  #identity: KeyPair | undefined;

  constructor(options: BackendsOptions) {
    this.#context = { ...options, hooks: this.hooks, backend: (id) => this.get(id) };
  }

  get(id: string): Backend | undefined {
    return this.#updaters.get(id)?.backend;
  }

  describe(): BackendDescription[] {
    return [...this.#updaters.values()].map(({ backend }) => backend.describe());
  }

  async prepare({ backend, endpoints, settings }: SortedChanges): Promise<Prepared> {
    const context = this.#context;
    if (backend.upserts.some(dnsQuestion))
      context.DnsWatch ??= (await import('./discovery/dns-watch.ts')).DnsWatch;
    const configs = backend.upserts.flatMap(({ policy }) => policy ?? []);
    if (configs.length > 0) await (context.governors ??= await context.loadGovernors()).prepare(configs);
    const [newSettings] = settings.upserts;
    const identity = newSettings ? newSettings.backendClientCertificate : this.#identity;
    return {
      commit: (replaced) => {
        for (const id of this.update(backend, endpoints, identity)) replaced.push(id);
      },
    };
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
      for (const [id, updater] of this.#updaters) {
        updater.renewTls(identity);
        touched.add(id);
      }
    }
    for (const resource of backends.upserts) {
      (this.#updaters.get(resource.id) ?? this.#add(resource.id)).configure(resource, identity);
      touched.add(resource.id);
    }
    for (const id of touched) {
      const listed = [...(this.#slicesOfBackend.get(id) ?? [])].flatMap((slice) => slice.endpoints);
      this.#updaters.get(id)?.publish(listed);
    }
    return [...added, ...backends.removedIds];
  }

  close(): void {
    for (const id of this.#updaters.keys()) this.#remove(id);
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
        this.#context.log.warn(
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

  #add(id: string): BackendUpdater {
    const updater = new BackendUpdater(id, this.#context);
    this.#updaters.set(id, updater);
    return updater;
  }

  #remove(id: string): void {
    this.#updaters.get(id)?.stop();
    this.#updaters.delete(id);
  }
}
