import { resourceKey, type ConfigDelta, type Resource } from '../../common/config/resources.ts';
import { diffEndpoints, type EndpointPatch } from '../../common/config/endpoint-patch.ts';
import { encodeMessage, type StreamFeature } from '../../common/config/stream.ts';
import type { ProxyState } from '../status/gateway-progress.ts';
import { InvalidationRelay } from './invalidation-relay.ts';
import { PagedConfig } from './paged-config.ts';
import { SnapshotQueue } from './snapshot-queue.ts';

export interface Subscriber extends ProxyState {
  readonly features: readonly StreamFeature[];
  sendDelta(line: Buffer): void;
  /** Ends the stream, with `farewell` as its last message. */
  close(reason: string, farewell?: Buffer): void;
}

/** One Gateway's whole config, and the proxies that follow it. A standby keeps it too, with no proxies. */
export class GatewayStream {
  readonly proxies = new Set<Subscriber>();
  readonly invalidations: InvalidationRelay = new InvalidationRelay((line) => {
    for (const proxy of this.proxies) proxy.sendDelta(line);
  });
  /** The Gateway that the config belongs to, which a later one of the same name may replace. */
  uid: string | undefined;
  readonly turns = new SnapshotQueue();
  readonly #config = new PagedConfig();
  #version = 1;

  get version(): number {
    return this.#version;
  }

  /** Each form of the delta is serialised at most once, however many proxies get it. */
  publish(delta: ConfigDelta): void {
    const { upserts, removals } = delta;
    if (upserts.length === 0 && removals.length === 0) return;
    const version = ++this.#version;
    const takesPatches = (proxy: Subscriber): boolean => proxy.features.includes('endpoint-patches');
    const patched = this.proxies.values().some(takesPatches) ? this.#encodePatched(delta) : undefined;
    for (const key of removals) this.#config.delete(key);
    for (const resource of upserts) this.#config.set(resourceKey(resource), resource);

    let whole: Buffer | undefined;
    for (const proxy of this.proxies) {
      if (patched && takesPatches(proxy)) proxy.sendDelta(patched);
      else proxy.sendDelta((whole ??= encodeMessage({ type: 'delta', version, upserts, removals })));
    }
  }

  resources(): Iterable<Resource> {
    return this.#config.values();
  }

  snapshot(): Buffer[] {
    return this.#config.snapshot(this.#version);
  }

  /** The proxies go on serving what they have. */
  disconnect(reason: string): void {
    for (const proxy of this.proxies) proxy.close(reason);
  }

  /** The proxies stop serving. */
  revoke(): void {
    for (const proxy of this.proxies)
      proxy.close('the Gateway was deleted', encodeMessage({ type: 'deleted' }));
  }

  #encodePatched({ upserts: all, removals }: ConfigDelta): Buffer | undefined {
    const patches: EndpointPatch[] = [];
    const upserts = all.filter((next) => {
      if (next.type !== 'endpoints') return true;
      const last = this.#config.get(resourceKey(next));
      const patch = last?.type === 'endpoints' && diffEndpoints(last, next);
      if (patch) patches.push(patch);
      return !patch;
    });
    if (patches.length === 0) return undefined;
    return encodeMessage({ type: 'delta', version: this.#version, upserts, removals, patches });
  }
}
