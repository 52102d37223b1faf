import { type Labels, labelText, type MetricDescription, type Reading, widthOf } from './exposition.ts';

export type { Labels };

interface Held {
  /** The series disappears once every holder has released it. */
  release(): void;
}

/** A number that the request path changes directly, and that is read at each scrape. */
export interface Cell extends Held {
  value: number;
}

export interface Distribution extends Held {
  observe(value: number): void;
}

interface Family {
  readonly description: MetricDescription;
  /** By their labels. */
  readonly series: Map<string, Series>;
}

/** A busy route has five of these, so each holds as little as it can. */
abstract class Series implements Held {
  holders = 0;
  protected readonly family: Family;
  readonly #labels: string;

  constructor(family: Family, labels: string) {
    this.family = family;
    this.#labels = labels;
  }

  release(): void {
    if (--this.holders === 0) this.family.series.delete(this.#labels);
  }

  abstract copyTo(values: Float64Array, offset: number): void;
}

class NumberSeries extends Series implements Cell {
  value = 0;

  copyTo(values: Float64Array, offset: number): void {
    values[offset] = this.value;
  }
}

class HistogramSeries extends Series implements Distribution {
  /** Laid out as `widthOf` says. A typed array would take twice the memory. */
  readonly #totals = Array.from({ length: widthOf(this.family.description) }, () => 0);

  observe(value: number): void {
    const bounds = this.family.description.bounds!;
    let bucket = 0;
    while (bucket < bounds.length && value > bounds[bucket]!) bucket++;
    this.#totals[bucket]!++;
    this.#totals[bounds.length + 1]! += value;
  }

  copyTo(values: Float64Array, offset: number): void {
    values.set(this.#totals, offset);
  }
}

function readFamily({ description, series }: Family): Reading {
  const width = widthOf(description);
  const values = new Float64Array(series.size * width);
  let index = 0;
  for (const each of series.values()) each.copyTo(values, width * index++);
  return { ...description, series: [...series.keys()], values };
}

/** One thread's metrics. Label values come from config, never from a request. */
export class Metrics {
  readonly #families = new Map<string, Family>();
  readonly #observed: { cell: Cell; read: () => number }[] = [];

  counter(name: string, help: string, labels: Labels = {}): Cell {
    return this.#hold({ type: 'counter', name, help }, labels, NumberSeries);
  }

  gauge(name: string, help: string, labels: Labels = {}): Cell {
    return this.#hold({ type: 'gauge', name, help }, labels, NumberSeries);
  }

  histogram(name: string, help: string, bounds: readonly number[], labels: Labels = {}): Distribution {
    return this.#hold({ type: 'histogram', name, help, bounds }, labels, HistogramSeries);
  }

  /** A value that something else already keeps. */
  observe(type: 'counter' | 'gauge', name: string, help: string, read: () => number): void {
    this.#observed.push({ cell: this[type](name, help), read });
  }

  read(): Reading[] {
    for (const { cell, read } of this.#observed) cell.value = read();
    return [...this.#families.values()].map(readFamily);
  }

  #hold<Kind extends Series>(
    description: MetricDescription,
    labels: Labels,
    kind: new (family: Family, labels: string) => Kind,
  ): Kind {
    const family = this.#families.get(description.name) ?? { description, series: new Map() };
    this.#families.set(description.name, family);
    const key = labelText(labels);
    const series = (family.series.get(key) as Kind | undefined) ?? new kind(family, key);
    series.holders++;
    family.series.set(key, series);
    return series;
  }
}

/** One cell for each name, all there from the start. */
export function cellsFor<Name extends string>(
  names: readonly Name[],
  create: (name: Name) => Cell,
): Record<Name, Cell> {
  return Object.fromEntries(names.map((name) => [name, create(name)])) as Record<Name, Cell>;
}

export function releaseAll(cells: Record<string, Cell>): void {
  for (const cell of Object.values(cells)) cell.release();
}
