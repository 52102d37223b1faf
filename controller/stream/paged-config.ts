import type { Resource } from '../../common/config/resources.ts';

const PAGE_RESOURCES = 128;
const CLOSING = Buffer.from(']}\n');

interface Page {
  resources: Map<string, Resource>;
  /** Each resource after a comma. Weak, so that it serves a burst without doubling the config for good. */
  text: WeakRef<Buffer> | undefined;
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
    page.text = undefined;
    this.#pageOf.set(key, page);
    this.#pages.add(page);
  }

  delete(key: string): void {
    const page = this.#pageOf.get(key);
    if (!page) return;
    page.resources.delete(key);
    page.text = undefined;
    this.#pageOf.delete(key);
    if (page.resources.size === 0) this.#pages.delete(page);
  }

  /** One `snapshot` message, in parts that never change. */
  snapshot(version: number): Buffer[] {
    const texts = Array.from(this.#pages, (page, index) =>
      index === 0 ? textOf(page).subarray(1) : textOf(page),
    );
    return [Buffer.from(`{"type":"snapshot","version":${version},"resources":[`), ...texts, CLOSING];
  }

  #pageWithRoom(): Page {
    if (!this.#newest || this.#newest.resources.size >= PAGE_RESOURCES)
      this.#newest = { resources: new Map(), text: undefined };
    return this.#newest;
  }
}

function textOf(page: Page): Buffer {
  const kept = page.text?.deref();
  if (kept) return kept;
  const text = Buffer.from(`,${JSON.stringify([...page.resources.values()]).slice(1, -1)}`);
  page.text = new WeakRef(text);
  return text;
}
