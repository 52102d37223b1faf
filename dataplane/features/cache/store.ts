import type { Entry } from './entry.ts';
import type { CacheMeters } from './meters.ts';

/** A fetch that more invalidations than this overtake is not stored, as one of them may have been its own. */
const REMEMBERED_INVALIDATIONS = 8192;

/** The entries of one key, which agree on what they vary by. */
export interface Bucket {
  vary: string[];
  variants: Map<string, Entry>;
}

/** One Gateway's stored replies, least recently used out first. */
export class Store {
  /** Counts invalidations, so that a fetch can tell whether one has overtaken it. */
  clock = 0;
  /** Its part of the Gateway's cache size, as each worker has a store. */
  readonly share: number;
  readonly #meters: CacheMeters;
  readonly #buckets = new Map<string, Bucket>();
  readonly #labelled = new Map<string, Set<Entry>>();
  #oldest: Entry | undefined = undefined;
  #newest: Entry | undefined = undefined;
  #bytes = 0;
  #fillingBytes = 0;
  /** When each label was last invalidated, in two generations so that the older can go whole. */
  #recent = new Map<string, number>();
  #earlier = new Map<string, number>();
  #recentSince = 0;
  #forgottenUntil = 0;

  constructor(meters: CacheMeters, share = 1) {
    this.share = share;
    this.#meters = meters;
  }

  bucket(key: string): Bucket | undefined {
    return this.#buckets.get(key);
  }

  touch(entry: Entry): void {
    // Only a stored entry other than the newest has a newer one.
    if (entry.newer === undefined) return;
    this.#unlink(entry);
    this.#link(entry);
  }

  /** Replaces the same variant, unless that was asked for later. */
  put(entry: Entry, maxBytes: number): void {
    const { key, vary, variant, labels, requestedAt } = entry.head;
    const known = this.#buckets.get(key);
    const rivals =
      known?.vary.join() === vary.join()
        ? [known.variants.get(variant)]
        : [...(known?.variants.values() ?? [])];
    if (entry.bytes > maxBytes || rivals.some((rival) => rival && rival.head.requestedAt > requestedAt))
      return;
    for (const rival of rivals) if (rival) this.remove(rival);
    while (this.#bytes + entry.bytes > maxBytes) {
      if (this.#oldest === undefined) return;
      this.remove(this.#oldest);
      this.#meters.evictions.value++;
    }

    const bucket = this.#buckets.get(key) ?? { vary, variants: new Map() };
    this.#buckets.set(key, bucket);
    bucket.variants.set(variant, entry);
    for (const label of labels)
      this.#labelled.set(label, (this.#labelled.get(label) ?? new Set()).add(entry));
    this.#link(entry);
    this.hold(entry);
    this.#meters.entries.value++;
  }

  remove(entry: Entry): void {
    const { key, variant, labels } = entry.head;
    const variants = this.#buckets.get(key)?.variants;
    if (variants?.get(variant) !== entry) return;
    variants.delete(variant);
    if (variants.size === 0) this.#buckets.delete(key);
    for (const label of labels) {
      const entries = this.#labelled.get(label)!;
      entries.delete(entry);
      if (entries.size === 0) this.#labelled.delete(label);
    }
    this.#unlink(entry);
    this.release(entry);
    this.#meters.entries.value--;
  }

  hold(entry: Entry): void {
    if (entry.holders++ === 0) this.#count(entry.bytes);
  }

  release(entry: Entry): void {
    if (--entry.holders === 0) this.#count(-entry.bytes);
  }

  /** Room for replies that are still arriving. */
  reserve(bytes: number, maxBytes: number): boolean {
    if (this.#fillingBytes + bytes > maxBytes) return false;
    this.#fillingBytes += bytes;
    return true;
  }

  unreserve(bytes: number): void {
    this.#fillingBytes -= bytes;
  }

  /** Gives the number of entries removed. */
  invalidate(labels: readonly string[] | 'all'): number {
    let removed = 0;
    this.clock++;
    if (labels === 'all') {
      this.#forgottenUntil = this.clock;
      for (; this.#oldest !== undefined; removed++) this.remove(this.#oldest);
      return removed;
    }
    for (const label of labels) {
      this.#recent.set(label, this.clock);
      const entries = this.#labelled.get(label);
      removed += entries?.size ?? 0;
      for (const entry of entries ?? []) this.remove(entry);
    }
    if (this.#recent.size >= REMEMBERED_INVALIDATIONS) {
      this.#forgottenUntil = Math.max(this.#forgottenUntil, this.#recentSince);
      this.#recentSince = this.clock;
      this.#earlier = this.#recent;
      this.#recent = new Map();
    }
    return removed;
  }

  invalidatedSince(clock: number, labels: readonly string[]): boolean {
    if (clock === this.clock) return false;
    if (clock < this.#forgottenUntil) return true;
    return labels.some((label) => (this.#recent.get(label) ?? this.#earlier.get(label) ?? 0) > clock);
  }

  #count(bytes: number): void {
    this.#bytes += bytes;
    this.#meters.bytes.value += bytes;
  }

  #link(entry: Entry): void {
    entry.older = this.#newest;
    if (this.#newest === undefined) this.#oldest = entry;
    else this.#newest.newer = entry;
    this.#newest = entry;
  }

  #unlink(entry: Entry): void {
    const { older, newer } = entry;
    if (older === undefined) this.#oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.#newest = older;
    else newer.older = older;
    entry.older = entry.newer = undefined;
  }
}
