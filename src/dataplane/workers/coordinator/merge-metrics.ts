import { setImmediate as nextTurn } from 'node:timers/promises';

/** Requests under a limit wait for this thread, so it must not work on a scrape for long at a stretch. */
const LINES_PER_TURN = 1000;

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

/** A slice would keep the whole of its scrape in memory. */
function copyOf(text: string): string {
  return Buffer.from(text).toString();
}

function* linesOf(text: string): Generator<string> {
  for (let start = 0; start < text.length;) {
    const next = text.indexOf('\n', start);
    const end = next < 0 ? text.length : next;
    if (end > start) yield text.slice(start, end);
    start = end + 1;
  }
}

async function fold(families: Map<string, Family>, scrape: string): Promise<void> {
  let name = '';
  let family: Family | undefined;
  let lines = 0;
  for (const line of linesOf(scrape)) {
    if (++lines % LINES_PER_TURN === 0) await nextTurn();
    if (line.startsWith('# ')) {
      const comment = copyOf(line);
      const [, keyword, named = '', type] = comment.split(' ', 4);
      name = named;
      family = families.get(name) ?? { comments: new Set(), isGauge: false, values: new Map() };
      families.set(name, family);
      family.comments.add(comment);
      if (keyword === 'TYPE') family.isGauge = type === 'gauge';
    } else if (family !== undefined) {
      const space = line.lastIndexOf(' ');
      const series = line.slice(0, space);
      const value = Number(line.slice(space + 1));
      const known = family.values.get(series);
      if (known === undefined) family.values.set(copyOf(series), value);
      else family.values.set(series, combinerOf(name, family, series)(known, value));
    }
  }
}

/**
 * Makes one scrape of each thread's, in Prometheus's text format. It asks for one at a time: the more
 * workers there are, the smaller this thread's heap is.
 */
export async function mergeMetrics(scrapers: readonly (() => Promise<string>)[]): Promise<string> {
  const families = new Map<string, Family>();
  for (const scrape of scrapers) await fold(families, await scrape());
  let text = '';
  let lines = 0;
  for (const { comments, values } of families.values()) {
    for (const comment of comments) text += `${comment}\n`;
    for (const [series, value] of values) {
      if (++lines % LINES_PER_TURN === 0) await nextTurn();
      text += `${series} ${value}\n`;
    }
    text += '\n';
  }
  return text;
}
