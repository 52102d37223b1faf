import type { Logger } from 'pino';
import { WATCHED_KINDS, type WatchedKind } from '../../kinds.ts';
import type { KubeClient } from '../../kube/client.ts';
import { Watcher } from '../../kube/watcher.ts';
import { WorkQueue } from '../../kube/work-queue.ts';
import { objectKey, type KubeObject, type ObjectChange, type ObjectKey } from '../../objects.ts';
import { ContentFetcher, fieldSelectorOf } from './content-fetcher.ts';
import { NamedContents } from './named-contents.ts';
import { CRD_TYPE, crdName, installAdvice, isCustom, isRequired, servedVersion } from './served-kinds.ts';
import { trim } from './trim.ts';

/** Routes go on while a policy watch is silently dead, so these are renewed, and so found out, sooner. */
const POLICY_WATCH_SECONDS = 10;

const CUSTOM_KINDS = new Map(WATCHED_KINDS.filter(isCustom).map((kind) => [crdName(kind), kind]));

const isEndpoints = ({ key }: ObjectChange): boolean => key.startsWith('EndpointSlice/');

export interface KubeSourceOptions {
  client: KubeClient;
  /** Absent: every namespace. */
  namespaces: string[] | undefined;
  log: Logger;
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
  readonly #mirrors = new Map<string, { version: string; watchers: Watcher[] }>();
  readonly #held = new Map<ObjectKey, ObjectChange>();
  /** Kinds whose definition must be read again, each with a mark that a later change replaces. */
  readonly #undecided = new Map<string, symbol>();
  readonly #decisions: WorkQueue;
  readonly #definitions: Watcher;
  readonly #fetcher: ContentFetcher;
  readonly #contents = new NamedContents((listed) => this.#fetcher.fetch(listed));
  #fetching = false;
  #flush: NodeJS.Immediate | undefined;
  #advice = '';
  #synced = false;
  #stopped = false;

  constructor(options: KubeSourceOptions) {
    const { client, log } = options;
    this.#options = options;
    this.#fetcher = new ContentFetcher(client, log);
    this.#decisions = new WorkQueue({
      concurrency: 4,
      work: (name) => this.#decide(name),
      onError: (crd, error) => log.warn({ crd, error: String(error) }, 'cannot read a CRD; retrying'),
    });
    this.#definitions = new Watcher({
      client,
      log,
      type: CRD_TYPE,
      metadataOnly: true,
      keep: ({ metadata }) => CUSTOM_KINDS.has(metadata.name),
      onCurrent: () => this.#hold([]),
      onChange: (changes) => {
        for (const { key } of changes) this.#reconsider(key.slice(key.lastIndexOf('/') + 1));
        this.#hold(changes);
      },
    });
    for (const kind of WATCHED_KINDS) {
      if (!isCustom(kind) && kind.kind !== CRD_TYPE.kind) this.#mirror(kind, kind.versions[0]);
    }
  }

  /** Whether the first, whole set of objects has been published. */
  get synced(): boolean {
    return this.#synced;
  }

  /** Whether every kind is in sight right now. */
  get current(): boolean {
    return (
      this.#definitions.current &&
      !this.#fetcher.failing &&
      this.#undecided.size === 0 &&
      this.missingKinds.length === 0 &&
      [...this.#mirrors.values()].every(({ watchers }) => watchers.every((watcher) => watcher.current))
    );
  }

  /** Required kinds that are known not to be installed. One that is being deleted is as good as gone. */
  get missingKinds(): WatchedKind[] {
    if (!this.#definitions.current) return [];
    return [...CUSTOM_KINDS.values()].filter((kind) => {
      if (!isRequired(kind) || this.#undecided.has(crdName(kind))) return false;
      const definition = this.#definitions.objects.get(objectKey(CRD_TYPE.kind, '', crdName(kind)));
      return !this.#mirrors.has(kind.kind) || definition?.metadata.deletionTimestamp !== undefined;
    });
  }

  stop(): void {
    this.#stopped = true;
    clearImmediate(this.#flush);
    this.#fetcher.stop();
    this.#decisions.stop();
    this.#definitions.stop();
    for (const { watchers } of this.#mirrors.values()) for (const watcher of watchers) watcher.stop();
  }

  #reconsider(name: string): void {
    this.#undecided.set(name, Symbol());
    this.#decisions.add(name);
  }

  async #decide(name: string): Promise<void> {
    const kind = CUSTOM_KINDS.get(name);
    if (!kind) return;
    const mark = this.#undecided.get(name);
    const version = await servedVersion(this.#options.client, kind);
    if (this.#stopped || this.#undecided.get(name) !== mark) return;
    if (version === undefined) {
      this.#options.log.warn(
        { crd: name, versions: kind.versions },
        'no version that Sluice reads is served',
      );
    }
    this.#undecided.delete(name);
    this.#mirror(kind, version);
    this.#hold([]);
  }

  /** Starts, moves or ends the watches of one kind. A new list undoes the removals before they are seen. */
  #mirror(kind: WatchedKind, version: string | undefined): void {
    const old = this.#mirrors.get(kind.kind);
    if (old?.version === version) return;
    for (const watcher of old?.watchers ?? []) {
      watcher.stop();
      this.#hold([...watcher.objects.keys()].map((key) => ({ key })));
    }
    this.#mirrors.delete(kind.kind);
    if (version === undefined) return;

    const { client, log, namespaces } = this.#options;
    const watchers = ((kind.namespaced && namespaces) || [undefined]).map(
      (namespace) =>
        new Watcher({
          client,
          log,
          namespace,
          type: { ...kind, version },
          metadataOnly: kind.metadataOnly ?? kind.fetchedByName ?? false,
          trim,
          ...(kind.kind.endsWith('Policy') && {
            relistAfterFailure: true,
            watchSeconds: POLICY_WATCH_SECONDS,
          }),
          fieldSelector: fieldSelectorOf(kind.kind),
          onCurrent: () => this.#hold([]),
          onChange: (changes) => this.#hold(changes),
        }),
    );
    this.#mirrors.set(kind.kind, { version, watchers });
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
    for (const { key, object } of changes) {
      if (object) this.objects.set(key, object);
      else this.objects.delete(key);
    }
    if (!this.#synced) this.#announce();
    this.#synced = true;
    this.#options.onChange(changes);
  }

  #advise(): void {
    if (this.#undecided.size > 0) return;
    const missing = this.missingKinds;
    const advice = missing.length > 0 ? installAdvice(missing) : '';
    if (advice !== '' && advice !== this.#advice) this.#options.log.error(advice);
    this.#advice = advice;
  }

  #announce(): void {
    const notInstalled = [...CUSTOM_KINDS.values()]
      .map(({ kind }) => kind)
      .filter((kind) => !this.#mirrors.has(kind));
    this.#options.log.info({ objects: this.objects.size, notInstalled }, 'every watch has synced');
  }
}
