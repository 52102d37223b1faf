import { cases, proxyTitles, type ProxyName } from './cases.ts';
import {
  byRound,
  cpuRatios,
  median,
  samplesOf,
  type LatencySample,
  type MemorySample,
  type Results,
} from './results.ts';

export interface Goal {
  title: string;
  /** What the values are, such as `of Envoy's CPU` or `MB`. */
  unit: string;
  atMost: number;
  /** One for each round. */
  values: number[];
}

export const memoryStates: Record<MemorySample['state'], { title: string; unit: string; atMost?: number }> = {
  idle: { title: 'Memory when idle', unit: 'MB', atMost: 80 },
  loaded: { title: 'Memory after load', unit: 'MB' },
  'routes-idle': { title: 'Memory with 5,000 routes, idle', unit: 'MB', atMost: 150 },
  'routes-loaded': { title: 'Memory with 5,000 routes, after load', unit: 'MB', atMost: 150 },
  connection: { title: 'Memory for each of 5,000 idle connections', unit: 'KB', atMost: 20 },
};

/** The goals that a run has figures for. */
export function measuredGoals(results: Results): Goal[] {
  return [...cpuGoals(results), ...latencyGoals(results), ...memoryGoals(results)].filter(
    ({ values }) => values.length > 0,
  );
}

export function isMet({ values, atMost }: Goal): boolean {
  return median(values) <= atMost;
}

function cpuGoals({ samples }: Results): Goal[] {
  return Object.entries(cases).flatMap(([name, { title, goals = {}, baseline }]) =>
    Object.entries(goals).map(([rival, atMost]) => {
      const [others, whose] =
        rival === 'baseline'
          ? [samplesOf(samples, baseline!, 'sluice'), `the ${baseline} case`]
          : [samplesOf(samples, name, rival), proxyTitles[rival as ProxyName]];
      const values = cpuRatios(samplesOf(samples, name, 'sluice'), others);
      return { title, unit: `of ${whose}'s CPU`, atMost, values };
    }),
  );
}

export function addedMedians(latency: LatencySample[], path: string): number[] {
  return byRound(
    via(latency, path),
    via(latency, 'direct'),
    (own, direct) => own.p50Milliseconds - direct.p50Milliseconds,
  );
}

function via(latency: LatencySample[], path: string): LatencySample[] {
  return latency.filter((sample) => sample.path === path);
}

function latencyGoals({ latency }: Results): Goal[] {
  const tails = byRound(
    via(latency, 'sluice'),
    via(latency, 'envoy'),
    (own, envoy) => own.p99Milliseconds / envoy.p99Milliseconds,
  );
  return [
    { title: "p99 at half of Envoy's capacity", unit: "of Envoy's", atMost: 1, values: tails },
    {
      title: 'Added median latency at that rate',
      unit: 'ms',
      atMost: 1,
      values: addedMedians(latency, 'sluice'),
    },
  ];
}

function memoryGoals({ memory }: Results): Goal[] {
  return Object.entries(memoryStates).flatMap(([state, { title, unit, atMost }]) => {
    const own = memory.filter((sample) => sample.proxy === 'sluice' && sample.state === state);
    return atMost === undefined ? [] : { title, unit, atMost, values: own.map((sample) => sample.resident) };
  });
}
