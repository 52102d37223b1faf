import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { GROUP } from '../../crds/names.ts';
import { backoffMs, pause } from '../../common/backoff.ts';
import { readNdjson } from '../../common/ndjson.ts';
import { setOrDelete } from '../maps.ts';
import { keyOf, type KubeObject, type ObjectChange, type ObjectKey, type ObjectMeta } from '../objects.ts';
import {
  ApiError,
  apiVersionOf,
  type FailureStatus,
  hasStatus,
  resourcePath,
  type ResourceType,
} from './api.ts';
import type { KubeClient } from './client.ts';

const PAGE_SIZE = 500;
const WATCH_SECONDS = 45;
const MAX_EVENT_BYTES = 16 * 1024 * 1024;
const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

export interface WatcherOptions {
  client: KubeClient;
  type: ResourceType;
  /** Absent: every namespace. */
  namespace?: string | undefined;
  labelSelector?: string;
  fieldSelector?: string | undefined;
  metadataOnly?: boolean;
  /** Gives the part of an object that is held. */
  trim?: (object: KubeObject) => KubeObject;
  /** Objects that fail this test are not held. */
  keep?: ((object: KubeObject) => boolean) | undefined;
  /** After a failure, lists again. A resumed watch is `current` a moment before what it missed arrives. */
  relistAfterFailure?: boolean;
  pageSize?: number;
  /** The server ends each watch after about this long, so a much longer silence is a dead connection. */
  watchSeconds?: number;
  log: Logger;
  /** A list arrives whole, in one call, and only with what differs from `objects`. */
  onChange(changes: ObjectChange[]): void;
  /** Called when `current` changes, and after each failure. */
  onCurrent?(): void;
}

interface Page {
  metadata: { resourceVersion: string; continue?: string };
  items: KubeObject[] | null;
}

type WatchEvent =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: KubeObject }
  | { type: 'ERROR'; object: FailureStatus };

/** Mirrors one collection until stopped. A failure leaves `objects` as it was: never empty by mistake. */
export class Watcher {
  readonly objects = new Map<ObjectKey, KubeObject>();
  /** Resolves after the first whole list. */
  readonly synced: Promise<void>;
  readonly #options: WatcherOptions;
  readonly #apiVersion: string;
  readonly #stopping = new AbortController();
  #resourceVersion: string | undefined;
  #current = false;
  #failingSince: number | undefined;

  constructor(options: WatcherOptions) {
    this.#options = options;
    this.#apiVersion = apiVersionOf(options.type);
    this.synced = new Promise((resolve) => void this.#run(resolve));
  }

  /** Whether `objects` is following the server: listed, and with no failure since the watch opened. */
  get current(): boolean {
    return this.#current;
  }

  /** For how long every attempt has failed. */
  get failingMs(): number {
    return this.#failingSince === undefined ? 0 : performance.now() - this.#failingSince;
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #run(onSynced: () => void): Promise<void> {
    const { type, namespace, log, relistAfterFailure } = this.#options;
    const { signal } = this.#stopping;
    let failures = 0;
    while (!signal.aborted) {
      const started = performance.now();
      try {
        if (this.#resourceVersion === undefined) await this.#list();
        onSynced();
        await this.#watch();
      } catch (error) {
        if (signal.aborted) return;
        // 504 is the answer to a version that is too new, as after a restore of etcd.
        if (relistAfterFailure || hasStatus(error, 404, 410, 504)) this.#resourceVersion = undefined;
        const level = hasStatus(error, 410) ? 'debug' : 'warn';
        log[level]({ kind: type.kind, namespace, error: String(error) }, 'cannot list or watch; retrying');
        this.#failingSince ??= performance.now();
        this.#current = false;
        this.#options.onCurrent?.();
      }
      // Even a clean end counts as a failure when it comes at once, or this loop would spin.
      if (performance.now() - started > 5_000) failures = 0;
      else await pause(backoffMs(failures++, 100, 5_000), signal);
    }
  }

  async #list(): Promise<void> {
    const { client, type, namespace, labelSelector, fieldSelector, pageSize = PAGE_SIZE } = this.#options;
    const listed = new Map<ObjectKey, KubeObject>();
    let page: Page | undefined;
    do {
      page = await client.request<Page>('GET', resourcePath(type, namespace), {
        query: { labelSelector, fieldSelector, limit: pageSize, continue: page?.metadata.continue },
        accept: this.#accept('PartialObjectMetadataList'),
        signal: this.#stopping.signal,
      });
      for (const item of page.items ?? []) {
        const object = this.#admit(item);
        if (object) listed.set(keyOf(object), object);
      }
    } while (page.metadata.continue);

    const changes: ObjectChange[] = [];
    for (const key of this.objects.keys()) if (!listed.has(key)) changes.push({ key });
    for (const [key, object] of listed) {
      const held = this.objects.get(key)?.metadata;
      const { uid, resourceVersion } = object.metadata;
      if (held?.uid !== uid || held?.resourceVersion !== resourceVersion) changes.push({ key, object });
    }
    this.#publish(changes);
    this.#resourceVersion = page.metadata.resourceVersion;
  }

  async #watch(): Promise<void> {
    const { client, type, namespace, labelSelector, fieldSelector } = this.#options;
    const timeoutSeconds = Math.ceil((this.#options.watchSeconds ?? WATCH_SECONDS) * (1 + Math.random() / 3));
    const body = await client.open('GET', resourcePath(type, namespace), {
      query: {
        watch: true,
        allowWatchBookmarks: true,
        resourceVersion: this.#resourceVersion,
        labelSelector,
        fieldSelector,
        timeoutSeconds,
      },
      accept: this.#accept('PartialObjectMetadata'),
      signal: this.#stopping.signal,
      idleMs: timeoutSeconds * 1_200,
    });
    this.#failingSince = undefined;
    if (!this.#current) {
      this.#current = true;
      this.#options.onCurrent?.();
    }
    for await (const events of readNdjson(body, MAX_EVENT_BYTES)) this.#handle(events as WatchEvent[]);
  }

  #handle(events: WatchEvent[]): void {
    const changes = new Map<ObjectKey, ObjectChange>();
    let resourceVersion = this.#resourceVersion;
    let failure: FailureStatus | undefined;
    for (const event of events) {
      if (event.type === 'ERROR') {
        failure = event.object;
        break;
      }
      resourceVersion = event.object.metadata.resourceVersion;
      const object = event.type !== 'BOOKMARK' && this.#admit(event.object);
      if (!object) continue;
      const key = keyOf(object);
      changes.set(key, event.type === 'DELETED' ? { key } : { key, object });
    }
    this.#publish([...changes.values()]);
    this.#resourceVersion = resourceVersion;
    if (failure) throw new ApiError(failure.code ?? 500, failure);
  }

  #publish(changes: ObjectChange[]): void {
    this.#stopping.signal.throwIfAborted();
    for (const { key, object } of changes) setOrDelete(this.objects, key, object);
    if (changes.length > 0) this.#options.onChange(changes);
  }

  /** Names the object's kind, which list items lack, and drops the bulk that nothing here reads. */
  #admit(object: KubeObject): KubeObject | undefined {
    const { type, keep, trim } = this.#options;
    // Copied without them, as `delete` would leave each object's metadata a hash table of thrice the size.
    const { managedFields: _, ...metadata } = object.metadata as ObjectMeta & { managedFields?: unknown };
    delete metadata.annotations?.[LAST_APPLIED];
    const named = Object.assign(object, { apiVersion: this.#apiVersion, kind: type.kind, metadata });
    if (keep && !keep(named)) return undefined;
    return this.#sharingSpec(trim ? trim(named) : named);
  }

  /** The compiler keeps the spec that it saw first, so each write of a status would leave a second copy. */
  #sharingSpec(object: KubeObject): KubeObject {
    // Our own kinds have free-form values, which may nest too deep to compare.
    if (this.#options.type.group === GROUP) return object;
    const held = this.objects.get(keyOf(object))?.spec;
    if (held !== undefined && isDeepStrictEqual(held, object.spec)) object.spec = held;
    return object;
  }

  #accept(as: string): string | undefined {
    return this.#options.metadataOnly ? `application/json;as=${as};g=meta.k8s.io;v=v1` : undefined;
  }
}
