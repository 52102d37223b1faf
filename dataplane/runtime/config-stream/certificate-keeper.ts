import { type Resource, resourceKey } from '../../../common/config/resources.ts';
import type { KeyPair } from '../../../common/config/settings.ts';

function pairsOf(resource: Resource): KeyPair[] {
  if (resource.type === 'listener') return resource.tls?.certificates ?? [];
  const pair = resource.type === 'settings' ? resource.backendClientCertificate : undefined;
  return pair ? [pair] : [];
}

/**
 * Remembers the certificates in force. A controller that started while a Secret was broken has no good
 * pair to send, and names the Secret in `brokenSources` instead. Nothing else outlives its config.
 */
export class CertificateKeeper {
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
