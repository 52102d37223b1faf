import { createRequire } from 'node:module';
import type { Metric, Registry } from 'prom-client';

// The package's index would add megabytes of collectors and clients that a proxy never calls.
const BareRegistry = createRequire(import.meta.url)('prom-client/lib/registry.js') as typeof Registry;

export type Labels = Record<string, string>;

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

interface Sample {
  metricName: string;
  labels: Labels;
  value: number;
}

abstract class Series implements Held {
  holders = 0;
  onUnused: () => void = () => {};

  release(): void {
    if (--this.holders === 0) this.onUnused();
  }

  abstract samples(name: string, labels: Labels): Sample[];
}

class NumberSeries extends Series implements Cell {
  value = 0;

  samples(metricName: string, labels: Labels): Sample[] {
    return [{ metricName, labels, value: this.value }];
  }
}

class HistogramSeries extends Series implements Distribution {
  readonly #bounds: readonly number[];
  /** One count for each bound, then one for the rest, then the sum. */
  readonly #totals: Float64Array;

  constructor(bounds: readonly number[]) {
    super();
    this.#bounds = bounds;
    this.#totals = new Float64Array(bounds.length + 2);
  }

  observe(value: number): void {
    const bounds = this.#bounds;
    let bucket = 0;
    while (bucket < bounds.length && value > bounds[bucket]!) bucket++;
    this.#totals[bucket]!++;
    this.#totals[bounds.length + 1]! += value;
  }

  samples(name: string, labels: Labels): Sample[] {
    let count = 0;
    const buckets = [...this.#bounds, '+Inf'].map((bound, i) => ({
      metricName: `${name}_bucket`,
      labels: { ...labels, le: String(bound) },
      value: (count += this.#totals[i]!),
    }));
    return [
      ...buckets,
      { metricName: `${name}_sum`, labels, value: this.#totals.at(-1)! },
      { metricName: `${name}_count`, labels, value: count },
    ];
  }
}

type MetricType = 'counter' | 'gauge' | 'histogram';
type Family = Map<string, { labels: Labels; series: Series }>;

/**
 * prom-client builds a key for each labelled update, so it is only given the totals, at a scrape.
 * Label values come from config, never from a request.
 */
export class Metrics {
  readonly registry: Registry;
  readonly #families = new Map<string, Family>();

  constructor(registry: Registry = new BareRegistry()) {
    this.registry = registry;
  }

  counter(name: string, help: string, labels: Labels = {}): Cell {
    return this.#hold('counter', name, help, labels, () => new NumberSeries());
  }

  gauge(name: string, help: string, labels: Labels = {}): Cell {
    return this.#hold('gauge', name, help, labels, () => new NumberSeries());
  }

  histogram(name: string, help: string, bounds: readonly number[], labels: Labels = {}): Distribution {
    return this.#hold('histogram', name, help, labels, () => new HistogramSeries(bounds));
  }

  /** A value that something else already keeps. */
  observe(type: 'counter' | 'gauge', name: string, help: string, read: () => number): void {
    this.#register(type, name, help, () => [{ metricName: name, labels: {}, value: read() }]);
  }

  #hold<Kind extends Series>(
    type: MetricType,
    name: string,
    help: string,
    labels: Labels,
    create: () => Kind,
  ): Kind {
    const family = this.#families.get(name) ?? this.#startFamily(type, name, help);
    const key = JSON.stringify(labels);
    const series = (family.get(key)?.series as Kind | undefined) ?? create();
    series.holders++;
    series.onUnused = () => family.delete(key);
    family.set(key, { labels, series });
    return series;
  }

  #startFamily(type: MetricType, name: string, help: string): Family {
    const family: Family = new Map();
    this.#families.set(name, family);
    this.#register(type, name, help, () =>
      [...family.values()].flatMap(({ labels, series }) => series.samples(name, labels)),
    );
    return family;
  }

  #register(type: MetricType, name: string, help: string, samples: () => Sample[]): void {
    const collector = { name, get: () => ({ name, help, type, values: samples() }) };
    // The registry asks a metric only for `name` and `get`, but its types list just the built-in classes.
    this.registry.registerMetric(collector as unknown as Metric);
  }
}
