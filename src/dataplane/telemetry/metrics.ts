import { Counter, Gauge, Registry } from 'prom-client';

export type Labels = Record<string, string>;

/** A number that the request path changes directly, and that is read at each scrape. */
export interface Cell {
  value: number;
  /** The series disappears once every holder has released it. */
  release(): void;
}

interface Series {
  labels: Labels;
  holders: number;
  cell: Cell;
}

/** Series of one name must have the same label names. Label values come from config, never from a request. */
export class Metrics {
  readonly registry: Registry = new Registry();
  readonly #families = new Map<string, Map<string, Series>>();

  counter(name: string, help: string, labels: Labels = {}): Cell {
    return this.#cell(Counter, name, help, labels);
  }

  gauge(name: string, help: string, labels: Labels = {}): Cell {
    return this.#cell(Gauge, name, help, labels);
  }

  /** A value that something else already keeps. */
  observe(type: 'counter' | 'gauge', name: string, help: string, read: () => number): void {
    Object.defineProperty(this[type](name, help), 'value', { get: read });
  }

  #cell(Type: typeof Counter | typeof Gauge, name: string, help: string, labels: Labels): Cell {
    const family = this.#families.get(name) ?? this.#register(Type, name, help, Object.keys(labels));
    const key = JSON.stringify(labels);
    const series = family.get(key) ?? {
      labels,
      holders: 0,
      cell: {
        value: 0,
        release(): void {
          if (--series.holders === 0) family.delete(key);
        },
      },
    };
    series.holders++;
    family.set(key, series);
    return series.cell;
  }

  #register(
    Type: typeof Counter | typeof Gauge,
    name: string,
    help: string,
    labelNames: string[],
  ): Map<string, Series> {
    const family = new Map<string, Series>();
    const collect = (): void => {
      metric.reset();
      for (const { labels, cell } of family.values()) metric.inc(labels, cell.value);
    };
    const metric: Counter | Gauge = new Type({ name, help, labelNames, registers: [this.registry], collect });
    this.#families.set(name, family);
    return family;
  }
}
