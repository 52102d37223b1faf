import type { Logger } from 'pino';
import { WATCHED_KINDS, type WatchedKind } from '../../kinds.ts';
import type { KubeClient } from '../../kube/client.ts';
import { Watcher } from '../../kube/watcher.ts';
import { WorkQueue } from '../../kube/work-queue.ts';
import { setOrDelete } from '../../maps.ts';
import { type KubeObject, objectKey, type ObjectChange, type ObjectKey } from '../../objects.ts';
import { fieldSelectorOf } from './content-fetcher.ts';
import {
  availability,
  CRD_TYPE,
  crdName,
  isCustom,
  isRequired,
  listableVersion,
  servedVersion,
} from './served-kinds.ts';
import { trim } from './trim.ts';

/** Routes go on while a policy watch is silently dead, so these are renewed, and so found out, sooner. */
const POLICY_WATCH_SECONDS = 10;

const CUSTOM_KINDS = new Map(WATCHED_KINDS.filter(isCustom).map((kind) => [crdName(kind), kind]));
const OPTIONAL_KINDS = new Map(
  WATCHED_KINDS.filter((kind) => kind.optional).map((kind) => [crdName(kind), kind]),
);
/** Nothing announces that a built-in kind has been turned on, or that we may now read it. */
const LOOK_AGAIN_MS = 60_000;

/** How long a namespace's watches may fail before the controller starts without it. */
const START_WITHOUT_MS = 10_000;
/** Stands in a namespace's place for a watch of the whole cluster. */
const CLUSTER = '';

interface Mirror {
  kind: WatchedKind;
  version: string;
  /** By namespace. */
  watchers: Map<string, Watcher>;
}

export interface WatchesOptions {
  client: KubeClient;
  /** Absent: every namespace. */
  namespaces: string[] | undefined;
  log: Logger;
  /** Also called, with no changes, whenever `current` may have changed. */
  onChange(changes: ObjectChange[]): void;
}

/** Watches every kind that the compiler reads, at the best version that the cluster serves as CRDs come and go. */
export class Watches {
  readonly #options: WatchesOptions;
  readonly #mirrors = new Map<string, Mirror>();
  /** The uid of each listed namespace that exists. The others hold nothing, and are not watched. */
  readonly #namespaces = new Map<string, string>();
  /** Kinds whose definition must be read again, each with a mark that a later change replaces. */
  readonly #undecided = new Map<string, symbol>();
  readonly #decisions: WorkQueue;
  readonly #definitions: Watcher;
  readonly #lookAgain: NodeJS.Timeout;
  #stopped = false;

  constructor(options: WatchesOptions) {
    const { client, log, onChange } = options;
    this.#options = options;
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
      onCurrent: () => onChange([]),
      onChange: (changes) => {
        for (const { key } of changes) this.#reconsider(key.slice(key.lastIndexOf('/') + 1));
        onChange(changes);
      },
    });
    for (const kind of WATCHED_KINDS) {
      if (kind.optional) this.#reconsider(crdName(kind));
      else if (!isCustom(kind) && kind.kind !== CRD_TYPE.kind) this.#mirror(kind, kind.versions[0]);
    }
    this.#lookAgain = setInterval(() => {
      for (const [name, { kind }] of OPTIONAL_KINDS) if (!this.#mirrors.has(kind)) this.#decisions.add(name);
    }, LOOK_AGAIN_MS).unref();
  }

  /** Whether every kind is in sight right now, in the whole cluster or in some of the listed namespaces. */
  get current(): boolean {
    return (
      this.#definitions.current &&
      this.decided &&
      this.missingKinds.length === 0 &&
      this.#lagging(CLUSTER).length === 0 &&
      (this.#namespaces.size === 0 || this.outOfSight.size < this.#namespaces.size)
    );
  }

  /** The listed namespaces in which some kind cannot be watched right now. */
  get outOfSight(): Set<string> {
    return new Set(this.#namespaces.keys().filter((namespace) => this.#lagging(namespace).length > 0));
  }

  /** Whether a namespace that is out of sight may be about to come into it. */
  get worthWaiting(): boolean {
    return this.outOfSight
      .values()
      .some((namespace) => this.#lagging(namespace).every(({ failingMs }) => failingMs < START_WITHOUT_MS));
  }

  /** Whether every change to a definition has been acted on. */
  get decided(): boolean {
    return this.#undecided.size === 0;
  }

  get notInstalled(): string[] {
    return [...CUSTOM_KINDS.values()].map(({ kind }) => kind).filter((kind) => !this.#mirrors.has(kind));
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
    clearInterval(this.#lookAgain);
    this.#decisions.stop();
    this.#definitions.stop();
    for (const { watchers } of this.#mirrors.values())
      for (const watcher of watchers.values()) watcher.stop();
  }

  #lagging(namespace: string): Watcher[] {
    return [...this.#mirrors.values()]
      .flatMap(({ watchers }) => watchers.get(namespace) ?? [])
      .filter(({ current }) => !current);
  }

  #reconsider(name: string): void {
    this.#undecided.set(name, Symbol());
    this.#decisions.add(name);
  }

  async #decideOptional(kind: WatchedKind): Promise<void> {
    const version = await listableVersion(this.#options.client, kind);
    if (this.#stopped) return;
    const isFirst = this.#undecided.delete(crdName(kind));
    if (!isFirst && version === this.#mirrors.get(kind.kind)?.version) return;
    this.#mirror(kind, version);
    this.#options.onChange([availability(kind, version !== undefined)]);
  }

  async #decide(name: string): Promise<void> {
    if (OPTIONAL_KINDS.has(name)) return this.#decideOptional(OPTIONAL_KINDS.get(name)!);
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
    this.#options.onChange([]);
  }

  /** Starts, moves or ends the watches of one kind. A new list undoes the removals before they are seen. */
  #mirror(kind: WatchedKind, version: string | undefined): void {
    const old = this.#mirrors.get(kind.kind);
    if (old?.version === version) return;
    for (const namespace of old?.watchers.keys() ?? []) this.#unwatch(old!, namespace);
    this.#mirrors.delete(kind.kind);
    if (version === undefined) return;
    const mirror: Mirror = { kind, version, watchers: new Map() };
    this.#mirrors.set(kind.kind, mirror);
    const scopes = kind.namespaced && this.#options.namespaces ? this.#namespaces.keys() : [CLUSTER];
    for (const namespace of scopes) this.#watch(mirror, namespace);
  }

  /** A deleted namespace takes our Role with it, so its own watches may never report that it is empty. */
  #followNamespaces(existing: ReadonlyMap<ObjectKey, KubeObject>): void {
    for (const namespace of this.#options.namespaces ?? []) {
      const uid = existing.get(objectKey('Namespace', '', namespace))?.metadata.uid;
      if (uid === this.#namespaces.get(namespace)) continue;
      setOrDelete(this.#namespaces, namespace, uid);
      if (uid === undefined) this.#options.log.warn({ namespace }, 'a watched namespace was deleted');
      for (const mirror of this.#mirrors.values().filter(({ kind }) => kind.namespaced)) {
        this.#unwatch(mirror, namespace);
        if (uid !== undefined) this.#watch(mirror, namespace);
      }
    }
  }

  #unwatch({ watchers }: Mirror, namespace: string): void {
    const watcher = watchers.get(namespace);
    if (!watcher) return;
    watchers.delete(namespace);
    watcher.stop();
    this.#options.onChange([...watcher.objects.keys()].map((key) => ({ key })));
  }

  #watch({ kind, version, watchers }: Mirror, namespace: string): void {
    const { client, log, onChange } = this.#options;
    const watcher: Watcher = new Watcher({
      client,
      log,
      namespace: namespace === CLUSTER ? undefined : namespace,
      type: { ...kind, version },
      metadataOnly: kind.metadataOnly ?? kind.fetchedByName ?? false,
      trim,
      ...(kind.policy && { relistAfterFailure: true, watchSeconds: POLICY_WATCH_SECONDS }),
      fieldSelector: fieldSelectorOf(kind.kind),
      onCurrent: () => {
        // Its version may have been turned off, and a watch that never recovers would hold back every change.
        if (kind.optional && !watcher.current) this.#decisions.add(crdName(kind));
        onChange([]);
      },
      onChange: (changes) => {
        if (kind.kind === 'Namespace') this.#followNamespaces(watcher.objects);
        onChange(changes);
      },
    });
    watchers.set(namespace, watcher);
  }
}
