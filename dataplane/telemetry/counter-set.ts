import type { Cell, Labels, Metrics } from '../../common/ops/metrics.ts';

export interface CounterKind {
  name: string;
  help: string;
  /** The label that tells the counters apart. */
  label: string;
}

/** Counters that differ in one label. Each appears with its first use, so idle ones cost a scrape nothing. */
export class CounterSet<Key extends string | number = string> {
  readonly #metrics: Metrics;
  readonly #kind: CounterKind;
  readonly #labels: Labels;
  // Most sets only ever have one counter, which is spared a table.
  #firstKey: Key | undefined = undefined;
  #first: Cell | undefined = undefined;
  #others: Map<Key, Cell> | undefined = undefined;

  constructor(metrics: Metrics, kind: CounterKind, labels: Labels) {
    this.#metrics = metrics;
    this.#kind = kind;
    this.#labels = labels;
  }

  /** `key` must come from a fixed set, never from a request. */
  of(key: Key): Cell {
    return (key === this.#firstKey ? this.#first : this.#others?.get(key)) ?? this.#add(key);
  }

  release(): void {
    this.#first?.release();
    for (const cell of this.#others?.values() ?? []) cell.release();
    this.#firstKey = this.#first = this.#others = undefined;
  }

  #add(key: Key): Cell {
    const { name, help, label } = this.#kind;
    const cell = this.#metrics.counter(name, help, { ...this.#labels, [label]: String(key) });
    if (this.#first === undefined) {
      this.#firstKey = key;
      this.#first = cell;
    } else {
      (this.#others ??= new Map()).set(key, cell);
    }
    return cell;
  }
}
