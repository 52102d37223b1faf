import type { Sample } from './samples.ts';

/** The same codes as the chart's error alert. */
const GRPC_ERRORS = ['UNKNOWN', 'DEADLINE_EXCEEDED', 'INTERNAL', 'UNAVAILABLE', 'DATA_LOSS'];

/** Requests in some span of time. */
export class Counts {
  requests = 0;
  clientErrors = 0;
  #httpErrors = 0;
  #grpcErrors = 0;
  /** How many took at most so many seconds. */
  readonly #within = new Map<number, number>();

  /** A gRPC call that the gateway fails is in both counts. */
  get serverErrors(): number {
    return Math.max(this.#httpErrors, this.#grpcErrors);
  }

  count({ name, labels: { status = '', code = '', le = '' } }: Sample, increase: number): void {
    if (name === 'sluice_requests_total') {
      this.requests += increase;
      if (status.startsWith('4')) this.clientErrors += increase;
      if (status.startsWith('5')) this.#httpErrors += increase;
    } else if (name === 'sluice_grpc_requests_total') {
      if (GRPC_ERRORS.includes(code)) this.#grpcErrors += increase;
    } else this.#addWithin(le === '+Inf' ? Infinity : Number(le), increase);
  }

  add(other: Counts): this {
    this.requests += other.requests;
    this.clientErrors += other.clientErrors;
    this.#httpErrors += other.serverErrors;
    for (const [bound, count] of other.#within) this.#addWithin(bound, count);
    return this;
  }

  /** Interpolates inside a bucket, as Prometheus does. `bounds` ascend, and end in Infinity. */
  quantileMs(share: number, bounds: readonly number[]): number | null {
    const rank = share * (this.#within.get(Infinity) ?? 0);
    if (rank === 0) return null;
    let [floor, below] = [0, 0];
    for (const bound of bounds.filter(Number.isFinite)) {
      const count = this.#within.get(bound) ?? 0;
      if (count >= rank) return 1000 * (floor + ((bound - floor) * (rank - below)) / (count - below));
      [floor, below] = [bound, count];
    }
    return 1000 * floor;
  }

  #addWithin(bound: number, count: number): void {
    this.#within.set(bound, (this.#within.get(bound) ?? 0) + count);
  }
}
