/** A share of one rule's traffic that goes to another backend. */
export interface CanaryConfig {
  /** `Canary/namespace/name`. */
  id: string;
  /** Differs for each revision, so that nothing of one counts for the next. */
  release: string;
  backend: string;
  /** In percent. */
  weight: number;
  /** The release is still being judged, so the proxy reports what it sees. */
  measured: boolean;
  /** CEL. */
  when?: string;
  stickyBy?: string;
}

export interface TrafficCounts {
  requests: number;
  errors: number;
  /** How long the replies that were not errors took to begin, by `latencyBucket`. */
  latency: [bucket: number, count: number][];
}

/** What one proxy has seen at one weight since its last report. */
export interface CanaryReport {
  type: 'canary';
  id: string;
  release: string;
  weight: number;
  stable: TrafficCounts;
  canary: TrafficCounts;
  /** A request for the canary went to the stable side, as the canary had no endpoint. */
  absent?: boolean;
}

/** The rest wait their turn, and go on counting. */
export const MAX_REPORTS_PER_INTERVAL = 100;

/** Each bucket is 2% wider than the last, from 1 ms to over two minutes. */
export const LATENCY_BUCKETS = 600;
const GROWTH = 1.02;

function latencyBucket(ms: number): number {
  return ms <= 1 ? 0 : Math.min(Math.ceil(Math.log(ms) / Math.log(GROWTH)), LATENCY_BUCKETS - 1);
}

export function bucketLimitMs(bucket: number): number {
  return GROWTH ** bucket;
}

/** The running sum of one side's traffic. */
export class Tally {
  requests = 0;
  errors = 0;
  readonly #latency = new Map<number, number>();

  time(ms: number): void {
    this.#count(latencyBucket(ms), 1);
  }

  add({ requests, errors, latency }: TrafficCounts): void {
    this.requests += requests;
    this.errors += errors;
    for (const [bucket, count] of latency) this.#count(bucket, count);
  }

  /** With the buckets in order. */
  get counts(): TrafficCounts {
    const latency = [...this.#latency].sort(([a], [b]) => a - b);
    return { requests: this.requests, errors: this.errors, latency };
  }

  #count(bucket: number, count: number): void {
    this.#latency.set(bucket, (this.#latency.get(bucket) ?? 0) + count);
  }
}
