import { resourceKey, type ConfigDelta, type Resource } from '../../common/config/resources.ts';
import { diffEndpoints, type EndpointPatch } from '../../common/config/endpoint-patch.ts';
import { translateDelta } from '../../common/config/capabilities.ts';
import { encodeMessage } from '../../common/config/stream.ts';
import type { Rule } from '../../common/config/routes.ts';
import type { ProxyState } from '../status/gateway-progress.ts';
import { InvalidationRelay } from './invalidation-relay.ts';
import { ConfigView } from './config-view.ts';
import { PagedConfig } from './paged-config.ts';
import { SnapshotQueue } from './snapshot-queue.ts';

/** Each costs an encoding of every change. A rolling upgrade needs two. */
export const MAX_VIEWS = 16;

export interface Subscriber extends ProxyState {
  readonly view: ConfigView;
  sendDelta(line: Buffer): void;
  /** Ends the stream, with `last` as its last message. */
  close(reason: string, last?: Buffer): void;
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

  /** Proxies that name the same features share a view. There is none past the limit. */
  viewFor(features: string): ConfigView | undefined {
    const views = [...this.#proxiesByView().keys()];
    const shared = views.find((view) => view.features === features);
    return shared ?? (views.length < MAX_VIEWS ? new ConfigView(features, this.#config) : undefined);
  }

  /** Each view's delta is serialised once, however many proxies get it. */
  publish(delta: ConfigDelta): void {
    const { upserts, removals } = delta;
    if (upserts.length === 0 && removals.length === 0) return;
    this.#version++;
    const audience = this.#proxiesByView();
    const keys = audience.size === 0 ? [] : [...removals, ...upserts.map(resourceKey)];
    const before = new Map(keys.map((key) => [key, this.#config.get(key)]));
    for (const key of removals) this.#config.delete(key);
    for (const resource of upserts) this.#config.set(resourceKey(resource), resource);

    const inliners = audience.keys().some(({ inlines }) => inlines) ? this.#routesToInlineAgain(before) : [];
    for (const route of inliners) this.#config.set(resourceKey(route), route);
    for (const [view, proxies] of audience) {
      view.note(delta);
      const changes = view.inlines ? { upserts: upserts.concat(inliners), removals } : delta;
      const line = this.#encode(view, changes, before);
      for (const proxy of proxies) proxy.sendDelta(line);
    }
  }

  resources(): Iterable<Resource> {
    return this.#config.values();
  }

  snapshot(view: ConfigView): Buffer[] {
    return this.#config.snapshot(this.#version, view.translate);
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

  #proxiesByView(): Map<ConfigView, Subscriber[]> {
    return Map.groupBy(this.proxies, ({ view }) => view);
  }

  /** Those that have not changed, but name a destination that has. */
  #routesToInlineAgain(changed: ReadonlyMap<string, unknown>): Resource[] {
    if (!changed.keys().some((key) => key.startsWith('destination:'))) return [];
    const namesOne = ({ backends }: Rule): boolean =>
      backends.some(({ destination }) => changed.has(`destination:${destination}`));
    return [...this.#config.values()].filter(
      (each) => each.type === 'httpRoute' && each.rules.some(namesOne) && !changed.has(resourceKey(each)),
    );
  }

  #encode(view: ConfigView, delta: ConfigDelta, before: ReadonlyMap<string, Resource | undefined>): Buffer {
    const { upserts: all, removals } = translateDelta(delta, (key) => before.get(key), view.translate);
    const patches: EndpointPatch[] = [];
    const upserts = all.filter((next) => {
      if (next.type !== 'endpoints' || !view.capabilities.has('endpoint-patches')) return true;
      const last = before.get(resourceKey(next));
      const wasSent = last?.type === 'endpoints' && view.translate(last).length > 0;
      const patch = wasSent && diffEndpoints(last, next);
      if (patch) patches.push(patch);
      return !patch;
    });
    const message = { type: 'delta', version: this.#version, upserts, removals } as const;
    return encodeMessage(patches.length > 0 ? { ...message, patches } : message);
  }
}
