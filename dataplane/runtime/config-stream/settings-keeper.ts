import type { ConfigDelta, Resource, SettingsResource } from '../../../common/config/resources.ts';
import type { ApplyResult } from '../data-plane.ts';
import { CertificateKeeper } from './certificate-keeper.ts';
import type { ConfigTarget } from './config-follower.ts';

/**
 * Remembers the settings and certificates in force from one stream to the next. A new leader may not know them, and
 * the proxy must still get its routes, endpoints and revocations.
 */
export class SettingsKeeper implements ConfigTarget {
  readonly #target: ConfigTarget;
  readonly #certificates = new CertificateKeeper();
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
