import {
  type ConfigDelta,
  type Resource,
  resourceKey,
  type SettingsResource,
} from '../../../common/config/resources.ts';
import type { KeyPair } from '../../../common/config/settings.ts';
import type { ApplyResult } from '../serving-plane.ts';
import type { ConfigTarget } from './config-follower.ts';

function pairsOf(resource: Resource): KeyPair[] {
  if (resource.type === 'listener') return resource.tls?.certificates ?? [];
  const pair = resource.type === 'settings' ? resource.backendClientCertificate : undefined;
  return pair ? [pair] : [];
}

/**
 * Remembers the certificates in force. A controller that started while a Secret was broken has no good
 * pair to send, and names the Secret in `brokenSources` instead. Nothing else outlives its config.
 */
class LastGoodCertificates {
  readonly #pairs = new Map<string, KeyPair[]>();

  fill(resource: Resource): Resource {
    if (resource.type !== 'listener' && resource.type !== 'settings') return resource;
    const kept = this.#pairs
      .get(resourceKey(resource))
      ?.filter(({ source }) => source !== undefined && resource.brokenSources?.includes(source));
    if (!kept?.length) return resource;
    if (resource.type === 'settings') return { ...resource, backendClientCertificate: kept[0] };
    const { tls } = resource;
    return { ...resource, tls: tls && { ...tls, certificates: [...tls.certificates, ...kept] } };
  }

  /** Call once a change is in force. Without `removals`, `resources` are the whole config. */
  remember(resources: readonly Resource[], removals?: readonly string[]): void {
    for (const key of removals ?? [...this.#pairs.keys()]) this.#pairs.delete(key);
    for (const resource of resources) {
      if (resource.type === 'listener' || resource.type === 'settings')
        this.#pairs.set(resourceKey(resource), pairsOf(resource));
    }
  }
}

/**
 * Remembers the settings and certificates in force from one stream to the next. A new leader may not know them, and
 * the proxy must still get its routes, endpoints and revocations.
 */
export class LastGoodSettings implements ConfigTarget {
  readonly #target: ConfigTarget;
  readonly #certificates = new LastGoodCertificates();
  #kept: SettingsResource | undefined;

  constructor(target: ConfigTarget) {
    this.#target = target;
  }

  get ready(): boolean {
    return this.#target.ready;
  }

  set ready(ready: boolean) {
    this.#target.ready = ready;
  }

  apply(gateway: string, { upserts, removals }: ConfigDelta): Promise<ApplyResult> {
    return this.#pass(
      upserts,
      (known) => this.#target.apply(gateway, { upserts: known, removals }),
      removals,
    );
  }

  replace(gateway: string, resources: readonly Resource[]): Promise<ApplyResult> {
    return this.#pass(resources, (known) => this.#target.replace(gateway, known));
  }

  remove(gateway: string): Promise<void> {
    this.#kept = undefined;
    this.#certificates.remember([]);
    return this.#target.remove(gateway);
  }

  async #pass(
    resources: readonly Resource[],
    take: (resources: Resource[]) => Promise<ApplyResult>,
    removals?: readonly string[],
  ): Promise<ApplyResult> {
    const known = resources
      .map((each) => this.#certificates.fill(each))
      .map((each) => (each.type === 'settings' ? this.#fill(each) : each));
    const result = await take(known);
    this.#kept = known.find((each) => each.type === 'settings') ?? this.#kept;
    this.#certificates.remember(known, removals);
    return result;
  }

  #fill(settings: SettingsResource): SettingsResource {
    if (!settings.unknown) return settings;
    // The defaults would drop the Gateway's limits, and believe the wrong client addresses.
    if (!this.#kept) throw new Error('the Gateway is not accepted, and this proxy has no earlier settings');
    return { ...this.#kept, backendClientCertificate: settings.backendClientCertificate };
  }
}
