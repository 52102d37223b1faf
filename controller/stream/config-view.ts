import { Capabilities } from '../../common/config/capabilities.ts';
import { inlineCompositions } from '../../common/config/inline-compositions.ts';
import { type ConfigDelta, type Resource, resourceKey } from '../../common/config/resources.ts';
import type { PagedConfig } from './paged-config.ts';

/** A Gateway's config as the proxies with one set of capabilities get it. It holds no copy. */
export class ConfigView {
  /** As the proxies named them. */
  readonly features: string;
  readonly capabilities: Capabilities;
  readonly #config: PagedConfig;
  /** What is lacking for each resource that is closed, whole or in part. */
  readonly #closed = new Map<string, string[]>();

  constructor(features: string, config: PagedConfig) {
    this.features = features;
    this.capabilities = new Capabilities(features.split(','));
    this.#config = config;
    this.note({ upserts: [...config.values()], removals: [] });
  }

  /** Says what is closed, if anything is. */
  get closure(): string | undefined {
    const [first] = this.#closed;
    if (first === undefined) return undefined;
    const others = this.#closed.size > 1 ? ` and ${this.#closed.size - 1} more` : '';
    return `${first[0].replace(':', ' ')} (needs ${first[1].join(', ')})${others}`;
  }

  get inlines(): boolean {
    return !this.capabilities.has('destination');
  }

  note({ upserts, removals }: ConfigDelta): void {
    for (const key of removals) this.#closed.delete(key);
    for (const resource of upserts) {
      const missing = this.#missingFor(resource);
      if (missing.length > 0) this.#closed.set(resourceKey(resource), missing);
      else if (this.#closed.size > 0) this.#closed.delete(resourceKey(resource));
    }
  }

  readonly translate = (resource: Resource): Resource[] =>
    this.capabilities.restrict(resource).map((each) => {
      if (each.type !== 'httpRoute' || !this.inlines) return each;
      return inlineCompositions(each, (id) => {
        const found = this.#config.get(resourceKey({ type: 'destination', id }));
        return found?.type === 'destination' && this.#missingFor(found).length === 0 ? found : undefined;
      });
    });

  /** A Composition needs no `destination` capability, as it can be inlined. */
  #missingFor(resource: Resource): string[] {
    return this.capabilities.missingFor(resource).filter((name) => name !== 'destination');
  }
}
