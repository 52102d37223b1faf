import { resourceKey, type ConfigDelta, type Resource } from '../../protocol/config.ts';
import { encodeMessage } from '../../protocol/stream.ts';
import type { ProxyState } from '../status/gateway-progress.ts';
import { InvalidationRelay } from './invalidation-relay.ts';

export interface Subscriber extends ProxyState {
  sendDelta(line: Buffer): void;
  /** Ends the stream, with `farewell` as its last message. */
  close(reason: string, farewell?: Buffer): void;
}

/** One Gateway's whole config, and the proxies that follow it. A standby keeps it too, with no proxies. */
export class GatewayFeed {
  readonly proxies = new Set<Subscriber>();
  readonly invalidations: InvalidationRelay = new InvalidationRelay((line) => {
    for (const proxy of this.proxies) proxy.sendDelta(line);
  });
  /** The Gateway that the config belongs to, which a later one of the same name may replace. */
  uid: string | undefined;
  readonly #resources = new Map<string, Resource>();
  #version = 1;
  /** Weak, so that it serves a burst of connecting proxies without doubling the config's memory for good. */
  #snapshot: WeakRef<Buffer> | undefined;

  get version(): number {
    return this.#version;
  }

  publish({ upserts, removals }: ConfigDelta): void {
    if (upserts.length === 0 && removals.length === 0) return;
    for (const key of removals) this.#resources.delete(key);
    for (const resource of upserts) this.#resources.set(resourceKey(resource), resource);
    this.#version++;
    this.#snapshot = undefined;
    if (this.proxies.size === 0) return;
    const line = encodeMessage({ type: 'delta', version: this.#version, upserts, removals });
    for (const proxy of this.proxies) proxy.sendDelta(line);
  }

  snapshot(): Buffer {
    const line =
      this.#snapshot?.deref() ??
      encodeMessage({ type: 'snapshot', version: this.#version, resources: [...this.#resources.values()] });
    this.#snapshot = new WeakRef(line);
    return line;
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
}
