import type { Cell } from './metrics.ts';

/** Counters that differ in one label. Each appears with its first use, so idle ones cost a scrape nothing. */
export class CounterSet<Key extends string | number = string> {
  readonly #create: (value: string) => Cell;
  #cells: Map<Key, Cell> | undefined = undefined;

  constructor(create: (value: string) => Cell) {
    this.#create = create;
  }

  /** `key` must come from a fixed set, never from a request. */
  of(key: Key): Cell {
    let cell = this.#cells?.get(key);
    if (cell === undefined) (this.#cells ??= new Map()).set(key, (cell = this.#create(String(key))));
    return cell;
  }

  release(): void {
    for (const cell of this.#cells?.values() ?? []) cell.release();
    this.#cells = undefined;
  }
}
