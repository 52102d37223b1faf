import type { ProxyName } from './cases.ts';

export interface Sample {
  caseName: string;
  proxy: ProxyName;
  round: number;
  requests: number;
  cpuMicroseconds: number;
  redisCpuMicroseconds?: number;
  requestsPerSecond: number;
  p99Milliseconds: number;
  residentMegabytes: number;
}

export interface LatencySample {
  /** `direct` goes to the backend with no proxy. */
  path: ProxyName | 'direct';
  round: number;
  requestsPerSecond: number;
  p50Milliseconds: number;
  p99Milliseconds: number;
}

export interface MemorySample {
  proxy: ProxyName;
  state: 'idle' | 'loaded' | 'routes-idle' | 'routes-loaded' | 'connection';
  /** Kilobytes for `connection`, and otherwise megabytes. */
  resident: number;
}

/** All that a run measured. The tables and the plot need nothing else. */
export interface Results {
  machine: string;
  rounds: number;
  seconds: number;
  samples: Sample[];
  latency: LatencySample[];
  memory: MemorySample[];
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2;
}

export function samplesOf(samples: Sample[], caseName: string, proxy: string): Sample[] {
  return samples.filter((sample) => sample.caseName === caseName && sample.proxy === proxy);
}

/** The machine's speed drifts, so a sample is compared only with the other's from the same round. */
export function byRound<T extends { round: number }>(
  own: T[],
  others: T[],
  compare: (own: T, other: T) => number,
): number[] {
  return own.flatMap((sample) =>
    others.filter((other) => other.round === sample.round).map((other) => compare(sample, other)),
  );
}

export function cpuRatios(own: Sample[], others: Sample[]): number[] {
  return byRound(own, others, (sample, other) => sample.cpuMicroseconds / other.cpuMicroseconds);
}
