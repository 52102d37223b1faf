import type { Logger } from 'pino';
import { WATCHED_KINDS, type WatchedKind } from '../../kinds.ts';
import type { KubeClient } from '../../kube/client.ts';
import { Watcher } from '../../kube/watcher.ts';
import { WorkQueue } from '../../kube/work-queue.ts';
import { objectKey, type ObjectChange } from '../../objects.ts';
import { fieldSelectorOf } from './content-fetcher.ts';
import { CRD_TYPE, crdName, isCustom, isRequired, servedVersion } from './served-kinds.ts';
import { trim } from './trim.ts';

/** Routes go on while a policy watch is silently dead, so these are renewed, and so found out, sooner. */
const POLICY_WATCH_SECONDS = 10;

const CUSTOM_KINDS = new Map(WATCHED_KINDS.filter(isCustom).map((kind) => [crdName(kind), kind]));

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
  readonly #mirrors = new Map<string, { version: string; watchers: Watcher[] }>();
  /** Kinds whose definition must be read again, each with a mark that a later change replaces. */
  readonly #undecided = new Map<string, symbol>();
  readonly #decisions: WorkQueue;
  readonly #definitions: Watcher;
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
      if (!isCustom(kind) && kind.kind !== CRD_TYPE.kind) this.#mirror(kind, kind.versions[0]);
    }
  }

  /** Whether every kind is in sight right now. */
  get current(): boolean {
    return (
      this.#definitions.current &&
      this.decided &&
      this.missingKinds.length === 0 &&
      [...this.#mirrors.values()].every(({ watchers }) => watchers.every((watcher) => watcher.current))
    );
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
    this.#options.onChange([]);
  }

  /** Starts, moves or ends the watches of one kind. A new list undoes the removals before they are seen. */
  #mirror(kind: WatchedKind, version: string | undefined): void {
    const { client, log, namespaces, onChange } = this.#options;
    const old = this.#mirrors.get(kind.kind);
    if (old?.version === version) return;
    for (const watcher of old?.watchers ?? []) {
      watcher.stop();
      onChange([...watcher.objects.keys()].map((key) => ({ key })));
    }
    this.#mirrors.delete(kind.kind);
    if (version === undefined) return;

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
          onCurrent: () => onChange([]),
          onChange,
        }),
    );
    this.#mirrors.set(kind.kind, { version, watchers });
  }
}
