import type { ObjectRef } from '../../compile/core/api/gateways.ts';
import type { WatchedKind } from '../../kinds.ts';
import { setOrDelete } from '../../maps.ts';
import { type KubeObject, type ObjectChange, type ObjectKey, objectKey } from '../../objects.ts';
import { contentFetcher } from './content-fetcher.ts';
import { NamedContents } from './named-contents.ts';
import { installAdvice } from './served-kinds.ts';
import { Watches, type WatchesOptions } from './watches.ts';

const isEndpoints = ({ key }: ObjectChange): boolean => key.startsWith('EndpointSlice/');

function parentsOf(object: KubeObject | undefined): ObjectKey[] {
  const { parentRef, parentRefs = [] } = (object?.spec ?? {}) as {
    parentRef?: ObjectRef;
    parentRefs?: ObjectRef[];
  };
  return (parentRef ? [parentRef] : parentRefs).map(({ kind = 'Gateway', namespace, name }) =>
    objectKey(kind, namespace ?? object?.metadata.namespace, name),
  );
}

export interface KubeSourceOptions extends WatchesOptions {
  /** The first call holds every object. */
  onChange(changes: ObjectChange[]): void;
}

/**
 * Every object that the compiler reads. A namespace's changes are held back while any kind is out of sight
 * in it, since a route that went ahead of its AuthPolicy would be served open. Changes also wait briefly,
 * in order, while a Secret or a ConfigMap that they name is fetched. Endpoints alone always flow.
 */
export class KubeSource {
  /** What has been published. */
  readonly objects = new Map<ObjectKey, KubeObject>();
  readonly #options: KubeSourceOptions;
  readonly #watches: Watches;
  readonly #held = new Map<ObjectKey, ObjectChange>();
  readonly #stopping = new AbortController();
  readonly #contents: NamedContents;
  #fetching = false;
  #flush: NodeJS.Immediate | undefined;
  #advice = '';
  #synced = false;

  constructor(options: KubeSourceOptions) {
    this.#options = options;
    const { client, log } = options;
    this.#contents = new NamedContents({
      fetch: contentFetcher(client, this.#stopping.signal),
      onError: (object, error) => log.warn({ object, error: String(error) }, 'cannot fetch; retrying'),
      onOverdue: (object) => log.warn({ object }, 'a fetch is overdue, so other changes go on without it'),
      onLate: () => this.#hold([]),
    });
    this.#watches = new Watches({ ...options, onChange: (changes) => this.#hold(changes) });
  }

  /** Whether the first, whole set of objects has been published. */
  get synced(): boolean {
    return this.#synced;
  }

  /** Whether changes flow, if not from every namespace. */
  get current(): boolean {
    return this.#watches.current;
  }

  /** Whether nothing at all is held back. */
  get whole(): boolean {
    return this.current && this.#watches.outOfSight.size === 0 && !this.#contents.behind;
  }

  get missingKinds(): WatchedKind[] {
    return this.#watches.missingKinds;
  }

  stop(): void {
    this.#stopping.abort();
    clearImmediate(this.#flush);
    this.#contents.stop();
    this.#watches.stop();
  }

  /** What arrives in one turn of the event loop is compiled together; nothing waits on a timer. */
  #hold(changes: ObjectChange[]): void {
    for (const change of changes) this.#held.set(change.key, change);
    if (!this.#stopping.signal.aborted) this.#flush ??= setImmediate(() => this.#publish());
  }

  #publish(): void {
    this.#flush = undefined;
    this.#advise();
    const proceeds = this.current && !this.#fetching;
    if (!this.#synced && (!proceeds || this.#watches.worthWaiting)) return;
    const { outOfSight } = this.#watches;
    const changes = [...this.#held.values()].filter(
      (change) => isEndpoints(change) || (proceeds && !this.#dependsOn(outOfSight, change)),
    );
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

  /** A new route also depends on its Gateway's namespace, where a policy may have been added for it. */
  #dependsOn(namespaces: ReadonlySet<string>, { key, object }: ObjectChange): boolean {
    if (namespaces.size === 0) return false;
    if (namespaces.has(key.split('/')[1] ?? '')) return true;
    if (!object || this.objects.has(key)) return false;
    return parentsOf(object)
      .flatMap((parent) => [parent, ...parentsOf(this.objects.get(parent))])
      .some((parent) => namespaces.has(parent.split('/')[1] ?? ''));
  }

  /** What arrives meanwhile makes the next batch, so a Secret that keeps changing starves nothing. */
  async #emitOnceFetched(batch: Promise<ObjectChange[]>): Promise<void> {
    this.#fetching = true;
    const changes = await batch;
    this.#fetching = false;
    if (this.#stopping.signal.aborted) return;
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
    const { notInstalled, outOfSight } = this.#watches;
    this.#options.log.info(
      { objects: this.objects.size, notInstalled, outOfSight: [...outOfSight] },
      'every watch has synced',
    );
  }
}
