type Combine = (a: number, b: number) => number;

const sum: Combine = (a, b) => a + b;

/** Counters and histograms add up, and a gauge is the highest that any thread reports, but for these. */
const EXCEPTIONS: Record<string, Combine> = {
  // Each thread has a part of these.
  sluice_cache_bytes: sum,
  sluice_cache_entries: sum,
  sluice_connections: sum,
  sluice_process_active_resources: sum,
  sluice_process_external_memory_bytes: sum,
  sluice_process_heap_bytes: sum,
  // Each thread counts the whole of these.
  sluice_config_updates_total: Math.max,
  sluice_process_cpu_seconds_total: Math.max,
};

/** Good news holds only if it holds on every worker. */
const GOOD_STATE = /^sluice_(backend_endpoints|circuit_breaker_state)\{.*\bstate="(healthy|closed)"/;

interface Family {
  comments: Set<string>;
  isGauge: boolean;
  /** By name and labels. */
  values: Map<string, number>;
}

function combinerOf(name: string, { isGauge }: Family, series: string): Combine {
  if (Object.hasOwn(EXCEPTIONS, name)) return EXCEPTIONS[name]!;
  if (!isGauge) return sum;
  return GOOD_STATE.test(series) ? Math.min : Math.max;
}

/** Makes one scrape of each thread's, in Prometheus's text format. Threads render their own, side by side. */
export function mergeMetrics(scrapes: readonly string[]): string {
  const families = new Map<string, Family>();
  for (const scrape of scrapes) {
    let name = '';
    let family: Family | undefined;
    for (const line of scrape.split('\n')) {
      if (line.startsWith('# ')) {
        const [, keyword, named = '', type] = line.split(' ', 4);
        name = named;
        family = families.get(name) ?? { comments: new Set(), isGauge: false, values: new Map() };
        families.set(name, family);
        family.comments.add(line);
        if (keyword === 'TYPE') family.isGauge = type === 'gauge';
      } else if (line !== '' && family !== undefined) {
        const space = line.lastIndexOf(' ');
        const series = line.slice(0, space);
        const value = Number(line.slice(space + 1));
        const known = family.values.get(series);
        family.values.set(
          series,
          known === undefined ? value : combinerOf(name, family, series)(known, value),
        );
      }
    }
  }
  let text = '';
  for (const { comments, values } of families.values()) {
    for (const comment of comments) text += `${comment}\n`;
    for (const [series, value] of values) text += `${series} ${value}\n`;
    text += '\n';
  }
  return text;
}
