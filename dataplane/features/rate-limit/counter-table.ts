import type { Quota } from '../../../common/config/rate-limit.ts';
import { METERS, type Meter, type State } from './meters.ts';

export interface Entry {
  readonly state: State;
  /** It has turned a request away since it was last unused. */
  refused: boolean;
  /** False for a new one until something is spent, so that refused requests leave nothing behind. */
  stored: boolean;
}

/** A caller who has used more than this share of the limit is never forgotten early. */
const PROTECTED_SHARE = 0.5;
const EVICTED_SHARE = 0.1;
const EVICTION_PAUSE_MS = 1000;

/** The in-memory counters of one limit. */
export class CounterTable {
  readonly entries: Map<string, Entry> = new Map();
  /** Shared by the callers for whom there is no room. */
  readonly overflow: Entry = { state: [], refused: false, stored: true };
  readonly meter: Meter;
  quota: Quota;
  #pausedUntil = 0;

  constructor(quota: Quota) {
    this.quota = quota;
    this.meter = METERS[quota.algorithm];
  }

  store(key: string, entry: Entry): void {
    entry.stored = true;
    // A header value is a slice of its request's head, and would keep all of it in memory.
    this.entries.set(structuredClone(key), entry);
  }

  /** Tells whether the whole table is unused. */
  dropUnused(now: number): boolean {
    for (const [key, entry] of this.entries) if (this.#share(entry, now) === 0) this.entries.delete(key);
    return this.entries.size === 0 && this.#share(this.overflow, now) === 0;
  }

  /** Forgets a tenth of the counters, least used first, and none near the limit. Tells how many. */
  evict(now: number): number {
    if (now < this.#pausedUntil) return 0;
    const wanted = Math.ceil(this.entries.size * EVICTED_SHARE);
    const shares: number[] = [];
    for (const entry of this.entries.values()) shares.push(this.#evictionRank(entry, now));
    const threshold = Math.min(PROTECTED_SHARE, Float64Array.from(shares).sort()[wanted - 1] ?? 0);
    let index = 0;
    let evicted = 0;
    for (const key of this.entries.keys()) {
      const share = shares[index++]!;
      if (share > threshold || (share === threshold && share > 0 && evicted >= wanted)) continue;
      this.entries.delete(key);
      evicted++;
    }
    // Otherwise a table full of limited callers would be scanned on every request.
    if (evicted < wanted) this.#pausedUntil = now + EVICTION_PAUSE_MS;
    return evicted;
  }

  #evictionRank(entry: Entry, now: number): number {
    const share = this.#share(entry, now);
    return entry.refused && share > 0 ? 1 : share;
  }

  #share({ state }: Entry, now: number): number {
    this.meter.advance(state, this.quota, now);
    return Math.ceil(this.meter.used(state, this.quota)) / this.quota.capacity;
  }
}
