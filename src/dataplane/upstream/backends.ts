import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { isLocalOnly } from '../../protocol/address.ts';
import type { BackendResource, EndpointConfig, EndpointsResource } from '../../protocol/config.ts';
import type { KeyPair } from '../../protocol/settings.ts';
import type { Changes } from '../changes.ts';
import type { AttemptHooks } from './attempt-observer.ts';
import { backendTlsOptions } from './backend-tls.ts';
import { Backend } from './backend.ts';
import type { BackendDescription } from './description.ts';
import { ExternalName } from './external-name.ts';

interface Entry {
  backend: Backend;
  resource: BackendResource;
  external: { name: ExternalName; endpoints: EndpointConfig[] } | undefined;
}

/** Keeps a Gateway's backends in step with its backend and endpoints resources. */
export class Backends {
  readonly hooks: AttemptHooks = { observer: undefined };
  readonly #entries = new Map<string, Entry>();
  readonly #slices = new Map<string, EndpointsResource>();
  readonly #slicesOfBackend = new Map<string, Set<EndpointsResource>>();
  readonly #inCluster: boolean;
  readonly #log: Logger;
  #identity: KeyPair | undefined;

  constructor(inCluster: boolean, log: Logger) {
    this.#inCluster = inCluster;
    this.#log = log;
  }

  get(id: string): Backend | undefined {
    return this.#entries.get(id)?.backend;
  }

  describe(): BackendDescription[] {
    return [...this.#entries.values()].map(({ backend }) => backend.describe());
  }

  /** Gives the ids of the backends that appeared or went. */
  update(
    backends: Changes<BackendResource>,
    slices: Changes<EndpointsResource>,
    identity: KeyPair | undefined,
  ): string[] {
    const added = backends.upserts.map(({ id }) => id).filter((id) => !this.#entries.has(id));
    const touched = this.#updateSlices(slices);
    for (const id of backends.removedIds) this.#remove(id);
    const identityChanged = !isDeepStrictEqual(identity, this.#identity);
    this.#identity = identity;
    const unchanged = identityChanged ? [...this.#entries.values()].map(({ resource }) => resource) : [];
    for (const resource of [...unchanged, ...backends.upserts]) {
      this.#configure(resource, identityChanged);
      touched.add(resource.id);
    }
    for (const id of touched) this.#publishEndpoints(id);
    return [...added, ...backends.removedIds];
  }

  close(): void {
    for (const id of this.#entries.keys()) this.#remove(id);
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
      this.#slices.set(slice.id, slice);
      this.#slicesOfBackend.set(
        slice.backend,
        (this.#slicesOfBackend.get(slice.backend) ?? new Set()).add(slice),
      );
      touched.add(slice.backend);
    }
    return touched;
  }

  #configure(resource: BackendResource, identityChanged: boolean): void {
    const known = this.#entries.get(resource.id);
    const previous = known?.resource;
    const entry = known ?? { backend: new Backend(resource.id, this.hooks), resource, external: undefined };
    const { backend } = entry;
    const wasBroken = backend.config?.broken !== undefined;
    this.#entries.set(resource.id, entry);
    entry.resource = backend.config = resource;
    if (identityChanged || wasBroken || !isDeepStrictEqual(previous?.tls, resource.tls)) {
      try {
        backend.setTls(resource.tls && backendTlsOptions(resource.tls, this.#identity));
      } catch (error) {
        this.#log.error(
          { backend: resource.id, reason: String(error) },
          "a backend's TLS settings are unusable",
        );
        backend.config = { ...resource, broken: 'its TLS settings are unusable' };
      }
    }
    if (!isDeepStrictEqual(previous?.external, resource.external)) this.#resolveExternal(entry);
  }

  #resolveExternal(entry: Entry): void {
    const { backend, resource } = entry;
    entry.external?.name.stop();
    entry.external = backend.resolving = undefined;
    if (resource.external === undefined) return;
    const { hostname, port } = resource.external;
    const onAddresses = (addresses: string[]): void => {
      external.endpoints = addresses.map((address) => ({ address, port }));
      this.#publishEndpoints(backend.id);
    };
    const name = new ExternalName({ hostname, inCluster: this.#inCluster, log: this.#log, onAddresses });
    const external: Entry['external'] & object = (entry.external = { name, endpoints: [] });
    backend.resolving = name.firstAnswer.then(() => {
      if (entry.external === external) backend.resolving = undefined;
    });
  }

  #publishEndpoints(id: string): void {
    const entry = this.#entries.get(id);
    if (entry === undefined) return;
    const listed =
      entry.external?.endpoints ??
      [...(this.#slicesOfBackend.get(id) ?? [])].flatMap((slice) => slice.endpoints);
    const allowed = this.#inCluster ? listed.filter(({ address }) => !isLocalOnly(address)) : listed;
    entry.backend.setEndpoints(entry.backend.config?.broken === undefined ? allowed : []);
  }

  #remove(id: string): void {
    const entry = this.#entries.get(id);
    this.#entries.delete(id);
    entry?.external?.name.stop();
    entry?.backend.retire();
  }
}
