import { isDeepStrictEqual } from 'node:util';
import type { GatewaySpec } from '../../compile/core/api/gateways.ts';
import { PARAMETERS_KEY, parseParameters } from '../../compile/gateways/parameters/parameters.ts';
import { attempt } from '../../compile/core/problems.ts';
import { kindOf } from '../../compile/core/store.ts';
import { watchedKind } from '../../kinds.ts';
import { WorkQueue } from '../../kube/work-queue.ts';
import { setOrDelete } from '../../maps.ts';
import { type KubeObject, type ObjectChange, type ObjectKey, objectKey } from '../../objects.ts';
import { referencesOf } from './references.ts';

const PARALLEL_FETCHES = 16;
/** At the start, running proxies may hold what a stand-in would close, so the wait is longer. */
const PATIENCE_MS = { running: 2_000, atStart: 15_000 };
const UNFETCHED = "cannot be fetched from the API server yet; the controller's log says why";

export interface NamedContentsOptions {
  /** Gives the whole of an object that a watch has named, or `undefined` if it has gone since. */
  fetch(listed: KubeObject): Promise<KubeObject | undefined>;
  /** A failure is never taken for an absence: the fetch is tried again. */
  onError(key: ObjectKey, error: unknown): void;
  onOverdue(key: ObjectKey): void;
  /** Something overdue has arrived, and the next batch will hold it. */
  onLate(): void;
  patienceMs?: typeof PATIENCE_MS;
}

function isFetched(kind: string): boolean {
  return watchedKind(kind)?.fetchedByName === true;
}

function contentsNamedBy(object: KubeObject): ObjectKey[] {
  return referencesOf(object)
    .filter(({ kind }) => isFetched(kind))
    .map(({ kind, namespace, name }) => objectKey(kind, namespace, name));
}

/** A class's parameters may be the text of a ConfigMap, and name more from there. */
function contentsNamedIn(configMap: KubeObject | undefined): ObjectKey[] {
  if (!configMap) return [];
  const { data, binaryData } = configMap as Record<string, Record<string, string> | undefined>;
  const text = data?.[PARAMETERS_KEY] ?? Buffer.from(binaryData?.[PARAMETERS_KEY] ?? '', 'base64').toString();
  return contentsNamedBy({ ...configMap, spec: attempt(() => parseParameters(text)).value });
}

function isStandIn(content: KubeObject | undefined): boolean {
  return content !== undefined && content.metadata.resourceVersion === undefined;
}

/** Only such an edit may wait. Otherwise a policy could move to a listener that is not there yet. */
function hasSameTargets(before: KubeObject | undefined, edit: KubeObject): boolean {
  const targets = ({ metadata, spec }: KubeObject): unknown[] => [
    metadata.uid,
    metadata.labels,
    (spec as Partial<GatewaySpec> | undefined)?.listeners?.map(({ name }) => name),
  ];
  return before !== undefined && isDeepStrictEqual(targets(before), targets(edit));
}

/**
 * Completes batches of changes, one at a time. Secrets and ConfigMaps go in as bare names and versions,
 * and come out whole for as long as some object names them. One comes out in the same batch as the first
 * object to name it, unless it is overdue: the batch then goes on with its last version, or with a
 * stand-in that closes whatever reads it.
 */
export class NamedContents {
  readonly #options: NamedContentsOptions;
  readonly #queue: WorkQueue;
  /** All that exist, without their contents. */
  readonly #listed = new Map<ObjectKey, KubeObject>();
  readonly #held = new Map<ObjectKey, KubeObject>();
  readonly #namedBy = new Map<string, ObjectKey[]>();
  readonly #timesNamed = new Map<ObjectKey, number>();
  readonly #classes = new Map<ObjectKey, KubeObject>();
  /** Gateways and ListenerSets as they were last given out, and their edits that wait for a certificate. */
  readonly #listening = new Map<ObjectKey, KubeObject>();
  readonly #deferred = new Map<ObjectKey, KubeObject>();
  /** Where what is held may differ from what should be. */
  readonly #doubtful = new Set<ObjectKey>();
  /** The fetches that the batch waits for, and those that it has given up on. */
  readonly #awaited = new Set<ObjectKey>();
  readonly #overdue = new Set<ObjectKey>();
  readonly #batch = new Map<ObjectKey, ObjectChange>();
  #wait: { timer: NodeJS.Timeout; end(): void } | undefined;
  #started = false;

  constructor(options: NamedContentsOptions) {
    this.#options = options;
    this.#queue = new WorkQueue({
      concurrency: PARALLEL_FETCHES,
      work: (key) => this.#fetch(key),
      onError: options.onError,
    });
  }

  /** Whether some content is older than it should be, or missing. */
  get behind(): boolean {
    return this.#overdue.size > 0;
  }

  /** Returns a promise only when something must be fetched. Call it again only once that has settled. */
  complete(changes: readonly ObjectChange[]): ObjectChange[] | Promise<ObjectChange[]> {
    for (const { key, object } of changes) {
      if (isFetched(kindOf(key))) {
        setOrDelete(this.#listed, key, object);
        this.#doubtful.add(key);
      } else if (object && hasSameTargets(this.#listening.get(key), object)) {
        this.#defer(key, object);
      } else {
        this.#pass(key, object);
      }
    }
    return this.#settle();
  }

  stop(): void {
    this.#queue.stop();
    clearTimeout(this.#wait?.timer);
  }

  #pass(key: ObjectKey, object: KubeObject | undefined): void {
    const kind = kindOf(key);
    this.#batch.set(key, object ? { key, object } : { key });
    if (kind === 'GatewayClass') setOrDelete(this.#classes, key, object);
    if (kind === 'Gateway' || kind === 'ListenerSet') setOrDelete(this.#listening, key, object);
    this.#noteNames(key, object);
    if (this.#deferred.has(key)) this.#defer(key, undefined);
  }

  #defer(key: ObjectKey, edit: KubeObject | undefined): void {
    setOrDelete(this.#deferred, key, edit);
    this.#noteNames(`edit of ${key}`, edit);
  }

  #settle(): ObjectChange[] | Promise<ObjectChange[]> {
    for (const key of this.#doubtful) {
      this.#doubtful.delete(key);
      this.#review(key);
    }
    if (this.#awaited.size > 0) return this.#settleOnceFetched();
    for (const [key, edit] of this.#deferred) {
      const known = this.#namedBy.get(key) ?? [];
      const isReady = (name: ObjectKey): boolean => known.includes(name) || !isStandIn(this.#held.get(name));
      if (contentsNamedBy(edit).every(isReady)) this.#pass(key, edit);
    }
    if (this.#doubtful.size > 0) return this.#settle();
    this.#started = true;
    const changes = [...this.#batch.values()];
    this.#batch.clear();
    return changes;
  }

  #wanted(key: ObjectKey): KubeObject | undefined {
    return this.#timesNamed.has(key) ? this.#listed.get(key) : undefined;
  }

  #review(key: ObjectKey): void {
    const wanted = this.#wanted(key);
    const held = this.#held.get(key);
    if (!wanted || wanted.metadata.resourceVersion === held?.metadata.resourceVersion) {
      this.#awaited.delete(key);
      this.#overdue.delete(key);
      if (!wanted && held) this.#hold(key, undefined);
      return;
    }
    this.#queue.add(key);
    if (this.#overdue.has(key)) this.#giveUpOn(key);
    else this.#awaited.add(key);
  }

  /** The wait starts anew with each arrival, so a long line of fetches is not taken for a failure. */
  async #settleOnceFetched(): Promise<ObjectChange[]> {
    const { running, atStart } = this.#options.patienceMs ?? PATIENCE_MS;
    await new Promise<void>((end) => {
      this.#wait = { end, timer: setTimeout(end, this.#started ? running : atStart) };
    });
    clearTimeout(this.#wait?.timer);
    this.#wait = undefined;
    for (const key of this.#awaited) this.#giveUpOn(key);
    this.#awaited.clear();
    return this.#settle();
  }

  #giveUpOn(key: ObjectKey): void {
    const wanted = this.#wanted(key);
    if (!wanted) return;
    if (!this.#overdue.has(key)) this.#options.onOverdue(key);
    this.#overdue.add(key);
    const held = this.#held.get(key);
    if (held && held.metadata.uid === wanted.metadata.uid) return;
    const standIn = { ...wanted, metadata: { ...wanted.metadata, resourceVersion: undefined } };
    this.#hold(key, standIn);
  }

  async #fetch(key: ObjectKey): Promise<void> {
    const wanted = this.#wanted(key);
    if (!wanted || !(this.#awaited.has(key) || this.#overdue.has(key))) return;
    const object = await this.#options.fetch(wanted);
    const latest = this.#wanted(key);
    if (!latest || latest.metadata.uid !== wanted.metadata.uid) return;
    this.#hold(key, object);
    if (this.#overdue.has(key)) {
      if (latest === wanted) this.#overdue.delete(key);
      return this.#options.onLate();
    }
    this.#awaited.delete(key);
    if (this.#awaited.size === 0) this.#wait?.end();
    else this.#wait?.timer.refresh();
  }

  #hold(key: ObjectKey, object: KubeObject | undefined): void {
    setOrDelete(this.#held, key, object);
    this.#batch.set(key, {
      key,
      ...(object && { object }),
      ...(isStandIn(object) && { refusal: UNFETCHED }),
    });
    for (const [classKey, gatewayClass] of this.#classes) {
      if (contentsNamedBy(gatewayClass).includes(key)) this.#noteNames(classKey, gatewayClass);
    }
  }

  #noteNames(referrer: string, object: KubeObject | undefined): void {
    const before = this.#namedBy.get(referrer) ?? [];
    let now = object ? contentsNamedBy(object) : [];
    if (this.#classes.has(referrer))
      now = now.flatMap((key) => [key, ...contentsNamedIn(this.#held.get(key))]);
    setOrDelete(this.#namedBy, referrer, now.length > 0 ? now : undefined);
    for (const key of now) this.#count(key, 1);
    for (const key of before) this.#count(key, -1);
  }

  #count(key: ObjectKey, change: 1 | -1): void {
    const before = this.#timesNamed.get(key) ?? 0;
    setOrDelete(this.#timesNamed, key, before + change || undefined);
    if (before === 0 || before + change === 0) this.#doubtful.add(key);
  }
}
