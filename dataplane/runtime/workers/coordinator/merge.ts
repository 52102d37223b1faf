import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Reading, widthOf } from '../../../../common/ops/exposition.ts';
import type {
  BackendDescription,
  BreakerState,
  EndpointDescription,
  Health,
} from '../../../upstream/description.ts';
import { FEATURES } from '../../features.ts';

type Combine = (a: number, b: number) => number;

const sum: Combine = (a, b) => a + b;

/** Counters and histograms add up, and a gauge is the highest that any thread reports, but for these. */
const EXCEPTIONS: Record<string, Combine> = {
  // Each thread has a part of these.
  ...Object.fromEntries(FEATURES.flatMap(({ summedGauges = [] }) => summedGauges.map((name) => [name, sum]))),
  sluice_connections: sum,
  sluice_process_active_resources: sum,
  sluice_process_external_memory_bytes: sum,
  sluice_process_heap_bytes: sum,
  // Each thread counts the whole of these.
  sluice_config_updates_total: Math.max,
  sluice_process_cpu_seconds_total: Math.max,
};

/** Good news holds only if it holds on every worker. */
const GOOD_STATES: Record<string, string> = {
  sluice_backend_endpoints: 'state="healthy"',
  sluice_circuit_breaker_state: 'state="closed"',
};

function combinerOf({ name, type }: Reading, labels: string): Combine {
  if (Object.hasOwn(EXCEPTIONS, name)) return EXCEPTIONS[name]!;
  if (type !== 'gauge') return sum;
  return Object.hasOwn(GOOD_STATES, name) && labels.includes(GOOD_STATES[name]!) ? Math.min : Math.max;
}

function merge(known: Reading, more: Reading): Reading {
  const width = widthOf(known);
  const places = new Map(known.series.map((labels, index) => [labels, index]));
  const series = [...known.series, ...more.series.filter((labels) => !places.has(labels))];
  const values = new Float64Array(series.length * width);
  values.set(known.values);
  let added = known.series.length;
  for (const [index, labels] of more.series.entries()) {
    const place = places.get(labels);
    const start = (place ?? added++) * width;
    const combine = place === undefined ? sum : combinerOf(known, labels);
    for (let i = 0; i < width; i++)
      values[start + i] = combine(values[start + i]!, more.values[index * width + i]!);
  }
  return { ...known, series, values };
}

/**
 * Makes one reading of each thread's. It asks for one at a time: the more workers there are, the smaller
 * this thread's heap is.
 */
export async function mergeMetrics(
  threads: readonly (() => Reading[] | Promise<Reading[]>)[],
): Promise<Reading[]> {
  const merged = new Map<string, Reading>();
  for (const read of threads) {
    for (const reading of await read()) {
      const known = merged.get(reading.name);
      merged.set(reading.name, known === undefined ? reading : merge(known, reading));
      // Requests under a limit wait for this thread.
      await nextTurn();
    }
  }
  return [...merged.values()];
}

const WORST_BREAKER_FIRST: readonly BreakerState[] = ['open', 'half_open', 'closed'];
const WORST_HEALTH_FIRST: readonly Health[] = ['unhealthy', 'unchecked', 'healthy'];

function mergeEndpoint(views: EndpointDescription[]): EndpointDescription {
  return {
    ...views[0]!,
    health: WORST_HEALTH_FIRST.find((health) => views.some((view) => view.health === health))!,
    ejected: views.some(({ ejected }) => ejected),
    active: views.reduce((total, { active }) => total + active, 0),
  };
}

function mergeBackend(views: BackendDescription[]): BackendDescription {
  const endpoints = Map.groupBy(
    views.flatMap((view) => view.endpoints),
    ({ address }) => address,
  );
  return {
    ...views[0]!,
    breaker: WORST_BREAKER_FIRST.find((state) => views.some(({ breaker }) => breaker === state)),
    queued:
      views[0]!.queued === undefined ? undefined : views.reduce((total, { queued = 0 }) => total + queued, 0),
    endpoints: [...endpoints.values()].map(mergeEndpoint),
  };
}

/** Each worker judges backends for itself. Whoever looks for a fault is shown the worst of their views. */
export function mergeBackends(byWorker: readonly BackendDescription[][]): BackendDescription[] {
  return [...Map.groupBy(byWorker.flat(), ({ id }) => id).values()].map(mergeBackend);
}
