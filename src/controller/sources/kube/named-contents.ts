import { PARAMETERS_KEY, parseParameters } from '../../compile/parameters/config-map.ts';
import { attempt } from '../../compile/problems.ts';
import { kindOf } from '../../compile/store.ts';
import { watchedKind } from '../../kinds.ts';
import { setOrDelete } from '../../maps.ts';
import { type KubeObject, type ObjectChange, type ObjectKey, objectKey } from '../../objects.ts';
import { referencesOf } from '../../references.ts';

const PARALLEL_FETCHES = 16;

/** Gives the whole of an object that a watch has named, or `undefined` if it has gone since. */
export type FetchContent = (listed: KubeObject) => Promise<KubeObject | undefined>;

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

/**
 * Completes batches of changes, one at a time. Secrets and ConfigMaps go in as bare names and versions,
 * and come out whole for as long as some object names them. One comes out in the same batch as the first
 * object to name it, so the compiler never takes it for missing while it is on its way.
 */
export class NamedContents {
  readonly #fetch: FetchContent;
  /** All that exist, without their contents. */
  readonly #listed = new Map<ObjectKey, KubeObject>();
  readonly #held = new Map<ObjectKey, KubeObject>();
  readonly #namedBy = new Map<ObjectKey, ObjectKey[]>();
  readonly #timesNamed = new Map<ObjectKey, number>();
  readonly #classes = new Map<ObjectKey, KubeObject>();
  /** Where what is held may differ from what should be. */
  readonly #doubtful = new Set<ObjectKey>();
  readonly #batch = new Map<ObjectKey, ObjectChange>();

  constructor(fetch: FetchContent) {
    this.#fetch = fetch;
  }

  /** Returns a promise only when something must be fetched. Call it again only once that has settled. */
  complete(changes: readonly ObjectChange[]): ObjectChange[] | Promise<ObjectChange[]> {
    for (const change of changes) {
      const { key, object } = change;
      const kind = kindOf(key);
      if (isFetched(kind)) {
        setOrDelete(this.#listed, key, object);
        this.#doubtful.add(key);
        continue;
      }
      this.#batch.set(key, change);
      if (kind === 'GatewayClass') setOrDelete(this.#classes, key, object);
      this.#noteNames(key, object);
    }
    return this.#settle();
  }

  #settle(): ObjectChange[] | Promise<ObjectChange[]> {
    const outdated = new Map<ObjectKey, KubeObject>();
    for (const key of this.#doubtful) {
      this.#doubtful.delete(key);
      outdated.delete(key);
      const wanted = this.#timesNamed.has(key) ? this.#listed.get(key) : undefined;
      if (wanted?.metadata.resourceVersion === this.#held.get(key)?.metadata.resourceVersion) continue;
      if (wanted) outdated.set(key, wanted);
      else this.#hold(key, undefined);
    }
    if (outdated.size > 0) return this.#fetchAll(outdated.entries());
    const changes = [...this.#batch.values()];
    this.#batch.clear();
    return changes;
  }

  async #fetchAll(queue: Iterable<[ObjectKey, KubeObject]>): Promise<ObjectChange[]> {
    const worker = async (): Promise<void> => {
      for (const [key, listed] of queue) this.#hold(key, await this.#fetch(listed));
    };
    await Promise.all(Array.from({ length: PARALLEL_FETCHES }, worker));
    return this.#settle();
  }

  #hold(key: ObjectKey, object: KubeObject | undefined): void {
    setOrDelete(this.#held, key, object);
    this.#batch.set(key, object ? { key, object } : { key });
    for (const [classKey, gatewayClass] of this.#classes) {
      if (contentsNamedBy(gatewayClass).includes(key)) this.#noteNames(classKey, gatewayClass);
    }
  }

  #noteNames(referrer: ObjectKey, object: KubeObject | undefined): void {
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
