import type { Cell, Metrics } from '../../../common/ops/metrics.ts';
import type { Check, Counters } from './check.ts';
import { CounterTable, type Entry } from './counter-table.ts';

/** For one Gateway in one process. */
const MAX_COUNTERS = 100_000;
/** What a limit may have however many the others hold, so that a flood on one cannot crowd out the rest. */
const RESERVED_COUNTERS = 1000;

export const SWEEP_INTERVAL_MS = 15_000;

export function countersGauge(metrics: Metrics, gateway: string): Cell {
  return metrics.gauge('sluice_rate_limit_counters', 'Counters held in memory.', { gateway });
}

export class MemoryStore {
  readonly #tables = new Map<string, CounterTable>();
  readonly #maxCounters: number;
  #size = 0;
  // Scratch space for `take`, which is synchronous.
  readonly #tableOf: CounterTable[] = [];
  readonly #entryOf: Entry[] = [];

  constructor(maxCounters: number = MAX_COUNTERS) {
    this.#maxCounters = maxCounters;
  }

  get size(): number {
    return this.#size;
  }

  /** The last sweep left nothing, and nothing has come since. */
  get isUnused(): boolean {
    return this.#tables.size === 0;
  }

  /** Spends from every limit, or from none if one refuses. */
  take(checks: readonly Check[], now: number): void {
    const tables = this.#tableOf;
    const entries = this.#entryOf;
    // Making room can evict from any table, so it is all done before any entry is held.
    for (let i = 0; i < checks.length; i++) tables[i] = this.#prepareTable(checks[i]!, now);

    let admitted = true;
    for (let i = 0; i < checks.length; i++) {
      const check = checks[i]!;
      const table = tables[i]!;
      const { meter, quota } = table;
      const entry = (entries[i] = table.entries.get(check.key) ?? this.#newEntry(table, check));
      meter.advance(entry.state, quota, now);
      check.retryMs = check.delayMs = 0;
      check.overflowed = entry === table.overflow;
      if (check.cost === 0 || meter.used(entry.state, quota) + check.cost <= quota.capacity) continue;
      entry.refused = true;
      const waitMs = meter.waitMs(entry.state, quota, now, Math.max(0, quota.capacity - check.cost));
      check.retryMs = Math.max(1, waitMs);
      if (!quota.shadow) admitted = false;
    }

    for (let i = 0; i < checks.length; i++) {
      const check = checks[i]!;
      const table = tables[i]!;
      const { meter, quota } = table;
      const entry = entries[i]!;
      if (admitted && check.retryMs === 0 && check.cost > 0) {
        if (quota.algorithm === 'LeakyBucket') check.delayMs = meter.waitMs(entry.state, quota, now, 0);
        meter.spend(entry.state, quota, now, check.cost);
        if (!entry.stored) {
          table.store(check.key, entry);
          this.#size++;
        }
      }
      check.remaining = Math.max(0, Math.floor(quota.capacity - meter.used(entry.state, quota)));
      check.resetMs = meter.waitMs(entry.state, quota, now, 0);
    }
  }

  /** Gives back a place under a `Concurrent` limit. */
  release({ counters, key }: { counters: Pick<Counters, 'id'>; key: string }): void {
    const entries = this.#tables.get(counters.id)?.entries;
    const entry = entries?.get(key);
    if (entry === undefined || --entry.state[0]! > 0) return;
    entries!.delete(key);
    this.#size--;
  }

  /** Drops unused counters. Those of a limit that is gone run out in the same way. */
  sweep(now: number): void {
    this.#size = 0;
    for (const [id, table] of this.#tables) {
      if (table.dropUnused(now)) this.#tables.delete(id);
      this.#size += table.entries.size;
    }
  }

  #prepareTable(check: Check, now: number): CounterTable {
    const { id, quota } = check.counters;
    let table = this.#tables.get(id);
    if (table === undefined) this.#tables.set(id, (table = new CounterTable(quota)));
    table.quota = quota;
    if (this.#isFull(table, check) && !table.entries.has(check.key)) {
      if (table.entries.size < quota.maxKeys) this.#size -= this.#largestTable(table).evict(now);
      if (this.#isFull(table, check)) this.#size -= table.evict(now);
    }
    return table;
  }

  #largestTable(largest: CounterTable): CounterTable {
    for (const table of this.#tables.values()) {
      if (table.entries.size > largest.entries.size && table.quota.algorithm !== 'Concurrent')
        largest = table;
    }
    return largest;
  }

  #newEntry(table: CounterTable, check: Check): Entry {
    return this.#isFull(table, check) ? table.overflow : { state: [], refused: false, stored: false };
  }

  #isFull({ entries, quota }: CounterTable, { counters }: Check): boolean {
    // Requests in flight are bounded by the limits on connections.
    if (!counters.keyed || quota.algorithm === 'Concurrent') return false;
    return (
      entries.size >= quota.maxKeys || (this.#size >= this.#maxCounters && entries.size >= RESERVED_COUNTERS)
    );
  }
}
