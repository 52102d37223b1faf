import type { WatchedKind } from '../../kinds.ts';
import { setOrDelete } from '../../maps.ts';
import type { KubeObject, ObjectChange, ObjectKey } from '../../objects.ts';
import { ContentFetcher } from './content-fetcher.ts';
import { NamedContents } from './named-contents.ts';
import { installAdvice } from './served-kinds.ts';
import { Watches, type WatchesOptions } from './watches.ts';

const isEndpoints = ({ key }: ObjectChange): boolean => key.startsWith('EndpointSlice/');

export interface KubeSourceOptions extends WatchesOptions {
  /** The first call holds every object. */
  onChange(changes: ObjectChange[]): void;
}

/**
 * Every object that the compiler reads. Changes are held back while any kind is out of sight, since
 * a route that went ahead of its AuthPolicy would be served open. They also wait, in order, while
 * a Secret or a ConfigMap that they name is fetched. Endpoints alone keep flowing.
 */
export class KubeSource {
  /** What has been published. */
  readonly objects = new Map<ObjectKey, KubeObject>();
  readonly #options: KubeSourceOptions;
  readonly #watches: Watches;
  readonly #held = new Map<ObjectKey, ObjectChange>();
  readonly #fetcher: ContentFetcher;
  readonly #contents = new NamedContents((listed) => this.#fetcher.fetch(listed));
  #fetching = false;
  #flush: NodeJS.Immediate | undefined;
  #advice = '';
  #synced = false;
  #stopped = false;

  constructor(options: KubeSourceOptions) {
    this.#options = options;
    this.#fetcher = new ContentFetcher(options.client, options.log);
    this.#watches = new Watches({ ...options, onChange: (changes) => this.#hold(changes) });
  }

  /** Whether the first, whole set of objects has been published. */
  get synced(): boolean {
    return this.#synced;
  }

  /** Whether every kind is in sight right now, and no fetch is failing. */
  get current(): boolean {
    return this.#watches.current && !this.#fetcher.failing;
  }

  get missingKinds(): WatchedKind[] {
    return this.#watches.missingKinds;
  }

  stop(): void {
    this.#stopped = true;
    clearImmediate(this.#flush);
    this.#fetcher.stop();
    this.#watches.stop();
  }

  /** What arrives in one turn of the event loop is compiled together; nothing waits on a timer. */
  #hold(changes: ObjectChange[]): void {
    for (const change of changes) this.#held.set(change.key, change);
    if (!this.#stopped) this.#flush ??= setImmediate(() => this.#publish());
  }

  #publish(): void {
    this.#flush = undefined;
    this.#advise();
    const proceeds = this.current && !this.#fetching;
    if (!proceeds && !this.#synced) return;
    const changes = [...this.#held.values()].filter((change) => proceeds || isEndpoints(change));
    for (const { key } of changes) this.#held.delete(key);
    if (!proceeds) return this.#emit(changes);

    const endpoints = this.#synced ? changes.filter(isEndpoints) : [];
    const others = this.#contents.complete(
      this.#synced ? changes.filter((each) => !isEndpoints(each)) : changes,
    );
    if (Array.isArray(others)) return this.#emit([...endpoints, ...others]);
    if (this.#synced) this.#emit(endpoints);
    void this.#emitOnceFetched(others);
  }

  /** What arrives meanwhile makes the next batch, so a Secret that keeps changing starves nothing. */
  async #emitOnceFetched(batch: Promise<ObjectChange[]>): Promise<void> {
    this.#fetching = true;
    const changes = await batch;
    this.#fetching = false;
    if (this.#stopped) return;
    this.#emit(changes);
    this.#hold([]);
  }

  #emit(changes: ObjectChange[]): void {
    if (changes.length === 0 && this.#synced) return;
    for (const { key, object } of changes) setOrDelete(this.objects, key, object);
    if (!this.#synced) this.#announce();
    this.#synced = true;
    this.#options.onChange(changes);
  }

  #advise(): void {
    if (!this.#watches.decided) return;
    const missing = this.missingKinds;
    const advice = missing.length > 0 ? installAdvice(missing) : '';
    if (advice !== '' && advice !== this.#advice) this.#options.log.error(advice);
    this.#advice = advice;
  }

  #announce(): void {
    const { notInstalled } = this.#watches;
    this.#options.log.info({ objects: this.objects.size, notInstalled }, 'every watch has synced');
  }
}
