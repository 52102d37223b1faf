import type { Resource } from '../../common/config/resources.ts';

const PAGE_RESOURCES = 128;
const CLOSING = Buffer.from(']}\n');

type Translate = (resource: Resource) => Resource[];

interface Page {
  resources: Map<string, Resource>;
  /** Each resource after a comma. Weak, so that it serves a burst without doubling the config for good. */
  texts: WeakMap<Translate, WeakRef<Buffer>> | undefined;
}

/**
 * A Gateway's resources, serialised a page at a time. A change spoils only its own page, so snapshots
 * share their bytes and the work of making them, even when each proxy connects at another version.
 */
export class PagedConfig {
  readonly #pages = new Set<Page>();
  readonly #pageOf = new Map<string, Page>();
  #newest: Page | undefined;

  get(key: string): Resource | undefined {
    return this.#pageOf.get(key)?.resources.get(key);
  }

  *values(): Generator<Resource> {
    for (const { resources } of this.#pages) yield* resources.values();
  }

  set(key: string, resource: Resource): void {
    const page = this.#pageOf.get(key) ?? this.#pageWithRoom();
    page.resources.set(key, resource);
    page.texts = undefined;
    this.#pageOf.set(key, page);
    this.#pages.add(page);
  }

  delete(key: string): void {
    const page = this.#pageOf.get(key);
    if (!page) return;
    page.resources.delete(key);
    page.texts = undefined;
    this.#pageOf.delete(key);
    if (page.resources.size === 0) this.#pages.delete(page);
  }

  /** One `snapshot` message, in parts that never change. */
  snapshot(version: number, translate: Translate): Buffer[] {
    const texts = Array.from(this.#pages, (page) => textOf(page, translate))
      .filter(({ length }) => length > 1)
      .map((text, index) => (index === 0 ? text.subarray(1) : text));
    return [Buffer.from(`{"type":"snapshot","version":${version},"resources":[`), ...texts, CLOSING];
  }

  #pageWithRoom(): Page {
    if (!this.#newest || this.#newest.resources.size >= PAGE_RESOURCES)
      this.#newest = { resources: new Map(), texts: undefined };
    return this.#newest;
  }
}

function textOf(page: Page, translate: Translate): Buffer {
  const kept = page.texts?.get(translate)?.deref();
  if (kept) return kept;
  const text = Buffer.from(
    `,${JSON.stringify([...page.resources.values()].flatMap(translate)).slice(1, -1)}`,
  );
  (page.texts ??= new WeakMap()).set(translate, new WeakRef(text));
  return text;
}
