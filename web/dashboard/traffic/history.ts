import type { Scrape } from '../sources/source.ts';
import type { ConsumerView, Figures, Plots } from '../view.ts';
import { Counts } from './counts.ts';
import { parseSamples, type Sample } from './samples.ts';

export const HISTORY_MS = 300_000;
const RECENT_MS = 60_000;
const UNKNOWN: Figures = { rate: null, errorPercent: null, p95Ms: null };

/** What happened between two scrapes. Routes are keyed `gateway route`, and idle ones are left out. */
interface Tick {
  at: number;
  /** 0 when no proxy answered both scrapes. */
  seconds: number;
  routes: Map<string, Counts>;
  consumers: Map<string, number>;
}

interface Reading {
  at: number;
  samples: Map<string, Sample>;
}

/** Of the proxy that sees the backend at its worst. */
export interface BackendState {
  healthy: number;
  down: number;
  breakerOpen: boolean;
}

type Usage = NonNullable<ConsumerView['usage']>;

const noUsage = (): Usage => ({ rate: 0, requests: 0, limited: 0, refused: 0, failed: 0, bytes: 0 });

function entry<Value>(map: Map<string, Value>, key: string, create: () => Value): Value {
  if (!map.has(key)) map.set(key, create());
  return map.get(key)!;
}

/** Turns the proxies' counters into rates over time. */
export class History {
  /** The names of the flags, such as `sluice_overloaded`, that show trouble on some proxy. */
  readonly alarms: Set<string> = new Set();
  readonly #backends = new Map<string, BackendState>();
  readonly #usage = new Map<string, Usage>();
  readonly #recent = new Map<string, Counts>();
  readonly #measured = new Set<string | undefined>();
  #recentSeconds = 0;
  #bounds: number[] = [];
  #ticks: Tick[] = [];
  #last = { at: 0, proxies: new Map<string, Reading>() };

  record(at: number, scrapes: readonly Scrape[]): void {
    const tick: Tick = { at, seconds: 0, routes: new Map(), consumers: new Map() };
    const proxies = new Map<string, Reading>();
    for (const each of [this.alarms, this.#backends, this.#usage, this.#measured]) each.clear();
    for (const { proxy, namespace, text, stopping, at: answeredAt = at } of scrapes) {
      const samples = parseSamples(text);
      for (const [key, { labels }] of samples) {
        if (namespace !== undefined && labels.gateway?.startsWith(`${namespace}/`) === false)
          samples.delete(key);
      }
      proxies.set(proxy, { at: answeredAt, samples });
      this.#measured.add(namespace);
      this.#readLevels(samples, stopping);
      const before = at - this.#last.at < RECENT_MS ? this.#last.proxies.get(proxy) : undefined;
      if (before === undefined) continue;
      tick.seconds = (at - this.#last.at) / 1000;
      // A pod that answers late has counted for longer than the tick, which is not a burst of traffic.
      countIncreases(
        tick,
        samples,
        before.samples,
        (at - this.#last.at) / Math.max(1, answeredAt - before.at),
      );
    }
    this.#last = { at, proxies };
    this.#ticks = [...this.#ticks.filter((each) => each.at > at - HISTORY_MS), tick];
    this.#sumRecent(at);
  }

  backend(gateway: string, id: string): BackendState | undefined {
    return this.#backends.get(`${gateway} ${id}`);
  }

  usage(consumer: string): Usage | undefined {
    return this.#measured.size === 0 ? undefined : (this.#usage.get(consumer) ?? noUsage());
  }

  figures(gateway: string, route: string): Figures {
    if (!this.#measures(gateway)) return UNKNOWN;
    return this.#figuresOf(this.#recent.get(`${gateway} ${route}`));
  }

  /** An empty `gateway` or `route` stands for all. */
  plots(gateway: string, route: string): Plots {
    const sum = (routes: Map<string, Counts>): Counts =>
      routes
        .entries()
        .filter(
          ([key]) => (!gateway || key.startsWith(`${gateway} `)) && (!route || key.endsWith(` ${route}`)),
        )
        .reduce((total, [, counts]) => total.add(counts), new Counts());
    const known = gateway === '' ? this.#measured.size > 0 : this.#measures(gateway);
    const points = this.#ticks.map(({ seconds, routes }) => ({ seconds, counts: sum(routes) }));
    const rate = (of: 'requests' | 'clientErrors' | 'serverErrors'): (number | null)[] =>
      points.map(({ seconds, counts }) =>
        seconds > 0 && (known || counts.requests > 0) ? counts[of] / seconds : null,
      );
    const quantile = (share: number): (number | null)[] =>
      points.map(({ counts }) => counts.quantileMs(share, this.#bounds));
    return {
      ...(known ? this.#figuresOf(sum(this.#recent)) : UNKNOWN),
      times: this.#ticks.map(({ at }) => at / 1000),
      series: {
        rate: rate('requests'),
        clientErrors: rate('clientErrors'),
        serverErrors: rate('serverErrors'),
        p50: quantile(0.5),
        p95: quantile(0.95),
        p99: quantile(0.99),
      },
    };
  }

  #measures(gateway: string): boolean {
    return this.#measured.has(undefined) || this.#measured.has(gateway.split('/')[0]);
  }

  #figuresOf(counts: Counts | undefined): Figures {
    if (this.#recentSeconds === 0) return UNKNOWN;
    if (!counts?.requests) return { ...UNKNOWN, rate: 0 };
    return {
      rate: counts.requests / this.#recentSeconds,
      errorPercent: (100 * counts.serverErrors) / counts.requests,
      p95Ms: counts.quantileMs(0.95, this.#bounds),
    };
  }

  #readLevels(samples: Map<string, Sample>, stopping = false): void {
    const backends = new Map<string, BackendState>();
    const bounds = new Set(this.#bounds);
    for (const { name, labels, value } of samples.values()) {
      const { gateway, backend, consumer, state, status, le } = labels;
      if (le !== undefined) bounds.add(le === '+Inf' ? Infinity : Number(le));
      else if (gateway === undefined) {
        if (name === 'sluice_config_stream_connected' ? value === 0 && !stopping : value > 0)
          this.alarms.add(name);
      } else if (backend !== undefined) {
        const seen = entry(backends, `${gateway} ${backend}`, () => ({
          healthy: 0,
          down: 0,
          breakerOpen: false,
        }));
        if (state === 'healthy') seen.healthy += value;
        else if (state === 'unhealthy' || state === 'ejected') seen.down += value;
        else if (state === 'open' || state === 'half_open') seen.breakerOpen ||= value > 0;
      } else if (consumer !== undefined) {
        const usage = entry(this.#usage, consumer, noUsage);
        usage[status === undefined ? 'bytes' : 'requests'] += value;
        if (status === '429') usage.limited += value;
        if (status === '4xx') usage.refused += value;
        if (status === '5xx') usage.failed += value;
      }
    }
    this.#bounds = [...bounds].sort((a, b) => a - b);
    for (const [key, seen] of backends) {
      const other = this.#backends.get(key) ?? seen;
      const worse = other.down > seen.down ? other : seen;
      this.#backends.set(key, { ...worse, breakerOpen: seen.breakerOpen || other.breakerOpen });
    }
  }

  #sumRecent(now: number): void {
    const ticks = this.#ticks.filter(({ at, seconds }) => seconds > 0 && at > now - RECENT_MS);
    this.#recent.clear();
    this.#recentSeconds = ticks.reduce((total, { seconds }) => total + seconds, 0);
    for (const { routes, consumers } of ticks) {
      for (const [key, counts] of routes) entry(this.#recent, key, () => new Counts()).add(counts);
      for (const [id, requests] of consumers)
        entry(this.#usage, id, noUsage).rate += requests / this.#recentSeconds;
    }
  }
}

function countIncreases(
  tick: Tick,
  samples: Map<string, Sample>,
  before: Map<string, Sample>,
  scale: number,
): void {
  for (const [key, sample] of samples) {
    const { gateway, route, consumer, status } = sample.labels;
    const earlier = before.get(key)?.value ?? 0;
    // A counter that fell has begun again, with its process or its route.
    const increase = scale * (sample.value < earlier ? sample.value : sample.value - earlier);
    if (increase <= 0) continue;
    if (route !== undefined)
      entry(tick.routes, `${gateway} ${route}`, () => new Counts()).count(sample, increase);
    else if (consumer !== undefined && status !== undefined)
      tick.consumers.set(consumer, (tick.consumers.get(consumer) ?? 0) + increase);
  }
}
